"""Devices that nothing can help, such as those of a shop that is cut off.

They keep their instances, and the rest of the app is mended as if they were not there. Otherwise
one such shop would block failover and new devices everywhere else.
"""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from shorthop.api.reasons import Reason
from shorthop.model.app import App
from shorthop.planning.diagnosis import hopeless_devices
from shorthop.rules.latency import TOLERANCE_MS
from shorthop.rules.ledger import Ledger
from shorthop.rules.placement import UNPLACED
from shorthop.rules.usage import Usage
from shorthop.rules.verifier import Violation, verify


def without(app: App, devices: Collection[str]) -> App:
    return replace(app, devices=tuple(d for d in app.devices if d.name not in devices))


def stranded_devices(ledger: Ledger, usage: Usage) -> set[str]:
    """The served devices that are badly off now, and that no placement would serve."""
    app = usage.app
    ailing = np.zeros(len(app.devices), dtype=bool)
    for result in usage.slas:
        if result.devices:
            ailing |= result.latencies_ms > result.sla.max_ms + TOLERANCE_MS
    for component in app.placed_components:
        if component.follows_devices:
            usable = list(ledger.existing(app, component))
            ailing |= ~np.isin(usage.nodes[component.name], usable)
    return hopeless_devices(ledger, app, np.flatnonzero(ailing).tolist())


def rejoined(
    ledger: Ledger,
    app: App,
    mended: Usage,
    before: Usage,
    stranded: set[str],
    known: list[Violation],
) -> Usage | None:
    """The mended placement with the stranded devices as they were, unless that breaks more."""
    old = {device.name: row for row, device in enumerate(before.app.devices)}
    new = {device.name: row for row, device in enumerate(mended.app.devices)}
    whole = without(app, {d.name for d in app.devices} - new.keys() - stranded)
    nodes = dict(mended.nodes)
    for name in (c.name for c in app.placed_components if c.follows_devices):
        nodes[name] = np.full(len(whole.devices), UNPLACED)
        for row, device in enumerate(whole.devices):
            source, rows = (before, old) if device.name in stranded else (mended, new)
            nodes[name][row] = source.nodes[name][rows[device.name]]
    usage = Usage(ledger.topology, whole, nodes)
    theirs = (Reason.LATENCY_EXCEEDED, Reason.LATENCY_UNKNOWN)
    fresh = [v for v in verify(ledger, whole, usage) if v.reason not in theirs and v not in known]
    return None if fresh else usage
