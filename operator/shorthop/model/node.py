"""Nodes, as far as planning cares. A heartbeat changes nothing here."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from difflib import get_close_matches
from typing import NamedTuple, TypeVar

from shorthop.api import GROUP, units
from shorthop.api import labels as label
from shorthop.api.errors import FieldError, reading
from shorthop.model import Json
from shorthop.model.geo import Point
from shorthop.model.pod_shape import Toleration, normal_image
from shorthop.model.resources import EGRESS, INGRESS, PODS, read_amounts
from shorthop.model.selectors import strings

_DEFAULT_PODS = 110.0
_ANNOTATIONS = ("speed", "location", "max-devices", "ingress-bandwidth", "egress-bandwidth")
_SPEEDS = (1e-6, 1e6)
_T = TypeVar("_T")


class Taint(NamedTuple):
    """A NoSchedule or NoExecute taint."""

    key: str
    value: str
    effect: str

    def is_tolerated(self, tolerations: Iterable[Toleration]) -> bool:
        return any(
            toleration.effect in ("", self.effect)
            and toleration.key in ("", self.key)
            and (toleration.operator == "Exists" or toleration.value == self.value)
            for toleration in tolerations
        )

    def __str__(self) -> str:
        return f"{self.key}{'=' * bool(self.value)}{self.value}:{self.effect}"


CORDON = Taint("node.kubernetes.io/unschedulable", "", "NoSchedule")


@dataclass(frozen=True, slots=True)
class Node:
    """A machine that runs pods."""

    name: str
    labels: Mapping[str, str]
    allocatable: Mapping[str, float]
    taints: tuple[Taint, ...] = ()
    cordoned: bool = False
    not_ready_since: float | None = None
    """A Unix time, or None while the node is ready."""
    speed: float = 1.0
    max_devices: float = math.inf
    location: Point | None = None
    """From the node's own annotation. `Topology.locations` falls back to the site's."""
    fault: tuple[str, str] | None = None
    """The field and cause of an annotation that cannot be read. Such a node gets no new pod."""

    def bars(self, tolerations: tuple[Toleration, ...]) -> str | None:
        """Why the node takes no new pod with these tolerations, if it does not."""
        if self.not_ready_since is not None:
            return "is not ready"
        if self.cordoned and not CORDON.is_tolerated(tolerations):
            return "is cordoned"
        if self.fault:
            return f"has a bad {': '.join(self.fault)}"
        barring = (taint for taint in self.taints if not taint.is_tolerated(tolerations))
        return next((f"has the taint {taint}" for taint in barring), None)


def read_time(value: object) -> float | None:
    """A Kubernetes timestamp as a Unix time."""
    if not value:
        return None
    moment = datetime.fromisoformat(str(value))
    return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()


def format_time(seconds: float) -> str:
    """A Unix time as a Kubernetes timestamp."""
    return datetime.fromtimestamp(seconds, UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


def _speed(text: str) -> float:
    try:
        if _SPEEDS[0] <= float(text) <= _SPEEDS[1]:
            return float(text)
    except ValueError:
        pass
    raise ValueError(f"{text!r} is not a number from 0.000001 to 1000000, such as 1.5")


def _count(text: str) -> float:
    if not text.strip().isdecimal():
        raise ValueError(f"{text!r} is not a whole number")
    return float(text)


def _point(text: str) -> Point:
    try:
        latitude, longitude = map(float, text.split(","))
        if abs(latitude) <= 90 and abs(longitude) <= 180:
            return Point(latitude, longitude)
    except ValueError:
        pass
    raise ValueError(f'{text!r} is not "latitude,longitude" in degrees, such as "50.1,8.7"')


def _not_ready_since(status: Json) -> float | None:
    for condition in status.get("conditions") or ():
        if condition["type"] == "Ready" and str(condition["status"]).lower() != "true":
            return read_time(condition.get("lastTransitionTime")) or 0.0
    return None


def _misspelt(annotations: Iterable[str]) -> list[tuple[str, str]]:
    """A misspelt limit would otherwise be no limit."""
    return [
        (f"metadata.annotations.{key}", f"unknown annotation; did you mean {nearest[0]!r}?")
        for key in annotations
        if (name := key.removeprefix(f"{GROUP}/")) != key
        and name not in _ANNOTATIONS
        and (nearest := get_close_matches(name, _ANNOTATIONS, n=1, cutoff=0.8))
    ]


def read_node(node: Json) -> Node:
    metadata, spec, status = node["metadata"], node.get("spec") or {}, node.get("status") or {}
    annotations = strings(metadata.get("annotations"))
    faults = _misspelt(annotations)

    def annotation(key: str, parse: Callable[[str], _T], default: _T) -> _T:
        if key not in annotations:
            return default
        try:
            with reading(f"metadata.annotations.{key}"):
                return parse(annotations[key])
        except FieldError as error:
            faults.append((error.field, error.cause))
            return default

    with reading("status"):
        amounts = read_amounts(status.get("allocatable") or status.get("capacity"), "allocatable")
        not_ready_since = _not_ready_since(status)
    with reading("spec.taints"):
        taints = tuple(
            Taint(taint["key"], strings(taint).get("value", ""), taint["effect"])
            for taint in spec.get("taints") or ()
            if taint["effect"] != "PreferNoSchedule"
        )
    return Node(
        name=str(metadata["name"]),
        labels=strings(metadata.get("labels")),
        allocatable={
            PODS: _DEFAULT_PODS,
            **amounts,
            INGRESS: annotation(label.INGRESS_BANDWIDTH, units.parse_bandwidth, math.inf),
            EGRESS: annotation(label.EGRESS_BANDWIDTH, units.parse_bandwidth, math.inf),
        },
        taints=taints,
        cordoned=bool(spec.get("unschedulable")),
        not_ready_since=not_ready_since,
        speed=annotation(label.SPEED, _speed, 1.0),
        max_devices=annotation(label.MAX_DEVICES, _count, math.inf),
        location=annotation(label.LOCATION, _point, None),
        fault=faults[0] if faults else None,
    )


def read_images(node: Json) -> frozenset[str]:
    """Images that the node reports. It lists at most 50, so absence proves nothing."""
    entries = (node.get("status") or {}).get("images") or ()
    return frozenset(normal_image(name) for entry in entries for name in entry.get("names") or ())
