"""The objects of a cluster, each read once and reduced to what planning needs."""

import math
from collections import Counter
from collections.abc import Callable
from itertools import count
from typing import Any, NamedTuple

from shorthop.api import API_VERSION, GROUP, PLURALS
from shorthop.api.app import EdgeAppSpec
from shorthop.api.errors import FieldError, InputError, reading, suggest
from shorthop.api.network import EdgeNetworkSpec
from shorthop.api.query import ServiceAreaStatus
from shorthop.api.reasons import Reason
from shorthop.api.schema import parse
from shorthop.api.sla import LatencySLASpec
from shorthop.api.status import EdgeNetworkStatus
from shorthop.model import Json
from shorthop.model.app import Key
from shorthop.model.components import read_default_requests
from shorthop.model.device import read_device
from shorthop.model.kubernetes_forms import BY_KIND, METADATA
from shorthop.model.node import read_images, read_node, read_time
from shorthop.model.pod import read_pod, read_workload
from shorthop.model.record import read_record
from shorthop.model.resources import read_amounts
from shorthop.model.selectors import Selector, strings
from shorthop.model.storage import read_claim, read_storage_class, read_volume

CLUSTER_SCOPED = frozenset(
    {"EdgeNetwork", "Node", "Namespace", "PersistentVolume", "StorageClass", "RuntimeClass"}
)
_GROUPS = {"", "apps", "storage.k8s.io", "node.k8s.io", GROUP}
_TOP_LEVEL = ("apiVersion", "kind", "metadata", "spec", "status")


class AppSource(NamedTuple):
    """An EdgeApp's spec."""

    spec: EdgeAppSpec
    generation: int
    devices: Selector | None = None


def _app(obj: Json, _: str) -> AppSource:
    spec = parse(EdgeAppSpec, obj.get("spec"))
    devices = Selector.read(spec.devices) if spec.devices else None
    return AppSource(spec, obj["metadata"].get("generation") or 0, devices)


def _area(obj: Json, _: str) -> Json | None:
    area: Json | None = _status(obj).get("serviceArea")
    if area is not None:
        parse(ServiceAreaStatus, area, "status.serviceArea")
    return area


def _status(obj: Json) -> Json:
    return obj.get("status") or {}


def _measurements(obj: Json, _: str) -> tuple[tuple[str, str, float], ...]:
    entries = parse(EdgeNetworkStatus, obj.get("status"), "status").measurements
    return tuple((entry.between[0], entry.between[1], entry.latency_ms) for entry in entries)


def _is_preempted(obj: Json, _: str) -> bool | None:
    conditions = _status(obj).get("conditions") or ()
    found = ((condition["type"], condition.get("reason")) for condition in conditions)
    return ("Admitted", Reason.PREEMPTED) in found or None


def _runtime_class(obj: Json, _: str) -> Json:
    overhead = read_amounts((obj.get("overhead") or {}).get("podFixed"), "overhead.podFixed")
    return {"overhead": overhead, "scheduling": obj.get("scheduling") or {}}


# By kind, then by table: how to read the object, given its namespace. None means "no entry".
# The table named after the kind holds the object itself; the others hold parts of its status.
_READERS: dict[str, dict[str, Callable[[Json, str], object]]] = {
    "EdgeNetwork": {
        "EdgeNetwork": lambda obj, _: parse(EdgeNetworkSpec, obj.get("spec")),
        "measurements": _measurements,
    },
    "EdgeDevice": {"EdgeDevice": lambda obj, _: read_device(obj)},
    "EdgeApp": {
        "EdgeApp": _app,
        "records": lambda obj, _: read_record(plan) if (plan := _status(obj).get("plan")) else None,
        "preempted": _is_preempted,
        "areas": _area,
    },
    "LatencySLA": {"LatencySLA": lambda obj, _: parse(LatencySLASpec, obj.get("spec"))},
    "EdgeQuery": {
        "EdgeQuery": lambda obj, ns: obj | {"metadata": obj["metadata"] | {"namespace": ns}}
    },
    "Node": {"Node": lambda obj, _: read_node(obj), "images": lambda obj, _: read_images(obj)},
    "Pod": {"Pod": read_pod},
    "Deployment": {"Deployment": read_workload},
    "StatefulSet": {"StatefulSet": read_workload},
    "Namespace": {"Namespace": lambda obj, _: strings(obj["metadata"].get("labels"))},
    "LimitRange": {"LimitRange": lambda obj, _: read_default_requests(obj)},
    "RuntimeClass": {"RuntimeClass": _runtime_class},
    "PersistentVolumeClaim": {"PersistentVolumeClaim": lambda obj, _: read_claim(obj)},
    "PersistentVolume": {"PersistentVolume": lambda obj, _: read_volume(obj)},
    "StorageClass": {"StorageClass": lambda obj, _: read_storage_class(obj)},
}
KINDS = tuple(_READERS)
"""The kinds that planning has a use for."""
_AGED = ("EdgeApp", "EdgeQuery", "EdgeDevice", "Node")
_KIND_OF = {table: kind for kind, tables in _READERS.items() for table in tables}


