"""From `kubectl apply` of a five-component app until all its pods are bound."""

import json
import time
from contextlib import closing
from statistics import median

from benchmarks.cluster.part import Options, progress, times
from benchmarks.cluster.stage import Bindings, cluster_of
from hack.localcluster import Json, LocalCluster, Operator, Settings
from shorthop import synthetic
from shorthop.bench.general_workloads import chains
from shorthop.bench.harness import Table

_COMPONENTS = 5
_REST_S = 2.0
"""Between applies, so that the controllers finish and their rate limits fill up again."""


def run(options: Options) -> list[Table]:
    workload = chains("germany50", "roomy", options.seed)
    apps = [a.objects for a in workload.arrivals if len(_components(a.objects)) == _COMPONENTS]
    apps = apps[: 3 if options.quick else 9]
    plain, ours = [], []
    with cluster_of(workload.cluster, Settings()) as cluster, Operator(cluster):
        for objects in apps:
            plain.append(_apply(cluster, _deployments(objects)))
            ours.append(_apply(cluster, objects))
            progress(f"apply: plain {plain[-1]:.2f} s, Shorthop {ours[-1]:.2f} s")
    rows = [
        (name, *(f"{seconds:.2f} s" for seconds in (median(each), min(each), max(each))))
        for name, each in (("Five Deployments", plain), ("EdgeApp, SLA and three devices", ours))
    ]
    return [
        Table(
            f"From `kubectl apply` to five bound pods, {len(apps)} apps on 50 nodes",
            ("Applied", "Median", "Fastest", "Slowest"),
            rows,
            f"Shorthop adds {median(ours) - median(plain):.2f} s "
            f"({times(median(ours), median(plain))}).",
        )
    ]


def _components(objects: list[Json]) -> list[Json]:
    return [c for obj in objects if obj["kind"] == "EdgeApp" for c in obj["spec"]["components"]]


def _deployments(objects: list[Json]) -> list[Json]:
    name = objects[-1]["metadata"]["name"]
    return [
        synthetic.workload(
            "Deployment",
            f"plain-{name}-{component['name']}",
            cpu=component["template"]["spec"]["containers"][0]["resources"]["requests"]["cpu"],
            schedulerName="default-scheduler",
        )
        for component in _components(objects)
    ]


def _apply(cluster: LocalCluster, objects: list[Json]) -> float:
    time.sleep(_REST_S)
    text = json.dumps({"apiVersion": "v1", "kind": "List", "items": objects})
    with closing(Bindings(cluster)) as bindings:
        started = time.monotonic()
        cluster.kubectl("apply", "-f", "-", stdin=text)
        return bindings.next(_COMPONENTS)[-1] - started
