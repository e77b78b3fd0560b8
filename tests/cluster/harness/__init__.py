"""What cluster tests are written with. The fixtures are in tests/cluster/conftest.py.

from tests.cluster.harness import condition, node, wait_for

def test_an_app_is_placed(kube, operator):
    kube.add_nodes(node("near", site="store", cpu=2), node("far", site="cloud"))
    kube.apply(MANIFESTS)
    wait_for(lambda: condition(kube.get("edgeapp", "faces"), "Ready")["status"] == "True")
    assert kube.nodes_of("shorthop.dev/component=detect") == ["near"]
"""

from hack.localcluster import NAMESPACE, REPOSITORY, CommandError, wait_for
from hack.localcluster.simulator import KUBELET
from hack.localcluster.stages import BEHAVIOUR, ON_NODES
from tests.cluster.harness.kube import Kube, stays
from tests.cluster.harness.objects import condition, is_true, node, pod, storage_class, workload
from tests.cluster.harness.operators import Operators
from tests.cluster.harness.proxy import FaultProxy

__all__ = [
    "BEHAVIOUR",
    "KUBELET",
    "NAMESPACE",
    "ON_NODES",
    "REPOSITORY",
    "CommandError",
    "FaultProxy",
    "Kube",
    "Operators",
    "condition",
    "is_true",
    "node",
    "pod",
    "stays",
    "storage_class",
    "wait_for",
    "workload",
]
