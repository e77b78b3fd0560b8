"""Makes Snapshots from an Inventory, redoing only the parts whose inputs have changed."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any

from shorthop.api import DEVICES, NETWORK_NAME, limits
from shorthop.api.errors import FieldError, Hints, InputError
from shorthop.api.network import EdgeNetworkSpec
from shorthop.api.reasons import Reason
from shorthop.model import Json, sites, size
from shorthop.model import apps as joins
from shorthop.model.app import App, Component, Key, Refusal, Sla
from shorthop.model.components import Surroundings, UnusableError, largest_defaults
from shorthop.model.device import Device
from shorthop.model.fleet import Fleet, sites_of_their_own
from shorthop.model.inventory import Inventory
from shorthop.model.network import Network
from shorthop.model.node import Node
from shorthop.model.reuse import Reuse
from shorthop.model.snapshot import Snapshot
from shorthop.model.storage import Storage
from shorthop.model.topology import Topology

DEFAULT_NODE_GRACE_S = 60.0

_NETWORK = Key("", NETWORK_NAME)
_STORAGE = ("PersistentVolumeClaim", "PersistentVolume", "StorageClass")
Faults = dict[tuple[str, Key], InputError]


class SnapshotBuilder:
    """Joins the objects. An App or Topology that has not changed is the same object as before."""

    def __init__(self, inventory: Inventory, node_grace_s: float = DEFAULT_NODE_GRACE_S) -> None:
        self._inventory = inventory
        self._tables = inventory.tables
        self._node_grace_s = node_grace_s
        self._reuse = Reuse()

    def snapshot(self, now: float, avoid: Mapping[Key, frozenset[str]] | None = None) -> Snapshot:
        """The cluster at Unix time `now`. Whatever is wrong is in its `faults` or `unusable`."""
        tables, faults = self._tables, self._inventory.unreadable()
        topology, fleet, is_sound = self._places(now, faults)
        apps, unusable = self._apps(topology.network, fleet, avoid or {}, faults)
        self._reuse.forget_unused()
        return Snapshot(
            topology=topology,
            apps=apps,
            unusable=unusable,
            records=dict(tables["records"]),
            preempted=frozenset(tables["preempted"]),
            pods=tuple(tables["Pod"].values()),
            images={key.name: images for key, images in tables["images"].items() if images},
            namespaces={key.name: labels for key, labels in tables["Namespace"].items()},
            devices=fleet.devices,
            device_sites=fleet.by_site,
            queries=tuple(tables["EdgeQuery"][key] for key in self._by_age("EdgeQuery")),
            service_areas=dict(tables["areas"]),
            faults=faults,
            network_is_sound=is_sound,
            now=now,
        )

    def next_node_loss(self, now: float) -> float:
        """When the next node's grace period ends, if it does not return first."""
        since = (node.not_ready_since for node in self._tables["Node"].values())
        ends = (time + self._node_grace_s for time in since if time is not None)
        return min((end for end in ends if end > now), default=math.inf)

    def _revision(self, *tables: str) -> list[int]:
        return [self._inventory.revisions[table] for table in tables]

    def _by_age(self, kind: str) -> list[Key]:
        return sorted(self._tables[kind], key=lambda key: self._inventory.ages[kind, key])

    def _note(self, faults: Faults, kind: str, key: Key, error: FieldError | None) -> None:
        if error:
            faults.setdefault((kind, key), self._inventory.fault(kind, key, error))

    def _within_limit(self, kind: str, limit: int, faults: Faults) -> Mapping[Key, Any]:
        table, ages = self._tables[kind], self._inventory.ages
        if len(table) <= limit:
            return table
        cause = f"is past the limit of {limit:,} objects of its kind; there are {len(table):,}"
        find = partial(size.excess, table, limit, lambda key: ages[kind, key][0])
        refused = self._reuse(("excess", kind), self._revision(kind), lambda: dict.fromkeys(find()))
        for key in refused:
            self._note(faults, kind, key, FieldError("", cause))
        return {key: value for key, value in table.items() if key not in refused}

    def _places(self, now: float, faults: Faults) -> tuple[Topology, Fleet, bool]:
        """The nodes and devices on their network, and whether that is the network meant."""
        found = self._within_limit("Node", limits.NODES, faults)
        nodes: tuple[Node, ...] = self._reuse(
            "nodes", self._revision("Node"), lambda: tuple(found[key] for key in sorted(found))
        )
        for node in nodes:
            if node.fault:
                self._note(faults, "Node", Key("", node.name), FieldError(*node.fault))
        devices = self._within_limit("EdgeDevice", limits.DEVICES, faults)
        spec, is_sound = self._network_spec(nodes, faults)
        revision = self._revision("EdgeNetwork", "Node", "EdgeDevice")
        node_sites = [sites.site_of(node, spec) for node in nodes]

        own_sites: frozenset[str] = frozenset()
        if spec is None:
            find = partial(sites_of_their_own, devices.values(), {*node_sites})
            own_sites = self._reuse("own sites", revision, lambda: find(trusting=not is_sound))
        made_from = (spec, nodes, self._tables["measurements"].get(_NETWORK, ()), own_sites)
        facts, error = self._reuse("facts", made_from, lambda: sites.network_facts(*made_from))
        self._note(faults, "EdgeNetwork", _NETWORK, error)
        network = self._reuse("network", facts, lambda: Network(facts))

        unconfirmed = own_sites if is_sound else frozenset()
        fleet = self._reuse(
            "fleet",
            (self._revision("EdgeDevice"), network, unconfirmed),
            lambda: Fleet(devices, network, unconfirmed),
        )
        for key, error in fleet.errors.items():
            self._note(faults, "EdgeDevice", key, error)
        if spec and nodes:
            names = (spec, {*node_sites}, fleet.sites)
            error = self._reuse("site names", names, lambda: sites.check_site_names(*names))
            self._note(faults, "EdgeNetwork", _NETWORK, error)

        lost = frozenset(
            node.name
            for node in nodes
            if node.not_ready_since is not None and now >= node.not_ready_since + self._node_grace_s
        )
        inputs = (network, nodes, tuple(network.site_index[site] for site in node_sites), lost)
        return self._reuse("topology", inputs, lambda: Topology(*inputs)), fleet, is_sound

    def _network_spec(
        self, nodes: tuple[Node, ...], faults: Faults
    ) -> tuple[EdgeNetworkSpec | None, bool]:
        networks: Mapping[Key, EdgeNetworkSpec] = self._tables["EdgeNetwork"]
        if spec := networks.get(_NETWORK):
            error = self._reuse("site count", (spec, nodes), lambda: sites.check_size(spec, nodes))
            self._note(faults, "EdgeNetwork", _NETWORK, error)
            return (None, False) if error else (spec, True)
        for key in networks:
            cause = f"only the EdgeNetwork named {NETWORK_NAME!r} is used"
            self._note(faults, "EdgeNetwork", key, FieldError("metadata.name", cause))
        return None, ("EdgeNetwork", _NETWORK) not in self._inventory.errors

    def _surroundings(self) -> Surroundings:
        tables = self._tables
        workloads = (*tables["Deployment"].values(), *tables["StatefulSet"].values())
        return Surroundings(
            {workload.key: workload for workload in workloads},
            largest_defaults(tables["LimitRange"]),
            tables["RuntimeClass"],
            Storage(*(tables[kind] for kind in _STORAGE)),
        )

    def _components(
        self, key: Key, around: Surroundings
    ) -> dict[str, Component] | FieldError | Refusal:
        spec = self._tables["EdgeApp"][key].spec

        def build() -> dict[str, Component] | FieldError | Refusal:
            try:
                return joins.build_components(key, spec, around)
            except FieldError as error:
                return error.with_traceback(None)
            except UnusableError as error:
                return error.refusal

        references = (c.workload_ref for c in spec.components if c.workload_ref)
        workloads = [self._tables[r.kind].get(Key(key.namespace, r.name)) for r in references]
        sources = (spec, workloads)
        has_claims = self._reuse(("claims", key), sources, lambda: joins.has_claims(*sources))
        revision = self._revision("RuntimeClass", *(_STORAGE if has_claims else ()))
        inputs = (sources, around.default_requests.get(key.namespace), revision)
        return self._reuse(("components", key), inputs, build)

    def _slas(self) -> tuple[dict[Key, tuple[Sla, ...]], dict[Key, FieldError]]:
        apps, found, errors = self._tables["EdgeApp"], defaultdict(list), {}
        hints: dict[str, Hints] = defaultdict(Hints)  # One tenant is not told of another's apps.
        for key, spec in sorted(self._tables["LatencySLA"].items()):
            app = Key(key.namespace, spec.app)
            try:
                if source := apps.get(app):
                    build = partial(joins.build_sla, key.name, spec, source.spec)
                    found[app].append(self._reuse(("sla", key), (spec, source.spec), build))
                elif ("EdgeApp", app) not in self._inventory.errors:
                    known = (other.name for other in apps if other.namespace == key.namespace)
                    hint = hints[key.namespace](app.name, known)
                    raise FieldError("spec.app", f"there is no EdgeApp {app}{hint}")
            except FieldError as error:
                errors[key] = error
        return {app: tuple(slas) for app, slas in found.items()}, errors

    def _devices_of(
        self, key: Key, slas: tuple[Sla, ...], fleet: Fleet, faults: Faults
    ) -> tuple[Device, ...]:
        if (selector := self._tables["EdgeApp"][key].devices) is None:
            return ()
        devices = fleet.select(key.namespace, selector)
        if any(DEVICES in sla.path for sla in slas) and (
            adrift := fleet.adrift(key.namespace, devices)
        ):
            for device, error in adrift.items():
                self._note(faults, "EdgeDevice", device, error)
            return tuple(d for d in devices if Key(key.namespace, d.name) not in adrift)
        return devices

    def _apps(
        self, network: Network, fleet: Fleet, avoid: Mapping[Key, frozenset[str]], faults: Faults
    ) -> tuple[tuple[App, ...], dict[Key, Refusal]]:
        around, (slas, errors) = self._surroundings(), self._slas()
        for key, error in errors.items():
            self._note(faults, "LatencySLA", key, error)
        apps: list[App] = []
        unusable: dict[Key, Refusal] = {}
        for key in self._by_age("EdgeApp"):
            source, components = self._tables["EdgeApp"][key], self._components(key, around)
            if isinstance(components, FieldError):
                self._note(faults, "EdgeApp", key, components)
            elif isinstance(components, Refusal):
                unusable[key] = components
            elif ("EdgeApp", key) not in faults:
                own_slas = slas.get(key, ())
                devices = self._devices_of(key, own_slas, fleet, faults)
                inputs = (key, source, components, devices, own_slas, avoid.get(key, frozenset()))
                app = self._reuse(("app", key), inputs, partial(joins.build_app, *inputs))
                sized = (app, len(network.sites))
                if refusal := self._reuse(("size", key), sized, partial(size.too_large, *sized)):
                    unusable[key] = refusal
                else:
                    apps.append(app)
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
