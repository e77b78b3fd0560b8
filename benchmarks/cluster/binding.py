"""How fast pods that already exist are bound."""

import time
from contextlib import ExitStack, closing
from typing import NamedTuple

from benchmarks.cluster.part import Options, progress, times
from benchmarks.cluster.stage import Bindings, cluster_of, count, create_all, poll
from hack.localcluster import LocalCluster, Operator
from hack.localcluster.settings import LIFTED_CLIENT_LIMIT
from shorthop import synthetic
from shorthop.api import SCHEDULER_NAME
from shorthop.bench.harness import Table

_REPLICAS = 20
_LIFTED = "kube-scheduler, client limit lifted"
_FLAGS = {
    "kube-scheduler as it comes": ("--kube-api-qps=50", "--kube-api-burst=100"),
    _LIFTED: LIFTED_CLIENT_LIMIT,
    "Shorthop": None,
}


class _Run(NamedTuple):
    binding_s: float
    since_start_s: float
    events_s: float
    """From the first binding until every pod also has its Scheduled Event."""


def run(options: Options) -> list[Table]:
    nodes, apps = (50, 10) if options.quick else (500, 100)
    pods, runs = apps * _REPLICAS, {}
    for name, flags in _FLAGS.items():
        runs[name] = _bind(nodes, apps, flags)
        progress(f"binding, {name}: {pods / runs[name].binding_s:.0f} a second")
    rows = [
        (
            name,
            f"{pods / each.binding_s:.0f}",
            times(runs[_LIFTED].binding_s, each.binding_s),
            *(f"{seconds:.1f} s" for seconds in each),
        )
        for name, each in runs.items()
    ]
    spans = (
        "First to last binding",
        "Process start to last binding",
        "First binding to last Event",
    )
    columns = ("Scheduler", "Pods a second", "Against lifted", *spans)
    return [Table(f"Binding {pods:,} pods of {apps} apps on {nodes} nodes", columns, rows)]


def _bind(nodes: int, apps: int, scheduler_flags: tuple[str, ...] | None) -> _Run:
    """On a fresh cluster: by kube-scheduler with these flags, or without any by Shorthop."""
    machines = [synthetic.node(f"node-{n}", f"site-{n // 5}", 8, "32Gi") for n in range(nodes)]
    names, pods = [f"app-{number:03}" for number in range(apps)], apps * _REPLICAS
    scheduler = "default-scheduler" if scheduler_flags else SCHEDULER_NAME
    with cluster_of(machines) as cluster, ExitStack() as stack:
        cluster.processes.pop("kube-scheduler").kill()
        for name in names:
            objects = [
                synthetic.workload("Deployment", name, _REPLICAS, "500m", schedulerName=scheduler)
            ]
            if not scheduler_flags:
                reference = {"kind": "Deployment", "name": name}
                objects += [synthetic.app(name, synthetic.component("main", workloadRef=reference))]
            create_all(cluster, objects)

        def controllers_are_done() -> bool:
            made = (each["status"].get("replicas") for each in cluster.api.list("deployments"))
            return sum(filter(None, made)) == pods

        poll(controllers_are_done, "the pods to exist")
        assert count(cluster, "pods") == pods
        bindings = stack.enter_context(closing(Bindings(cluster)))
        operator = Operator(cluster)
        started = time.monotonic()
        if scheduler_flags:
            cluster.restart_scheduler(*scheduler_flags)
        else:
            stack.callback(operator.kill)
            operator.start(wait=False)
        first, *_, last = bindings.next(pods)
        return _Run(last - first, last - started, _last_event(cluster, pods) - first)


def _last_event(cluster: LocalCluster, pods: int) -> float:
    """When every pod was seen to have its Event; NaN if some were dropped."""
    seen, since = -1, time.monotonic()
    while time.monotonic() < since + 30:
        asked = time.monotonic()
        events = len(cluster.api.list("events", fields="reason=Scheduled"))
        if events >= pods:
            return asked
        if events > seen:
            seen, since = events, time.monotonic()
        time.sleep(0.5)
    return float("nan")
