"""Lists and watches the numerous kinds as raw JSON, and knows whether every watch is current."""

import asyncio
import logging
import math
import random
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from shorthop.api import labels as label
from shorthop.cluster import kinds
from shorthop.cluster.api import WATCH_S, WATCH_SLACK_S, Api, ApiError
from shorthop.cluster.store import WATCHED, Store
from shorthop.cluster.views import MANAGER, key_of
from shorthop.model import Json

_SELECTORS = {"Job": {"labelSelector": f"{label.MANAGED_BY}={MANAGER}"}}
_MAX_BACKOFF_S = 5.0
_OVERDUE_S = WATCH_S + 3 * WATCH_SLACK_S
_SILENT = "is silent"

_log = logging.getLogger(__name__)


@dataclass
class _State:
    """What is known of one kind's watch."""

    heard_at: float = field(default_factory=time.monotonic)
    failure: str = ""
    silences: int = 0
    """Streams in a row that the server should have ended, and did not."""
    doubts: int = 1
    """Goes up whenever events may have been missed."""
    answered: int = 0
    """`doubts` as it was when the last complete list began."""
    doubted_at: float = -math.inf
    """When the oldest doubt that no list has answered arose."""
    wants_list: asyncio.Event = field(default_factory=asyncio.Event)

    def problem(self, patience_s: float) -> str:
        if self.failure:
            return self.failure
        if self.answered < self.doubts and time.monotonic() >= self.doubted_at + patience_s:
            return "is not listed yet"
        return _SILENT if time.monotonic() - self.heard_at > _OVERDUE_S else ""


@contextmanager
def _surviving(kind: str, obj: Json) -> Iterator[None]:
    """One object that the store cannot read must not stop the operator for everyone."""
    try:
        yield
    except Exception:
        _log.exception("Cannot read %s %s", kind, key_of(obj))


class Watches:
    """Keeps the store current, whatever the API server does.

    After any failure a kind is trusted only once it has been listed again: a watch that resumes
    does not say when it has caught up.
    """

    def __init__(self, api: Api, store: Store) -> None:
        self._api = api
        self._store = store
        self._states = {kind: _State() for kind in WATCHED}

    def problems(self, patience_s: float = 0) -> dict[str, str]:
        """By kind: why the store cannot be trusted about it. A repeated list may take a while."""
        causes = {kind: state.problem(patience_s) for kind, state in self._states.items()}
        return {kind: cause for kind, cause in causes.items() if cause}

    def longest_silence_s(self) -> float:
        return time.monotonic() - min(state.heard_at for state in self._states.values())

    def failed(self, kind: str, cause: str) -> None:
        state = self._states[kind]
        if not state.failure:
            _log.warning("The watch of %s has failed: %s", kind, cause)
        state.failure = cause

    def resumed(self, kind: str) -> None:
        """Note that a stream has opened where Kopf's last one left off."""
        if self._states[kind].failure:
            self.distrust(kind)
        self._opened(kind)

    def ended(self, kind: str, lasted_s: float) -> None:
        """Note that a stream is over, for whatever reason."""
        state = self._states[kind]
        state.silences = state.silences + 1 if lasted_s >= WATCH_S + WATCH_SLACK_S else 0
        if state.silences:
            self.failed(kind, _SILENT)

    def deliver(self, kind: str, change: str, obj: Json) -> None:
        """Take one event of a watch."""
        self._states[kind].silences = 0
        with _surviving(kind, obj):
            if change == "DELETED":
                self._store.remove(kind, key_of(obj), obj["metadata"]["uid"])
            elif change != "BOOKMARK":
                self._store.put(kind, obj)

    def _opened(self, kind: str) -> None:
        # Once two streams in a row were silent, a third one opening proves nothing.
        if self._states[kind].silences < 2:
            self._heard(kind)

    def _heard(self, kind: str) -> None:
        state = self._states[kind]
        state.heard_at = time.monotonic()
        if state.failure:
            state.failure = ""
            _log.info("The watch of %s works again", kind)
            self._store.changed.set()

    def distrust(self, kind: str) -> None:
        """Have one of Shorthop's kinds listed again, and count it as a problem until then."""
        state = self._states[kind]
        if state.answered == state.doubts:
            state.doubted_at = time.monotonic()
        state.doubts += 1
        state.wants_list.set()

    async def relist_until_done(self, kind: str) -> None:
        """`distrust`, and wait for the list."""
        self.distrust(kind)
        state = self._states[kind]
        while state.answered < state.doubts:  # noqa: ASYNC110 - either of two tasks may list it
            await asyncio.sleep(0.02)

    async def relist_when_distrusted(self, kind: str) -> None:
        """Run for ever, so that a list is made even if whoever asked for it has been cancelled."""
        state = self._states[kind]
        while await state.wants_list.wait():
            state.wants_list.clear()
            while state.answered < state.doubts:
                try:
                    await self._list(kind)
                except ApiError as error:
                    _log.debug("Cannot list %s: %s", kind, error)
                    await asyncio.sleep(1 + random.random())

    async def served(self, kind: str) -> None:
        """Wait until a kind can be listed."""
        while True:
            try:
                await self._api.request("GET", kinds.path(kind), params={"limit": "1"})
            except ApiError as error:
                self.failed(kind, _cause(error))
                await asyncio.sleep(1 + random.random())
            else:
                return

    async def _list(self, kind: str) -> str:
        """Make the store agree with a fresh list, and return that list's resourceVersion."""
        state, present = self._states[kind], set()
        doubts = state.doubts
        async for page in self._api.pages(kind, _SELECTORS.get(kind, {})):
            for item in page["items"] or ():
                present.add(key_of(item))
                with _surviving(kind, item):
                    self._store.put(kind, item, listed=True)
        version: str = page["metadata"]["resourceVersion"]
        self._store.finish_list(kind, present, version)
        state.answered = max(state.answered, doubts)
        self._store.changed.set()
        return version

    async def follow(self, kind: str) -> None:
        """List and watch one kind for ever."""
        version, backoff_s, selector = "", 0.1, _SELECTORS.get(kind, {})
        began: float | None = None

        def opened() -> None:
            nonlocal began
            began = asked
            self._opened(kind)

        while True:
            began = None
            try:
                version = version or await self._list(kind)
                asked = time.monotonic()
                async for event in self._api.watch(kind, selector, version, opened):
                    version = event["object"]["metadata"]["resourceVersion"]
                    self.deliver(kind, event["type"], event["object"])
                    self._heard(kind)
                # The server also ends a watch without an error when its reader is slow.
                self.ended(kind, 0)
                backoff_s = 0.1
                await asyncio.sleep(asked + 0.5 - time.monotonic())
            except ApiError as error:
                # While lists work and watches are refused, one list is enough.
                if began or error.status == 410 or not self._states[kind].failure:
                    version = ""
                if began:
                    self.ended(kind, time.monotonic() - began)
                if not (began and self._states[kind].silences):
                    self.failed(kind, _cause(error))
                await asyncio.sleep(backoff_s * (0.5 + random.random()))
                backoff_s = min(2 * backoff_s, _MAX_BACKOFF_S)


def _cause(error: ApiError) -> str:
    return "its CRD is not installed" if error.status == 404 else str(error)
