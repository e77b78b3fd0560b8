"""Makes Deployments and Services what the recorded plans say. It touches only its own."""

import asyncio
from collections.abc import Mapping
from functools import partial

from shorthop.api import API_VERSION
from shorthop.api import labels as label
from shorthop.api.reasons import Reason
from shorthop.cluster import kinds
from shorthop.cluster.api import JSON_PATCH
from shorthop.cluster.context import Context
from shorthop.cluster.desired import Desired, Name, Wanted
from shorthop.cluster.evictions import Evictions
from shorthop.cluster.roster import Roster
from shorthop.cluster.views import MadeView, view_made
from shorthop.model import Json
from shorthop.model.app import Key, Refusal
from shorthop.planning.outcome import Outcome


def conflict(name: Name) -> Refusal:
    message = f"{name[0]} {name[1]} exists and is not Shorthop's; delete it or rename the app"
    return Refusal(Reason.CONFLICT, message)


class Applier:
    """Creates and updates first, and removes only once that has worked."""

    def __init__(self, context: Context, evictions: Evictions) -> None:
        self._context = context
        self._evictions = evictions
        self._as_stored: dict[Name, object] = {}
        """What the API server made of our last write, where a webhook changed its essence."""

    async def apply(
        self, desired: Desired, outcomes: Mapping[Key, Outcome], roster: Roster
    ) -> dict[Key, Refusal]:
        """Returns, by app, what could not be done."""
        store = self._context.store
        apps = {key: obj["metadata"]["uid"] for key, obj in store.objects["EdgeApp"].items()}
        by_uid = {uid: key for key, uid in apps.items()}

        def is_left_alone(uid: str) -> bool:
            """Whether the owner is being deleted, was not planned, or keeps an earlier version."""
            if (key := by_uid.get(uid)) is None:
                return False
            outcome = outcomes.get(key) if store.live("EdgeApp", key) else None
            return outcome is None or outcome.is_frozen

        problems: dict[Key, Refusal] = {}
        unfinished: set[Key] = set()

        async def write(
            name: Name, wanted: Wanted, view: MadeView | None, owners: set[str]
        ) -> None:
            references = [
                {"apiVersion": API_VERSION, "kind": "EdgeApp", "name": by_uid[uid].name, "uid": uid}
                for uid in sorted(owners)
            ]
            put = partial(self._put, name, wanted, view, references)
            if error := await self._context.retries.attempt(("apply", *name), put):
                unfinished.update(desired.owners[name])
                if error.is_refusal:
                    refusal = Refusal(Reason.APPLY_FAILED, f"{name[0]} {name[1]}: {error.message}")
                    problems.update(dict.fromkeys(desired.owners[name], refusal))

        writes = []
        for name, wanted in desired.objects.items():
            view = store.made[name[0]].get(name[1])
            owners = {apps[key] for key in desired.owners[name] if store.live("EdgeApp", key)}
            if view and not view.owners:
                problems |= dict.fromkeys(desired.owners[name], conflict(name))
                unfinished.update(desired.owners[name])
            elif owners and not (view and view.deleting):
                owners.update(filter(is_left_alone, view.owners - owners) if view else ())
                if not view or view.owners != owners or self._has_drifted(name, wanted, view):
                    writes.append(write(name, wanted, view, owners))
        await asyncio.gather(*writes)

        removals = []
        for kind, views in store.made.items():
            for key, view in views.items():
                if not view.owners or view.deleting or (kind, key) in desired.objects:
                    continue
                users = [by_uid[uid] for uid in view.owners if uid in by_uid]
                stays = desired.leaving.get((kind, key)) == view.template_digest
                if not (stays or any(map(is_left_alone, view.owners)) or unfinished & set(users)):
                    removals.append(
                        self._remove(kind, key, view, users, roster, outcomes, problems)
                    )
        await asyncio.gather(*removals)
        self._as_stored = {n: e for n, e in self._as_stored.items() if n in desired.objects}
        return problems

    def _has_drifted(self, name: Name, wanted: Wanted, view: MadeView) -> bool:
        digest = wanted.body["metadata"]["annotations"][label.APPLIED_DIGEST]
        return view.digest != digest or view.essence != self._as_stored.get(name, wanted.essence)

    async def _put(
        self, name: Name, wanted: Wanted, view: MadeView | None, owners: list[Json]
    ) -> None:
        context, (kind, key) = self._context, name
        metadata, spec = wanted.body["metadata"], wanted.body["spec"]
        if view and view.headless != (spec.get("clusterIP") == "None"):
            await context.delete(kind, key, view.uid)  # A Service cannot gain or lose its address.
            view = None
        if view is None:
            # A create, unlike an apply, can never overwrite what someone else has just made.
            stored = await context.create(
                wanted.body | {"metadata": metadata | {"ownerReferences": owners}}
            )
        else:
            changes: Json = {"/metadata/ownerReferences": owners}
            if self._has_drifted(name, wanted, view):
                digest = metadata["annotations"][label.APPLIED_DIGEST]
                changes[f"/metadata/annotations/{label.APPLIED_DIGEST.replace('/', '~1')}"] = digest
                changes |= (
                    {"/spec": spec}
                    if kind == "Deployment"
                    else {f"/spec/{k}": v for k, v in spec.items()}
                )
            patch = [{"op": "test", "path": "/metadata/uid", "value": view.uid}]
            patch += (
                {"op": "add", "path": path, "value": value} for path, value in changes.items()
            )
            stored = await context.api.write(
                "PATCH", kinds.path(kind, *key), patch, content_type=JSON_PATCH
            )
            context.store.put(kind, stored)
        self._as_stored.pop(name, None)
        if (essence := view_made(stored).essence) != wanted.essence:
            self._as_stored[name] = essence

    async def _remove(
        self,
        kind: str,
        key: Key,
        view: MadeView,
        users: list[Key],
        roster: Roster,
        outcomes: Mapping[Key, Outcome],
        problems: dict[Key, Refusal],
    ) -> None:
        """Delete an object. A pod that makes way for a move or preemption goes if budgets allow."""
        apps = (outcomes[user].app for user in users)
        components = (
            app.components.get(view.labels.get(label.COMPONENT, "")) for app in apps if app
        )
        if kind == "Deployment" and any(
            c and c.template_digest == view.template_digest for c in components
        ):
            for pod in roster.labelled(key.namespace, view.labels):
                if pod.alive and pod.ready and (obstacle := await self._evictions.clear(pod)):
                    for user in users:
                        problems.setdefault(user, obstacle)
                    return
        # Without owners that we know of, it may just have been orphaned: hence the exact version.
        delete = partial(
            self._context.delete, kind, key, view.uid, version="" if users else view.version
        )
        await self._context.retries.attempt(("delete", kind, key), delete)
