"""Phrases that the terminal and the page share."""

from collections.abc import Sequence

from shorthop.api.units import format_ms, format_number
from shorthop.model import Json
from shorthop.planning.outcome import Outcome
from shorthop.report.planned import Move, Planned
from shorthop.rules.latency import SlaResult

MOVE_COLUMNS = ("App", "Instance", "From", "To", "Cause")
QUERY_COLUMNS = ("Query", "Result", "Delay", "QoE", "Tasks", "Message")


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def some_of(names: Sequence[str], shown: int = 4) -> str:
    """`a, b, c and 7 more`."""
    if len(names) <= shown:
        return ", ".join(names)
    return f"{', '.join(names[: shown - 1])} and {len(names) - shown + 1:,} more"


def optional_ms(latency_ms: float | None) -> str:
    return "" if latency_ms is None else format_ms(latency_ms)


def state(outcome: Outcome) -> str:
    if outcome.refusal:
        return f"not admitted ({outcome.reason})"
    return f"admitted, but broken ({outcome.trouble.reason})" if outcome.trouble else "admitted"


def verdict(result: SlaResult) -> str:
    if result.worst_ms is None:
        return "unused"
    return "met" if result.met else "missed"


def summary(planned: Planned) -> str:
    """`2 of 3 apps admitted in 0.04 s.`"""
    if not planned.outcomes and not planned.queries:
        return "There is no EdgeApp to plan."
    admitted = sum(outcome.admitted for outcome in planned.outcomes)
    parts = [f"{admitted:,} of {counted(len(planned.outcomes), 'app')}"]
    if planned.queries:
        answered = sum(query["admitted"] for query in planned.queries)
        parts.append(f"{answered:,} of {counted(len(planned.queries), 'query', 'queries')}")
    broken = sum(outcome.admitted and bool(outcome.trouble) for outcome in planned.outcomes)
    aside = f"; {broken:,} broken" if broken else ""
    return f"{' and '.join(parts)} admitted in {planned.seconds:.2f} s{aside}."


def spending(result: SlaResult) -> str:
    """`21 ms of 30 ms (preferred 22 ms) for cam-3`."""
    sla = result.sla
    preferred = "" if sla.preferred_ms is None else f" (preferred {format_ms(sla.preferred_ms)})"
    whom = f" for {result.worst_device}" if result.worst_device else ""
    return f"{optional_ms(result.worst_ms)} of {format_ms(sla.max_ms)}{preferred}{whom}"


def percent(share: float | None) -> str:
    if share is None:
        return ""
    return "<1%" if 0 < share < 0.005 else f"{share:.0%}"


def move_cells(move: Move) -> list[str]:
    ends = (move.source or "(new)", move.target or "(stops)")
    return [str(move.app), move.instance, *ends, move.cause]


def query_cells(query: Json) -> list[str]:
    return [
        f"{query['namespace']}/{query['name']}",
        "admitted" if query["admitted"] else f"rejected ({query['reason']})",
        optional_ms(query["delayMs"]),
        "" if query["qoe"] is None else format_number(query["qoe"]),
        _tasks(query["tasks"]),
        query["message"],
    ]


def _tasks(tasks: Sequence[Json]) -> str:
    """`collect on a, b; process on c`."""
    nodes: dict[str, set[str]] = {}
    for task in tasks:
        nodes.setdefault(task["component"], set()).add(task["node"])
    return "; ".join(f"{stage} on {some_of(sorted(on), 3)}" for stage, on in nodes.items())
