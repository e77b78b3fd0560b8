"""Section 7 of Sato and Oki: the heuristics and `best` against the optimum, and `best` at scale."""

import math
import random
import time
from collections.abc import Callable, Sequence
from itertools import count, islice
from statistics import fmean
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

from shorthop import synthetic
from shorthop.bench.harness import Bench, Report, Table
from shorthop.model import Json
from shorthop.model.builder import snapshot_of
from shorthop.model.snapshot import Snapshot
from shorthop.planning.diagnosis import NO_FIT
from shorthop.planning.planner import Planner, overridden

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_T = TypeVar("_T")

_SAMPLES = {4: 50, 8: 30, 16: 10, 32: 5}
"""By the number of devices. The paper has 1,000 of each, which would take hours."""
_MOST_FOR_MILP = 16
"""Beyond it the bandwidth term delays `milp`'s proof. `best` proves the same program without it."""
_OTHERS = ("mupf", "ssdf", "best")


class _Run(NamedTuple):
    admitted: int
    objective: int
    files: int
    optimal: bool
    plugin_s: float
    plugin_cpu_s: float
    planning_s: float


_Sample = dict[str, _Run]


def workload(devices: int, files: int, seed: int) -> Snapshot:
    """A perfect binary tree with one device, and its app, at each leaf."""
    rng = random.Random(f"{devices}/{files}/{seed}")
    stages = devices.bit_length()
    objects: list[Json] = []
    links = []
    for stage in range(1, stages + 1):
        cpu = math.ceil((files + 1) / 2) * 2 ** (stage - 1) if stage < stages else devices * files
        for index in range(2 ** (stages - stage)):
            site = f"s{stage}-{index}"
            objects.append(synthetic.node(site, site, cpu, pods=str(devices * files)))
            if stage < stages:
                links.append((site, f"s{stage + 1}-{index // 2}", 1, f"{2 ** (stage - 1)}M"))
    objects.append(synthetic.network(*links, root=f"s{stages}-0"))
    for index in range(devices):
        name = f"u{index}"
        wanted = [f"f{file}" for file in sorted(rng.sample(range(files), rng.randint(1, files)))]
        path = ["devices", *(stop for file in wanted for stop in (file, "devices"))]
        requirement_ms = rng.randint(2 * len(wanted), 2 * stages * len(wanted))
        objects += [
            synthetic.device(name, f"s1-{index}", role=name),
            synthetic.app(
                name,
                *(synthetic.component(f, scale="PerDevice", processingTime="1ms") for f in wanted),
                flows=[synthetic.flow("devices", file, "1M") for file in wanted],
                role=name,
                traffic="Sequential",
            ),
            synthetic.sla(name, name, path, requirement_ms, overhead=synthetic.ms(len(wanted))),
        ]
    return snapshot_of(objects)


def measure(snapshot: Snapshot, algorithm: str, limit_s: float = 2) -> _Run:
    calls_s, calls_cpu_s = [], []

    def timed(plugin: str, seconds: float, call: Callable[..., _T], *args: Any) -> _T:
        started, started_cpu = time.perf_counter(), time.process_time()
        answer = call(*args)
        calls_s.append(time.perf_counter() - started)
        calls_cpu_s.append(time.process_time() - started_cpu)
        return answer

    options = {"algorithm": algorithm, "timeLimit": f"{limit_s}s"}
    result = Planner(runner=timed).plan(overridden(snapshot, "pfp", options))
    for outcome in result.outcomes.values():
        if not outcome.admitted and outcome.reason not in NO_FIT:
            raise RuntimeError(f"{outcome.key}: {outcome.message}")
    admitted = [outcome for outcome in result.outcomes.values() if outcome.usage]
    pods = (outcome.usage.pods for outcome in admitted if outcome.usage)
    copies = {(file, node) for own in pods for file, nodes in own.items() for node in nodes}
    stages, nodes = len(snapshot.apps).bit_length(), snapshot.topology.nodes
    return _Run(
        len(admitted),
        sum(stages - int(nodes[node].name[1:].partition("-")[0]) + 1 for _, node in copies),
        len(copies),
        any(outcome.optimal for outcome in admitted),
        sum(calls_s),
        sum(calls_cpu_s),
        result.seconds,
    )


