"""Section 5 of Kawabata et al. on public backbones: delay, time and scale of `db-apl`."""

import math
import random
import resource
import statistics
import sys
import time
import tracemalloc
from typing import TYPE_CHECKING, NamedTuple

from shorthop import synthetic
from shorthop.bench.backbones import GEOGRAPHIC, backbone
from shorthop.bench.harness import Bench, Report, Table, plan_with
from shorthop.model.builder import snapshot_of
from shorthop.model.snapshot import Snapshot

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MS_PER_100_KM = 0.5
_LIMITS = {"none": None, "132% of the devices": 1.32, "100% of the devices": 1.0}
"""The sum of all servers' M, as in the paper's three COST239 cases."""
_PAPER = ("78% and 80%", "a smaller gain", "the least gain")
_CITIES = "cost266, 10 cities"
_COST239 = "amsterdam berlin brussels copenhagen london milan paris prague vienna zurich"
"""COST239's cities but Luxembourg, which cost266 lacks: the nearest to the paper's network."""


class _Run(NamedTuple):
    worst_ms: float
    instances: int
    seconds: float
    optimal: bool


def workload(name: str, devices: int, seed: int, headroom: float | None = None) -> Snapshot:
    """A server at each site of a backbone, and devices uniform in the rectangle around them."""
    sites, links = backbone("cost266" if name == _CITIES else name)
    servers = _COST239.split() if name == _CITIES else list(sites)
    rng = random.Random(seed)
    latitudes, longitudes = zip(*(sites[site] for site in servers), strict=True)

    def somewhere() -> dict[str, float]:
        return {
            "latitude": rng.uniform(min(latitudes), max(latitudes)),
            "longitude": rng.uniform(min(longitudes), max(longitudes)),
        }

    limit = {"maxDevices": math.ceil(headroom * devices / len(servers))} if headroom else {}
    return snapshot_of(
        [
            synthetic.network(
                *((a, b, km * _MS_PER_100_KM / 100) for a, b, km in links),
                sites=[{"name": site, "location": at._asdict()} for site, at in sites.items()],
                latencyPer100km=synthetic.ms(_MS_PER_100_KM),
            ),
            *(synthetic.node(site, site) for site in servers),
            *(synthetic.device(f"te-{index}", location=somewhere()) for index in range(devices)),
            synthetic.app(
                "monitor",
                synthetic.component("db"),
                synthetic.component("apl") | {"scale": "OnDemand"} | limit,
                flows=[synthetic.flow("devices", "apl"), synthetic.flow("db", "apl")],
                role="camera",
            ),
            synthetic.sla("te", "monitor", ["devices", "apl"], 1000),
            synthetic.sla("db", "monitor", ["db", "apl"], 1000),
        ]
    )


def _run(snapshot: Snapshot, algorithm: str, limit_s: float = 60) -> _Run:
    started = time.process_time()
    result = plan_with(snapshot, "db-apl", algorithm=algorithm, timeLimit=f"{limit_s}s")
    seconds = time.process_time() - started
    (outcome,) = result.outcomes.values()
    if not outcome.usage:
        return _Run(math.inf, 0, seconds, False)
    worst_ms = max(sla.worst_ms or 0.0 for sla in outcome.slas)
    return _Run(worst_ms, len(outcome.usage.pods["apl"]), seconds, outcome.optimal)


def _delay(bench: Bench) -> tuple[Table, dict[str, list[float]]]:
    devices, seeds = (60, 1) if bench.quick else (1000, 5)
    names = [_CITIES, *GEOGRAPHIC][: 1 if bench.quick else None]
    cases = [(name, *limit) for name in names for limit in zip(_LIMITS, _PAPER, strict=True)]
    rows, shares = [], {name: list[float]() for name in names}
    for name, limit, paper in bench.track(cases, "delay"):
        snapshots = [workload(name, devices, bench.seed + n, _LIMITS[limit]) for n in range(seeds)]
        ours, theirs = ([_run(s, how) for s in snapshots] for how in ("threshold", "nearest"))
        ours_ms, theirs_ms = (statistics.fmean(r.worst_ms for r in rs) for rs in (ours, theirs))
        counts = (statistics.fmean(r.instances for r in runs) for runs in (ours, theirs))
        shares[name].append(share := ours_ms / theirs_ms)
        figures = f"{ours_ms:.2f}", f"{theirs_ms:.2f}", f"{share:.0%}", paper
        rows.append((name, limit, *figures, " / ".join(f"{count:.1f}" for count in counts)))
    columns = "Backbone", "Sum of M", "threshold, ms", "nearest, ms", "Share", "Paper", "Instances"
    return Table(f"Worst delay: {devices:,} devices, mean of {seeds}", columns, rows), shares


