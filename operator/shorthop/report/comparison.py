"""`shorthop compare`: the plans of several plugins, side by side."""

from collections.abc import Iterator, Mapping, Sequence

from rich.text import Text

from shorthop.api.reasons import Reason
from shorthop.api.units import format_ms
from shorthop.model import Json
from shorthop.planning.outcome import Outcome
from shorthop.report import words
from shorthop.report.lines import BAD, FAINT, Cell, columns, text
from shorthop.report.loads import cpu_millicores, link_loads
from shorthop.report.plan_json import plan_json
from shorthop.report.planned import Planned, layout


def comparison_json(plans: Mapping[str, Planned], skipped: Mapping[str, str]) -> Json:
    return {
        "plans": [
            {key: whole[key] for key in ("plugin", "planningSeconds", "apps")}
            for whole in ({"plugin": name} | plan_json(plan) for name, plan in plans.items())
        ],
        "skipped": [{"plugin": name, "cause": cause} for name, cause in skipped.items()],
    }


def comparison(plans: Mapping[str, Planned], skipped: Mapping[str, str]) -> Iterator[Text]:
    header = ("PLUGIN", "ADMITTED", "PODS", "WORST LATENCY", "FULLEST LINK", "FULLEST NODE", "TIME")
    yield from columns(header, (_totals(name, planned) for name, planned in plans.items()))
    by_plugin = [{o.key: o for o in planned.outcomes} for planned in plans.values()]
    if by_plugin and (len(by_plugin[0]) > 1 or not all(p.all_well for p in plans.values())):
        rows = [[str(key), *(_cell(each[key]) for each in by_plugin)] for key in by_plugin[0]]
        yield from (Text(), *columns(("APP", *plans), rows))
    if skipped:
        yield from (Text(), *columns(("SKIPPED", "BECAUSE"), skipped.items()))


def _totals(name: str, planned: Planned) -> Sequence[Cell]:
    admitted = [outcome for outcome in planned.outcomes if outcome.admitted]
    chosen = sorted({outcome.plugin for outcome in admitted} - {name})
    links = link_loads(planned.ledger, admitted)
    requested, allocatable = cpu_millicores(planned.ledger)
    node_shares = requested[allocatable > 0] / allocatable[allocatable > 0]
    return (
        f"{name} ({', '.join(chosen)})" if chosen else name,
        f"{len(admitted)} of {len(planned.outcomes)}",
        str(_pods(admitted)),
        _worst(admitted),
        words.percent(max((link.share for link in links if link.share is not None), default=None)),
        f"{words.percent(node_shares.max())} CPU" if len(node_shares) else "",
        f"{planned.seconds:.2f} s",
    )


def _pods(outcomes: Sequence[Outcome]) -> int:
    """A shared component's pods count once."""
    return len(
        {
            (o.key.namespace, "" if o.app.components[i.component].shared else o.key.name, i)
            for o in outcomes
            for i in layout(o).instances
            if o.app
        }
    )


def _worst(outcomes: Sequence[Outcome]) -> str:
    found = [r.worst_ms for outcome in outcomes for r in outcome.slas if r.worst_ms is not None]
    return format_ms(max(found)) if found else ""


def _cell(outcome: Outcome) -> Cell:
    if outcome.refusal:
        return text(outcome.reason, FAINT if outcome.reason == Reason.UNSUPPORTED else BAD)
    pods = words.counted(len(layout(outcome).instances), "pod")
    return ", ".join(filter(None, (pods, _worst([outcome]))))
