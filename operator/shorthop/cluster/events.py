"""Kubernetes Events, sent in the background. A repeat raises the count of the first one."""

import asyncio
import contextlib
import logging
import time

from shorthop.api import SCHEDULER_NAME, names
from shorthop.cluster import kinds
from shorthop.cluster.api import MERGE_PATCH, Api, ApiError
from shorthop.model import Json
from shorthop.model.node import format_time

_BACKLOG = 5000
_SENDERS = 4

_log = logging.getLogger(__name__)


class Events:
    """Events are a courtesy: under overload or errors they are dropped, never waited for."""

    def __init__(self, api: Api) -> None:
        self._api = api
        self._queue: asyncio.PriorityQueue[tuple[bool, int, Json]] = asyncio.PriorityQueue(_BACKLOG)
        self._emitted = 0
        self._counts: dict[str, int] = {}

    def emit(self, obj: Json, reason: str, message: str, *, warning: bool = False) -> None:
        """Queue an Event about an object, which must have its `kind`."""
        metadata, now = obj["metadata"], format_time(time.time())
        subject = {
            field: metadata[field] for field in ("name", "namespace", "uid") if field in metadata
        }
        is_pod = obj["kind"] == "Pod"
        level = logging.DEBUG if obj["kind"] in ("Pod", "EdgeDevice") else logging.INFO
        _log.log(
            level,
            "%s %s/%s: %s: %s",
            obj["kind"],
            subject.get("namespace", ""),
            subject["name"],
            reason,
            message,
        )
        digest = names.digest([metadata["uid"], reason, message])
        name = f"{metadata['name'][:200].rstrip('.-')}.{digest}"
        event = {
            "metadata": {"name": name, "namespace": metadata.get("namespace", "default")},
            "involvedObject": {
                "kind": obj["kind"],
                "apiVersion": kinds.api_version(obj["kind"]),
                **subject,
            },
            "type": "Warning" if warning else "Normal",
            "reason": reason,
            "message": message[:1024],
            "source": {"component": SCHEDULER_NAME},
            "firstTimestamp": now,
            "lastTimestamp": now,
            "count": 1,
        }
        self._emitted += 1
        # Thousands of pods may be bound at once, and must not crowd out the news about apps.
        if not is_pod or self._queue.qsize() < _BACKLOG // 2:
            with contextlib.suppress(asyncio.QueueFull):
                self._queue.put_nowait((is_pod, self._emitted, event))

    async def run(self) -> None:
        await asyncio.gather(*(self._drain() for _ in range(_SENDERS)))

    async def _drain(self) -> None:
        while True:
            *_, event = await self._queue.get()
            try:
                await self._send(event)
            except ApiError as error:
                _log.debug("Dropped an Event: %s", error)

    async def _send(self, event: Json) -> None:
        namespace, name = event["metadata"]["namespace"], event["metadata"]["name"]
        count = self._counts[name] = self._counts.pop(name, 0) + 1
        if len(self._counts) > _BACKLOG:
            del self._counts[next(iter(self._counts))]
        try:
            await self._api.write("POST", kinds.path("Event", namespace), event)
        except ApiError as error:
            if error.status != 409:
                raise
            again = {"count": max(count, 2), "lastTimestamp": event["lastTimestamp"]}
            path = kinds.path("Event", namespace, name)
            await self._api.write("PATCH", path, again, content_type=MERGE_PATCH)
