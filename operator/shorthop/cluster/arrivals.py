"""Gives objects that are applied together a moment to arrive, so that they cause one placement."""

import asyncio
import math
import time

from shorthop.cluster.store import Store
from shorthop.model.app import Key
from shorthop.model.snapshot import Snapshot

_QUIET_S = 0.5
_MAX_PAUSE_S = 2.0
"""Binding and mending wait no longer than this, however busy the cluster is."""
_MAX_DEFERRAL_S = 15.0
"""A new app waits no longer than this for its namespace to go quiet."""


class Arrivals:
    """Times are `time.monotonic()`."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._first_seen: dict[Key, float] = {}

    async def pause(self) -> None:
        """Wait until nothing has been created or edited for a moment."""
        give_up = time.monotonic() + _MAX_PAUSE_S
        arrivals = self._store.last_arrival
        while True:
            quiet_at = min(max(arrivals.values(), default=0) + _QUIET_S, give_up)
            if quiet_at <= time.monotonic():
                break
            await asyncio.sleep(quiet_at - time.monotonic())
        for namespace in [n for n, at in arrivals.items() if at + _QUIET_S <= time.monotonic()]:
            del arrivals[namespace]

    def deferred(self, snapshot: Snapshot) -> tuple[set[Key], float]:
        """The waiting apps whose SLAs and devices may still be coming, and for how long to wait."""
        now = time.monotonic()
        waiting = (app.key for app in snapshot.apps if app.key not in snapshot.records)
        self._first_seen = {key: self._first_seen.get(key, now) for key in waiting}
        deferred = {
            key
            for key, seen in self._first_seen.items()
            if key.namespace in self._store.last_arrival and now < seen + _MAX_DEFERRAL_S
        }
        return deferred, _QUIET_S if deferred else math.inf
