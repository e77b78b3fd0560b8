"""Says why an app does not fit and what to change, with numbers, whichever plugin refused it."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from shorthop.api import DEVICES
from shorthop.api.app import Scale
from shorthop.api.reasons import Reason
from shorthop.api.units import format_ms
from shorthop.model import Ints
from shorthop.model.app import App, Component, Refusal, Sla
from shorthop.planning.bounds import Best, PathBound
from shorthop.planning.closest import collision
from shorthop.rules.latency import TOLERANCE_MS
from shorthop.rules.ledger import Ledger
from shorthop.rules.verifier import shortage, why_not_eligible

NO_FIT = frozenset(
    {
        Reason.NO_MATCHING_NODE,
        Reason.INSUFFICIENT_RESOURCES,
        Reason.INSUFFICIENT_BANDWIDTH,
        Reason.LATENCY_EXCEEDED,
        Reason.LATENCY_UNKNOWN,
        Reason.TOO_MANY_DEVICES,
        Reason.NO_PLACEMENT_FOUND,
    }
)
"""The reasons that mean "does not fit", as opposed to "could not be planned"."""

_PLURAL = {"is": "are", "has": "have", "does": "do"}
_Rooms = Mapping[str, Ints]


def explained(ledger: Ledger, app: App, refusal: Refusal) -> Refusal:
    """A plugin's refusal, or a more telling one."""
    if refusal.reason not in NO_FIT:
        return refusal
    rooms = _rooms(ledger, app)
    for component in app.placed_components:
        if component.name in rooms and (found := _no_room(ledger, app, component, rooms)):
            return found
    nearest: dict[str, int] = {}
    for sla, device, best in _bounds(ledger, app, rooms, range(len(app.devices))):
        if best.latency_ms > sla.max_ms + TOLERANCE_MS:
            return _too_far(ledger, app, sla, device, best, rooms)
        nearest = best.nodes | nearest
    if found := collision(ledger, app, rooms, nearest, refusal.reason):
        return found if found.reason in NO_FIT else Refusal(refusal.reason, found.message)
    return refusal


def hopeless_devices(ledger: Ledger, app: App, devices: Sequence[int]) -> set[str]:
    """The names of those among `devices` that are shown to be beyond the reach of any placement."""
    alike: dict[object, list[int]] = {}
    for row in devices:
        device = app.devices[row]
        place = (device.site, device.latencies_ms, device.location, device.access_ms)
        alike.setdefault(place, []).append(row)
    by_example = {rows[0]: rows for rows in alike.values()}
    return {
        app.devices[row].name
        for sla, example, best in _bounds(ledger, app, _rooms(ledger, app), list(by_example))
        if DEVICES in sla.path and best.latency_ms > sla.max_ms + TOLERANCE_MS
        for row in by_example[example]
    }


def _rooms(ledger: Ledger, app: App) -> dict[str, Ints]:
    rooms = {}
    for component in app.placed_components:
        if slots := app.slots(component):
            # Where every replica is tied to a volume, only those volumes' nodes are of use.
            replicas = range(slots) if component.volumes.keys() - {None} else [None]
            rooms[component.name] = np.max(
                [ledger.room(app, component, r) for r in replicas], axis=0
            )
    return rooms


def _bounds(
    ledger: Ledger, app: App, rooms: _Rooms, devices: Sequence[int]
) -> Iterator[tuple[Sla, int, Best]]:
    options = {name: np.flatnonzero(room) for name, room in rooms.items()}
    options[DEVICES] = np.array(devices, dtype=np.intp)
    for sla in app.placed_slas:
        if all(len(options.get(stop, ())) for stop in sla.path):
            bound = PathBound(ledger.topology, app, sla, options)
            for device in bound.suspects(options[DEVICES]):
                yield sla, device, bound.best(device)


def _obstacle(ledger: Ledger, app: App, component: Component, node: int) -> str:
    """What keeps one more pod of the component off a node."""
    pinned = ledger.pinned(app, component)
    if cause := why_not_eligible(ledger, app, component, node, 0):
        return cause
    if pinned is not None and pinned.min() >= 0:
        return f"is not where other apps share `{component.name}`"
    if cause := shortage(ledger, node, ledger.demand(component.pod)):
        return cause
    neighbours = ledger.neighbours([component.pod])
    objections = neighbours.objections(component.pod) if neighbours else []
    return next((cause for cause, barred in objections if barred[node]), "has no room")


