"""The head-to-head results as tables and a plot."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from benchmarks.cluster.head_to_head import SHORTHOP, TITLES, Curves, Heat
from benchmarks.cluster.part import times
from benchmarks.cluster.scoring import total
from shorthop.bench.harness import Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def tables(kind: str, heats: Sequence[Heat]) -> list[Table]:
    """At the highest load: over all backbones, then for each."""
    return [_overall(kind, _summed(heats)), _by_backbone(heats)]


def _summed(heats: Sequence[Heat]) -> Curves:
    return {
        name: {load: total(heat.curves[name][load] for heat in heats) for load in curve}
        for name, curve in heats[0].curves.items()
    }


def _by_backbone(heats: Sequence[Heat]) -> Table:
    rows = []
    for network, curves, ideal in heats:
        last = {name: curve[max(curve)] for name, curve in curves.items()}
        ours = last.pop(SHORTHOP)
        best = max(each.served for each in last.values())
        counts = map(str, (ours.apps, best, ours.served))
        rows.append((network, *counts, times(ours.served, best), str(ideal or "")))
    columns = ("Backbone", "Apps", "Best baseline", SHORTHOP, "Ratio", "Idealised")
    return Table("Served, by backbone", columns, rows)


def _overall(kind: str, curves: Curves) -> Table:
    load = max(curves[SHORTHOP])
    last = {name: curve[load] for name, curve in curves.items()}
    ours, theirs = last[SHORTHOP], [each for name, each in last.items() if name != SHORTHOP]
    rows = [
        (
            name,
            *map(str, (each.running, each.within_sla, each.served)),
            f"{each.worst_ms:.1f} ms",
            f"{each.worst_share:.0%}",
            *map(str, (each.overloaded_links, each.pods)),
        )
        for name, each in last.items()
    ]
    apps = ("Running", "Within SLA", "Served")
    return Table(
        f"{TITLES[kind]}: {ours.apps} apps that ask for {load:g} times the CPU there is",
        ("Scheduler", *apps, "Worst latency", "Worst share of SLA", "Overloaded links", "Pods"),
        rows,
        "Against the best baseline: "
        f"{times(ours.within_sla, max(each.within_sla for each in theirs))} within SLA, "
        f"{times(ours.served, max(each.served for each in theirs))} served "
        "(within SLA and on no overloaded link).",
    )


def plot(results: Mapping[str, Sequence[Heat]], figure: "Figure") -> None:
    lines = {}
    panels = figure.subplots(1, len(results), squeeze=False)[0]
    colours = {"as it comes": "tab:gray", "preferred": "tab:orange", "required": "tab:green"}
    for axes, (kind, heats) in zip(panels, results.items(), strict=True):
        for name, curve in _summed(heats).items():
            (lines[name],) = axes.plot(
                list(curve),
                [each.served for each in curve.values()],
                "o--" if name.endswith("a site") else "o-",
                color=next((c for way, c in colours.items() if way in name), "tab:blue"),
                linewidth=2.5 if name == SHORTHOP else 1.2,
                markersize=3,
            )
        axes.set(title=TITLES[kind], xlabel="CPU asked for / CPU there is", ylim=0)
        axes.grid(alpha=0.3)
    panels[0].set_ylabel("Apps within SLA, on no overloaded link")
    figure.legend(lines.values(), lines.keys(), loc="outside lower center", ncols=3, fontsize=8)
