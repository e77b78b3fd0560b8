"""Section 5 of Nakamura et al.: ten regional services on 2,000 nodes, for ten hours."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from shorthop.bench.harness import Bench, Report, Table
from shorthop.bench.in_situ_tabu import plots
from shorthop.bench.in_situ_tabu.exact import least_delay_ms
from shorthop.bench.in_situ_tabu.simulation import Run, decide, make_query, simulate
from shorthop.bench.in_situ_tabu.town import (
    MAX_MS,
    PREFERRED_MS,
    Arrival,
    make_arrivals,
    make_town,
)
from shorthop.model.builder import snapshot_of
from shorthop.model.snapshot import Snapshot
from shorthop.planning.planner import overridden
from shorthop.rules.ledger import Ledger

_SMALL_BYTES = 12e6


class _Method(NamedTuple):
    algorithm: str
    scale_out: bool
    paper_delay_s: float
    paper_accepted: int


_METHODS = {
    "random": _Method("random", False, 17.83, 5532),
    "greedy": _Method("greedy", False, 14.95, 5526),
    "tabu": _Method("tabu", False, 9.79, 5660),
    "tabu with scale-out": _Method("tabu", True, 10.07, 5981),
}


def run(bench: Bench) -> Report:
    random = np.random.default_rng(bench.seed)
    town = make_town(random)
    arrivals = make_arrivals(random, 180 if bench.quick else 36_000)
    snapshot = snapshot_of(town.objects)

    def using(method: _Method) -> Snapshot:
        options = {"algorithm": method.algorithm, "scaleOut": method.scale_out, "seed": bench.seed}
        return overridden(snapshot, "in-situ-tabu", options)

    runs = {
        name: simulate(using(method), bench.track(arrivals, name))
        for name, method in _METHODS.items()
    }
    small = [a for a in arrivals if a.data_bytes <= _SMALL_BYTES][: 5 if bench.quick else 300]
    tables = [_methods(runs, len(arrivals)), _optimality(bench, using(_METHODS["tabu"]), small)]
    return Report(tables, partial(plots.draw, town, runs))


def _methods(runs: Mapping[str, Run], queries: int) -> Table:
    rows, means_s, common_s = [], {}, {}
    common = set.intersection(*(set(run.served) for run in runs.values()))
    for name, run in runs.items():
        served, method = list(run.served.values()), _METHODS[name]
        means_s[name] = np.mean([query.delay_s for query in served])
        common_s[name] = np.mean([run.served[index].delay_s for index in common])
        rows.append(
            (
                name,
                f"{means_s[name]:.2f} s",
                f"{method.paper_delay_s:.2f} s",
                f"{len(served):,} ({len(served) / queries:.1%})",
                f"{method.paper_accepted:,}",
                f"{sum(query.qoe for query in served):,.0f}",
                f"{np.median(run.decisions_ms):.1f} ms",
                f"{np.percentile(run.decisions_ms, 99):.1f} ms",
                f"{np.percentile(run.decisions_cpu_ms, 99):.1f} ms",
            )
        )
    slowest_ms = max(np.percentile(run.decisions_ms, 99) for run in runs.values())
    cpu_ms = max(np.percentile(run.decisions_cpu_ms, 99) for run in runs.values())
    times = ("Median decision", "p99", "p99 of CPU time")
    return Table(
        f"{queries:,} queries to 10 services on 2,000 nodes",
        ("Method", "Mean delay", "Paper", "Accepted", "Paper", "Total QoE", *times),
        rows,
        f"Tabu's mean delay is {means_s['tabu'] / means_s['greedy']:.3f} of greedy's, and "
        f"{common_s['tabu'] / common_s['greedy']:.3f} on the {len(common):,} queries that every "
        f"method accepts. The slowest 99th percentile of a decision is "
        f"{slowest_ms / PREFERRED_MS:.2%} of the preferred delay, or "
        f"{cpu_ms / PREFERRED_MS:.2%} in CPU time.",
    )


def _optimality(bench: Bench, snapshot: Snapshot, arrivals: Sequence[Arrival]) -> Table:
    """Each query alone in its service's declared area."""
    ledger, gaps, missed = Ledger(snapshot), [], 0
    for index, arrival in enumerate(bench.track(arrivals, "exact optimum")):
        query = make_query(snapshot, index, arrival)
        least_ms = least_delay_ms(ledger, query)
        if plan := decide(ledger, query):
            gaps.append(max(0.0, plan.delay_ms / least_ms - 1))
        else:
            missed += least_ms <= MAX_MS
    optimal = sum(gap < 1e-9 for gap in gaps)
    return Table(
        "Tabu against the exact optimum, on queries of up to 12 MB (3 or 5 tasks)",
        ("Queries", "Optimal", "Mean gap", "Worst gap", "Wrongly rejected"),
        [(str(len(gaps)), str(optimal), f"{np.mean(gaps):.3%}", f"{max(gaps):.2%}", str(missed))],
    )