def _of_nodes(count: int, cause: str) -> str:
    """What is said of one node, said of several."""
    verb, _, rest = cause.partition(" ")
    return f"{count} {verb if count == 1 else _PLURAL.get(verb, verb)} {rest}"


def _no_room(ledger: Ledger, app: App, component: Component, rooms: _Rooms) -> Refusal | None:
    name, room, nodes = component.name, rooms[component.name], ledger.topology.nodes
    if not nodes:
        return Refusal(Reason.NO_MATCHING_NODE, "the cluster has no nodes")
    pinned = ledger.pinned(app, component)
    for node in [] if pinned is None else pinned[pinned >= 0].tolist():
        if node not in ledger.existing(app, component):
            cause = why_not_eligible(ledger, app, component, node)
            message = f"other apps share `{name}` on {nodes[node].name}, which {cause}"
            return Refusal(Reason.NO_MATCHING_NODE, message)

    eligible = np.flatnonzero(ledger.eligible(app, component, 0))
    if not room.any() and not len(eligible):
        causes = Counter(why_not_eligible(ledger, app, component, n, 0) for n in range(len(nodes)))
        told = "; ".join(_of_nodes(count, cause or "") for cause, count in causes.most_common(3))
        return Refusal(Reason.NO_MATCHING_NODE, f"`{name}` has no node: {told}")

    needed, offered = app.slots(component), int(room.sum())
    if component.scale == Scale.ON_DEMAND:
        served = np.minimum(ledger.devices_free.clip(0), component.max_devices or math.inf)
        if room.any() and (most := served[room > 0].sum()) < needed:
            message = (
                f"`{name}` can serve {most:.0f} of {needed} devices on the {(room > 0).sum()} "
                "nodes with room for it; raise maxDevices or the nodes' max-devices, or add nodes"
            )
            return Refusal(Reason.TOO_MANY_DEVICES, message)
        needed = 1
    if offered >= needed:
        return None
    message = f"there is room for {offered} of the {needed} instances of `{name}`"
    if offered or not len(eligible):
        return Refusal(Reason.INSUFFICIENT_RESOURCES, message)
    demand = ledger.demand(component.pod)
    missing = ((demand - ledger.free[eligible]).clip(0) / np.maximum(demand, 1)).sum(axis=1)
    closest = int(eligible[missing.argmin()])
    reason = Reason.INSUFFICIENT_RESOURCES if missing.min() else Reason.NO_MATCHING_NODE
    obstacle = _obstacle(ledger, app, component, closest)
    return Refusal(reason, f"`{name}` fits no node: the closest, {nodes[closest].name}, {obstacle}")


def _too_far(ledger: Ledger, app: App, sla: Sla, device: int, best: Best, rooms: _Rooms) -> Refusal:
    topology = ledger.topology
    who = app.devices[device].name if DEVICES in sla.path else "the app"
    message = f"{who} cannot meet `{sla.name}` ({format_ms(sla.max_ms)}): "
    if math.isinf(best.latency_ms):
        reason = Reason.LATENCY_UNKNOWN
        message += "the EdgeNetwork gives no latency to the nodes with room; add links or locations"
    else:
        reason = Reason.LATENCY_EXCEEDED
        where = " and ".join(
            dict.fromkeys(topology.nodes[node].name for node in best.nodes.values())
        )
        message += f"the best is {format_ms(best.latency_ms)} on {where}"

    # First see what more room would give, then what any node at all would.
    with_room = {
        name: np.flatnonzero(ledger.eligible(app, app.components[name]) | (room > 0))
        for name, room in rooms.items()
    }
    for options in (with_room, dict.fromkeys(rooms, np.arange(len(topology.nodes)))):
        ideal = PathBound(topology, app, sla, options).best(device)
        blocked = [(name, node) for name, node in ideal.nodes.items() if not rooms[name][node]]
        if blocked and ideal.latency_ms <= sla.max_ms + TOLERANCE_MS:
            name, node = blocked[0]
            obstacle = _obstacle(ledger, app, app.components[name], node)
            whom = f" for `{name}`" if len(ideal.nodes) > 1 else ""
            gain = f"{topology.nodes[node].name} would give {format_ms(ideal.latency_ms)}"
            return Refusal(reason, f"{message}; {gain} but {obstacle}{whom}")
    return Refusal(reason, message)
