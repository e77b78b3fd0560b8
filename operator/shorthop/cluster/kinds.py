"""Where each kind that Shorthop reads or writes lives in the Kubernetes API."""

from shorthop.api import API_VERSION, PLURALS

_KINDS = {
    **{kind: (API_VERSION, plural) for kind, plural in PLURALS.items()},
    "Node": ("v1", "nodes"),
    "Pod": ("v1", "pods"),
    "Namespace": ("v1", "namespaces"),
    "LimitRange": ("v1", "limitranges"),
    "Service": ("v1", "services"),
    "Event": ("v1", "events"),
    "PersistentVolume": ("v1", "persistentvolumes"),
    "PersistentVolumeClaim": ("v1", "persistentvolumeclaims"),
    "Deployment": ("apps/v1", "deployments"),
    "StatefulSet": ("apps/v1", "statefulsets"),
    "Job": ("batch/v1", "jobs"),
    "Lease": ("coordination.k8s.io/v1", "leases"),
    "RuntimeClass": ("node.k8s.io/v1", "runtimeclasses"),
    "StorageClass": ("storage.k8s.io/v1", "storageclasses"),
}


def api_version(kind: str) -> str:
    return _KINDS[kind][0]


def path(kind: str, namespace: str = "", name: str = "", subresource: str = "") -> str:
    """The URL path of a kind's list, one namespace's part of it, an object or its subresource."""
    version, plural = _KINDS[kind]
    scope = ("namespaces", namespace) if namespace else ()
    parts = ("api" if version == "v1" else "apis", version, *scope, plural, name, subresource)
    return "/" + "/".join(part for part in parts if part)
