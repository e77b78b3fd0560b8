"""The EdgeApp resource."""

from enum import StrEnum
from typing import Literal, Self

from pydantic import Field, model_validator

from shorthop.api import DEVICES, limits
from shorthop.api.errors import FieldError, suggest
from shorthop.api.query import ServiceAreaSpec
from shorthop.api.schema import (
    Bandwidth,
    Duration,
    Freeform,
    Label,
    LabelSelector,
    Name,
    OptionalSize,
    Schema,
    Size,
    keyed_by,
    rules,
)

_ONE_SOURCE = "give exactly one of template and workloadRef"
_OWN_COUNT = "a workloadRef has its own count; scale the workload"
_RESERVED = f'"{DEVICES}" is reserved for the app\'s devices'


class Scale(StrEnum):
    """How many instances a component has, and which of them a caller talks to."""

    FIXED = "Fixed"
    ON_DEMAND = "OnDemand"
    PER_DEVICE = "PerDevice"
    PER_QUERY = "PerQuery"


class WorkloadRef(Schema):
    """An existing workload whose pods say `schedulerName: shorthop`. It is never edited."""

    kind: Literal["Deployment", "StatefulSet"]
    """The workload's kind."""
    name: Name
    """The workload's name, in the app's namespace."""


_ONLY_FOR_SCALE = {
    "replicas": Scale.FIXED,
    "shared": Scale.FIXED,
    "workload_ref": Scale.FIXED,
    "time_per_mb_ms": Scale.PER_QUERY,
    "output_ratio": Scale.PER_QUERY,
    "max_input_bytes": Scale.PER_QUERY,
}


class ComponentSpec(Schema):
    """One part of an app."""

    model_config = rules(
        ("has(self.template) != has(self.workloadRef)", _ONE_SOURCE),
        (f"self.name != '{DEVICES}'", _RESERVED),
        (
            "!has(self.scale) || self.scale == 'Fixed' || !(has(self.workloadRef)"
            " || has(self.shared) && self.shared || has(self.replicas) && self.replicas != 1)",
            "replicas, shared and workloadRef need scale Fixed",
        ),
        ("!has(self.workloadRef) || !has(self.replicas) || self.replicas == 1", _OWN_COUNT),
    )

    name: Label
    """Unique within the app."""
    scale: Scale = Scale.FIXED
    """Fixed (default): `replicas` pods. OnDemand: as many as the devices need, at most one per
    node. PerDevice: one for each device. PerQuery: Jobs for each EdgeQuery."""
    replicas: int = Field(1, ge=0, le=limits.REPLICAS)
    """Pods of a Fixed component. Default 1. A workloadRef has its own count."""
    shared: bool = False
    """All apps of the namespace that share a Fixed component of this name use one set of pods."""
    max_devices: int | None = Field(None, ge=1, le=10**9)
    """The most devices that one instance serves."""
    processing_ms: Duration = Field(0.0, alias="processingTime")
    """Time that a request spends in the component on a node of speed 1. Default 0ms."""
    time_per_mb_ms: Duration = Field(0.0, alias="timePerMB")
    """PerQuery: time for a million bytes of input on a node of speed 1."""
    output_ratio: float = Field(1.0, ge=0)
    """PerQuery: bytes of output for each byte of input. Default 1."""
    max_input_bytes: OptionalSize = Field(None, alias="maxInput")
    """PerQuery: the most input of one task; more is split into equal shards."""
    template: Freeform | None = None
    """A pod template, as in a Deployment. Shorthop creates the pods."""
    workload_ref: WorkloadRef | None = None
    """Instead of a template: a workload whose pods Shorthop binds to nodes."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.name == DEVICES:
            raise FieldError("name", _RESERVED)
        if (self.template is None) == (self.workload_ref is None):
            raise ValueError(_ONE_SOURCE)
        for name, scale in _ONLY_FOR_SCALE.items():
            field = ComponentSpec.model_fields[name]
            if self.scale != scale and getattr(self, name) != field.default:
                raise FieldError(str(field.alias), f"needs scale {scale}, not {self.scale}")
        if self.scale == Scale.PER_QUERY and self.max_devices is not None:
            raise FieldError("maxDevices", "does not apply to scale PerQuery")
        if self.workload_ref and self.replicas != 1:
            raise FieldError("replicas", _OWN_COUNT)
        if self.max_input_bytes is not None and self.max_input_bytes < 1:
            raise FieldError("maxInput", "must be at least one byte")
        return self


class FlowSpec(Schema):
    """Traffic from one component, or the devices, to another."""

    model_config = rules(("self.from != self.to", "a flow must not lead to its own source"))

    source: Label = Field(alias="from")
    """The caller: a component, or "devices"."""
    target: Label = Field(alias="to")
    """The callee: a component, or "devices"."""
    bandwidth_bps: Bandwidth = Field(0.0, alias="bandwidth")
    """Bit/s to reserve on each link of the route, such as 4M."""
    data_bytes: Size = Field(0.0, alias="dataSize")
    """Bytes per request, such as 20k. Their time on the narrowest link counts towards latency."""
    per_device: bool = False
    """Reserve the bandwidth once per device, instead of once per pair of instances that talk."""


class PlacementSpec(Schema):
    """How the app is planned."""

    plugin: Name = "auto"
    """A name from `shorthop plugins`. The default, auto, picks one by the app's shape."""
    options: Freeform = {}
    """algorithm, timeLimit, seed and the plugin's own options."""
    moves: Literal["Allowed", "Never"] = "Allowed"
    """Never: instances stay where they were first placed, even if an SLA breaks."""


