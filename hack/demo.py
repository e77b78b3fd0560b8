"""`make demo` and `make playground`: the first example on the local cluster."""

import argparse
import shlex
import signal
import sys
import time

from rich.console import Console
from rich.table import Table

from hack.localcluster import REPOSITORY, Api, CommandError, LocalCluster, Operator, wait_for
from hack.localcluster.process import tail

EXAMPLE = REPOSITORY / "examples" / "quickstart"
console = Console(markup=False, highlight=False)


def show_example(cluster: LocalCluster, namespace: str = "default") -> None:
    """Apply the example, wait until it runs, and print its pods and SLAs."""
    console.print("$ kubectl apply -f examples/quickstart")
    console.print(cluster.kubectl("apply", "--namespace", namespace, "-f", EXAMPLE))
    wait_for(lambda: _is_running(cluster.api, namespace), "the example to run", timeout_s=120)

    pods = Table("Pod", "Component", "Instance", "Node", box=None, pad_edge=False)
    for pod in cluster.api.list("pods", namespace, labels="shorthop.dev/app"):
        labels = pod["metadata"]["labels"]
        component, instance = labels["shorthop.dev/component"], labels["shorthop.dev/instance"]
        pods.add_row(pod["metadata"]["name"], component, instance, pod["spec"].get("nodeName"))
    for column in pods.columns:
        column.overflow = "fold"
    slas = Table("SLA", "Worst latency", "Limit", "Met", box=None, pad_edge=False)
    for sla in cluster.api.list("latencyslas", namespace):
        worst, met = f"{sla['status']['worstLatencyMs']:g}ms", sla["status"]["met"]
        slas.add_row(sla["metadata"]["name"], worst, sla["spec"]["max"], "yes" if met else "no")
    console.print(pods, "", slas)


def _is_running(api: Api, namespace: str) -> bool:
    for app in api.list("edgeapps", namespace):
        conditions = app["status"]["conditions"]
        true = {condition["type"] for condition in conditions if condition["status"] == "True"}
        assert true >= {"Admitted", "Ready", "SLAMet"}, conditions
    return all("worstLatencyMs" in sla["status"] for sla in api.list("latencyslas", namespace))


def _stay_up(cluster: LocalCluster, operator: Operator) -> None:
    print(
        f"""
The cluster stays up until Ctrl-C. In another terminal:

  export KUBECONFIG={shlex.quote(str(cluster.kubeconfig))}
  export PATH={shlex.quote(f"{cluster.programs}:{sys.prefix}/bin")}:"$PATH"
  kubectl get shorthop

Metrics: http://127.0.0.1:{operator.port}/metrics
Logs:    {cluster.folder}""",
        flush=True,
    )
    while operator.process:
        cluster.check()
        operator.process.check()
        time.sleep(1)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--keep", action="store_true", help="leave the cluster up until Ctrl-C")
    keep = parser.parse_args().keep
    for ending in (signal.SIGTERM, signal.SIGHUP):
        signal.signal(ending, signal.default_int_handler)
    try:
        console.print("Starting etcd, the API server, the controllers and simulated kubelets")
        with LocalCluster() as cluster:
            console.print("Installing the chart and starting the operator")
            cluster.install_chart()
            operator = Operator(cluster)
            try:
                operator.start()
                show_example(cluster)
                if keep:
                    _stay_up(cluster, operator)
            except TimeoutError as error:
                raise CommandError(f"{error}\nThe operator's log:\n{tail(operator.log)}") from None
            finally:
                operator.kill()
    except CommandError as error:
        print(error, file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 0 if keep else 130
    return 0


if __name__ == "__main__":
    sys.exit(main())
