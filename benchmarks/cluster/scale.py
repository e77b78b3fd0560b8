"""The operator on a large cluster, and on a tenth of it."""

import json
import socket
import time
from collections.abc import Callable
from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path
from statistics import median

from benchmarks.cluster.fleet import Fleet
from benchmarks.cluster.part import Options, progress, times
from benchmarks.cluster.stage import (
    NAMESPACE,
    PATIENCE_S,
    Bindings,
    Watch,
    cluster_of,
    create_all,
    fetch,
    holds,
    poll,
)
from hack.localcluster import LocalCluster, Operator
from shorthop.api import labels as label
from shorthop.bench.harness import Table
from shorthop.cluster.store import WATCHED

_STARTS = 3
_NEW_APPS = 5
_CHANGES = 100

_FIRST_RUN = "First start, until every app is Ready (s)"
_LIST = "Listing the objects as raw JSON (s)"
_READY = "Restart: process start to /readyz (s)"
_SYNCED = "Restart: first request to /readyz (s)"
_PLANNED = "Restart: process start to the first plan (s)"
_ADMITTED = "A new app: creation to stored plan (s)"
_BOUND = "A new app: creation to bound pods (s)"
_MEMORY = "Peak memory of operator and worker (MiB)"
_ROUNDS = f"Planning rounds for {_CHANGES} heartbeats and {2 * _CHANGES} pod status changes"

Figures = dict[str, float]


def run(options: Options) -> list[Table]:
    fleet = Fleet(seed=options.seed)
    fleet = Fleet(100, 100, 1000, 50, 1000, options.seed) if options.quick else fleet
    small, large = _measure(fleet.tenth()), _measure(fleet)

    def shown(value: float) -> str:
        return f"{value:.2f}" if 0 < value < 20 else f"{value:.0f}"

    rows = [(n, shown(small[n]), shown(large[n]), times(large[n], small[n])) for n in large]
    note = (
        f"On the whole, ready in {times(large[_READY], large[_LIST])} the time of the list from "
        f"process start, and {times(large[_SYNCED], large[_LIST])} from the first request."
    )
    return [Table(f"The operator with {fleet}", ("", "A tenth", "All", "Ratio"), rows, note)]


def _measure(fleet: Fleet) -> Figures:
    with cluster_of(fleet.cluster()) as cluster:
        create_all(cluster, [*fleet.pods(), *fleet.all_apps()])
        poll(lambda: not cluster.api.list("pods", fields="status.phase=Pending"), "pods to run")
        progress(f"scale: made {fleet}")
        started = time.monotonic()
        with Operator(cluster) as operator:
            poll(lambda: all(holds(a, "Ready") for a in cluster.api.list("edgeapps")), "the apps")
            figures = {_FIRST_RUN: time.monotonic() - started}
            _wait_until_idle(cluster, operator)
            progress("scale: every app is Ready and every status written")
            peaks, starts = [], []
            for _ in range(_STARTS):
                peaks.append(_peak_mib(operator))
                operator.stop()
                starts.append({_LIST: _list_s(cluster)} | _start(operator))
                _wait_until_idle(cluster, operator)
            arrivals = [_arrive(cluster, operator, fleet, n) for n in range(_NEW_APPS)]
            for runs in (starts, arrivals):
                figures |= {name: median(each[name] for each in runs) for name in runs[0]}
            rounds = _rounds_for_noise(cluster, operator, fleet)
            figures |= {_MEMORY: max(*peaks, _peak_mib(operator)), _ROUNDS: rounds}
    progress(f"scale: {figures}")
    return figures


def _list_s(cluster: LocalCluster) -> float:
    """Fetch and parse each kind that the operator watches, one request for each."""
    paths = [cluster.api.path(kind) for kind in WATCHED]
    started = time.monotonic()
    for path in paths:
        with closing(fetch(cluster, path)) as connection:
            assert "items" in json.loads(connection.getresponse().read())
    return time.monotonic() - started


def _start(operator: Operator) -> Figures:
    """The operator opens its port just before its first request."""

    def listens() -> bool:
        with socket.socket() as client:
            return client.connect_ex(("127.0.0.1", operator.port)) == 0

    def when(condition: Callable[[], object], pause_s: float) -> float:
        while not condition():
            assert operator.process and time.monotonic() < started + PATIENCE_S
            operator.process.check()
            time.sleep(pause_s)
        return time.monotonic() - started

    started = time.monotonic()
    operator.start(wait=False)
    first_request_s = when(listens, 0.005)
    ready_s = when(lambda: operator.get("/readyz")[0] == 200, 0.02)
    planned_s = when(lambda: operator.metric("shorthop_planning_rounds_total"), 0.1)
    return {_READY: ready_s, _SYNCED: ready_s - first_request_s, _PLANNED: planned_s}


def _arrive(cluster: LocalCluster, operator: Operator, fleet: Fleet, number: int) -> Figures:
    *others, app = fleet.app(fleet.apps + number)
    with closing(Bindings(cluster)) as bindings, closing(Watch(cluster, "edgeapps")) as apps:
        create_all(cluster, others)
        started = time.monotonic()
        uid = cluster.api.create(app, NAMESPACE)["metadata"]["uid"]
        at, plan = next(
            (at, obj["status"]["plan"])
            for at, _, obj in apps
            if obj["metadata"]["uid"] == uid and "plan" in obj.get("status", {})
        )
        bound_at = bindings.next(len(plan["instances"]))[-1]
    _wait_until_idle(cluster, operator)
    return {_ADMITTED: at - started, _BOUND: bound_at - started}


def _rounds_for_noise(cluster: LocalCluster, operator: Operator, fleet: Fleet) -> float:
    """Report as kubelets do: heartbeats, and restarts of foreign pods and of the apps' own."""
    api, before = cluster.api, operator.metric("shorthop_planning_rounds_total") or 0
    own = api.list("pods", labels=label.APP)
    for number in range(_CHANGES):
        node = api.get("node", f"node-{number % fleet.nodes}")
        now = datetime.now(UTC).replace(microsecond=0).isoformat()
        beats = [each | {"lastHeartbeatTime": now} for each in node["status"]["conditions"]]
        api.patch("node", f"{node['metadata']['name']}/status", {"status": {"conditions": beats}})
        for pod in (api.get("pod", f"other-{number}", NAMESPACE), own[number % len(own)]):
            states = [s | {"restartCount": number + 1} for s in pod["status"]["containerStatuses"]]
            changes = {"status": {"containerStatuses": states}}
            api.patch("pod", f"{pod['metadata']['name']}/status", changes, NAMESPACE)
    _wait_until_idle(cluster, operator)
    return (operator.metric("shorthop_planning_rounds_total") or 0) - before


def _wait_until_idle(cluster: LocalCluster, operator: Operator) -> None:
    """Until the operator and the controllers together use under 5% of a core for a second."""
    assert operator.process
    pids = [*operator.process.family(), cluster.processes["kube-controller-manager"].pid]

    def ticks() -> int:
        stats = (Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split() for pid in pids)
        return sum(int(fields[11]) + int(fields[12]) for fields in stats)

    for _ in range(PATIENCE_S):
        before = ticks()
        time.sleep(1)
        if ticks() - before < 5:
            return
    raise TimeoutError("the operator does not come to rest")


def _peak_mib(operator: Operator) -> float:
    """The sum of each process's own peak resident size, so shared pages count more than once."""
    assert operator.process
    statuses = (Path(f"/proc/{pid}/status").read_text() for pid in operator.process.family())
    return sum(int(status.split("VmHWM:")[1].split()[0]) for status in statuses) / 1024
