"""What the planner keeps between rounds to spare itself work. Losing it changes no decision."""

from collections.abc import Collection
from dataclasses import dataclass, replace

from shorthop.api.reasons import Reason
from shorthop.model import Floats
from shorthop.model.app import App, Key
from shorthop.model.record import Layout
from shorthop.model.snapshot import Snapshot
from shorthop.model.topology import Topology
from shorthop.planning.layouts import placement_of
from shorthop.planning.policy import PLUGIN_RETRY_S
from shorthop.planning.search import Answer
from shorthop.rules.ledger import Ledger
from shorthop.rules.usage import Usage


@dataclass(frozen=True)
class _Failure:
    app: App
    answer: Answer
    circumstances: object
    room: tuple[Floats, ...]
    at: float


def _room(ledger: Ledger) -> tuple[Floats, ...]:
    return ledger.free, ledger.link_free_bps.copy(), ledger.devices_free.copy()


class Memory:
    """Evaluated layouts, clean bills of health, and searches that need not be repeated yet."""

    def __init__(self) -> None:
        self._usages: dict[tuple[Key, bool], tuple[App, Layout, Usage]] = {}
        self._failures: dict[Key, _Failure] = {}
        self.sound: dict[Key, Usage] = {}
        """The usage that last passed the verifier with all its pods running."""

    def keep_only(self, keys: Collection[Key]) -> None:
        self._usages = {key: entry for key, entry in self._usages.items() if key[0] in keys}
        self._failures = {key: entry for key, entry in self._failures.items() if key in keys}
        self.sound = {key: entry for key, entry in self.sound.items() if key in keys}

    def usage(self, topology: Topology, app: App, layout: Layout, previous: bool = False) -> Usage:
        """A stored layout, evaluated for those of the app's devices that it serves."""
        known = self._usages.get((app.key, previous))
        if known and known[0] is app and known[2].topology is topology and known[1] == layout:
            return known[2]
        served = set(layout.devices)
        devices = tuple(device for device in app.devices if device.name in served)
        part = app if len(devices) == len(app.devices) else replace(app, devices=devices)
        usage = Usage(topology, part, placement_of(layout, part, topology))
        self._usages[app.key, previous] = (app, layout, usage)
        return usage

    def _circumstances(self, snapshot: Snapshot, ledger: Ledger, app: App, extra: object) -> object:
        components = app.placed_components
        pods = snapshot.pods if ledger.minds_neighbours(c.pod for c in components) else None
        pins = [ledger.choices(app, c) + tuple(ledger.existing(app, c).items()) for c in components]
        return app, ledger.topology, ledger.resources, pods, pins, extra

    def failed(
        self, snapshot: Snapshot, ledger: Ledger, app: App, extra: object, answer: Answer
    ) -> None:
        """Note that a search found nothing. `extra` is whatever else it depended on."""
        circumstances = self._circumstances(snapshot, ledger, app, extra)
        self._failures[app.key] = _Failure(app, answer, circumstances, _room(ledger), snapshot.now)

    def failure(self, snapshot: Snapshot, ledger: Ledger, app: App, extra: object) -> Answer | None:
        """The earlier answer, if nothing has changed since and no room has appeared."""
        if not (known := self._failures.get(app.key)):
            return None
        if known.answer.refusal and known.answer.refusal.reason == Reason.PLUGIN_FAILED:
            return (
                known.answer
                if known.app is app and snapshot.now < known.at + PLUGIN_RETRY_S
                else None
            )
        if known.circumstances != self._circumstances(snapshot, ledger, app, extra):
            return None
        grown = any(
            (now > then + 1e-3).any() for now, then in zip(_room(ledger), known.room, strict=True)
        )
        return None if grown else known.answer
