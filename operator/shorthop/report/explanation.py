"""`shorthop explain`: one app's SLAs step by step, or why it waits."""

from collections.abc import Iterator, Sequence
from itertools import accumulate

from rich.text import Text

from shorthop.api.units import format_ms
from shorthop.model import Json
from shorthop.planning.outcome import Outcome
from shorthop.report import words
from shorthop.report.budget import budget
from shorthop.report.lines import BAD, GOOD, UNEASY, columns, line, text
from shorthop.report.plan_json import app_json, move_json, sla_json
from shorthop.report.plan_table import heading, instance_table, move_table
from shorthop.report.planned import Planned
from shorthop.rules.latency import SlaResult, reported_ms
from shorthop.rules.usage import Usage

_NOT_YET = "The operator has not admitted it yet. This is the plan that it would get now."


def explanation(planned: Planned, outcome: Outcome, *, live: bool) -> Iterator[Text]:
    yield from heading(outcome)
    if live and outcome.admitted and outcome.key not in planned.snapshot.records:
        yield text(f"  {_NOT_YET}", UNEASY)
    if moves := [move for move in planned.moves if move.app == outcome.key]:
        yield from (Text(), text("After these moves", "bold"), *move_table(moves))
    if instances := instance_table(planned.snapshot.topology, outcome):
        yield from (Text(), *instances)
    if outcome.usage:
        for result in outcome.slas:
            yield from (Text(), *_sla(outcome.usage, result))
        if not outcome.usage.app.slas:
            yield from (Text(), text("No LatencySLA names this app."))


def _sla(usage: Usage, result: SlaResult) -> Sequence[Text]:
    title = text(f"SLA {result.sla.name}", "bold")
    if result.worst_ms is None:
        return [line(title, "  no device takes its path")]
    steps = budget(usage, result)
    totals = accumulate(step.time_ms for step in steps)
    rows = [
        (step.what, step.kind, format_ms(step.time_ms), format_ms(total_ms), step.where)
        for step, total_ms in zip(steps, totals, strict=True)
    ]
    verdict = text(words.verdict(result), GOOD if result.met else BAD)
    return [
        line(title, "  ", verdict, f"  {words.spending(result)}"),
        *columns(("STEP", "KIND", "TIME", "SO FAR", "WHERE"), rows, indent=2),
    ]


def explanation_json(planned: Planned, outcome: Outcome) -> Json:
    """The app as `plan` gives it, with each SLA's worst device and steps."""
    slas = [
        sla_json(result)
        | {
            "worstDevice": result.worst_device,
            "steps": [
                {"kind": s.kind, "what": s.what, "where": s.where, "ms": reported_ms(s.time_ms)}
                for s in budget(outcome.usage, result)
            ],
        }
        for result in outcome.slas
        if outcome.usage
    ]
    moves = [move_json(move) for move in planned.moves if move.app == outcome.key]
    return app_json(outcome) | {"slas": slas, "moves": moves}
