"""`shorthop operator`: puts the parts together, and acts only while it holds the Lease."""

import asyncio
import contextlib
import logging
import signal
import time
from collections.abc import Coroutine
from typing import Any

from shorthop.cluster.api import Api
from shorthop.cluster.context import Context
from shorthop.cluster.cycle import Cycle
from shorthop.cluster.events import Events
from shorthop.cluster.kopf_watch import KOPF_KINDS, KopfWatch
from shorthop.cluster.lease import Lease
from shorthop.cluster.login import Login
from shorthop.cluster.measuring import Measuring
from shorthop.cluster.metrics import Metrics
from shorthop.cluster.retries import Retries
from shorthop.cluster.server import serving
from shorthop.cluster.settings import Settings
from shorthop.cluster.store import WATCHED, Store
from shorthop.cluster.watches import Watches
from shorthop.cluster.worker import Worker

_STUCK_S = 900.0
"""Liveness fails only after this long: a restart does not cure an API server's outage."""
_RELIST_S = 5.0
"""A list made as a precaution, such as a new leader's, holds up the cycle but not readiness."""

_log = logging.getLogger(__name__)


async def _first_of(*coroutines: Coroutine[Any, Any, object]) -> None:
    """Run until one ends, then cancel the rest. Its exception, if it has one, is raised."""
    tasks = [asyncio.create_task(coroutine) for coroutine in coroutines]
    try:
        done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        for task in done:
            task.result()
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.wait(tasks)


class _Operator:
    def __init__(self, settings: Settings, login: Login, api: Api, worker: Worker) -> None:
        self._login = login
        store = Store()
        self._watches = Watches(api, store)
        self._lease = Lease(api, settings.lease_namespace or login.namespace)
        api.may_write = self._lease.held
        metrics = Metrics(self._lease.held, self._watches_up)
        self._context = Context(settings, api, store, Events(api), Retries(), metrics, worker)
        self._cycle: Cycle | None = None

    async def run(self, stop: asyncio.Event) -> None:
        context, watches = self._context, self._watches
        host, port = context.settings.host, context.settings.port
        async with serving(host, port, context.metrics.registry, self._health, self._readiness):
            _log.info("Watching %s; listening on %s:%d", self._login.server, host, port)
            try:
                await _first_of(
                    stop.wait(),
                    KopfWatch(self._login, watches).run(),
                    *(watches.follow(kind) for kind in WATCHED if kind not in KOPF_KINDS),
                    *map(watches.relist_when_distrusted, WATCHED),
                    self._lease.run(),
                    self._lead_when_elected(),
                )
            finally:
                await self._lease.release()

    async def _lead_when_elected(self) -> None:
        while True:
            await self._lease.acquired()
            _log.info("Acquired the Lease")
            await _first_of(self._lead(), self._lease.lost())
            self._cycle = self._context.metrics.latest = None
            _log.warning("Lost the Lease, and stopped writing")

    async def _lead(self) -> None:
        context, watches = self._context, self._watches
        # A standby's watches may lag behind the last plans that the former leader stored.
        for kind in ("EdgeApp", "EdgeQuery"):
            watches.distrust(kind)
        while watches.problems():  # noqa: ASYNC110 - several watches and a clock decide this
            await asyncio.sleep(0.05)
        self._cycle = Cycle(context, watches)
        await _first_of(
            self._cycle.run(),
            self._cycle.reporter.write_devices(),
            context.events.run(),
            Measuring(context, self._login.namespace).run(),
        )

    def _watches_up(self) -> dict[str, bool]:
        problems = self._watches.problems(_RELIST_S)
        return {kind: kind not in problems for kind in WATCHED}

    def _readiness(self) -> list[str]:
        problems = self._watches.problems(_RELIST_S)
        watches = [f"watch of {kind}: {cause}" for kind, cause in problems.items()]
        lease = (cause := self._lease.problem()) and f"Lease: {cause}"
        return [*watches, *filter(None, (lease, self._cycle.fault if self._cycle else ""))]

    def _health(self) -> list[str]:
        problems = []
        if (silence_s := self._watches.longest_silence_s()) > _STUCK_S:
            problems.append(f"a watch has not worked for {silence_s:.0f} s")
        if self._cycle and (busy_s := time.monotonic() - self._cycle.busy_since) > _STUCK_S:
            problems.append(f"one cycle has been running for {busy_s:.0f} s")
        return problems


async def _main(settings: Settings) -> None:
    stop = asyncio.Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        asyncio.get_running_loop().add_signal_handler(number, stop.set)
    login = Login()
    with contextlib.closing(Worker()) as worker:
        worker.start()  # On a standby too, so that its first plan need not wait for imports.
        async with login.session() as session:
            api = Api(session, login.server, settings.api_qps)
            await _Operator(settings, login, api, worker).run(stop)


def run(settings: Settings) -> int:
    """Run until SIGTERM or SIGINT. Raises InputError if it cannot log in or listen."""
    logging.basicConfig(format="%(asctime)s %(levelname)s %(name)s: %(message)s")
    logging.getLogger("shorthop").setLevel(logging.DEBUG if settings.verbose else logging.INFO)
    # Kopf logs every retry as an error. The watches' own lines say the same once.
    logging.getLogger("kopf").setLevel(logging.INFO if settings.verbose else logging.CRITICAL)
    asyncio.run(_main(settings))
    return 0