class EdgeAppSpec(Schema):
    """An application: components, the flows between them and the devices that they serve."""

    model_config = rules(
        (
            "has(self.devices) || self.components.all("
            "c, !has(c.scale) || c.scale in ['Fixed', 'PerQuery'])",
            "OnDemand and PerDevice components need spec.devices",
        ),
        (
            "has(self.devices) || !has(self.flows) || self.flows.all(f, f.from != 'devices'"
            " && f.to != 'devices' && !(has(f.perDevice) && f.perDevice))",
            "a flow with devices, or perDevice, needs spec.devices",
        ),
    )

    devices: LabelSelector | None = None
    """The EdgeDevices, of the same namespace, that the app serves."""
    nodes: LabelSelector | None = None
    """The Nodes that any component may use. Default: all."""
    priority: int = Field(0, ge=-(2**31), lt=2**31)
    """Higher goes first, and may preempt lower. Default 0."""
    traffic: Literal["Concurrent", "Sequential"] = "Concurrent"
    """Sequential: a device reserves on each link the largest of its flows, not their sum."""
    placement: PlacementSpec = PlacementSpec()
    """The plugin and its options."""
    service_area: ServiceAreaSpec | None = None
    """Where the PerQuery components run."""
    components: list[ComponentSpec] = Field(
        min_length=1, max_length=limits.COMPONENTS, json_schema_extra=keyed_by("name")
    )
    """The app's parts."""
    flows: list[FlowSpec] = Field([], max_length=limits.FLOWS)
    """Who calls whom."""

    @model_validator(mode="after")
    def _components_are_sound(self) -> Self:
        names: set[str] = set()
        workloads: set[WorkloadRef] = set()
        for index, component in enumerate(self.components):
            field = f"components[{index}]"
            if component.name in names:
                raise FieldError(f"{field}.name", f"duplicate component {component.name!r}")
            names.add(component.name)
            if component.workload_ref in workloads:
                raise FieldError(f"{field}.workloadRef", "another component names this workload")
            if component.workload_ref:
                workloads.add(component.workload_ref)
            if component.scale in (Scale.ON_DEMAND, Scale.PER_DEVICE) and self.devices is None:
                raise FieldError(f"{field}.scale", f"{component.scale} needs spec.devices")
            if component.scale == Scale.PER_QUERY and self.service_area is None:
                raise FieldError(f"{field}.scale", "PerQuery needs spec.serviceArea")
        return self

    @model_validator(mode="after")
    def _flows_are_sound(self) -> Self:
        names = {DEVICES, *(component.name for component in self.components)}
        seen: set[tuple[str, str]] = set()
        for index, flow in enumerate(self.flows):
            field = f"flows[{index}]"
            for end, name in (("from", flow.source), ("to", flow.target)):
                if name not in names:
                    cause = f"no component is named {name!r}{suggest(name, names)}"
                    raise FieldError(f"{field}.{end}", cause)
                if name == DEVICES and self.devices is None:
                    raise FieldError(f"{field}.{end}", "a flow with devices needs spec.devices")
            if flow.per_device and self.devices is None:
                raise FieldError(f"{field}.perDevice", "needs spec.devices")
            if flow.source == flow.target:
                raise FieldError(field, f"leads from {flow.source!r} to itself")
            if (flow.source, flow.target) in seen:
                raise FieldError(field, f"duplicate flow from {flow.source!r} to {flow.target!r}")
            seen.add((flow.source, flow.target))
        return self
