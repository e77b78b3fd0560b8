"""Places slots one by one, nearest first, and backs up when a rule breaks."""

import time
from collections.abc import Iterator

import numpy as np

from shorthop.plugin import (
    DEVICES,
    TOLERANCE_MS,
    UNPLACED,
    Component,
    Floats,
    Ints,
    Options,
    Plan,
    Plugin,
    Problem,
    Reason,
    Refusal,
    Scale,
    Sla,
    hop_ms,
    verify,
)

_LATENCY = (Reason.LATENCY_EXCEEDED, Reason.LATENCY_UNKNOWN)


class GeneralOptions(Options):
    """The options of `general`."""

    spare: bool = False
    """When room is scarce, spend the SLAs' slack to spare the sites that many devices are near."""


class General(Plugin[GeneralOptions]):
    """Any graph, any mix of scales."""

    summary = "Any graph and any mix of scales: fewest instances, then least worst latency"
    algorithms = ("best", "exact", "greedy")
    options = GeneralOptions
    repairs = True

    def plan(self, problem: Problem[GeneralOptions]) -> Plan:
        (app,), ledger, topology = problem.apps, problem.ledger, problem.topology
        parts = sorted(app.placed_components, key=lambda c: c.follows_devices)
        current = problem.current.get(app.key, {})
        rooms = {c.name: np.flatnonzero(ledger.room(app, c)) for c in parts}
        nodes = {c.name: np.full(app.slots(c), UNPLACED) for c in parts}
        slots = [(c, index) for c in parts for index in range(app.slots(c))]

        def least_ms(sla: Sla, component: Component, index: int) -> Floats:
            options = rooms[component.name]
            devices = [index] if component.follows_devices else range(len(app.devices))
            worst = np.zeros(len(options))

            def ends(stop: str, device: int) -> Ints:
                if stop == DEVICES:
                    return np.array([device])[:, None]
                if stop == component.name:
                    return options[None, :]
                slot = device if app.components[stop].follows_devices else 0
                if len(nodes[stop]) and nodes[stop][slot] != UNPLACED:
                    return np.array([[nodes[stop][slot]]])
                return rooms[stop][:, None]

            for device in list(devices)[:: 1 + len(devices) // 50] if app.devices else [None]:
                if device is None and any(
                    s == DEVICES or app.components[s].follows_devices for s in sla.path
                ):
                    continue
                total = np.zeros((1, len(options)))
                for hop in app.hops(sla):
                    a, b = ends(hop.source, device or 0), ends(hop.target, device or 0)
                    step = hop_ms(topology, app, hop, a[:, None], b[None])
                    total = (total[:, None] + step).min(axis=0, initial=np.inf)
                worst = np.maximum(worst, total.min(axis=0, initial=np.inf))
            speed = topology.speed[options]
            return worst + sla.overhead_ms + component.processing_ms / speed

        def choices(component: Component, index: int) -> Iterator[int]:
            options = rooms[component.name]
            worst, allowed = np.zeros(len(options)), np.ones(len(options), dtype=bool)
            for sla in app.placed_slas:
                if component.name in sla.path:
                    least = least_ms(sla, component, index)
                    allowed &= least <= sla.max_ms + TOLERANCE_MS
                    worst = np.maximum(worst, least)
            was = current[component.name][index] if current else UNPLACED
            used = np.bincount(nodes[component.name] + 1, minlength=len(topology.nodes) + 1)[1:]
            if component.scale == Scale.ON_DEMAND:
                used = -np.minimum(used, 1) - np.isin(
                    range(len(used)), current.get(component.name, ())
                )
                keys = (worst, used[options], options != was)
            else:
                keys = (used[options], worst, options != was)
            return iter([int(options[i]) for i in np.lexsort(keys) if allowed[i]])

        def broken() -> bool:
            whole = len(stack) == len(slots)
            return any(
                whole or v.reason not in (*_LATENCY, Reason.NO_PLACEMENT_FOUND, Reason.CONFLICT)
                for v in verify(ledger, app, nodes)
            )

        if not slots:
            return Plan({app.key: nodes}, optimal=True)
        stack = [choices(*slots[0])]
        while stack and time.monotonic() < problem.deadline:
            component, index = slots[len(stack) - 1]
            nodes[component.name][index] = node = next(stack[-1], UNPLACED)
            if node == UNPLACED:
                stack.pop()
            elif not broken():
                if len(stack) == len(slots):
                    optimal = all(sla.preferred_ms is None for sla in app.slas)
                    return Plan({app.key: nodes}, optimal=optimal)
                stack.append(choices(*slots[len(stack)]))
        refusal = Refusal(Reason.NO_PLACEMENT_FOUND, "no placement was found")
        return Plan(refusals={app.key: refusal})
