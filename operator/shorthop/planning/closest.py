"""For an app that no single rule shuts out: two near misses that show how the rules collide."""

from collections.abc import Mapping

import numpy as np

from shorthop.api.app import Scale
from shorthop.api.reasons import Reason
from shorthop.model import Floats, Ints
from shorthop.model.app import App, Refusal
from shorthop.rules.ledger import Ledger
from shorthop.rules.verifier import Violation, verify


def collision(
    ledger: Ledger, app: App, rooms: Mapping[str, Ints], nearest: Mapping[str, int], blamed: Reason
) -> Refusal | None:
    """What is wrong with the components where each would like to be, and where they have room.

    `blamed` is the plugin's reason, of which it may have proof. None if a near miss is valid.
    """

    def fault(free: Floats | None) -> Violation | None:
        violations = verify(ledger, app, _placement(ledger, app, rooms, nearest, free))
        return min(violations, key=lambda each: each.reason != blamed, default=None)

    if not (packed := fault(None)):
        return None
    message = f"no placement was found; in the closest one, {packed.message}"
    if packed.reason == Reason.INSUFFICIENT_RESOURCES:
        if not (spread := fault(ledger.free)):
            return None
        if spread.reason != packed.reason:
            message += f"; spread over nodes with room, {spread.message}"
    return Refusal(packed.reason, message)


def _placement(
    ledger: Ledger,
    app: App,
    rooms: Mapping[str, Ints],
    nearest: Mapping[str, int],
    free: Floats | None,
) -> dict[str, Ints]:
    """Each component near its `nearest` node. With `free`, it heeds what the others have taken."""
    topology, placement = ledger.topology, {}
    for component in app.placed_components:
        name, demand = component.name, ledger.demand(component.pod)
        if name not in rooms:
            placement[name] = np.empty(0, dtype=np.intp)
            continue
        room = rooms[name]
        if free is not None:
            left = (free[:, demand > 0] / demand[demand > 0]).min(axis=1, initial=room.max())
            fitting = np.minimum(room, left.clip(0).astype(np.intp))
            room = fitting if fitting.any() else room
        options = np.flatnonzero(room)
        if component.follows_devices and len(app.devices) * len(options) <= 20_000_000:
            devices = np.arange(len(app.devices))[:, None]
            nodes = options[topology.device_ms(app, devices, options).argmin(axis=1)]
        else:
            anchor = nearest.get(name, next(iter(nearest.values()), int(options[0])))
            options = options[np.argsort(topology.node_ms(anchor, options), kind="stable")]
            slots = app.slots(component)
            nodes = np.resize(np.repeat(options, room[options].clip(max=slots)), slots)
            if (pinned := ledger.pinned(app, component)) is not None:
                nodes = np.where(pinned >= 0, pinned, nodes)
        placement[name] = nodes
        if free is not None:
            pods = np.unique(nodes) if component.scale == Scale.ON_DEMAND else nodes
            np.subtract.at(free, pods, demand)
    return placement
