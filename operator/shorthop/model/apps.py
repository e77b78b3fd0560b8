"""Joins an EdgeApp with its components' surroundings, its devices and its SLAs."""

from collections.abc import Iterable, Mapping
from itertools import pairwise

from shorthop.api import DEVICES
from shorthop.api.app import EdgeAppSpec, Scale
from shorthop.api.errors import FieldError, reading, suggest
from shorthop.api.reasons import Reason
from shorthop.api.sla import LatencySLASpec
from shorthop.model.app import App, Component, Flow, Key, Refusal, Sla
from shorthop.model.components import Surroundings, UnusableError, build_component
from shorthop.model.device import Device
from shorthop.model.inventory import AppSource
from shorthop.model.pod import Workload, WorkloadKey
from shorthop.model.selectors import Selector


def has_claims(spec: EdgeAppSpec, workloads: Iterable[Workload | None]) -> bool:
    """Whether claims, volumes or storage classes could matter to the app."""
    found = [workload for workload in workloads if workload]
    templates = [c.template or {} for c in spec.components] + [w.template for w in found]
    pods = (template.get("spec") for template in templates)
    return any(w.claim_templates for w in found) or any(
        isinstance(pod, dict) and pod.get("volumes") for pod in pods
    )


def build_components(key: Key, spec: EdgeAppSpec, around: Surroundings) -> dict[str, Component]:
    """Raises FieldError for bad input, or else UnusableError for what is missing."""
    components = {}
    unusable = None
    for index, entry in enumerate(spec.components):
        try:
            with reading(f"spec.components[{index}]"):
                components[entry.name] = build_component(key, entry, around)
        except UnusableError as error:
            message = f"component `{entry.name}`: {error.refusal.message}"
            unusable = unusable or UnusableError(error.refusal.reason, message)
    if unusable:
        raise unusable
    return components


def build_sla(name: str, spec: LatencySLASpec, app: EdgeAppSpec) -> Sla:
    """Raises FieldError unless the path follows the app's flows."""
    known = {DEVICES, *(component.name for component in app.components)}
    for index, stop in enumerate(spec.path):
        if stop not in known:
            cause = f"app {spec.app} has no component {stop!r}{suggest(stop, known)}"
            raise FieldError(f"spec.path[{index}]", cause)
    if spec.path == [DEVICES]:
        raise FieldError("spec.path", "names no component")
    joined = {frozenset((flow.source, flow.target)) for flow in app.flows}
    for index, hop in enumerate(pairwise(spec.path), start=1):
        if frozenset(hop) not in joined:
            cause = f"app {spec.app} has no flow between {hop[0]!r} and {hop[1]!r}"
            raise FieldError(f"spec.path[{index}]", cause)
    return Sla(name, tuple(spec.path), spec.max_ms, spec.preferred_ms, spec.overhead_ms)


def build_app(
    key: Key,
    source: AppSource,
    components: Mapping[str, Component],
    devices: tuple[Device, ...],
    slas: tuple[Sla, ...],
    avoid: frozenset[str],
) -> App:
    spec = source.spec
    personal = {DEVICES, *(c.name for c in spec.components if c.scale == Scale.PER_DEVICE)}
    flows = tuple(
        Flow(
            flow.source,
            flow.target,
            flow.bandwidth_bps,
            flow.data_bytes,
            flow.per_device or not personal.isdisjoint((flow.source, flow.target)),
        )
        for flow in spec.flows
    )
    return App(
        key=key,
        components=components,
        flows=flows,
        slas=slas,
        devices=devices,
        nodes=Selector.read(spec.nodes) if spec.nodes else Selector(),
        priority=spec.priority,
        sequential=spec.traffic == "Sequential",
        plugin=spec.placement.plugin,
        options=spec.placement.options,
        may_move=spec.placement.moves == "Allowed",
        service_area=spec.service_area,
        generation=source.generation,
        avoid=avoid,
    )


def find_conflicts(apps: Iterable[App]) -> dict[Key, Refusal]:
    """Apps that disagree with an earlier one about a shared component or a workload."""
    shared: dict[Key, tuple[App, Component]] = {}
    workloads: dict[WorkloadKey, tuple[App, Component]] = {}
    conflicts = {}

    def conflict(app: App, component: Component) -> str | None:
        if component.shared:
            other, theirs = shared.get(Key(app.key.namespace, component.name), (app, component))
            if (theirs.template, theirs.replicas, theirs.workload) != (
                component.template,
                component.replicas,
                component.workload,
            ):
                return f"differs from the one that app {other.key.name} shares under this name"
        if component.workload and component.workload.key in workloads:
            other, theirs = workloads[component.workload.key]
            if not (component.shared and theirs.shared and component.name == theirs.name):
                return (
                    f"names {component.workload.key}, which app {other.key.name} already places; "
                    "to use it in both, give it one name and `shared: true`"
                )
        return None

    for app in apps:
        for component in app.components.values():
            if cause := conflict(app, component):
                conflicts[app.key] = Refusal(Reason.CONFLICT, f"`{component.name}` {cause}")
        if app.key in conflicts:
            continue
        for component in app.components.values():
            if component.shared:
                shared.setdefault(Key(app.key.namespace, component.name), (app, component))
            if component.workload:
                workloads.setdefault(component.workload.key, (app, component))
    return conflicts
