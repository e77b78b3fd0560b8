"""Finds out, before an app is admitted or an edit accepted, whether its objects could be made."""

import asyncio
import math
import time
from collections.abc import Iterable
from typing import NamedTuple

from shorthop.api import labels as label
from shorthop.api.reasons import Reason
from shorthop.cluster import kinds
from shorthop.cluster.api import ApiError
from shorthop.cluster.applier import conflict
from shorthop.cluster.context import Context
from shorthop.cluster.desired import Name, objects_of
from shorthop.model import Json
from shorthop.model.app import App, Key, Refusal
from shorthop.model.snapshot import Snapshot
from shorthop.planning.outcome import Outcome

_RETRY_S = 120.0
"""A refusal may be a quota's or a policy's, which can change without our seeing it."""


class _Bar(NamedTuple):
    app: App
    refusal: Refusal
    until: float
    name_in_use: Name | None = None


class Preflight:
    """Whole or nothing: an app whose third Deployment would be refused must not get its first."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._bars: dict[Key, _Bar] = {}

    def barred(self, snapshot: Snapshot) -> dict[Key, Refusal]:
        """The apps that have failed the check, and for which nothing has changed since."""
        apps = set(snapshot.apps)
        self._bars = {
            k: bar for k, bar in self._bars.items() if bar.app in apps and self._stands(bar)
        }
        return {key: bar.refusal for key, bar in self._bars.items()}

    def has_lapsed(self) -> bool:
        return not all(map(self._stands, self._bars.values()))

    def next_lapse(self) -> float:
        return min((bar.until for bar in self._bars.values()), default=math.inf)

    def bar(self, app: App, refusal: Refusal) -> None:
        self._bars[app.key] = _Bar(app, refusal, time.time() + _RETRY_S)

    def _stands(self, bar: _Bar) -> bool:
        return self._is_foreign(bar.name_in_use) if bar.name_in_use else time.time() < bar.until

    def _is_foreign(self, name: Name) -> bool:
        view = self._context.store.made[name[0]].get(name[1])
        return view is not None and not view.owners

    async def passes(self, snapshot: Snapshot, outcomes: Iterable[Outcome]) -> bool:
        """Check the new and edited apps. If any fails, it is barred and the plan must be redone."""
        checks = [
            self._check(outcome)
            for outcome in outcomes
            if outcome.admitted and outcome.record
            if (before := snapshot.records.get(outcome.key)) is None
            or before.generation != outcome.record.generation
        ]
        return all(await asyncio.gather(*checks))

    async def _check(self, outcome: Outcome) -> bool:
        app, record = outcome.app, outcome.record
        assert app and record
        objects = objects_of(app, record)
        if name := next(filter(self._is_foreign, objects), None):
            self._bars[app.key] = _Bar(app, conflict(name), math.inf, name)
            return False
        examples = {
            wanted.body["metadata"]["labels"][label.COMPONENT]: wanted.body
            for (kind, _), wanted in objects.items()
            if kind == "Deployment"
        }
        for component, error in zip(
            examples, await asyncio.gather(*map(self._dry_run, examples.values())), strict=True
        ):
            if error:
                index = list(app.components).index(component)
                reason = Reason.INVALID_SPEC if error.status in (400, 422) else Reason.APPLY_FAILED
                cause = error.message.split(" is invalid: ")[-1].replace("spec.template.", "")
                self.bar(app, Refusal(reason, f"spec.components[{index}].template: {cause}"))
                return False
        return True

    async def _dry_run(self, deployment: Json) -> ApiError | None:
        """The API server's refusal, if it has one. Any other failure is left for the real write."""
        metadata = deployment["metadata"]
        trial = deployment | {"metadata": metadata | {"name": f"{metadata['name']}-trial"}}
        params = {"dryRun": "All", "fieldValidation": "Strict"}
        try:
            path = kinds.path("Deployment", metadata["namespace"])
            await self._context.api.write("POST", path, trial, params=params)
        except ApiError as error:
            return error if error.is_refusal else None
        return None
