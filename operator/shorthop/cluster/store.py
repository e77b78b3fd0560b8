"""The operator's copy of the cluster. Changes only mark work; the cycle does it."""

import asyncio
import time
from collections.abc import Collection
from typing import Any

from shorthop.api import PLURALS
from shorthop.cluster import kinds
from shorthop.cluster.views import MadeView, PodView, key_of, view_made, view_pod
from shorthop.model import Json
from shorthop.model.app import Key
from shorthop.model.inventory import KINDS, Inventory

WATCHED = (*KINDS, "Service", "Job")
_ARRIVE_TOGETHER = ("EdgeApp", "EdgeDevice", "LatencySLA", "EdgeNetwork", "Node")
_TOMBSTONES = 20_000


class Store:
    """Fed by watches and by the answers to our own writes. An older version never wins."""

    def __init__(self) -> None:
        self.inventory = Inventory()
        self.objects: dict[str, dict[Key, Json]] = {kind: {} for kind in (*PLURALS, "Job")}
        """Shorthop's own kinds and its Jobs. Only queries and Jobs keep their spec here."""
        self.pods: dict[Key, PodView] = {}
        self.made: dict[str, dict[Key, MadeView]] = {"Deployment": {}, "Service": {}}
        self.changed = asyncio.Event()
        self.plan_is_stale = True
        """Something has changed that could change a plan."""
        self.last_arrival: dict[str, float] = {}
        """By namespace ("" for the cluster): when a user last created or edited an object."""
        self._versions: dict[str, dict[Key, int]] = {kind: {} for kind in WATCHED}
        self._listed_at = dict.fromkeys(WATCHED, 0)
        self._deleted: dict[str, None] = {}
        self._assumed: dict[str, str] = {}

    def put(self, kind: str, obj: Json, *, listed: bool = False) -> None:
        key, metadata = key_of(obj), obj["metadata"]
        version, known = int(metadata["resourceVersion"]), self._versions[kind].get(key)
        floor = (0 if listed else self._listed_at[kind]) if known is None else known
        if version <= floor or metadata["uid"] in self._deleted:
            return
        self._versions[kind][key] = version
        metadata.pop("managedFields", None)
        (metadata.get("annotations") or {}).pop(
            "kubectl.kubernetes.io/last-applied-configuration", 0
        )
        obj |= {"kind": kind, "apiVersion": kinds.api_version(kind)}

        if kind in self.objects:
            before = self.objects[kind].get(key, {}).get("metadata", {})
            if before and before["uid"] != metadata["uid"]:
                self._forget(kind, key)
            edited = any(before.get(f) != metadata.get(f) for f in ("uid", "generation", "labels"))
            kept = (
                obj
                if kind in ("EdgeQuery", "Job")
                else {k: v for k, v in obj.items() if k != "spec"}
            )
            self.objects[kind][key] = kept
            self.changed.set()
        else:
            edited = known is None
        if edited and kind in _ARRIVE_TOGETHER and not listed:
            self.last_arrival[key.namespace] = time.monotonic()
        self._read(kind, key, obj)

    def _read(self, kind: str, key: Key, obj: Json) -> None:
        counts = True
        if kind == "Pod":
            uid = obj["metadata"]["uid"]
            if obj["spec"].get("nodeName"):
                self._assumed.pop(uid, None)
            elif uid in self._assumed:
                obj = obj | {"spec": obj["spec"] | {"nodeName": self._assumed[uid]}}
            self._keep(self.pods, key, view_pod(obj))
        elif kind in self.made:
            view = view_made(obj)
            self._keep(self.made[kind], key, view)
            counts = not view.owners
        elif kind in PLURALS:
            counts = "deletionTimestamp" not in obj["metadata"]
        self._mark(self.inventory.put(obj) if counts else self.inventory.remove(kind, key))

    def _keep(self, views: dict[Key, Any], key: Key, view: object) -> None:
        if views.get(key) != view:
            self.changed.set()
        if view is None:
            views.pop(key, None)
        else:
            views[key] = view

    def _mark(self, affects_plans: bool) -> None:
        if affects_plans:
            self.plan_is_stale = True
            self.changed.set()

    def remove(self, kind: str, key: Key, uid: str) -> None:
        """Note that an object is gone, so that a late event cannot bring it back."""
        self._deleted[uid] = None
        if len(self._deleted) > _TOMBSTONES:
            del self._deleted[next(iter(self._deleted))]
        self._assumed.pop(uid, None)
        if self._uid(kind, key) in (uid, None):
            self._versions[kind].pop(key, None)
            self._forget(kind, key)

    def _uid(self, kind: str, key: Key) -> str | None:
        if kind in self.objects:
            return self.objects[kind].get(key, {}).get("metadata", {}).get("uid")  # type: ignore[no-any-return]
        view = self.pods.get(key) if kind == "Pod" else self.made.get(kind, {}).get(key)
        return view.uid if view else None

    def _forget(self, kind: str, key: Key) -> None:
        if kind == "Pod" and key in self.pods:
            self._assumed.pop(self.pods[key].uid, None)
        views: dict[str, dict[Key, Any]] = {"Pod": self.pods, **self.made, **self.objects}
        self._keep(views.get(kind, {}), key, None)
        self._mark(self.inventory.remove(kind, key))

    def finish_list(self, kind: str, present: Collection[Key], version: str) -> None:
        """Drop what a list at this resourceVersion lacks: it was deleted while nobody watched."""
        self._listed_at[kind] = max(self._listed_at[kind], int(version))
        versions = self._versions[kind]
        for key in [k for k, v in versions.items() if k not in present and v <= int(version)]:
            del versions[key]
            self._forget(kind, key)

    def assume(self, pod: Json, node: str) -> None:
        """Count a pod on the node that it is bound to, before the watch says so."""
        key, uid = key_of(pod), pod["metadata"]["uid"]
        if (view := self.pods.get(key)) and view.uid == uid and view.unbound:
            self._assumed[uid] = node
            self._read("Pod", key, view.unbound)

    def live(self, kind: str, key: Key) -> Json | None:
        """One of `objects`, unless it is gone or going."""
        obj = self.objects[kind].get(key)
        return obj if obj and "deletionTimestamp" not in obj["metadata"] else None
