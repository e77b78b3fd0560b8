"""Section V of Wang, Zafer and Leung: the peak load after 100 apps have arrived one by one."""

import random
import time
from collections.abc import Mapping, Sequence
from statistics import fmean
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from shorthop import synthetic
from shorthop.bench.harness import Bench, Report, Table, plan_with
from shorthop.model import Json
from shorthop.model.builder import snapshot_of
from shorthop.rules.ledger import Ledger

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MAX_COST = 0.015
_CAPACITY = 10**9
"""Of every link and resource, in bit/s, millicores and bytes, so that rounding does not matter."""
_PAPER = "exponential, refine: false"
_CONTENDERS: Mapping[str, Mapping[str, object]] = {
    "exponential": {},
    _PAPER: {"refine": False},
    "greedy": {"algorithm": "greedy"},
    "vineyard": {"algorithm": "vineyard"},
}


class Score(NamedTuple):
    """One algorithm on one stream of apps."""

    peak: float
    cpu_ms_per_app: float
    admitted: int


class Stream(NamedTuple):
    """One network with its apps, and each algorithm's score on it."""

    nodes: int
    scores: Mapping[str, Score]


def random_tree(rng: random.Random, size: int) -> dict[int, int]:
    """Parents by vertex: the one just before with probability 0.7, or else any earlier one."""
    return {
        vertex: vertex - 1 if vertex == 1 or rng.random() < 0.7 else rng.randrange(vertex - 1)
        for vertex in range(1, size)
    }


def workload(seed: object, nodes: int, apps: int, pinned: bool = False) -> list[Json]:
    """The paper's links are undirected, so every flow runs both ways at one rate."""
    rng = random.Random(f"{seed}/{nodes}")
    sites, parents = [f"site-{index:02}" for index in range(nodes)], random_tree(rng, nodes)
    links = [(sites[parent], sites[child], 1, _CAPACITY) for child, parent in parents.items()]
    objects = [synthetic.network(*links, root=sites[0])]
    for site in sites:
        objects.append(synthetic.node(site, site, f"{_CAPACITY}m", str(_CAPACITY), pods="1000000"))
    below = {site: [site] for site in range(nodes)}
    for child in reversed(parents):
        below[parents[child]] += below[child]

    def cost(scale: float = 1.0) -> int:
        return max(1, round(rng.uniform(0, _MAX_COST) * scale * _CAPACITY))

    for index in range(apps):
        tree = random_tree(rng, rng.randint(3, 10))
        components, flows, anchors = [], [], {0: 0}
        for vertex in range(len(tree) + 1):
            is_pinned = not vertex or (pinned and list(tree.values()).count(vertex) > 1)
            if vertex:
                anchor = anchors[tree[vertex]]
                anchors[vertex] = rng.choice(below[anchor]) if is_pinned else anchor
                ends, bps = (f"c{tree[vertex]}", f"c{vertex}"), cost()
                flows += [synthetic.flow(*ends, bps), synthetic.flow(ends[1], ends[0], bps)]
            scale = 1.0 if vertex else 0.1
            requests = {"cpu": f"{cost(scale)}m", "memory": str(cost(scale))}
            pod = {"container": {"resources": {"requests": requests}}}
            pin = sites[anchors[vertex]] if is_pinned else None
            components.append(synthetic.component(f"c{vertex}", on=pin, pod=pod))
        objects.append(synthetic.app(f"app-{index}", *components, flows=flows))
    return objects


def peak_load(ledger: Ledger) -> float:
    """Objective (3): the highest share in use of any node's resource or any link."""
    capacity = np.append(ledger.capacity, ledger.topology.network.bandwidth_bps)
    left = np.append(ledger.balance, ledger.link_free_bps)
    limited = np.isfinite(capacity) & (capacity > 0)
    return float(1 - (left[limited] / capacity[limited]).min())


def _streams(bench: Bench, sizes: Sequence[int], apps: int, pinned: bool) -> list[Stream]:
    streams = []
    for nodes in bench.track(sizes, "Pinned junctions" if pinned else "Free junctions"):
        objects, scores = workload(bench.seed, nodes, apps, pinned), {}
        for name, options in _CONTENDERS.items():
            snapshot, started = snapshot_of(objects), time.process_time()
            result = plan_with(snapshot, "online-tree", timeLimit="30s", **options)
            cpu_ms = (time.process_time() - started) * 1000
            admitted = sum(outcome.admitted for outcome in result.outcomes.values())
            scores[name] = Score(peak_load(result.ledger), cpu_ms / apps, admitted)
        streams.append(Stream(nodes, scores))
    return streams


def _table(title: str, streams: Sequence[Stream]) -> Table:
    peaks = {name: fmean(s.scores[name].peak for s in streams) for name in _CONTENDERS}
    times = {name: fmean(s.scores[name].cpu_ms_per_app for s in streams) for name in _CONTENDERS}
    rows = [
        (
            name,
            f"{peaks[name]:.3f}",
            f"{peaks[name] / peaks['greedy']:.2f}",
            "below both baselines" if name == _PAPER else "",
            str(sum(stream.scores[name].admitted for stream in streams)),
            f"{times[name]:.1f}",
            f"{times['greedy'] / times[name]:.1f}",
        )
        for name in _CONTENDERS
    ]
    columns = ("Algorithm", "Peak load", "Of greedy's", "Paper", "Admitted", "CPU ms an app")
    return Table(title, (*columns, "Times as fast"), rows)


def run(bench: Bench) -> Report:
    apps = 5 if bench.quick else 100
    free, pinned = ((3, 6), (4,)) if bench.quick else ((10, 20, 30, 40, 50), (10, 30, 50))
    _streams(Bench(), [2], 1, pinned=False)  # So that no algorithm is timed importing its solver.
    results = {
        "Free junctions": _streams(bench, free, apps, pinned=False),
        "Pinned junctions": _streams(bench, pinned, apps, pinned=True),
    }
    tables = [
        _table(f"{title}: {apps} apps on {', '.join(str(s.nodes) for s in streams)} nodes", streams)
        for title, streams in results.items()
    ]

    def plot(figure: "Figure") -> None:
        for axes, (title, streams) in zip(figure.subplots(1, 2), results.items(), strict=True):
            places = np.arange(len(streams))
            for turn, name in enumerate(_CONTENDERS):
                peaks = [stream.scores[name].peak for stream in streams]
                axes.bar(places + (turn - 1.5) / 5, peaks, 0.2, label=name)
            axes.set_xticks(places, [str(stream.nodes) for stream in streams])
            axes.set(title=title, xlabel="Nodes", ylabel="Peak load", ylim=(0, 1))
        handles, labels = figure.axes[0].get_legend_handles_labels()
        figure.legend(handles, labels, loc="outside lower center", ncols=len(labels))

    return Report(tables, plot)
