"""`shorthop plan`, for the terminal."""

from collections.abc import Iterator, Sequence

from rich.text import Text

from shorthop.api.units import format_ms
from shorthop.model import Json
from shorthop.model.topology import Topology
from shorthop.planning.outcome import Outcome
from shorthop.report import words
from shorthop.report.instances import placed
from shorthop.report.lines import BAD, FAINT, GOOD, UNEASY, Cell, columns, line, text
from shorthop.report.planned import Move, Planned

_MAX_INSTANCES = 100


def plan_table(planned: Planned) -> Iterator[Text]:
    topology = planned.snapshot.topology
    for outcome in planned.outcomes:
        yield from heading(outcome)
        for table in (instance_table(topology, outcome), _sla_table(outcome)):
            yield from (Text(), *table) if table else ()
        yield Text()
    if planned.queries:
        yield from (*_query_table(planned.queries), Text())
    if planned.moves:
        yield from (text("Would move", "bold"), *move_table(planned.moves), Text())
    elif planned.snapshot.records:
        yield text("Nothing that is admitted would move.")
    yield text(words.summary(planned))


def heading(outcome: Outcome) -> Iterator[Text]:
    colour = BAD if outcome.refusal else UNEASY if outcome.trouble else GOOD
    how = f"  plugin {outcome.plugin}{', optimal' * outcome.optimal}" if outcome.plugin else ""
    yield line(
        text(str(outcome.key), "bold"), "  ", text(words.state(outcome), colour), text(how, FAINT)
    )
    if outcome.message:
        yield text(f"  {outcome.message}")


def instance_table(topology: Topology, outcome: Outcome) -> list[Text]:
    instances = placed(topology, outcome)
    rows = [
        (each.name, each.component, each.node, each.site, words.some_of(each.devices))
        for each in instances[:_MAX_INSTANCES]
    ]
    lines = columns(("INSTANCE", "COMPONENT", "NODE", "SITE", "DEVICES"), rows, indent=2)
    if (more := len(instances) - len(rows)) > 0:
        lines.append(text(f"  and {more:,} more, which `shorthop plan -o json` lists", FAINT))
    return lines


def _sla_table(outcome: Outcome) -> list[Text]:
    rows: list[Sequence[Cell]] = [
        (
            result.sla.name,
            words.optional_ms(result.worst_ms),
            words.optional_ms(result.sla.preferred_ms),
            format_ms(result.sla.max_ms),
            text(words.verdict(result), GOOD if result.met else BAD),
            result.worst_device or "",
        )
        for result in outcome.slas
    ]
    return columns(("SLA", "WORST", "PREFERRED", "MAX", "RESULT", "WORST DEVICE"), rows, indent=2)


def _query_table(queries: Sequence[Json]) -> list[Text]:
    return columns([*map(str.upper, words.QUERY_COLUMNS)], map(words.query_cells, queries))


def move_table(moves: Sequence[Move]) -> list[Text]:
    return columns([*map(str.upper, words.MOVE_COLUMNS)], map(words.move_cells, moves), indent=2)
