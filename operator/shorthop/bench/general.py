"""The `general` plugin: hard apps, its three algorithms, large inputs, and scarce room."""

import time
from collections.abc import Iterator
from itertools import product
from statistics import mean, median
from typing import TYPE_CHECKING, NamedTuple

from shorthop.bench import general_sizes as sizes
from shorthop.bench.backbones import GEOGRAPHIC
from shorthop.bench.general_planted import Shape, planted
from shorthop.bench.general_workloads import SITES, chains
from shorthop.bench.harness import Bench, Report, Table, plan_with
from shorthop.model import Json
from shorthop.model.builder import snapshot_of
from shorthop.model.snapshot import Snapshot

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_TIME_LIMIT = "20s"
"""Long, and times are the processor's, so that a busy machine changes the figures little."""
_ALGORITHMS = ("greedy", "best", "exact")
_LOADS = [step / 10 for step in range(1, 14)]

_Curves = dict[tuple[str, bool], list[float]]
"""By kind of site and `spare`: the apps admitted up to each of _LOADS."""


class _Run(NamedTuple):
    seconds: float
    quality: tuple[int, float] | None
    """Instances and worst latency; None if the app is refused."""


def _run(snapshot: Snapshot, algorithm: str = "best") -> _Run:
    started = time.process_time()
    result = plan_with(snapshot, "general", algorithm=algorithm, timeLimit=_TIME_LIMIT)
    seconds = time.process_time() - started
    (outcome,) = result.outcomes.values()
    if not (usage := outcome.usage):
        return _Run(seconds, None)
    instances = sum(sum(pods.values()) for pods in usage.pods.values())
    return _Run(seconds, (instances, round(max(r.worst_ms or 0.0 for r in usage.slas), 3)))


def _hard_apps(bench: Bench) -> Table:
    seeds = range(100 * bench.seed, 100 * bench.seed + (1 if bench.quick else 15))
    rows = []
    for on_demand in bench.track((0, 3), "Hard apps"):
        snapshots = [
            snapshot_of(planted(seed, Shape(on_demand=on_demand)).objects) for seed in seeds
        ]
        _run(snapshots[0], "greedy")  # Imports are not part of planning.
        runs = {name: [_run(snapshot, name) for snapshot in snapshots] for name in _ALGORITHMS}
        for name, own in runs.items():
            pairs = zip(own, runs["exact"], strict=True)
            as_good = sum(
                bool(a.quality and b.quality and a.quality <= b.quality) for a, b in pairs
            )
            rows.append(
                (
                    f"{on_demand} OnDemand, {12 - on_demand} Fixed",
                    name,
                    f"{sum(run.quality is not None for run in own)} of {len(own)}",
                    str(as_good),
                    f"{1000 * median(run.seconds for run in own):.0f}",
                    f"{1000 * max(run.seconds for run in own):.0f}",
                )
            )
    columns = ("Components", "Algorithm", "Admitted", "As good as exact", "Median ms", "Most ms")
    return Table("Planted apps: six SLAs with 5% slack, on 37 nearly full nodes", columns, rows)


def _growing(bench: Bench) -> Iterator[tuple[str, int, list[Json]]]:
    seed, steps = bench.seed, 1 if bench.quick else 3
    few = sizes.cameras(6, 3, seed)
    for sites in (20, 200, 1000)[:steps]:
        yield "Nodes", 5 * sites, [*sizes.grid(sites, seed), *few, *sizes.five_components()]
    cluster = sizes.grid(20 if bench.quick else 200, seed)
    for count in (1000, 10_000, 100_000)[:steps]:
        devices = sizes.cameras(count, len(cluster) // 5, seed)
        yield "Devices", count, [*cluster, *devices, *sizes.five_components()]
    for count in (10, 50, 200)[:steps]:
        yield "Components", count, [*cluster, *few, *sizes.call_tree(count, seed)]


def _large_inputs(bench: Bench) -> Table:
    rows = []
    for what, count, objects in _growing(bench):
        snapshot = snapshot_of(objects)
        runs = [_run(snapshot, name) for name in bench.track(_ALGORITHMS[:2], f"{count} {what}")]
        cells = [
            f"{1000 * run.seconds:.0f} ms: "
            + (f"{run.quality[0]} instances, {run.quality[1]:.1f} ms" if run.quality else "refused")
            for run in runs
        ]
        rows.append((what, f"{count:,}", *cells))
    columns = ("Growing", "Size", *_ALGORITHMS[:2])
    return Table("Large inputs: planning time, then instances and worst latency", columns, rows)


def _scarcity(bench: Bench) -> tuple[Table, _Curves]:
    seeds = range(10 * bench.seed, 10 * bench.seed + (1 if bench.quick else 3))
    networks = list(GEOGRAPHIC)[: 1 if bench.quick else None]
    curves: _Curves = {key: [0.0] * len(_LOADS) for key in product(SITES, (False, True))}
    offered: dict[str, list[int]] = {kind: [] for kind in SITES}
    for kind, network, seed in bench.track(product(SITES, networks, seeds), "Scarce room"):
        workload = chains(network, kind, seed, 0.15 if bench.quick else _LOADS[-1])
        snapshot = snapshot_of(workload.objects())
        offered[kind].append(len(workload.arrivals))
        for spare in (False, True):
            outcomes = plan_with(snapshot, "general", spare=spare, timeLimit=_TIME_LIMIT).outcomes
            admitted = {key.name for key, outcome in outcomes.items() if outcome.admitted}
            loads = [min(a.load, _LOADS[-1]) for a in workload.arrivals if a.name in admitted]
            for index, load in enumerate(_LOADS):
                curves[kind, spare][index] += sum(at <= load for at in loads) / len(seeds)
    rows = []
    for kind in SITES:
        plain, sparing = (curves[kind, spare][-1] for spare in (False, True))
        apps = mean(offered[kind]) * len(networks)
        rows.append(
            (kind, f"{apps:.1f}", f"{plain:.1f}", f"{sparing:.1f}", f"{sparing / plain:.2f}")
        )
    columns = ("Sites", "Apps", "Admitted", "With spare", "Ratio")
    note = f"Sums over {', '.join(networks)}; means of {len(seeds)} seeds."
    return Table("Scarce room: load rises to 1.3 times the CPU", columns, rows, note), curves


def run(bench: Bench) -> Report:
    tables = [_hard_apps(bench), _large_inputs(bench)]
    scarcity, curves = _scarcity(bench)

    def plot(figure: "Figure") -> None:
        for axes, kind in zip(figure.subplots(1, len(SITES)), SITES, strict=True):
            axes.plot(_LOADS, curves[kind, False], "o-", label="least worst latency")
            axes.plot(_LOADS, curves[kind, True], "s-", label="spare: true")
            axes.set(
                title=f"{kind.capitalize()} sites ({SITES[kind].cpus} CPUs)",
                xlabel="CPU asked for, as a share of all there is",
                ylabel="Apps admitted",
            )
            axes.grid(alpha=0.3)
            axes.legend()

    return Report([*tables, scarcity], plot)
