"""The same apps, in the same order, on the same cluster, under kube-scheduler and Shorthop."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import closing
from typing import TYPE_CHECKING

from benchmarks.cluster.baselines import Baseline, baselines, pods_of
from benchmarks.cluster.meshes import meshes
from benchmarks.cluster.part import Options, progress, times
from benchmarks.cluster.scoring import Score, score, total, usages_of
from benchmarks.cluster.stage import (
    NAMESPACE,
    Watch,
    cluster_of,
    condition_of,
    create_all,
    holds,
    poll,
)
from hack.localcluster import Json, LocalCluster, Operator
from shorthop.api import labels as label
from shorthop.bench.general_workloads import Workload, chains
from shorthop.bench.harness import Table
from shorthop.model.builder import snapshot_of
from shorthop.model.record import Layout, read_record
from shorthop.model.snapshot import Snapshot

if TYPE_CHECKING:
    from matplotlib.figure import Figure

TITLES = {
    "small": "Chains on small sites",
    "roomy": "Chains on roomy sites",
    "on-demand": "Non-tree apps on narrow links",
}
_NETWORKS = ("cost266", "germany50")
_LOADS = (0.1, 0.3, 0.5, 0.7, 0.9, 1.1, 1.3)
_SHORTHOP = "Shorthop"

Curves = Mapping[str, Mapping[float, Score]]
"""By contender, then by load."""


def measure(kind: str, options: Options) -> Curves:
    """One of TITLES, added up over the backbones."""
    loads = _LOADS[:2] if options.quick else _LOADS
    scores: dict[str, dict[float, list[Score]]] = defaultdict(lambda: defaultdict(list))
    for network in _NETWORKS[:1] if options.quick else _NETWORKS:
        if kind == "on-demand":
            workload = meshes(network, options.seed, loads[-1])
        else:
            workload = chains(network, kind, options.seed, loads[-1])
        snapshot = snapshot_of(workload.objects())
        before = [0.0, *(arrival.load for arrival in workload.arrivals)]
        for contender, pods, routing in _contest(workload, snapshot):
            usages = usages_of(snapshot, pods, routing)
            for load in loads:
                arrived = [a.name for i, a in enumerate(workload.arrivals) if before[i] < load]
                scores[contender][load].append(score(snapshot, arrived, usages, pods))
            last = scores[contender][loads[-1]][-1]
            progress(f"{kind}, {network}, {contender}: {last.served} of {last.apps} served")
    return {name: {load: total(s) for load, s in curve.items()} for name, curve in scores.items()}


def _contest(
    workload: Workload, snapshot: Snapshot
) -> Iterator[tuple[str, list[Json], dict[str, Layout] | None]]:
    """Each contender's pods once every app has arrived, and its routing if it has its own."""
    on_demand = any(c.follows_devices for app in snapshot.apps for c in app.placed_components)
    with cluster_of(workload.cluster) as cluster:
        for baseline in baselines(on_demand):
            _under_kube_scheduler(cluster, snapshot, baseline)
            yield str(baseline), cluster.api.list("pods", NAMESPACE), None
            cluster.api.delete("pods", namespace=NAMESPACE, now=True)
            poll(lambda: not cluster.api.list("pods", NAMESPACE), "the pods to go")
        routing = _under_shorthop(cluster, workload)
        yield _SHORTHOP, cluster.api.list("pods", NAMESPACE), routing


def _under_kube_scheduler(cluster: LocalCluster, snapshot: Snapshot, baseline: Baseline) -> None:
    """An app with an unschedulable pod is deleted before the next comes, so it holds no room."""
    api = cluster.api
    with closing(Watch(cluster, "pods")) as watch:
        for app in snapshot.apps:
            pods = pods_of(snapshot.topology, app, baseline)
            undecided = {api.create(pod, NAMESPACE)["metadata"]["uid"] for pod in pods}
            is_whole = True
            for _, _, pod in watch:
                if pod["metadata"]["uid"] not in undecided:
                    continue
                refused = condition_of(pod, "PodScheduled").get("reason") == "Unschedulable"
                if refused or pod["spec"].get("nodeName"):
                    undecided.remove(pod["metadata"]["uid"])
                    is_whole &= not refused
                if not undecided:
                    break
            if not is_whole:
                path = f"{api.path('pods', '', NAMESPACE)}?labelSelector={label.APP}={app.key.name}"
                api.request("DELETE", path, {"gracePeriodSeconds": 0})


def _under_shorthop(cluster: LocalCluster, workload: Workload) -> dict[str, Layout]:
    """Devices are there from the start, as nodes are. Apps are planned singly, oldest first."""
    objects = [obj for arrival in workload.arrivals for obj in arrival.objects]
    create_all(cluster, (obj for obj in objects if obj["kind"] != "EdgeApp"))
    with Operator(cluster):
        for app in (obj for obj in objects if obj["kind"] == "EdgeApp"):
            cluster.api.create(app, NAMESPACE)

        def is_decided(app: Json) -> bool:
            return holds(app, "Ready") or condition_of(app, "Admitted").get("status") == "False"

        poll(lambda: all(map(is_decided, cluster.api.list("edgeapps"))), "every app's fate")
    admitted = (app for app in cluster.api.list("edgeapps") if holds(app, "Admitted"))
    return {app["metadata"]["name"]: read_record(app["status"]["plan"]).layout for app in admitted}


def table(kind: str, curves: Curves) -> Table:
    load = max(curves[_SHORTHOP])
    last = {name: curve[load] for name, curve in curves.items()}
    ours, theirs = last[_SHORTHOP], [each for name, each in last.items() if name != _SHORTHOP]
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


def plot(results: Mapping[str, Curves], figure: "Figure") -> None:
    lines = {}
    panels = figure.subplots(1, len(results), squeeze=False)[0]
    colours = {"as it comes": "tab:gray", "preferred": "tab:orange", "required": "tab:green"}
    for axes, (kind, curves) in zip(panels, results.items(), strict=True):
        for name, curve in curves.items():
            (lines[name],) = axes.plot(
                list(curve),
                [each.served for each in curve.values()],
                "o--" if name.endswith("a site") else "o-",
                color=next((c for way, c in colours.items() if way in name), "tab:blue"),
                linewidth=2.5 if name == _SHORTHOP else 1.2,
                markersize=3,
            )
        axes.set(title=TITLES[kind], xlabel="CPU asked for / CPU there is", ylim=0)
        axes.grid(alpha=0.3)
    panels[0].set_ylabel("Apps within SLA, on no overloaded link")
    figure.legend(lines.values(), lines.keys(), loc="outside lower center", ncols=3, fontsize=8)