class Inventory:
    """Objects go in one by one, from files or from watches; a `SnapshotBuilder` joins them."""

    def __init__(self, default_namespace: str = "default") -> None:
        self.default_namespace = default_namespace
        self.tables: dict[str, dict[Key, Any]] = {t: {} for ts in _READERS.values() for t in ts}
        self.errors: dict[tuple[str, Key], FieldError] = {}
        """By table and key: what could not be read."""
        self.revisions: Counter[str] = Counter()
        """By table: how often it has changed."""
        self.ages: dict[tuple[str, Key], tuple[float, int]] = {}
        self._sources: dict[tuple[str, Key], str] = {}
        self._arrivals = count()

    def identify(self, obj: Json, source: str = "") -> tuple[str, Key] | None:
        """An object's kind and key, or None if planning has no use for it."""
        kind, version = str(obj.get("kind")), str(obj.get("apiVersion") or "")
        group = version.rpartition("/")[0]
        if group == GROUP and kind not in PLURALS:
            raise InputError(kind, "kind", f"unknown kind{suggest(kind, PLURALS)}", source)
        if (
            kind in PLURALS
            and version != API_VERSION
            and (group in _GROUPS or "shorthop" in version)
        ):
            raise InputError(kind, "apiVersion", f"must be {API_VERSION}, not {version!r}", source)
        if kind not in _READERS or group not in _GROUPS:
            return None
        metadata = obj.get("metadata")
        if not isinstance(metadata, dict) or metadata.get("name") in (None, ""):
            raise InputError(kind, "metadata.name", "is required", source)
        for field in ("name", "namespace"):
            if isinstance(metadata.get(field), dict | list):
                raise InputError(kind, f"metadata.{field}", "should be text", source)
        namespace = str(metadata.get("namespace") or self.default_namespace)
        return kind, Key("" if kind in CLUSTER_SCOPED else namespace, str(metadata["name"]))

    def put(self, obj: Json, source: str = "") -> bool:
        """Add or replace an object, and say whether that could change a plan.

        As with `kubectl apply`, a hand-written object keeps the status of the one it replaces.
        """
        if (identity := self.identify(obj, source)) is None:
            return False
        kind, key = identity
        if source:
            self._sources[identity] = source
        changed = False
        for table, read in _READERS[kind].items():
            if table != kind and "status" not in obj and "uid" not in obj["metadata"]:
                continue
            try:
                with reading("" if table == kind else "status", unless_named=True):
                    if table == kind:
                        self._check_envelope(kind, key, obj, source)
                    changed |= self._store(table, key, read(obj, key.namespace), None)
            except FieldError as error:
                changed |= self._store(table, key, None, error)
        return changed

    def _check_envelope(self, kind: str, key: Key, obj: Json, source: str) -> None:
        # What comes straight from an API server has had its types checked there.
        if source or "resourceVersion" not in obj["metadata"]:
            METADATA(obj, False)
            if kind in BY_KIND:
                BY_KIND[kind](obj, False)
        if kind in _AGED:
            with reading("metadata.creationTimestamp"):
                created = read_time(obj["metadata"].get("creationTimestamp"))
            self.ages.setdefault((kind, key), (created or math.inf, next(self._arrivals)))
        if kind in PLURALS:
            for field in sorted(map(str, obj.keys() - _TOP_LEVEL)):
                raise FieldError(field, f"unknown field{suggest(field, _TOP_LEVEL)}")

    def remove(self, kind: str, key: Key) -> bool:
        """Forget an object, and say whether that could change a plan."""
        self.ages.pop((kind, key), None)
        self._sources.pop((kind, key), None)
        changes = [self._store(table, key, None, None) for table in _READERS.get(kind, ())]
        return any(changes)

    def _store(self, table: str, key: Key, value: object, error: FieldError | None) -> bool:
        # An equal value is kept, not replaced: later steps know unchanged things by identity.
        old_error = self.errors.pop((table, key), None)
        if error:
            self.errors[table, key] = error.with_traceback(None)
        if self.tables[table].get(key) == value and str(old_error) == str(error):
            return False
        if value is None:
            self.tables[table].pop(key, None)
        else:
            self.tables[table][key] = value
        self.revisions[table] += 1
        return table != "images"

    def fault(self, kind: str, key: Key, error: FieldError) -> InputError:
        """A fault in a field, with the object and the file that it is in."""
        source = self._sources.get((kind, key), "")
        return InputError(f"{kind} {key}", error.field, error.cause, source)

    def unreadable(self) -> dict[tuple[str, Key], InputError]:
        """The objects that could not be read, by kind and key."""
        faults: dict[tuple[str, Key], InputError] = {}
        for (table, key), error in self.errors.items():
            if (kind := _KIND_OF[table]) == table or (kind, key) not in faults:
                faults[kind, key] = self.fault(kind, key, error)
        return faults
