"""Kopf, which watches the resources that people write: networks, apps and SLAs.

Only `on.event` handlers are used. Change handlers would copy each spec into an annotation, and
timers, daemons and delete handlers add finalizers, which hang a deletion when the operator is gone.

Kopf has a thread and an event loop of its own, because whenever it ends it cancels every task made
after it began. Devices and queries are too numerous for its one task per object.
"""

import asyncio
import contextlib
import copy
import itertools
import threading
import time
from typing import Any

import aiohttp
import kopf

from shorthop.api import GROUP, PLURALS, VERSION
from shorthop.cluster import kinds
from shorthop.cluster.api import WATCH_S, WATCH_SLACK_S
from shorthop.cluster.login import Login
from shorthop.cluster.watches import Watches
from shorthop.model import Json

KOPF_KINDS = ("EdgeNetwork", "EdgeApp", "LatencySLA")
_DISCOVERY_S = 20.0


def _settings() -> kopf.OperatorSettings:
    settings = kopf.OperatorSettings()
    settings.scanning.disabled = True  # No RBAC for CRDs.
    settings.posting.enabled = False  # Its Events are not aggregated.
    settings.process.ultimate_exiting_timeout = None
    settings.persistence.finalizer = f"{GROUP}/unused"  # Or it strips other operators' finalizers.
    settings.watching.server_timeout = WATCH_S
    settings.watching.client_timeout = WATCH_S + WATCH_SLACK_S
    settings.watching.connect_timeout = settings.networking.connect_timeout = 5
    settings.watching.reconnect_backoff = 0.5
    settings.networking.request_timeout = 20
    settings.networking.error_backoffs = itertools.repeat(2.0)  # By default it ends after 54 s.
    return settings


class KopfWatch:
    """Runs Kopf, starts it again when it ends, and hands what it sees to the main loop."""

    def __init__(self, login: Login, watches: Watches) -> None:
        self._login = login
        self._watches = watches
        self._main = asyncio.get_running_loop()
        self._kind_at = {kinds.path(kind): kind for kind in KOPF_KINDS}
        self._watch_began: dict[str, float] = {}
        self._seen: set[str] = set()

    async def run(self) -> None:
        """Run for ever.

        Kopf does not say when it has listed everything, and after a 410 it reports no deletions.
        So whenever it lists a kind, the store is compared with a list of our own.
        """
        # Without scanning, Kopf looks for its CRDs once, and Helm may not have made them yet.
        await asyncio.gather(*map(self._watches.served, KOPF_KINDS))
        threading.Thread(target=self._thread, name="kopf", daemon=True).start()
        await asyncio.Future()

    def _thread(self) -> None:
        with contextlib.suppress(RuntimeError):  # The main loop has closed.
            while True:
                cause = "Kopf did not find all of Shorthop's CRDs"
                try:
                    asyncio.run(self._operate())
                except Exception as error:
                    cause = f"Kopf has ended with {error!r}"
                for kind in KOPF_KINDS:
                    self._main.call_soon_threadsafe(self._watches.failed, kind, cause)
                time.sleep(1)

    async def _operate(self) -> None:
        registry, stop = kopf.OperatorRegistry(), asyncio.Event()
        self._seen.clear()
        self._watch_began.clear()

        @kopf.on.login(registry=registry)
        async def login(**_: Any) -> kopf.AiohttpSession:
            session = self._login.session(self._observe)
            return kopf.AiohttpSession(server=self._login.server, aiohttp_session=session)

        async def changed(event: Any, param: Any = None, **_: Any) -> None:
            obj = copy.deepcopy(event["object"])
            self._main.call_soon_threadsafe(self._deliver, param, event["type"], obj)

        for kind in KOPF_KINDS:
            kopf.on.event(GROUP, VERSION, PLURALS[kind], param=kind, id=kind, registry=registry)(
                changed
            )

        def check_discovery() -> None:
            # Discovery, which Kopf reads, can lag behind what is served.
            if self._seen != set(KOPF_KINDS):
                stop.set()

        asyncio.get_running_loop().call_later(_DISCOVERY_S, check_discovery)
        await kopf.operator(
            registry=registry,
            settings=_settings(),
            standalone=True,
            clusterwide=True,
            stop_flag=stop,
        )

    def _deliver(self, kind: str, change: str | None, obj: Json) -> None:
        if change:
            self._watches.deliver(kind, change, obj)

    async def _observe(
        self, request: aiohttp.ClientRequest, send: aiohttp.ClientHandlerType
    ) -> aiohttp.ClientResponse:
        """Kopf's liveness probe checks no watch, so its requests are followed here."""
        path = "/apis/" + request.url.path.partition("/apis/")[2]
        if (kind := self._kind_at.get(path)) is None:
            return await send(request)
        self._seen.add(kind)
        tell, now = self._main.call_soon_threadsafe, time.monotonic()
        if began := self._watch_began.pop(kind, None):
            tell(self._watches.ended, kind, now - began)
            if now - began < WATCH_S - 1:  # It broke off, and may turn out to have expired.
                tell(self._watches.distrust, kind)
        try:
            response = await send(request)
        except (aiohttp.ClientError, OSError) as error:
            tell(self._watches.failed, kind, str(error) or type(error).__name__)
            raise
        if response.status != 200:
            tell(self._watches.failed, kind, f"{response.status}: {response.reason}")
        elif "watch" in request.url.query:
            self._watch_began[kind] = now
            tell(self._watches.resumed, kind)
        else:
            tell(self._watches.distrust, kind)
        return response
