"""What is asked of a plugin. It may decline any shape, and refuse whenever a rule binds."""

import copy
from collections.abc import Mapping
from dataclasses import dataclass, field

from shorthop.api.reasons import Reason
from shorthop.conformance.pressures import EXTREMES, PRESSURES, Choice, Pressure
from shorthop.conformance.shapes import SHAPES, Case, roomy
from shorthop.conformance.trial import HangError, Placements, Stage, Trial
from shorthop.planning.calls import guarded, read_options
from shorthop.planning.diagnosis import NO_FIT
from shorthop.planning.registry import PluginError, load
from shorthop.planning.search import time_limit_s

GRACE_S = 1.0
"""How long after its deadline a plugin may return."""
_TIME_LIMIT = "250ms"
_AMPLE_TIME = {"timeLimit": "10s"}
_LARGE = {"sites": 60, "devices": 400}
_REFUSAL_REASONS = NO_FIT | {Reason.CONFLICT, Reason.OUTSIDE_AREA, Reason.UNSUPPORTED}

_CHECKS = {
    "support": "supports some shape, and places what it supports when there is ample room",
    **{rule: f"keeps the hard rule on {rule} when it binds" for rule in PRESSURES},
    "refusal": "refuses, with a reason, and does not fail when nothing fits",
    "repair": "mends a broken placement, if it says that it `repairs`",
    "determinism": "gives one plan for one input and seed",
    "purity": "leaves its inputs as they were",
    "deadline": f"returns within {GRACE_S:g} s of its deadline, however near that is",
}


@dataclass
class Check:
    """One thing that is asked, and how the plugin did."""

    name: str
    description: str
    cases: int = 0
    failures: list[str] = field(default_factory=list)


@dataclass
class Verdict:
    plugin: str
    checks: dict[str, Check]
    declined: dict[str, str] = field(default_factory=dict)
    """By shape: what `unsupported` said."""

    @property
    def passed(self) -> bool:
        return not any(check.failures for check in self.checks.values())


def check(name: str, options: Mapping[str, object] | None = None) -> Verdict:
    """Run an installed plugin, with these options, on cases made from the option `seed`."""
    verdict = Verdict(name, {key: Check(key, text) for key, text in _CHECKS.items()})
    try:
        with guarded(name):
            examiner = _Examiner(verdict, {"timeLimit": _TIME_LIMIT, **(options or {})})
        examiner.examine()
    except PluginError as error:
        verdict.checks["support"].failures.append(str(error))
    except HangError:
        verdict.checks["deadline"].failures.append("it did not return, so the check was given up")
    return verdict


class _Examiner:
    def __init__(self, verdict: Verdict, options: Mapping[str, object]) -> None:
        self._verdict, self._name, self._options = verdict, verdict.plugin, options
        self._seed = read_options(self._name, options).seed

    def examine(self) -> None:
        for shape in SHAPES:
            case = roomy(shape, self._seed)
            if cause := Stage(case).unsupported(self._name):
                self._verdict.declined[shape] = cause
            elif placements := self._with_ample_room(shape, case):
                self._under_pressure(shape, case, placements)
        if not (supported := [shape for shape in SHAPES if shape not in self._verdict.declined]):
            self._fail("support", "all shapes", "`unsupported` declines every one")
        for shape in supported[-2:]:
            self._in_time(shape)

    def _fail(self, check: str, label: str, cause: str) -> None:
        self._verdict.checks[check].failures.append(f"{label}: {cause}")

    def _run(
        self, stage: Stage, more: Mapping[str, object], current: Placements | None = None
    ) -> Trial:
        return stage.run(self._name, {**self._options, **more}, current)

    def _judge(self, check: str, label: str, trial: Trial) -> bool:
        """Note what is wrong with a trial in any case at all, and say whether nothing is."""
        self._verdict.checks[check].cases += 1
        self._verdict.checks["purity"].cases += 1
        for failure in trial.failures[:1]:
            self._fail(check, label, failure)
        if trial.changed:
            self._fail("purity", label, f"it changed {', '.join(trial.changed)}")
        for refusal in trial.refusals:
            if refusal.reason not in _REFUSAL_REASONS or not refusal.message.strip():
                cause = f"{refusal.reason} with {refusal.message!r} does not say what did not fit"
                self._fail("refusal", label, cause)
        return not (trial.failures or trial.changed)

    def _with_ample_room(self, shape: str, case: Case) -> Placements | None:
        label, trial = f"{shape}, ample room", self._run(Stage(case), {})
        if trial.refusals:  # Perhaps only for lack of time.
            trial = self._run(Stage(case), _AMPLE_TIME)
        if not self._judge("support", label, trial):
            return None
        if trial.refusals:
            cause = f"`unsupported` accepts it, but it is refused: {trial.refusals[0].message}"
            self._fail("support", label, cause)
            return None
        self._again(label, case, trial)
        hurried = self._run(Stage(case), {"timeLimit": "1us"})
        self._judge("deadline", f"{shape}, no time", hurried)
        return trial.placements

    def _again(self, label: str, case: Case, first: Trial) -> None:
        """Only searches that end well before their deadline must agree."""

        def differ(trials: list[Trial], options: Mapping[str, object]) -> bool:
            early = all(trial.longest_s < time_limit_s(options) / 2 for trial in trials)
            return early and any(trial.placements != trials[0].placements for trial in trials)

        self._verdict.checks["determinism"].cases += 1
        if differ([first, self._run(Stage(case), {})], self._options) and differ(
            [self._run(Stage(case), _AMPLE_TIME) for _ in range(3)], _AMPLE_TIME
        ):
            self._fail("determinism", label, "two runs with one seed gave different plans")

    def _under_pressure(self, shape: str, case: Case, placements: Placements) -> None:
        choice = Stage(case).choice(placements)
        for rule, pressures in PRESSURES.items():
            bound = 0
            for name, pressure in pressures.items():
                stage, label = Stage(_pressed(case, pressure, choice)), f"{shape}, {name}"
                if stage.unsupported(self._name) or not stage.violations(placements):
                    continue
                self._judge(rule, label, self._run(stage, {}))
                if (bound := bound + 1) == 1 and load(self._name).repairs:
                    self._judge("repair", label, self._run(stage, {}, placements))
        for name, pressure in EXTREMES.items():
            if not (stage := Stage(_pressed(case, pressure, choice))).unsupported(self._name):
                self._judge("refusal", f"{shape}, {name}", self._run(stage, {}))

    def _in_time(self, shape: str) -> None:
        label = f"{shape}, {_LARGE['sites']} sites and {_LARGE['devices']} devices"
        if (stage := Stage(roomy(shape, self._seed, **_LARGE))).unsupported(self._name):
            return
        limit_s, trial = time_limit_s(self._options), self._run(stage, {})
        self._judge("deadline", label, trial)
        if trial.longest_s > limit_s + GRACE_S:  # Once may be the machine's fault.
            taken_s = min(trial.longest_s, self._run(stage, {}).longest_s)
            if taken_s > limit_s + GRACE_S:
                self._fail("deadline", label, f"it took {taken_s:.1f} s of {limit_s:g} s")


def _pressed(case: Case, pressure: Pressure, choice: Choice) -> Case:
    pressed = copy.deepcopy(case)
    pressure(pressed, choice)
    return pressed
