"""The queries' part of the cycle: decide, record, then make and remove Jobs."""

import asyncio
import math
import time
from collections import defaultdict
from functools import partial

from shorthop.api import labels as label
from shorthop.api.query import Phase
from shorthop.api.reasons import Reason
from shorthop.cluster.api import ApiError
from shorthop.cluster.conditions import Condition
from shorthop.cluster.conditions import stored as stored_conditions
from shorthop.cluster.context import Context
from shorthop.cluster.queries import jobs
from shorthop.cluster.queries.decisions import Decision, decide, phase_of
from shorthop.cluster.queries.metrics import QueryMetrics
from shorthop.cluster.views import PodView, key_of
from shorthop.model import Json
from shorthop.model.app import Key
from shorthop.model.node import read_time
from shorthop.model.query import Query
from shorthop.model.snapshot import Snapshot
from shorthop.planning.outcome import Result
from shorthop.queries.broker import Broker
from shorthop.queries.progress import JobReport
from shorthop.queries.stored import StoredQuery, read_query


class QueryController:
    """A Job is made only once the query's status names it, and its name follows from the query,
    the task and the attempt. So a restart at any point neither loses a task nor repeats one."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._store = context.store
        self._metrics = QueryMetrics(context.metrics.registry, lambda: context.api.may_write())
        self._refused: dict[Key, str] = {}
        """By Job: why the API server would not create it in the last cycle."""

    async def reconcile(self, snapshot: Snapshot, result: Result) -> float:
        """Take every query one step further. Returns the Unix time at which to come again."""
        context = self._context
        unfinished = [query for query in snapshot.queries if not phase_of(query).is_final]
        reports, again_at = self._reports(time.time())
        decisions = []
        if unfinished:
            limit_s = context.settings.policy.max_time_limit_s
            broker = partial(Broker, snapshot, result, context.runner, limit_s)
            decisions = await asyncio.to_thread(decide, broker, unfinished, reports)
        self._refused = {}
        await asyncio.gather(*map(self._carry_out, decisions))
        await self._publish_radii(snapshot)
        if len(decisions) < len(unfinished) or self._refused:
            again_at = time.time()
        return min(again_at, await self._clear_up(), *(d.step.again_at for d in decisions))

    def _reports(self, now: float) -> tuple[dict[Key, JobReport], float]:
        """What each Job says, and when the next pod that cannot start will count as failed."""
        pods: dict[Key, list[PodView]] = defaultdict(list)
        for pod in self._store.pods.values():
            if label.QUERY in pod.labels:
                pods[Key(pod.key.namespace, pod.labels.get(label.INSTANCE, ""))].append(pod)
        reports = {key: JobReport(refusal=cause) for key, cause in self._refused.items()}
        for key, job in self._store.objects["Job"].items():
            reports[key] = jobs.report(job, pods.get(key, ()), now)
        times = (jobs.stuck_at(pod) for own in pods.values() for pod in own)
        return reports, min((at for at in times if at > now), default=math.inf)

    async def _carry_out(self, decision: Decision) -> None:
        source, step = decision
        name = f"status of EdgeQuery {key_of(source)}"
        if await self._context.retries.attempt(name, partial(self._record, decision)):
            return
        latest = self._store.live("EdgeQuery", key_of(source))
        if step.query and latest and latest["metadata"]["uid"] == source["metadata"]["uid"]:
            stored = read_query(latest)
            if stored.status.tasks == step.status.tasks:
                await self._run(stored, step.query, is_fresh=latest is not source)

    async def _record(self, decision: Decision) -> None:
        context, (source, (status, _, _)) = self._context, decision
        before, generation = source.get("status") or {}, source["metadata"]["generation"]
        admitted = Condition("Admitted", True, Reason.PLACED)
        complete = Condition(
            "Complete", status.phase == Phase.SUCCEEDED, Reason(status.reason or "")
        )
        if status.phase in (Phase.PENDING, Phase.REJECTED):
            admitted = Condition("Admitted", False, complete.reason, status.message or "")
        fields = dict.fromkeys(before) | status.model_dump(
            mode="json", by_alias=True, exclude_defaults=True
        )
        fields["observedGeneration"] = generation
        fields["conditions"] = stored_conditions((admitted, complete), source, generation)
        try:
            await context.patch_status(source, fields, exact=True)
        except ApiError:
            # The write may have had its effect, and the next plan must then count its room.
            await context.refresh(source)
            raise
        news = (status.phase, status.message) != (before.get("phase"), before.get("message"))
        if news and status.phase != Phase.PENDING:
            message = status.message or f"{len(status.tasks)} tasks have their nodes"
            well = complete.reason in (Reason.PLACED, Reason.COMPLETED)
            context.events.emit(source, complete.reason, message, warning=not well)
        if status.phase and status.phase.is_final:
            app = Key(key_of(source).namespace, source["spec"]["app"])
            self._metrics.ended(app if self._store.live("EdgeApp", app) else None, status)

    async def _run(self, stored: StoredQuery, query: Query, *, is_fresh: bool) -> None:
        """Make the Jobs that the status names, and stop those of attempts that it has given up."""
        namespace, writes = stored.key.namespace, []
        for index, task in enumerate(stored.status.tasks):
            earlier = (Key(namespace, stored.job(task, n)) for n in range(len(task.failed_on)))
            for job in filter(None, (self._store.live("Job", key) for key in earlier)):
                if not jobs.has_ended(job):
                    writes.append(self._delete(job))
            key = Key(namespace, task.job or "")
            if task.phase == Phase.RUNNING and key not in self._store.objects["Job"]:
                writes.append(self._create(stored, query, index, is_fresh))
        await asyncio.gather(*writes)

    async def _create(self, stored: StoredQuery, query: Query, index: int, is_fresh: bool) -> None:
        context = self._context
        app = self._store.live("EdgeApp", stored.app) or {}
        job = jobs.render_job(stored, query, index, (app.get("status") or {}).get("hosts") or {})

        async def create() -> None:
            # An old status may name a Job that another replica has since run and removed.
            if is_fresh or await context.refresh(stored.source) is stored.source:
                await context.create(job)

        error = await context.retries.attempt(f"Job {key_of(job)}", create)
        if error and error.is_refusal:
            self._refused[key_of(job)] = f"Job {key_of(job).name} was refused: {error.message}"

    async def _delete(self, obj: Json) -> ApiError | None:
        kind, key = obj["kind"], key_of(obj)
        delete = partial(self._context.delete, kind, key, obj["metadata"]["uid"])
        return await self._context.retries.attempt(f"deletion of {kind} {key}", delete)

    async def _clear_up(self) -> float:
        """Stop what finished queries still run, and remove those whose time to live has passed."""
        now, again_at, doomed = time.time(), math.inf, []
        owned: dict[str, list[Json]] = defaultdict(list)
        for key in self._store.objects["Job"]:
            if job := self._store.live("Job", key):
                for owner in job["metadata"].get("ownerReferences") or ():
                    owned[owner["uid"]].append(job)
        for key in self._store.objects["EdgeQuery"]:
            if not ((query := self._store.live("EdgeQuery", key)) and phase_of(query).is_final):
                continue
            own = owned[query["metadata"]["uid"]]
            finished = query["status"].get("finishedAt") or query["metadata"]["creationTimestamp"]
            if (expires := (read_time(finished) or now) + self._context.settings.query_ttl_s) > now:
                again_at = min(again_at, expires)
                doomed += [job for job in own if not jobs.has_ended(job)]
            else:
                doomed += [query, *own]
        await asyncio.gather(*map(self._delete, doomed))
        return again_at

    async def _publish_radii(self, snapshot: Snapshot) -> None:
        """A service's radius is the widest that one of its running queries needs."""
        radii_m = {app.key: app.service_area.radius_m for app in snapshot.apps if app.service_area}
        for key, query in self._store.objects["EdgeQuery"].items():
            app = Key(key.namespace, query["spec"]["app"])
            if phase_of(query) == Phase.RUNNING and app in radii_m:
                radii_m[app] = max(radii_m[app], query["status"].get("radiusMeters", 0.0))
        self._metrics.track(self._store.objects["EdgeApp"], radii_m)
        writes = []
        for key in radii_m.keys() | (snapshot.service_areas.keys() - snapshot.unusable.keys()):
            if stored := self._store.live("EdgeApp", key):
                area = {"radiusMeters": radii_m[key]} if key in radii_m else None
                write = partial(self._context.patch_status, stored, {"serviceArea": area})
                writes.append(self._context.retries.attempt(f"area of EdgeApp {key}", write))
        await asyncio.gather(*writes)
