"""The one planner."""

import logging
import time
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace

from shorthop.api.errors import InputError
from shorthop.api.reasons import Reason
from shorthop.model.app import App, Key, Refusal
from shorthop.model.snapshot import Snapshot
from shorthop.planning import admission, upkeep
from shorthop.planning.calls import Runner, run_here
from shorthop.planning.memory import Memory
from shorthop.planning.outcome import Outcome, Result
from shorthop.planning.policy import Policy
from shorthop.planning.registry import describe
from shorthop.planning.round import Round
from shorthop.planning.search import Search, budget_options
from shorthop.rules.ledger import Ledger
from shorthop.rules.neighbours import Resident

_log = logging.getLogger(__name__)


class Planner:
    """Plans snapshots. One that is kept between snapshots skips work it has already done."""

    def __init__(self, policy: Policy | None = None, runner: Runner = run_here) -> None:
        self._policy = policy or Policy()
        self._memory = Memory()
        self.search = Search(runner, self._policy.max_time_limit_s)

    def plan(
        self,
        snapshot: Snapshot,
        reserved: Sequence[Resident] = (),
        barred: Mapping[Key, Refusal] | None = None,
        deferred: Collection[Key] = (),
    ) -> Result:
        """Keep what is admitted, mend what is broken, then admit what waits.

        `reserved` are pods yet to come that have been promised room, `barred` the apps that the
        caller knows it could not carry out, and `deferred` waiting apps to leave for later.
        """
        started = time.perf_counter()
        self.search.attempts, self.search.memos = [], {}
        self._memory.keep_only({app.key for app in snapshot.apps})
        round_ = Round(snapshot, self._policy, self.search, self._memory, Ledger(snapshot))
        round_.ledger.occupy(reserved)
        faults = {**snapshot.faults, **self.bad_options(snapshot, round_.ledger)}
        apps = self._set_aside(round_, faults, barred or {})

        for app in apps:
            if record := snapshot.records.get(app.key):
                with _contained(round_, [app]):
                    upkeep.keep(round_, app, record)
        for app in upkeep.find_broken(round_):
            with _contained(round_, [app]):
                upkeep.mend(round_, app)

        batches: dict[object, list[App]] = {}
        for app in apps:
            if app.key not in snapshot.records and app.key not in deferred:
                batches.setdefault(self.search.batch_of(app), []).append(app)
        for batch in batches.values():
            if round_.is_out_of_time():
                break
            with _contained(round_, batch):
                admission.admit(round_, batch)

        order = (*(app.key for app in snapshot.apps), *snapshot.unusable)
        return Result(
            outcomes={key: round_.outcomes[key] for key in order if key in round_.outcomes},
            ledger=round_.ledger,
            faults=faults,
            attempts=tuple(self.search.attempts),
            seconds=time.perf_counter() - started,
            again_at=round_.again_at,
        )

    def bad_options(self, snapshot: Snapshot, ledger: Ledger) -> dict[tuple[str, Key], InputError]:
        """Apps that name an unknown plugin or option."""
        return {
            ("EdgeApp", app.key): InputError(f"EdgeApp {app.key}", error.field, error.cause)
            for app in snapshot.apps
            if (error := self.search.bad_input(app, ledger))
        }

    def _set_aside(
        self,
        round_: Round,
        faults: Mapping[tuple[str, Key], InputError],
        barred: Mapping[Key, Refusal],
    ) -> list[App]:
        """Settle the apps that cannot be planned, which keep what they hold. Return the others."""
        snapshot = round_.snapshot
        refusals = dict(snapshot.unusable)
        for app in snapshot.apps:
            if fault := faults.get(("EdgeApp", app.key)):
                refusals[app.key] = Refusal(Reason.INVALID_SPEC, fault.detail)
            elif app.key in barred:
                refusals[app.key] = barred[app.key]
            elif self._policy.live and (refusal := admission.wrong_scheduler(app)):
                refusals[app.key] = refusal
            elif not snapshot.network_is_sound and not _is_recorded(app, snapshot):
                refusals[app.key] = Refusal(Reason.LATENCY_UNKNOWN, "the EdgeNetwork is invalid")
        by_key = {app.key: app for app in snapshot.apps}
        for key, refusal in refusals.items():
            record, known = snapshot.records.get(key), by_key.get(key)
            plugin = record.plugin if record else known.plugin if known else ""
            round_.settle(Outcome(key, plugin, known, record, refusal=refusal))
        for record in snapshot.records.values():
            self.search.remember(record.plugin, record.memo)
        return [app for app in snapshot.apps if app.key not in refusals]


@contextmanager
def _contained(round_: Round, apps: Sequence[App]) -> Iterator[None]:
    """In the operator, a fault of Shorthop's own on one app must not stop all the others."""
    try:
        yield
    except Exception as error:
        if not round_.policy.live:
            raise
        _log.exception("Planning failed on %s", apps[0].key)
        refusal = Refusal(Reason.UNSUPPORTED, f"Shorthop failed on this app: {describe(error)}")
        for app in apps:
            round_.ledger.release(app.key)
            record = round_.snapshot.records.get(app.key)
            round_.settle(Outcome(app.key, app.plugin, app, record, refusal=refusal))


def _is_recorded(app: App, snapshot: Snapshot) -> bool:
    record = snapshot.records.get(app.key)
    return record is not None and record.generation == app.generation


def overridden(snapshot: Snapshot, plugin: str | None, options: Mapping[str, object]) -> Snapshot:
    """The snapshot with this plugin and these options for every app.

    An app that is given another plugin keeps only its `timeLimit` and `seed`.
    """

    def override(app: App) -> App:
        own = app.options if plugin in (None, app.plugin) else budget_options(app.options)
        return replace(app, plugin=plugin or app.plugin, options={**own, **options})

    if plugin is None and not options:
        return snapshot
    return replace(snapshot, apps=tuple(map(override, snapshot.apps)))
