"""The same apps, in the same order, on the same cluster, under kube-scheduler and Shorthop."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import closing
from typing import NamedTuple

from benchmarks.cluster.baselines import Baseline, baselines, pods_of
from benchmarks.cluster.ideal import ideally_admitted
from benchmarks.cluster.meshes import meshes
from benchmarks.cluster.part import Options, progress
from benchmarks.cluster.scoring import Score, score, usages_of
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
from shorthop.model.builder import snapshot_of
from shorthop.model.record import Layout, read_record
from shorthop.model.snapshot import Snapshot

TITLES = {
    "small": "Chains on small sites",
    "roomy": "Chains on roomy sites",
    "on-demand": "Non-tree apps on narrow links",
}
_NETWORKS = ("cost266", "janos-us-ca", "germany50")
"""All of SNDlib's backbones of 37 to 50 sites whose positions are real."""
_LOADS = (0.1, 0.3, 0.5, 0.7, 0.9, 1.1, 1.3)
SHORTHOP = "Shorthop"

Curves = Mapping[str, Mapping[float, Score]]
"""By contender, then by load."""


class Heat(NamedTuple):
    """The contest on one backbone."""

    network: str
    curves: Curves
    ideal: int | None
    """See `ideally_admitted`; for chains only."""


def measure(kind: str, options: Options) -> list[Heat]:
    """One of TITLES, on each backbone."""
    loads, heats = _LOADS[:2] if options.quick else _LOADS, []
    for network in _NETWORKS[:1] if options.quick else _NETWORKS:
        if kind == "on-demand":
            workload = meshes(network, options.seed, loads[-1])
        else:
            workload = chains(network, kind, options.seed, loads[-1])
        snapshot = snapshot_of(workload.objects())
        before = [0.0, *(arrival.load for arrival in workload.arrivals)]
        curves: dict[str, dict[float, Score]] = defaultdict(dict)
        for contender, pods, routing in _contest(workload, snapshot):
            usages = usages_of(snapshot, pods, routing)
            for load in loads:
                arrived = [a.name for i, a in enumerate(workload.arrivals) if before[i] < load]
                curves[contender][load] = score(snapshot, arrived, usages, pods)
            last = curves[contender][loads[-1]]
            progress(f"{kind}, {network}, {contender}: {last.served} of {last.apps} served")
        ideal = None if kind == "on-demand" else ideally_admitted(snapshot)
        heats.append(Heat(network, curves, ideal))
    return heats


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
        yield SHORTHOP, cluster.api.list("pods", NAMESPACE), routing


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
