"""Section IV of Sheu et al.: how many requests each algorithm admits."""

import random
import time
from collections.abc import Mapping, Sequence
from statistics import fmean
from typing import TYPE_CHECKING, NamedTuple

from shorthop import synthetic
from shorthop.bench.bmda_reference import most_admitted
from shorthop.bench.harness import Bench, Report, Table, plan_with
from shorthop.model import Json
from shorthop.model.builder import snapshot_of
from shorthop.model.resources import EGRESS, INGRESS
from shorthop.model.snapshot import Snapshot

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_HEURISTICS = ("greedy", "mda", "lp-rounding", "best")
_ALL = (*_HEURISTICS, "exact")
_CP_SAT = "CP-SAT"
_LIMITS_S = {"exact": 15, _CP_SAT: 15}
_MEGABIT = 1_000_000


class Size(NamedTuple):
    """A cluster, and the pool of modules that its requests draw from."""

    modules: int
    nodes: int
    most_per_node: int
    accepted_share: float | None = None
    """The mean share of the nodes that is in D_r. If None, its size is uniform from 1 to all."""


SMALL, LARGE = Size(10, 5, 3), Size(50, 20, 4)


class Score(NamedTuple):
    """One algorithm on one case."""

    admitted: int
    cpu_s: float
    optimal: bool


class Case(NamedTuple):
    """One workload, and each algorithm's score on it."""

    requests: int
    scores: Mapping[str, Score]


def workload(size: Size, requests: int, seed: object, bandwidth: bool = True) -> list[Json]:
    """Section 4.1. A module takes one CPU."""
    rng = random.Random(f"{seed}/{size.modules}/{requests}")
    names = [f"node-{index:02}" for index in range(size.nodes)]
    objects = []
    for name in names:
        limits = {
            f"{way}-bandwidth": f"{rng.choice((8, 10, 12))}M" for way in ("ingress", "egress")
        }
        room = rng.randint(1, size.most_per_node)
        objects.append(synthetic.node(name, cpu=room, annotations=limits if bandwidth else None))
    modules = []
    for index in range(size.modules):
        traffic = {
            way: str(round(rng.lognormvariate(0, 1) * _MEGABIT)) for way in (INGRESS, EGRESS)
        }
        modules.append(
            synthetic.component(f"module-{index}", pod={"annotations": traffic}, shared=True)
        )
    chances = {name: rng.gauss(size.accepted_share or 0, 0.1) for name in names}
    for index in range(requests):
        if size.accepted_share is None:
            accepted = rng.sample(names, rng.randint(1, size.nodes))
        else:
            accepted = [n for n in names if rng.random() < chances[n]] or [rng.choice(names)]
        term = {"key": "kubernetes.io/hostname", "operator": "In", "values": accepted}
        needed = rng.sample(modules, rng.randint(1, 5))
        objects.append(synthetic.app(f"app-{index}", *needed, nodes={"matchExpressions": [term]}))
    return objects


def _score(snapshot: Snapshot, algorithm: str) -> Score:
    started, limit_s = time.process_time(), _LIMITS_S.get(algorithm, 2)
    if algorithm == _CP_SAT:
        count, proven = most_admitted(snapshot, limit_s)
    else:
        result = plan_with(snapshot, "bmda", algorithm=algorithm, timeLimit=f"{limit_s}s")
        admitted = [outcome for outcome in result.outcomes.values() if outcome.admitted]
        count, proven = len(admitted), all(outcome.optimal for outcome in admitted)
    return Score(count, time.process_time() - started, proven)


def _cases(
    bench: Bench,
    size: Size,
    counts: Sequence[int],
    algorithms: Sequence[str],
    bandwidth: bool = True,
) -> list[Case]:
    cases = []
    for turn, requests in bench.track(enumerate(counts), f"{size.modules} modules"):
        snapshot = snapshot_of(workload(size, requests, (bench.seed, turn), bandwidth))
        cases.append(Case(requests, {name: _score(snapshot, name) for name in algorithms}))
    return cases


