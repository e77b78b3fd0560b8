"""Makes Snapshots from an Inventory, redoing only the parts whose inputs have changed."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any, TypeVar

from shorthop.api import NETWORK_NAME, limits
from shorthop.api.errors import FieldError, InputError, suggest
from shorthop.api.network import EdgeNetworkSpec
from shorthop.api.reasons import Reason
from shorthop.model import Json, sites
from shorthop.model import apps as joins
from shorthop.model.app import App, Component, Key, Refusal, Sla
from shorthop.model.components import Surroundings, UnusableError
from shorthop.model.device import Device, devices_by_site
from shorthop.model.inventory import Inventory
from shorthop.model.network import Network
from shorthop.model.resources import Amounts
from shorthop.model.selectors import Selector
from shorthop.model.snapshot import Snapshot
from shorthop.model.storage import Storage
from shorthop.model.topology import Topology

DEFAULT_NODE_GRACE_S = 60.0

_NETWORK = Key("", NETWORK_NAME)
_SURROUNDINGS = ("LimitRange", "RuntimeClass", "PersistentVolumeClaim", "PersistentVolume")
_T = TypeVar("_T")
Faults = dict[tuple[str, Key], InputError]


class SnapshotBuilder:
    """Joins the objects. An App or Topology that has not changed is the same object as before."""

    def __init__(self, inventory: Inventory, node_grace_s: float = DEFAULT_NODE_GRACE_S) -> None:
        self._inventory = inventory
        self._tables = inventory.tables
        self._node_grace_s = node_grace_s
        self._kept: dict[object, tuple[object, Any]] = {}
        self._used: set[object] = set()

    def snapshot(self, now: float, avoid: Mapping[Key, frozenset[str]] | None = None) -> Snapshot:
        """The cluster at Unix time `now`. Raises InputError only if it is past a size limit."""
        self._check_limits()
        tables, faults = self._tables, self._inventory.unreadable()
        self._used = set()
        topology = self._topology(now, faults)
        devices, indexes = self._devices(topology.network, faults)
        apps, unusable = self._apps(indexes, avoid or {}, faults)
        self._kept = {name: self._kept[name] for name in self._used}
        queries = sorted(
            tables["EdgeQuery"], key=lambda key: self._inventory.ages["EdgeQuery", key]
        )
        return Snapshot(
            topology=topology,
            apps=apps,
            unusable=unusable,
            records=dict(tables["records"]),
            preempted=frozenset(tables["preempted"]),
            pods=tuple(tables["Pod"].values()),
            images={key.name: images for key, images in tables["images"].items() if images},
            namespaces={key.name: labels for key, labels in tables["Namespace"].items()},
            devices=devices,
            device_sites=self._reuse(
                "device sites",
                (topology.network, self._revision("EdgeDevice")),
                lambda: devices_by_site(topology.network, devices.values()),
            ),
            queries=tuple(tables["EdgeQuery"][key] for key in queries),
            service_areas=dict(tables["areas"]),
            faults=faults,
            network_is_sound=("EdgeNetwork", _NETWORK) not in self._inventory.errors,
            now=now,
        )

    def _reuse(self, name: object, inputs: object, make: Callable[[], _T]) -> _T:
        self._used.add(name)
        if name not in self._kept or self._kept[name][0] != inputs:
            self._kept[name] = (inputs, make())
        value: _T = self._kept[name][1]
        return value

    def _revision(self, *tables: str) -> list[int]:
        return [self._inventory.revisions[table] for table in tables]

    def _note(self, faults: Faults, kind: str, key: Key, error: FieldError | None) -> None:
        if error:
            faults.setdefault((kind, key), self._inventory.fault(kind, key, error))

    def _check_limits(self) -> None:
        for kind, limit in (("Node", limits.NODES), ("EdgeDevice", limits.DEVICES)):
            if (found := len(self._tables[kind])) > limit:
                raise InputError(kind, "", f"there are {found}; the limit is {limit}")

    def _topology(self, now: float, faults: Faults) -> Topology:
        spec: EdgeNetworkSpec | None = self._tables["EdgeNetwork"].get(_NETWORK)
        nodes = tuple(node for _, node in sorted(self._tables["Node"].items()))
        measured = self._tables["measurements"].get(_NETWORK, ())
        revision = self._revision("EdgeNetwork", "measurements", "Node")
        try:
            facts, error = self._reuse(
                "facts", revision, lambda: sites.network_facts(spec, nodes, measured)
            )
        except FieldError as too_large:
            raise self._inventory.fault("EdgeNetwork", _NETWORK, too_large) from None
        self._note(faults, "EdgeNetwork", _NETWORK, error)
        for key in self._tables["EdgeNetwork"].keys() - {_NETWORK}:
            if spec is None:
                cause = f"only the EdgeNetwork named {NETWORK_NAME!r} is used"
                self._note(faults, "EdgeNetwork", key, FieldError("metadata.name", cause))
        for node in nodes:
            if node.fault:
                self._note(faults, "Node", Key("", node.name), FieldError(*node.fault))
        network = self._reuse("network", facts, lambda: Network(facts))
        lost = frozenset(
            node.name
            for node in nodes
            if node.not_ready_since is not None and now >= node.not_ready_since + self._node_grace_s
        )
        node_sites = tuple(network.site_index[sites.site_of(node, spec)] for node in nodes)
        inputs = (network, nodes, node_sites, lost)
        return self._reuse("topology", inputs, lambda: Topology(*inputs))

    def next_node_loss(self, now: float) -> float:
        """When the next node's grace period ends, if it does not return first."""
        since = (node.not_ready_since for node in self._tables["Node"].values())
        ends = (time + self._node_grace_s for time in since if time is not None)
        return min((end for end in ends if end > now), default=math.inf)

    def _devices(
        self, network: Network, faults: Faults
    ) -> tuple[dict[str, dict[str, Device]], dict[str, joins.DeviceIndex]]:
        spec: EdgeNetworkSpec | None = self._tables["EdgeNetwork"].get(_NETWORK)

        def join() -> tuple[dict[str, dict[str, Device]], dict[str, joins.DeviceIndex], Faults]:
            valid: dict[str, dict[str, Device]] = defaultdict(dict)
            found: Faults = {}
            inhabited = {sites.site_of(node, spec) for node in self._tables["Node"].values()}
            checked: dict[tuple[str, ...], FieldError | None] = {}
            for key, device in self._tables["EdgeDevice"].items():
                named = (device.site or "", *sites.named_sites(device))
                if named not in checked:
                    checked[named] = sites.check_device(device, network.site_index)
                    inhabited.update(named[1:] if checked[named] is None else ())
                if checked[named]:
                    self._note(found, "EdgeDevice", key, checked[named])
                else:
                    valid[key.namespace][key.name] = device
            if spec and self._tables["Node"]:
                self._note(found, "EdgeNetwork", _NETWORK, sites.check_site_names(spec, inhabited))
            return dict(valid), {ns: joins.DeviceIndex(ds) for ns, ds in valid.items()}, found

        revision = self._revision("EdgeDevice", "EdgeNetwork", "Node")
        devices, indexes, found = self._reuse("devices", revision, join)
        faults |= found | faults
        return devices, indexes

    def _surroundings(self) -> Surroundings:
        tables = self._tables
        defaults: dict[str, Amounts] = defaultdict(dict)
        for key, requests in tables["LimitRange"].items():
            defaults[key.namespace] = requests | defaults[key.namespace]
        workloads = (*tables["Deployment"].values(), *tables["StatefulSet"].values())
        storage = Storage(
            tables["PersistentVolumeClaim"], tables["PersistentVolume"], tables["StorageClass"]
        )
        return Surroundings(
            {w.key: w for w in workloads}, defaults, tables["RuntimeClass"], storage
        )

    def _components(
        self, key: Key, around: Surroundings
    ) -> dict[str, Component] | FieldError | Refusal:
        spec = self._tables["EdgeApp"][key].spec

        def build() -> dict[str, Component] | FieldError | Refusal:
            try:
                return joins.build_components(key, spec, around)
            except FieldError as error:
                return error
            except UnusableError as error:
                return error.refusal

        references = (c.workload_ref for c in spec.components if c.workload_ref)
        workloads = [self._tables[r.kind].get(Key(key.namespace, r.name)) for r in references]
        inputs = (spec, workloads, self._revision(*_SURROUNDINGS, "StorageClass"))
        return self._reuse(("components", key), inputs, build)

    def _slas(self, faults: Faults) -> dict[Key, list[Sla]]:
        found = defaultdict(list)
        for key, spec in sorted(self._tables["LatencySLA"].items()):
            app = Key(key.namespace, spec.app)
            try:
                if source := self._tables["EdgeApp"].get(app):
                    found[app].append(joins.build_sla(key.name, spec, source.spec))
                elif ("EdgeApp", app) not in faults:
                    known = (
                        k.name for k in self._tables["EdgeApp"] if k.namespace == key.namespace
                    )
                    cause = f"there is no EdgeApp {app}{suggest(app.name, known)}"
                    raise FieldError("spec.app", cause)
            except FieldError as error:
                self._note(faults, "LatencySLA", key, error)
        return found

    def _apps(
        self,
        indexes: Mapping[str, joins.DeviceIndex],
        avoid: Mapping[Key, frozenset[str]],
        faults: Faults,
    ) -> tuple[tuple[App, ...], dict[Key, Refusal]]:
        around, slas = self._surroundings(), self._slas(faults)
        apps: list[App] = []
        unusable: dict[Key, Refusal] = {}
        for key in sorted(
            self._tables["EdgeApp"], key=lambda k: self._inventory.ages["EdgeApp", k]
        ):
            source, components = self._tables["EdgeApp"][key], self._components(key, around)
            if isinstance(components, FieldError):
                self._note(faults, "EdgeApp", key, components)
            elif isinstance(components, Refusal):
                unusable[key] = components
            elif ("EdgeApp", key) not in faults:
                devices: tuple[Device, ...] = ()
                if source.spec.devices and key.namespace in indexes:
                    devices = indexes[key.namespace].select(Selector.read(source.spec.devices))
                inputs = (
                    key,
                    source,
                    components,
                    devices,
                    tuple(slas[key]),
                    avoid.get(key, frozenset()),
                )
                apps.append(self._reuse(("app", key), inputs, partial(joins.build_app, *inputs)))
        for (kind, key), fault in faults.items():
            if kind == "EdgeApp":
                unusable[key] = Refusal(Reason.INVALID_SPEC, fault.detail)
        admitted_first = sorted(apps, key=lambda app: app.key not in self._tables["records"])
        unusable |= joins.find_conflicts(admitted_first)
        usable = (app for app in apps if app.key not in unusable)
        return tuple(sorted(usable, key=lambda app: -app.priority)), unusable


def snapshot_of(objects: Iterable[Json], now: float = 0.0) -> Snapshot:
    """The snapshot of a fixed list of objects."""
    inventory = Inventory()
    for obj in objects:
        inventory.put(obj)
    return SnapshotBuilder(inventory).snapshot(now)
