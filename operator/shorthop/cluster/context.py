"""What every step of the cycle works with."""

from dataclasses import dataclass

from shorthop.cluster import kinds
from shorthop.cluster.api import MERGE_PATCH, Api, ApiError
from shorthop.cluster.events import Events
from shorthop.cluster.metrics import Metrics
from shorthop.cluster.retries import Retries
from shorthop.cluster.settings import Settings
from shorthop.cluster.store import Store
from shorthop.cluster.views import key_of
from shorthop.model import Json
from shorthop.model.app import Key
from shorthop.planning.calls import Runner


def merge_patch(old: Json, new: Json) -> Json:
    """The JSON merge patch that turns `old` into `new`. A None in `new` means "absent"."""
    patch: Json = {name: None for name in old if new.get(name) is None}
    for name, value in new.items():
        if value is not None and value != (before := old.get(name)):
            nested = isinstance(value, dict) and isinstance(before, dict)
            if (change := merge_patch(old[name], value) if nested else value) or not nested:
                patch[name] = change
    return patch


@dataclass(frozen=True, eq=False)
class Context:
    """The cluster, and the ways to change it. Every answer to a write goes into the store."""

    settings: Settings
    api: Api
    store: Store
    events: Events
    retries: Retries
    metrics: Metrics
    runner: Runner

    async def create(self, obj: Json) -> Json:
        path = kinds.path(obj["kind"], obj["metadata"].get("namespace", ""))
        created = await self.api.write("POST", path, obj)
        self.store.put(obj["kind"], created)
        return created

    async def delete(
        self, kind: str, key: Key, uid: str, *, version: str = "", now: bool = False
    ) -> None:
        """Delete this very object and, in the background, what it owns. It may be gone already."""
        options = {
            "preconditions": {"uid": uid, **({"resourceVersion": version} if version else {})},
            "propagationPolicy": "Background",
            **({"gracePeriodSeconds": 0} if now else {}),
        }
        try:
            answer = await self.api.write("DELETE", kinds.path(kind, *key), options)
        except ApiError as error:
            if error.status != 404:
                raise
            answer = {}
        metadata = answer.get("metadata", {})
        if metadata.get("finalizers") or metadata.get("deletionGracePeriodSeconds"):
            self.store.put(kind, answer)
        else:
            self.store.remove(kind, key, uid)

    async def patch_status(self, obj: Json, fields: Json, *, exact: bool = False) -> None:
        """Give these status fields of a stored object these values; None removes one.

        Nothing is sent if they have them. With `exact`, any change since `obj` was read is a 409.
        """
        status = obj.get("status") or {}
        if not (
            patch := merge_patch({name: status[name] for name in fields if name in status}, fields)
        ):
            return
        guards = ("uid", "resourceVersion") if exact else ("uid",)
        body = {"metadata": {name: obj["metadata"][name] for name in guards}, "status": patch}
        path = kinds.path(obj["kind"], *key_of(obj), "status")
        self.store.put(
            obj["kind"], await self.api.write("PATCH", path, body, content_type=MERGE_PATCH)
        )

    async def refresh(self, obj: Json) -> Json | None:
        """Read one of Shorthop's objects again. None if it is gone or has been replaced."""
        kind, key, uid = obj["kind"], key_of(obj), obj["metadata"]["uid"]
        try:
            self.store.put(kind, await self.api.request("GET", kinds.path(kind, *key)))
        except ApiError as error:
            if error.status != 404:
                raise
            self.store.remove(kind, key, uid)
        fresh = self.store.live(kind, key)
        return fresh if fresh and fresh["metadata"]["uid"] == uid else None