def _admitted(cases: Sequence[Case], algorithm: str) -> float:
    return fmean(case.scores[algorithm].admitted for case in cases)


def _table(title: str, cases: Sequence[Case], base: str, paper: Mapping[str, str]) -> Table:
    rows = [
        (
            algorithm,
            f"{_admitted(cases, algorithm):.2f}",
            f"{_admitted(cases, algorithm) / _admitted(cases, base):.1%}",
            paper.get(algorithm, ""),
            f"{sum(case.scores[algorithm].optimal for case in cases)} of {len(cases)}",
            f"{fmean(case.scores[algorithm].cpu_s for case in cases):.2f}",
        )
        for algorithm in cases[0].scores
    ]
    return Table(title, ("Algorithm", "Admitted", f"Of {base}", "Paper", "Proven", "CPU s"), rows)


def _by_accepted_nodes(bench: Bench, size: Size, counts: Sequence[int]) -> Table:
    """Figure 4.5."""
    algorithms, rows = ("greedy", "lp-rounding", "best"), []
    for share in (0.5,) if bench.quick else (0.2, 0.5, 0.8, 1.0):
        cases = _cases(bench, size._replace(accepted_share=share), counts, algorithms)
        greedy, rounding, _ = means = [_admitted(cases, algorithm) for algorithm in algorithms]
        paper = "60%" if share < 1 else "closer"
        figures = (f"{mean:.1f}" for mean in means)
        rows.append((f"{share * size.nodes:g}", *figures, f"{greedy / rounding:.1%}", paper))
    columns = ("Mean size of D_r", *algorithms, "greedy of lp-rounding", "Paper")
    return Table(f"Admitted of {counts[0]} requests, by the size of D_r", columns, rows)


def run(bench: Bench) -> Report:
    if bench.quick:
        size, few, sweep, contest = Size(12, 6, 3), [20, 30], [20, 40], [30]
    else:
        size, few = LARGE, [*range(20, 31, 2)] * 10
        sweep, contest = [*range(50, 301, 50)] * 2, [200] * 5
    _cases(Bench(), SMALL, [20], _ALL)  # So that no algorithm is timed importing its solver.
    small = _cases(bench, SMALL, few, _ALL)
    unlimited = _cases(bench, SMALL, few, _ALL, bandwidth=False)
    large = _cases(bench, size, sweep, _HEURISTICS)
    long_run = _cases(bench, size, contest, ("lp-rounding", "best", _CP_SAT))
    small_title = "20 to 30 requests, 10 modules, 5 nodes"
    large_title = f"requests, {size.modules} modules, {size.nodes} nodes"
    tables = [
        _table(small_title, small, "exact", {"greedy": "68%", "lp-rounding": "87%"}),
        _table(
            "The same without bandwidth limits",
            unlimited,
            "exact",
            {"greedy": "69%", "mda": "69%", "lp-rounding": "87%"},
        ),
        _table(
            f"{min(sweep)} to {max(sweep)} {large_title}", large, "lp-rounding", {"greedy": "60%"}
        ),
        _table(f"{contest[0]} {large_title}; CP-SAT has 15 s", long_run, _CP_SAT, {}),
        _by_accepted_nodes(bench, size, contest[:2]),
    ]

    def plot(figure: "Figure") -> None:
        panels = (("Small", SMALL, small), ("Large", size, large))
        for axes, (name, shape, cases) in zip(figure.subplots(1, 2), panels, strict=True):
            counts = sorted({case.requests for case in cases})
            for algorithm in cases[0].scores:
                means = [
                    _admitted([c for c in cases if c.requests == n], algorithm) for n in counts
                ]
                axes.plot(counts, means, "k:" if algorithm == "exact" else "o-", label=algorithm)
            title = f"{name}: {shape.modules} modules, {shape.nodes} nodes"
            axes.set(title=title, xlabel="Requests", ylabel="Admitted", ylim=(0, None))
            axes.legend()

    return Report(tables, plot)
