"""The page's account of each app, and of queries and moves."""

import math
from collections.abc import Sequence
from xml.etree.ElementTree import Element

from shorthop.api.units import format_ms
from shorthop.model import Json
from shorthop.model.topology import Topology
from shorthop.planning.outcome import Outcome
from shorthop.report import words
from shorthop.report.budget import Step, budget
from shorthop.report.instances import placed
from shorthop.report.page.markup import row, table, tag
from shorthop.report.planned import Move
from shorthop.rules.latency import SlaResult
from shorthop.rules.usage import Usage

_MAX_OPEN_INSTANCES = 8


def app_card(topology: Topology, outcome: Outcome, index: int, *, unfolded: bool) -> Element:
    mood = "bad" if outcome.refusal else "uneasy" if outcome.trouble else "good"
    usage, instances = outcome.usage, placed(topology, outcome)
    card = tag(
        "article",
        tag(
            "header",
            tag("h3", tag("button", str(outcome.key), title="Show it on the map")),
            tag(f"span.badge.{mood}", words.state(outcome)),
            tag("span.faint", outcome.plugin + ", optimal" * outcome.optimal),
        ),
        tag("p.message", outcome.message) if outcome.message else None,
        *(_sla(usage, result, unfolded) for result in outcome.slas if usage),
        data_app=index,
    )
    if instances:
        rows = (row(i.name, i.node, i.site, words.some_of(i.devices)) for i in instances)
        sites = words.counted(len({instance.site for instance in instances}), "site")
        card.append(
            tag(
                "details",
                tag("summary", f"{words.counted(len(instances), 'instance')} at {sites}"),
                table("instances", ("Instance", "Node", "Site", "Devices"), rows),
                open="" if unfolded and len(instances) <= _MAX_OPEN_INSTANCES else None,
            )
        )
    return card


def _sla(usage: Usage, result: SlaResult, unfolded: bool) -> Element:
    title = tag("b", result.sla.name)
    if result.worst_ms is None:
        return tag("p", title, " ", tag("span.faint", "no device takes its path"))
    steps = budget(usage, result)
    rows = (
        row(
            tag("span", tag(f"i.key.{step.kind}", title=step.kind), _arrows(step.what)),
            tag("span.faint", step.where),
            format_ms(step.time_ms),
        )
        for step in steps
    )
    missed = None if result.met else tag("span.badge.bad", "missed")
    summary = tag("summary", title, f" {words.spending(result)} ", missed, _bar(result, steps))
    return tag("details.sla", summary, table("steps", (), rows), open="" if unfolded else None)


def _arrows(what: str) -> str:
    return what.replace(" -> ", " → ")


def _bar(result: SlaResult, steps: Sequence[Step]) -> Element:
    """As wide as the SLA's `max`, or as the latency if that is more."""
    sla, known = result.sla, [step for step in steps if 0 < step.time_ms < math.inf]
    whole_ms = max(sla.max_ms, sum(step.time_ms for step in known)) or 1.0
    segments = (
        tag(
            f"span.{step.kind}",
            format_ms(step.time_ms) if step.time_ms > 0.1 * whole_ms else None,
            style=f"width:{step.time_ms / whole_ms:.3%}",
            title=f"{_arrows(step.what)}: {format_ms(step.time_ms)} of {step.kind}",
        )
        for step in known
    )
    marks = (
        tag(
            f"i.{name}",
            style=f"left:{time_ms / whole_ms:.3%}",
            title=f"{name} {format_ms(time_ms)}",
        )
        for name, time_ms in (("preferred", sla.preferred_ms), ("max", sla.max_ms))
        if time_ms is not None
    )
    return tag("span.bar", *segments, *marks)


def move_table(moves: Sequence[Move]) -> Element:
    return table("moves", words.MOVE_COLUMNS, (row(*words.move_cells(move)) for move in moves))


def query_table(queries: Sequence[Json]) -> Element:
    return table("queries", words.QUERY_COLUMNS, (row(*words.query_cells(q)) for q in queries))
