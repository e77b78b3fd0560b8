"""The `general` plugin: hard apps, large inputs, and scarce room."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import product
from statistics import median
from typing import TYPE_CHECKING

from shorthop.api.reasons import Reason
from shorthop.bench import general_sizes as sizes
from shorthop.bench.backbones import GEOGRAPHIC
from shorthop.bench.general_planted import SHAPES, planted
from shorthop.bench.general_workloads import SITES, chains
from shorthop.bench.harness import Bench, Report, Table, plan_with
from shorthop.model import Json
from shorthop.model.builder import snapshot_of
from shorthop.model.snapshot import Snapshot

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LOADS = [step / 10 for step in range(1, 14)]
_CONTENDERS: dict[str, tuple[str, Json]] = {
    "greedy (nearest)": ("general", {"algorithm": "greedy"}),
    "best": ("general", {}),
    "auto (best, sparing)": ("auto", {}),
}

_Curves = dict[tuple[str, str], list[float]]
"""By kind of site and contender: the apps admitted up to each of _LOADS."""


def _admits(snapshot: Snapshot, **options: object) -> bool:
    return all(o.admitted for o in plan_with(snapshot, "general", **options).outcomes.values())


def _hard_apps(bench: Bench) -> Table:
    seeds = range(100 * bench.seed, 100 * bench.seed + (1 if bench.quick else 25))
    rows = []
    for name in bench.track(list(SHAPES)[: 2 if bench.quick else None], "Hard apps"):
        left = [snapshot_of(planted(seed, SHAPES[name]).objects) for seed in seeds]
        counts = []
        # Each of these begins as the one before it did, so it gets only what that one refused.
        for options in ({"algorithm": "greedy"}, {"timeLimit": "250ms"}, {}):
            left = [snapshot for snapshot in left if not _admits(snapshot, **options)]
            counts.append(str(len(seeds) - len(left)))
        rows.append((name, *counts))
    columns = ("Shape", "greedy", "best in 0.25 s", "best in 2 s")
    return Table(f"Planted apps admitted, of {len(seeds)} of each shape", columns, rows)


def _growing(bench: Bench) -> Iterator[tuple[str, int, list[Json]]]:
    seed, steps = bench.seed, 1 if bench.quick else 3
    few, five = sizes.cameras(6, 3, seed), sizes.five_components()
    for sites in (20, 200, 1000)[:steps]:
        grid = [*sizes.grid(sites, seed), *few]
        yield "Nodes, five components", 5 * sites, [*grid, *five]
        yield "Nodes, a chain of 5", 5 * sites, [*grid, *sizes.chain(5, 20)]
        yield "Nodes, a chain of 5 that cannot fit", 5 * sites, [*grid, *sizes.chain(5, 1)]
    sites = 20 if bench.quick else 200
    grid = sizes.grid(sites, seed)
    for count in (1000, 10_000, 100_000)[:steps]:
        yield "Devices, five components", count, [*grid, *sizes.cameras(count, sites, seed), *five]
    for count in (500, 5000)[:steps]:
        devices = sizes.cameras(count, sites, seed)
        yield "Devices, two PerDevice components", count, [*grid, *devices, *sizes.per_device()]
    for count in (20, 200)[:steps]:
        yield "Components, a tree", count, [*grid, *few, *sizes.call_tree(count, seed)]
        yield "Components, a chain", count, [*grid, *few, *sizes.chain(count, 100)]


def _large_inputs(bench: Bench) -> Table:
    rows: dict[str, list[tuple[str, ...]]] = defaultdict(list)
    for what, count, objects in bench.track(_growing(bench), "Large inputs"):
        result = plan_with(snapshot_of(objects), "general")
        (outcome,), (attempt,) = result.outcomes.values(), result.attempts
        quality = ("refused", "")
        if usage := outcome.usage:
            instances = sum(sum(pods.values()) for pods in usage.pods.values())
            quality = (f"{instances:,}", f"{max(r.worst_ms or 0.0 for r in usage.slas):.1f} ms")
        rows[what].append((what, f"{count:,}", f"{1000 * attempt.seconds:.0f} ms", *quality))
    columns = ("Growing", "Size", "Planned and verified in", "Instances", "Worst latency")
    return Table("Large inputs", columns, [row for own in rows.values() for row in own])


def _scarcity(bench: Bench) -> tuple[Table, _Curves]:
    seeds = range(10 * bench.seed, 10 * bench.seed + (1 if bench.quick else 5))
    networks = list(GEOGRAPHIC)[: 1 if bench.quick else None]
    curves: _Curves = {key: [0.0] * len(_LOADS) for key in product(SITES, _CONTENDERS)}
    times_ms: dict[tuple[str, str, bool], list[float]] = defaultdict(list)
    offered = dict.fromkeys(SITES, 0.0)
    for kind, network, seed in bench.track(product(SITES, networks, seeds), "Scarce room"):
        workload = chains(network, kind, seed, 0.15 if bench.quick else _LOADS[-1])
        snapshot = snapshot_of(workload.objects())
        offered[kind] += len(workload.arrivals) / len(seeds)
        for name, (plugin, options) in _CONTENDERS.items():
            result = plan_with(snapshot, plugin, **options)
            admitted = {key.name for key, outcome in result.outcomes.items() if outcome.admitted}
            loads = [min(a.load, _LOADS[-1]) for a in workload.arrivals if a.name in admitted]
            for index, load in enumerate(_LOADS):
                curves[kind, name][index] += sum(at <= load for at in loads) / len(seeds)
            for attempt in result.attempts:
                is_placed = Reason.PLACED in attempt.outcomes
                times_ms[kind, name, is_placed].append(1000 * attempt.seconds)

    def spread(own_ms: list[float]) -> str:
        return f"{median(own_ms):.0f} / {max(own_ms):.0f}" if own_ms else ""

    rows = [
        (
            kind,
            name,
            f"{curve[-1]:.1f} of {offered[kind]:.1f}",
            f"{curve[-1] / curves[kind, next(iter(_CONTENDERS))][-1]:.2f}",
            *(spread(times_ms[kind, name, is_placed]) for is_placed in (True, False)),
        )
        for (kind, name), curve in curves.items()
    ]
    columns = ("Sites", "Method", "Admitted", "Times nearest", "ms to admit", "ms to refuse")
    note = f"Sums over {', '.join(networks)}; means of {len(seeds)} seeds. Times are median / most."
    return Table("Scarce room: load rises to 1.3 times the CPU", columns, rows, note), curves


def run(bench: Bench) -> Report:
    tables = [_hard_apps(bench), _large_inputs(bench)]
    scarcity, curves = _scarcity(bench)

    def plot(figure: "Figure") -> None:
        for axes, kind in zip(figure.subplots(1, len(SITES)), SITES, strict=True):
            for name, marker in zip(_CONTENDERS, "^os", strict=True):
                axes.plot(_LOADS, curves[kind, name], marker=marker, markersize=4, label=name)
            axes.set(
                title=f"{kind.capitalize()} sites ({SITES[kind].cpus} CPUs)",
                xlabel="CPU asked for, as a share of all there is",
                ylabel="Apps admitted",
            )
            axes.grid(alpha=0.3)
            axes.legend()

    return Report([*tables, scarcity], plot)
