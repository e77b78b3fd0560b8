"""The one writer: snapshot, plan, verify, record, apply. One cycle runs at a time."""

import asyncio
import contextlib
import logging
import math
import time
from dataclasses import dataclass
from functools import cache

from shorthop.api.errors import InputError
from shorthop.api.reasons import Reason
from shorthop.cluster.applier import Applier
from shorthop.cluster.arrivals import Arrivals
from shorthop.cluster.binder import Binder
from shorthop.cluster.context import Context
from shorthop.cluster.desired import Renderer
from shorthop.cluster.evictions import Evictions
from shorthop.cluster.handover import finish_moves
from shorthop.cluster.preflight import Preflight
from shorthop.cluster.queries import QueryController
from shorthop.cluster.recorder import RecordError, record_all
from shorthop.cluster.refusals import Refusals
from shorthop.cluster.reporter import Objects, Reporter
from shorthop.cluster.roster import Roster
from shorthop.cluster.watches import Watches
from shorthop.model.app import Key, Refusal
from shorthop.model.builder import SnapshotBuilder
from shorthop.model.snapshot import Snapshot
from shorthop.planning.outcome import Result
from shorthop.planning.planner import Planner
from shorthop.queries import reservations

_REST_S = 0.02
"""Between cycles, so that a burst of events makes few of them."""
_MAX_BACKOFF_S = 10.0

_log = logging.getLogger(__name__)
_query_controller = cache(QueryController)  # Its metrics outlive a term of leadership.


@dataclass(frozen=True)
class _Planned:
    """A plan, what it was made from, and the Unix time at which it lapses by itself."""

    snapshot: Snapshot
    objects: Objects
    avoided: dict[Key, frozenset[str]]
    result: Result
    lapses: float


class Cycle:
    """Lives for one term of leadership."""

    def __init__(self, context: Context, watches: Watches) -> None:
        self._context = context
        self._watches = watches
        self._builder = SnapshotBuilder(context.store.inventory, context.settings.node_grace_s)
        self._planner = Planner(context.settings.policy, context.runner)
        self._arrivals = Arrivals(context.store)
        self._refusals = Refusals()
        self._preflight = Preflight(context)
        self._renderer = Renderer()
        self._evictions = Evictions(context)
        self._applier = Applier(context, self._evictions)
        self._binder = Binder(context, self._refusals)
        self._queries = _query_controller(context)
        self.reporter = Reporter(context)
        self._planned: _Planned | None = None
        self.busy_since = math.inf
        """When the cycle in progress began, by `time.monotonic()`."""
        self.fault = ""
        """Why the last cycle failed as a whole, if it did."""

    async def run(self) -> None:
        """Run a cycle whenever something has changed or a time has come."""
        changed, backoff_s = self._context.store.changed, 0.1
        while True:
            await self._arrivals.pause()
            changed.clear()
            self.busy_since = time.monotonic()
            try:
                # Nothing is decided on a picture that is known to be out of date.
                again_at = time.time() + 0.5 if self._watches.problems() else await self._once()
                backoff_s, self.fault = 0.1, ""
            except Exception as error:
                self.busy_since, self._planned, again_at = math.inf, None, 0.0
                await self._recover(error)
                await asyncio.sleep(backoff_s)
                backoff_s = min(2 * backoff_s, _MAX_BACKOFF_S)
            self.busy_since = math.inf
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(
                    changed.wait(), None if again_at == math.inf else again_at - time.time()
                )
            await asyncio.sleep(_REST_S)

    async def _once(self) -> float:
        """One cycle. Returns the Unix time at which the next is due even if nothing changes."""
        context, started = self._context, time.time()
        planned = await self._plan()
        snapshot, result, roster = planned.snapshot, planned.result, Roster(context.store)
        if not await self._preflight.passes(snapshot, result.outcomes.values()):
            self._planned = None
            return started
        self._refusals.observe(result.outcomes, roster, started)
        outcomes, next_timeout = finish_moves(result, roster, self._refusals, started)
        await record_all(context, planned.objects["EdgeApp"], snapshot.records, outcomes)
        if any(outcome.record != snapshot.records.get(key) for key, outcome in outcomes.items()):
            self._planned = None
        if self._refusals.avoided(started) != planned.avoided:
            return started

        # Pods first: a Service that exists already is rewritten for every pod that becomes Ready.
        next_binding = await self._binder.run(outcomes, result.ledger, roster)
        desired = self._renderer.desired(outcomes.values(), roster)
        problems = await self._applier.apply(desired, outcomes, roster)
        problems = await self._evictions.run(snapshot, outcomes, roster) | problems
        context.metrics.latest = (snapshot, result)
        await self.reporter.report(
            snapshot, planned.objects, outcomes, result.faults, roster, problems
        )
        return min(
            await self._queries.reconcile(snapshot, result),
            planned.lapses,
            next_timeout,
            next_binding,
            self._refusals.next_change(),
            self._preflight.next_lapse(),
            context.retries.next_due(started),
        )

    async def _plan(self) -> _Planned:
        """Plan the cluster as it is now, unless nothing that matters to a plan has changed."""
        store, now, last = self._context.store, time.time(), self._planned
        avoided = self._refusals.avoided(now)
        is_current = last and now < last.lapses and last.avoided == avoided
        if last and is_current and not (store.plan_is_stale or self._preflight.has_lapsed()):
            return last
        store.plan_is_stale = False
        snapshot = self._builder.snapshot(now, avoided)
        objects = {kind: dict(found) for kind, found in store.objects.items()}
        deferred, deferral_s = self._arrivals.deferred(snapshot)
        lapses = min(self._builder.next_node_loss(now), now + deferral_s)
        barred = self._preflight.barred(snapshot)
        reserved = reservations(snapshot)
        result = await asyncio.to_thread(self._planner.plan, snapshot, reserved, barred, deferred)
        self._context.metrics.planned(result)
        self._planned = _Planned(snapshot, objects, avoided, result, min(lapses, result.again_at))
        return self._planned

    async def _recover(self, error: Exception) -> None:
        if not isinstance(error, RecordError):
            self.fault = f"the last cycle failed: {error}"
            _log.error("The cycle failed: %s", error, exc_info=not isinstance(error, InputError))
            return
        app, cause = error.outcome.app, error.cause
        _log.log(logging.DEBUG if cause.status in (404, 409) else logging.WARNING, "%s", error)
        if app and cause.is_refusal:
            self._preflight.bar(app, Refusal(Reason.APPLY_FAILED, str(error)))
        elif cause.status not in (404, 409, 429):
            await self._watches.relist_until_done("EdgeApp")  # The write may have had its effect.