def _speed(bench: Bench) -> Table:
    sizes, limit_s = ((2,), 1) if bench.quick else ((30, 300), 120)
    rows = []
    for devices in bench.track(sizes, "speed"):
        snapshot = workload("nobel-eu", devices, bench.seed)
        runs = {how: _run(snapshot, how, limit_s) for how in ("threshold", "ilp")}
        for algorithm, run in runs.items():
            ratio = runs["ilp"].seconds / run.seconds
            figures = "yes" if run.optimal else "no", f"{run.seconds:.3f}", f"{ratio:,.0f}"
            rows.append((str(devices), algorithm, f"{run.worst_ms:.4f}", *figures))
    return Table(
        f"Time on nobel-eu's 28 servers, with a limit of {limit_s} s",
        ("Devices", "Algorithm", "Worst delay, ms", "Proven", "CPU seconds", "Speed against ilp"),
        rows,
        "The paper's ILP takes 50.5 s for 100 devices on 40 servers, and 9,709 s for 1,000.",
    )


def _scale(bench: Bench) -> tuple[Table, dict[str, dict[int, float]]]:
    sizes = (100, 1000) if bench.quick else (10_000, 100_000)
    cases = [(limit, size) for limit in list(_LIMITS)[:2] for size in sizes]
    rows, seconds = [], dict[str, dict[int, float]]()
    for limit, size in bench.track(cases, "scale"):
        snapshot = workload("germany50", size, bench.seed, _LIMITS[limit])
        run = min((_run(snapshot, "threshold") for _ in range(2)), key=lambda run: run.seconds)
        tracemalloc.start()
        _run(snapshot, "threshold")
        peak_mib = tracemalloc.get_traced_memory()[1] / 2**20
        tracemalloc.stop()
        seconds.setdefault(limit, {})[size] = run.seconds
        ratio = run.seconds / seconds[limit][sizes[0]]
        figures = f"{run.seconds:.2f}", f"{ratio:.1f}", f"{peak_mib:.0f}"
        rows.append((limit, f"{size:,}", "yes" if run.optimal else "no", *figures))
    columns = "Sum of M", "Devices", "Proven", "CPU seconds", "Ratio", "Peak MiB allocated"
    resident = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    resident_mib = resident / (2**20 if sys.platform == "darwin" else 2**10)
    note = f"The whole process, with the manifests, peaked at {resident_mib:,.0f} MiB resident."
    return Table("Scale: threshold on germany50's 50 sites", columns, rows, note), seconds


def run(bench: Bench) -> Report:
    delay, shares = _delay(bench)
    scale, seconds = _scale(bench)  # Before SCIP adds to the peak memory.
    speed = _speed(bench)

    def plot(figure: "Figure") -> None:
        left, right = figure.subplots(1, 2)
        for index, limit in enumerate(_LIMITS):
            places = [place + (index - 1) * 0.27 for place in range(len(shares))]
            heights = [100 * values[index] for values in shares.values()]
            left.bar(places, heights, 0.27, label=f"sum of M: {limit}")
        left.axhspan(78, 80, color="black", alpha=0.4, label="paper, without M")
        left.set_xticks(range(len(shares)), list(shares))
        left.set(title="Worst delay of threshold", ylabel="% of nearest's", ylim=(0, 130))
        left.legend(ncols=2, loc="upper center", fontsize="small")
        for limit, by_size in seconds.items():
            right.loglog(list(by_size), list(by_size.values()), "o-", label=f"sum of M: {limit}")
        right.set(title="Planning time on 50 sites", xlabel="devices", ylabel="CPU seconds")
        right.legend()

    return Report([delay, speed, scale], plot)
