"""Apps as planning sees them: joined with their devices, SLAs and workloads."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

from shorthop.api import DEVICES
from shorthop.api.app import Scale
from shorthop.api.query import ServiceAreaSpec
from shorthop.api.reasons import Reason
from shorthop.model import Json
from shorthop.model.device import Device
from shorthop.model.pod import Workload
from shorthop.model.pod_shape import PodShape
from shorthop.model.selectors import NodeChoice, Selector


class Key(NamedTuple):
    """The namespace and name of an app, or of any other object."""

    namespace: str
    name: str

    def __str__(self) -> str:
        return f"{self.namespace}/{self.name}" if self.namespace else self.name


@dataclass(frozen=True, slots=True)
class Refusal:
    """Why something is not admitted, or not well. The message says what to change."""

    reason: Reason
    message: str


@dataclass(frozen=True)
class Component:
    """One part of an app."""

    name: str
    scale: Scale
    pod: PodShape
    replicas: int = 1
    shared: bool = False
    max_devices: int | None = None
    processing_ms: float = 0.0
    time_per_mb_ms: float = 0.0
    output_ratio: float = 1.0
    max_input_bytes: float | None = None
    volumes: Mapping[int | None, tuple[NodeChoice, ...]] = field(default_factory=dict)
    """Where volumes confine one replica of a StatefulSet or, under None, every pod."""
    template: Json = field(default_factory=dict, repr=False)
    template_digest: str = ""
    workload: Workload | None = field(default=None, repr=False)

    @property
    def follows_devices(self) -> bool:
        """Whether each device is given one instance of it."""
        return self.scale in (Scale.ON_DEMAND, Scale.PER_DEVICE)

    def volume_choices(self, replica: int | None = None) -> tuple[NodeChoice, ...]:
        own = () if replica is None else self.volumes.get(replica, ())
        return self.volumes.get(None, ()) + own


@dataclass(frozen=True, slots=True)
class Flow:
    """Traffic between two components, or a component and `DEVICES`."""

    source: str
    target: str
    bandwidth_bps: float = 0.0
    data_bytes: float = 0.0
    per_device: bool = False
    """Counted once per device: it says so, or an end is `DEVICES` or a PerDevice component."""


@dataclass(frozen=True, slots=True)
class Sla:
    """A limit on the latency along a path of component names and `DEVICES`."""

    name: str
    path: tuple[str, ...]
    max_ms: float
    preferred_ms: float | None = None
    overhead_ms: float = 0.0


class Hop(NamedTuple):
    """One step of an SLA's path, with the bytes that a flow in its direction declares."""

    source: str
    target: str
    data_bytes: float


@dataclass(frozen=True, eq=False)
class App:
    """An application. Snapshots reuse the same object for as long as nothing in it changes."""

    key: Key
    components: Mapping[str, Component]
    """By name, in the order written."""
    flows: tuple[Flow, ...] = ()
    slas: tuple[Sla, ...] = ()
    devices: tuple[Device, ...] = field(default=(), repr=False)
    nodes: Selector = field(default_factory=Selector)
    priority: int = 0
    sequential: bool = False
    """A device reserves on each link the largest of its flows, not their sum."""
    plugin: str = "auto"
    options: Mapping[str, Any] = field(default_factory=dict)
    may_move: bool = True
    service_area: ServiceAreaSpec | None = None
    generation: int = 0
    avoid: frozenset[str] = frozenset()
    """Nodes that have lately refused the app's pods."""

    @cached_property
    def placed_components(self) -> tuple[Component, ...]:
        """Those that a placement covers: all but PerQuery ones, which run only for a query."""
        return tuple(c for c in self.components.values() if c.scale != Scale.PER_QUERY)

    @cached_property
    def placed_flows(self) -> tuple[Flow, ...]:
        """The flows that touch no PerQuery component."""
        return tuple(flow for flow in self.flows if self._is_placed(flow.source, flow.target))

    @cached_property
    def placed_slas(self) -> tuple[Sla, ...]:
        """The SLAs that touch no PerQuery component."""
        return tuple(sla for sla in self.slas if self._is_placed(*sla.path))

    def _is_placed(self, *names: str) -> bool:
        return all(n == DEVICES or self.components[n].scale != Scale.PER_QUERY for n in names)

    def hops(self, sla: Sla) -> list[Hop]:
        sizes = {(flow.source, flow.target): flow.data_bytes for flow in self.flows}
        return [Hop(a, b, sizes.get((a, b), 0.0)) for a, b in pairwise(sla.path)]

    def faces_devices(self, component: Component) -> bool:
        """Whether a flow joins the component and the devices."""
        return any({flow.source, flow.target} == {DEVICES, component.name} for flow in self.flows)

    def slots(self, component: Component) -> int:
        """How many nodes a placement names for the component: one per replica, or per device."""
        return len(self.devices) if component.follows_devices else component.replicas