def _sample(devices: int, files: int, seed: int) -> _Sample | None:
    """None unless both heuristics place every device, as the paper compares only such cases."""
    snapshot, runs = workload(devices, files, seed), {}
    for algorithm in _OTHERS:
        runs[algorithm] = measure(snapshot, algorithm, 2 if algorithm == "best" else 60)
        if algorithm != "best" and runs[algorithm].admitted < devices:
            return None
    runs["optimum"] = measure(snapshot, "milp" if devices <= _MOST_FOR_MILP else "best", 60)
    return runs


def _excess(samples: Sequence[_Sample], algorithm: str, figure: str) -> float:
    """The mean of a figure, in percent over the optimum's mean."""
    ours, optimum = (fmean(getattr(s[a], figure) for s in samples) for a in (algorithm, "optimum"))
    return 100 * (ours / optimum - 1)


def _quality(cases: dict[tuple[int, int], list[_Sample]]) -> Table:
    figures = [(algorithm, figure) for figure in ("objective", "files") for algorithm in _OTHERS]
    rows = [
        (
            str(files),
            str(devices),
            f"{sum(sample['optimum'].optimal for sample in samples)} of {len(samples)}",
            f"{fmean(sample['optimum'].objective for sample in samples):.1f}",
            *(f"{_excess(samples, *figure):.1f}%" for figure in figures),
        )
        for (files, devices), samples in cases.items()
    ]
    rows.append(("Paper", "", "", "", "9-38%", "9-48%", "", "14-61%", "8-36%", ""))
    everything = [sample for samples in cases.values() for sample in samples]
    worse = sum(
        s["best"].admitted < s["mupf"].admitted
        or s["best"].objective > min(s["mupf"].objective, s["ssdf"].objective)
        for s in everything
    )
    return Table(
        "Mean excess over the optimum",
        ("Files", "Devices", "Proven", "Optimum", *(" ".join(f) for f in figures)),
        rows,
        f"best, limited to 2 s, is worse than a heuristic in {worse} of {len(everything)} cases.",
    )


def _scale(bench: Bench) -> Table:
    devices = 8 if bench.quick else 1024
    limits = [("mupf", 60), ("ssdf", 60), ("best", 2), ("best", 10)]
    rows = []
    for algorithm, limit_s in bench.track(limits[: 3 if bench.quick else None], "scale"):
        run = measure(workload(devices, 8, bench.seed), algorithm, limit_s)
        counts = (f"{number:,}" for number in (limit_s, run.admitted, run.objective, run.files))
        times = (f"{s:.2f}" for s in (run.plugin_s, run.plugin_cpu_s, run.planning_s))
        rows.append((algorithm, *counts, *times))
    columns = "Algorithm", "Limit, s", "Admitted", "Objective", "Files"
    clocks = "Plugin, s", "Plugin, CPU s", "Planner, s"
    return Table(f"{devices:,} devices and 8 files", (*columns, *clocks), rows)


def run(bench: Bench) -> Report:
    sizes = {4: 2} if bench.quick else _SAMPLES
    cases = {}
    for files, devices in bench.track([(f, d) for f in (4, 8) for d in sizes], "quality"):
        drawn = (_sample(devices, files, seed) for seed in count(bench.seed * 10_000))
        cases[files, devices] = list(islice(filter(None, drawn), sizes[devices]))

    def plot(figure: "Figure") -> None:
        for axes, name in zip(figure.subplots(1, 2), ("objective", "files"), strict=True):
            for color, algorithm in enumerate(_OTHERS):
                for files, style in ((4, "o--"), (8, "o-")):
                    excess = [_excess(cases[files, size], algorithm, name) for size in sizes]
                    label = f"{algorithm}, {files} files"
                    axes.plot(list(map(str, sizes)), excess, style, color=f"C{color}", label=label)
            axes.set(title=name.capitalize(), xlabel="devices", ylabel="% over the optimum")
            axes.legend(fontsize="small")

    return Report([_quality(cases), _scale(bench)], plot)
