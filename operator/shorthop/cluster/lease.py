"""Leader election by a Lease. The client's own has no request timeouts and never releases."""

import asyncio
import contextlib
import logging
import os
import secrets
import socket
import time
from datetime import UTC, datetime

from shorthop.cluster import kinds
from shorthop.cluster.api import Api, ApiError
from shorthop.model import Json

_NAME = "shorthop"
_DURATION_S = 15
_HOLD_S = 10.0
"""A leader stops this long after its last renewal began, well before another may take over."""
_RENEW_S = 2.0
_REQUEST_S = 4.0

_log = logging.getLogger(__name__)


class Lease:
    """Whether this replica may act. Only local clocks are read, so skew does not matter."""

    def __init__(self, api: Api, namespace: str) -> None:
        self._api = api
        self._namespace = namespace
        self._pod = os.environ.get("POD_NAME")
        self._identity = f"{self._pod or socket.gethostname()}_{secrets.token_hex(4)}"
        self._held_until = 0.0
        self._seen: tuple[str, float] = ("", 0.0)
        self._changed = asyncio.Event()
        self._answered_at = time.monotonic()
        self._error: ApiError | None = None
        self.term = 0
        """Goes up each time this replica becomes the leader."""

    def held(self) -> bool:
        return time.monotonic() < self._held_until

    def problem(self) -> str:
        """Why this replica cannot take part in the election, if it cannot."""
        if not (error := self._error):
            return ""
        lasts = error.status in (401, 403, 404) or time.monotonic() > self._answered_at + _HOLD_S
        return str(error) if lasts else ""

    async def acquired(self) -> None:
        while not self.held():
            self._changed.clear()
            await self._changed.wait()

    async def lost(self) -> None:
        term = self.term
        while self.held() and self.term == term:
            self._changed.clear()
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(self._changed.wait(), self._held_until - time.monotonic())

    async def run(self) -> None:
        """Try for the Lease, and renew it, for ever."""
        while True:
            started = time.monotonic()
            try:
                await self._try()
                self._error, self._answered_at = None, started
            except ApiError as error:
                routine = error.status == 409 or str(error) == str(self._error)
                _log.log(logging.DEBUG if routine else logging.WARNING, "Lease: %s", error)
                self._error = error.with_traceback(None)
            self._changed.set()
            await asyncio.sleep(_RENEW_S if self.held() else _RENEW_S / 2)

    async def release(self) -> None:
        """Let another replica take over at once. Call it only when nothing more will be written."""
        was_held, self._held_until = self.held(), 0.0
        with contextlib.suppress(ApiError):
            if was_held and (lease := await self._get()) and self._holder(lease) == self._identity:
                await self._put(lease, {"holderIdentity": ""})

    @staticmethod
    def _holder(lease: Json) -> str:
        return str(lease["spec"].get("holderIdentity") or "")

    async def _get(self) -> Json | None:
        try:
            path = kinds.path("Lease", self._namespace, _NAME)
            return await self._api.request("GET", path, timeout_s=_REQUEST_S)
        except ApiError as error:
            if error.status != 404:
                raise
            return None

    async def _put(self, lease: Json | None, spec: Json) -> None:
        body = lease or {"metadata": {"name": _NAME}, "spec": {}}
        path = kinds.path("Lease", self._namespace, _NAME if lease else "")
        body["spec"] |= spec
        await self._api.request("PUT" if lease else "POST", path, body, timeout_s=_REQUEST_S)

    def _is_free(self, lease: Json | None) -> bool:
        if lease is None:
            # Deleting a Lease does not stop its holder, which makes it again if it is alive.
            return not self._seen[0] or time.monotonic() > self._seen[1] + _DURATION_S
        holder = self._holder(lease)
        # A pod runs one operator at a time, so an earlier holder of this pod's name has ended.
        if not holder or holder.rpartition("_")[0] == self._pod:
            return True
        if self._seen[0] != lease["metadata"]["resourceVersion"]:
            self._seen = (lease["metadata"]["resourceVersion"], time.monotonic())
        duration_s: int = lease["spec"].get("leaseDurationSeconds", _DURATION_S)
        return time.monotonic() > self._seen[1] + duration_s

    async def _try(self) -> None:
        started = time.monotonic()
        lease = await self._get()
        now = datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%S.%fZ")
        spec = {
            "holderIdentity": self._identity,
            "leaseDurationSeconds": _DURATION_S,
            "renewTime": now,
        }
        if not lease or self._holder(lease) != self._identity:
            self._held_until = 0.0
            self._changed.set()
            if not self._is_free(lease):
                return
            transitions = lease["spec"].get("leaseTransitions", 0) + 1 if lease else 0
            spec |= {"acquireTime": now, "leaseTransitions": transitions}
        await self._put(lease, spec)
        self.term += not self.held()
        self._seen = ("", 0.0)
        self._held_until = started + _HOLD_S
