"""A real Kubernetes control plane as loopback processes, for the demo, tests and benchmarks.

    with LocalCluster() as cluster:
        cluster.install_chart()
        cluster.kubectl("apply", "-f", "examples/quickstart")
        with Operator(cluster):
            wait_for(lambda: cluster.api.list("pods", "default"))

etcd, the API server, the controller manager and the scheduler are the real programs; kwok
stands in for kubelets. Nothing here reads the user's kubeconfig or imports shorthop.
"""

from hack.localcluster.api import Api, ApiError, Json
from hack.localcluster.cluster import CHART, NAMESPACE, RELEASE, LocalCluster
from hack.localcluster.operator_process import Operator
from hack.localcluster.process import CommandError, Process, free_port
from hack.localcluster.programs import REPOSITORY, build
from hack.localcluster.settings import Settings
from hack.localcluster.waiting import wait_for

__all__ = [
    "CHART",
    "NAMESPACE",
    "RELEASE",
    "REPOSITORY",
    "Api",
    "ApiError",
    "CommandError",
    "Json",
    "LocalCluster",
    "Operator",
    "Process",
    "Settings",
    "build",
    "free_port",
    "wait_for",
]
