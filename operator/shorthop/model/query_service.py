"""An app as a regional service: its chain of stages, its SLA and its area."""

import math
from dataclasses import dataclass

from shorthop.api import DEVICES
from shorthop.api.app import Scale
from shorthop.api.query import ServiceAreaSpec
from shorthop.api.reasons import Reason
from shorthop.model import Floats
from shorthop.model.app import App, Component, Refusal, Sla
from shorthop.model.components import UnusableError
from shorthop.model.geo import distance_km
from shorthop.model.topology import Topology


@dataclass(frozen=True, eq=False)
class Service:
    """An app that can answer queries."""

    app: App
    stages: tuple[Component, ...]
    """The PerQuery components, in the order that data passes through them."""
    sla: Sla
    """The strictest of the SLAs over the stages."""
    area: ServiceAreaSpec

    @property
    def max_radius_m(self) -> float:
        return math.inf if self.area.max_radius_m is None else self.area.max_radius_m

    def distances_m(self, topology: Topology) -> Floats:
        """By node: how far it is from the area's centre; infinite if it has no location."""
        center = (self.area.center.latitude, self.area.center.longitude)
        return (1000 * distance_km(center, topology.locations)).round(3)


def stages_of(app: App) -> tuple[Component, ...] | Refusal:
    """The app's PerQuery components in order, or why they cannot answer queries."""
    try:
        stages = _chain(app)
        _check_slas(app, [stage.name for stage in stages])
        _check_affinity(stages)
    except UnusableError as error:
        return error.refusal
    return stages


def service_of(app: App) -> Service | Refusal:
    """The app as a service, or why it is none."""
    if isinstance(stages := stages_of(app), Refusal):
        return Refusal(stages.reason, f"EdgeApp {app.key} cannot answer queries: {stages.message}")
    if not (slas := [sla for sla in app.slas if sla not in app.placed_slas]):
        path = ", ".join(stage.name for stage in stages)
        message = f"EdgeApp {app.key} needs a LatencySLA with the path [{path}]"
        return Refusal(Reason.MISSING_REFERENCE, message)
    assert app.service_area, "the schema requires it of PerQuery components"
    strictest = min(slas, key=lambda sla: sla.max_ms - sla.overhead_ms)
    return Service(app, stages, strictest, app.service_area)


def _chain(app: App) -> tuple[Component, ...]:
    names = [c.name for c in app.components.values() if c.scale == Scale.PER_QUERY]
    if not names:
        raise UnusableError(Reason.UNSUPPORTED, "it has no PerQuery component")
    for flow in app.flows:
        if flow not in app.placed_flows and (flow.bandwidth_bps or flow.data_bytes):
            raise UnusableError(
                Reason.UNSUPPORTED,
                f"the flow from `{flow.source}` to `{flow.target}` has a bandwidth or dataSize, "
                "but a query's transfers reserve no bandwidth and are sized by outputRatio",
            )
    hops = [(f.source, f.target) for f in app.flows if f.source in names and f.target in names]
    following = dict(hops)
    chain = [name for name in names if name not in following.values()][:1]
    while chain and chain[-1] in following and len(chain) <= len(names):
        chain.append(following[chain[-1]])
    if sorted(chain) != sorted(names) or len(hops) != len(names) - 1:
        message = "flows must join its PerQuery components into one chain, without branches"
        raise UnusableError(Reason.UNSUPPORTED, message)
    return tuple(app.components[name] for name in chain)


def _check_slas(app: App, chain: list[str]) -> None:
    for sla in app.slas:
        if sla not in app.placed_slas and [stop for stop in sla.path if stop != DEVICES] != chain:
            message = f"the path of LatencySLA `{sla.name}` must be [{', '.join(chain)}]"
            raise UnusableError(Reason.UNSUPPORTED, message)


def _check_affinity(stages: tuple[Component, ...]) -> None:
    for stage in stages:
        for term in stage.pod.affinity:
            if term.selector and any(term.selector.matches(other.pod.labels) for other in stages):
                raise UnusableError(
                    Reason.UNSUPPORTED,
                    f"`{stage.name}` requires pod affinity to other tasks, "
                    "which may have ended by the time it starts",
                )
