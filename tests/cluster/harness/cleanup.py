"""Empties the cluster between tests, without the six seconds a namespace takes to go."""

import contextlib

from hack.localcluster import NAMESPACE, ApiError, wait_for
from hack.localcluster.simulator import LEASES

_KEPT = {"default", "kube-system", "kube-public", LEASES, NAMESPACE}
_OURS = ("edgequeries", "edgeapps", "latencyslas", "edgedevices")
# Owners come before what they would make again.
_NAMESPACED = (
    *_OURS,
    *("deployments", "statefulsets", "daemonsets", "replicasets", "jobs", "pods"),
    "persistentvolumeclaims",
)
_CLUSTER_WIDE = ("edgenetworks", "persistentvolumes", "storageclasses", "runtimeclasses", "nodes")


def clean_up(api):
    """Remove every test's namespaces and all that could sway the next test's placement."""
    for namespace in api.list("namespaces", fields="status.phase=Active"):
        name = namespace["metadata"]["name"]
        if name not in _KEPT:
            for kind in _OURS:  # First, or the operator would try to mend a dying namespace.
                api.delete(kind, namespace=name)
            api.delete("namespace", name)
    wait_for(lambda: _sweep(api), "the cluster to be empty")
    api.delete("leases", namespace=LEASES)
    for priority in api.list("priorityclasses"):
        if not priority["metadata"]["name"].startswith("system-"):
            api.delete("priorityclass", priority["metadata"]["name"])


def _sweep(api):
    """Delete what is there; true if there was nothing."""
    left = []
    for kind in (*_NAMESPACED, *_CLUSTER_WIDE):
        found = [each["metadata"] for each in api.list(kind)]
        found = [metadata for metadata in found if metadata.get("namespace") != NAMESPACE]
        for namespace in {metadata.get("namespace", "") for metadata in found}:
            api.delete(kind, namespace=namespace, now=True)
        for metadata in found:
            if metadata.get("finalizers"):
                changes = {"metadata": {"finalizers": None}}
                with contextlib.suppress(ApiError):
                    api.patch(kind, metadata["name"], changes, metadata.get("namespace", ""))
        left += [f"{kind}/{metadata['name']}" for metadata in found]
    assert not left, left
    return True
