"""Lists and watches the numerous kinds as raw JSON, and knows whether every watch is current."""

import asyncio
import logging
import random
import time
from functools import partial

from shorthop.api import labels as label
from shorthop.cluster.api import WATCH_S, WATCH_SLACK_S, Api, ApiError
from shorthop.cluster.store import WATCHED, Store
from shorthop.cluster.views import MANAGER, key_of

_SELECTORS = {"Job": {"labelSelector": f"{label.MANAGED_BY}={MANAGER}"}}
_MAX_BACKOFF_S = 5.0
_OVERDUE_S = WATCH_S + 3 * WATCH_SLACK_S

_log = logging.getLogger(__name__)


class Watches:
    """Keeps the store current, whatever the API server does."""

    def __init__(self, api: Api, store: Store) -> None:
        self._api = api
        self._store = store
        self._listed: set[str] = set()
        self._heard = dict.fromkeys(WATCHED, time.monotonic())
        self._failing: dict[str, str] = {}

    def heard(self, kind: str) -> None:
        """Note that a kind's watch works."""
        self._heard[kind] = time.monotonic()
        if self._failing.pop(kind, None):
            _log.info("The watch of %s works again", kind)
            self._store.changed.set()

    def failed(self, kind: str, cause: str) -> None:
        if kind not in self._failing:
            _log.warning("The watch of %s has failed: %s", kind, cause)
        self._failing[kind] = cause

    def problems(self) -> dict[str, str]:
        """By kind: why the store cannot be trusted about it now."""
        now = time.monotonic()
        return (
            {kind: "is silent" for kind, at in self._heard.items() if now - at > _OVERDUE_S}
            | {kind: "is not listed yet" for kind in WATCHED if kind not in self._listed}
            | self._failing
        )

    def longest_silence_s(self) -> float:
        return time.monotonic() - min(self._heard.values())

    async def relist(self, kind: str) -> str:
        """Make the store agree with a fresh list, and return that list's resourceVersion."""
        present = set()
        async for page in self._api.pages(kind, _SELECTORS.get(kind, {})):
            for item in page["items"]:
                present.add(key_of(item))
                self._store.put(kind, item, listed=True)
        version: str = page["metadata"]["resourceVersion"]
        self._store.finish_list(kind, present, version)
        self._listed.add(kind)
        self._store.changed.set()
        return version

    async def relist_until_done(self, kind: str) -> None:
        """Distrust a kind until it has been listed again."""
        self._listed.discard(kind)
        while kind not in self._listed:
            try:
                await self.relist(kind)
            except ApiError as error:
                _log.debug("Cannot list %s: %s", kind, error)
                await asyncio.sleep(1 + random.random())

    async def follow(self, kind: str) -> None:
        """List and watch one kind for ever."""
        version, backoff_s, silences = "", 0.1, 0
        while True:
            started = time.monotonic()
            try:
                version = version or await self.relist(kind)
                # Once two streams in a row were silent, a third one opening proves nothing.
                opened = (lambda: None) if silences > 1 else partial(self.heard, kind)
                async for event in self._api.watch(kind, _SELECTORS.get(kind, {}), version, opened):
                    obj = event["object"]
                    version, silences = obj["metadata"]["resourceVersion"], 0
                    self.heard(kind)
                    if event["type"] == "DELETED":
                        self._store.remove(kind, key_of(obj), obj["metadata"]["uid"])
                    elif event["type"] != "BOOKMARK":
                        self._store.put(kind, obj)
                # The server also ends a watch without an error when its reader is slow.
                backoff_s, silences = 0.1, 0
                await asyncio.sleep(started + 0.5 - time.monotonic())
            except ApiError as error:
                timed_out = time.monotonic() - started >= WATCH_S + WATCH_SLACK_S
                silences = silences + 1 if timed_out else 0
                self.failed(kind, "is silent" if timed_out else str(error))
                if error.status == 410:
                    version = ""
                await asyncio.sleep(backoff_s * (0.5 + random.random()))
                backoff_s = min(2 * backoff_s, _MAX_BACKOFF_S)
