"""Writes statuses that have changed, and an Event when a condition turns."""

import asyncio
import contextlib
from collections.abc import Mapping
from functools import partial

from shorthop.api import NETWORK_NAME
from shorthop.api.errors import InputError
from shorthop.api.reasons import Reason
from shorthop.cluster.api import ApiError
from shorthop.cluster.conditions import stored
from shorthop.cluster.context import Context
from shorthop.cluster.device_statuses import DeviceStatuses
from shorthop.cluster.roster import Roster
from shorthop.cluster.statuses import Status, app_status, network_status, sla_status
from shorthop.cluster.views import condition_of, key_of
from shorthop.model import Json
from shorthop.model.app import Key, Refusal
from shorthop.model.selectors import Selector
from shorthop.model.snapshot import Snapshot
from shorthop.planning.outcome import Outcome

_DEVICE_WRITERS = 4
_HEAD_START_S = 0.3
_UNREMARKABLE = (
    Reason.PODS_PENDING,
    Reason.NOT_ADMITTED,
    Reason.NO_SLA,
    Reason.MOVING,
    Reason.UNUSED,
)

Objects = Mapping[str, Mapping[Key, Json]]


class Reporter:
    """Devices can be many, so their statuses are written in the background, beside the cycles."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._devices = DeviceStatuses()
        self._device_versions: Mapping[Key, object] = {}
        self._pending: dict[Key, tuple[Json, Status]] = {}
        self._has_work, self._idle = asyncio.Event(), asyncio.Event()
        self._written: dict[tuple[str, Key], tuple[str, Status]] = {}
        self._latest: object = None

    async def report(
        self,
        snapshot: Snapshot,
        objects: Objects,
        outcomes: Mapping[Key, Outcome],
        faults: Mapping[tuple[str, Key], InputError],
        roster: Roster,
        problems: Mapping[Key, Refusal],
    ) -> None:
        """`objects` are those that the snapshot was made from, so generations are truthful."""
        if self._latest is not snapshot:
            self._latest = snapshot
            await self._report_devices(objects["EdgeDevice"], outcomes, faults)

        wanted: dict[tuple[str, Key], Status] = {}
        specs = self._context.store.inventory.tables["LatencySLA"]
        for key in objects["LatencySLA"]:
            app, fault = (
                Key(key.namespace, specs[key].app if key in specs else ""),
                faults.get(("LatencySLA", key)),
            )
            if fault or app in outcomes:
                wanted["LatencySLA", key] = sla_status(key.name, outcomes.get(app), fault)
        for key in objects["EdgeNetwork"]:
            network = snapshot.topology.network if key.name == NETWORK_NAME else None
            wanted["EdgeNetwork", key] = network_status(network, faults.get(("EdgeNetwork", key)))
        await self._write_all(objects, wanted)

        # Apps last: whoever waits for one to be Ready then finds its SLAs and devices up to date.
        apps, ignored = {}, self._ignored(objects, faults)
        for key, outcome in outcomes.items():
            unready = []
            if outcome.admitted and outcome.app and outcome.record:
                unready = roster.unready(outcome.app, outcome.record.serving)
            apps["EdgeApp", key] = app_status(outcome, unready, problems.get(key), ignored.get(key))
        await self._write_all(objects, apps)
        self._written = {
            name: entry for name, entry in self._written.items() if name in apps or name in wanted
        }

    def _ignored(
        self, objects: Objects, faults: Mapping[tuple[str, Key], InputError]
    ) -> dict[Key, InputError]:
        """By app: an invalid SLA or device of its own, which its plan therefore leaves out."""
        tables, found = self._context.store.inventory.tables, {}
        by_labels = {}
        for (kind, key), fault in faults.items():
            if kind == "LatencySLA" and key in tables[kind]:
                found[Key(key.namespace, tables[kind][key].app)] = fault
            elif kind == "EdgeDevice" and key in objects[kind]:
                labels = objects[kind][key]["metadata"].get("labels") or {}
                by_labels[key.namespace, tuple(labels.items())] = fault
        for app, source in tables["EdgeApp"].items() if by_labels else ():
            selector = source.spec.devices and Selector.read(source.spec.devices)
            for (namespace, pairs), fault in by_labels.items():
                if selector and namespace == app.namespace and selector.matches(dict(pairs)):
                    found.setdefault(app, fault)
        return found

    async def _write_all(self, objects: Objects, wanted: Mapping[tuple[str, Key], Status]) -> None:
        context = self._context

        def state(kind: str, key: Key) -> tuple[str, Status]:
            current = context.store.objects[kind].get(key, {}).get("metadata", {})
            version = (
                f"{current.get('resourceVersion')}/{objects[kind][key]['metadata']['generation']}"
            )
            return version, wanted[kind, key]

        async def write(kind: str, key: Key) -> None:
            await self._write(objects[kind][key], wanted[kind, key])
            self._written[kind, key] = state(kind, key)

        stale = (name for name in wanted if self._written.get(name) != state(*name))
        await asyncio.gather(
            *(context.retries.attempt(("report on", *n), partial(write, *n)) for n in stale)
        )

    async def _write(self, planned_from: Json, status: Status) -> None:
        context, kind, metadata = self._context, planned_from["kind"], planned_from["metadata"]
        obj = context.store.live(kind, key_of(planned_from))
        if not obj or obj["metadata"]["uid"] != metadata["uid"]:
            return
        conditions = stored(status.conditions, obj, metadata["generation"])
        fields = status.fields | {
            "observedGeneration": metadata["generation"],
            "conditions": conditions,
        }
        await context.patch_status(obj, fields)
        for condition in status.conditions:
            before = condition_of(obj, condition.type).get("reason")
            quiet = condition.holds and kind != "EdgeApp" and before in (None, *_UNREMARKABLE)
            if before != condition.reason and condition.reason not in _UNREMARKABLE and not quiet:
                message = condition.message or f"{condition.type} is true"
                context.events.emit(obj, condition.reason, message, warning=not condition.holds)

    async def _report_devices(
        self,
        devices: Mapping[Key, Json],
        outcomes: Mapping[Key, Outcome],
        faults: Mapping[tuple[str, Key], InputError],
    ) -> None:
        versions = {
            k: (d["metadata"]["uid"], d["metadata"]["generation"]) for k, d in devices.items()
        }
        new = [
            key for key, version in versions.items() if self._device_versions.get(key) != version
        ]
        self._device_versions = versions
        statuses = self._devices.update(outcomes, faults, new)
        if fresh := {
            key: (devices[key], status) for key, status in statuses.items() if key in devices
        }:
            was_idle = not self._pending
            self._pending |= fresh  # The newest are written first.
            self._idle.clear()
            self._has_work.set()
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(self._idle.wait(), _HEAD_START_S if was_idle else 0)

    async def write_devices(self) -> None:
        """Run for as long as this replica leads."""

        async def drain() -> None:
            while self._pending:
                key, entry = self._pending.popitem()
                try:
                    await self._write(*entry)
                except ApiError as error:
                    if error.status != 404:
                        self._pending = {key: entry} | self._pending
                        await asyncio.sleep(5 if error.is_refusal else 1)

        while True:
            await self._has_work.wait()
            self._has_work.clear()
            await asyncio.gather(*(drain() for _ in range(_DEVICE_WRITERS)))
            self._idle.set()
