"""Builders of Kubernetes objects as plain dicts, and readers of their conditions."""

from hack.localcluster.simulator import KUBELET, PROVISIONER
from hack.localcluster.stages import BEHAVIOUR, ON_NODES


def node(
    name,
    site=None,
    *,
    cpu=4,
    memory="8Gi",
    labels=None,
    annotations=None,
    taints=(),
    allocatable=None,
    kubelet=None,
):
    """A Ready amd64 Node.

    `taints` are dicts or "key=value:Effect". `allocatable` adds or overrides resources.
    `kubelet="none"` keeps kwok away from the node and its pods, and `kubelet="rejecting"` makes
    it refuse every new pod. Both only set the label KUBELET, which may be changed later.
    """
    resources = {"cpu": cpu, "memory": memory, "pods": 110, **(allocatable or {})}
    resources = {resource: str(amount) for resource, amount in resources.items()}
    labels = {
        "kubernetes.io/hostname": name,
        "kubernetes.io/os": "linux",
        "kubernetes.io/arch": "amd64",
        **({"topology.kubernetes.io/zone": site} if site else {}),
        **({KUBELET: kubelet} if kubelet else {}),
        **(labels or {}),
    }
    status = {"allocatable": resources, "capacity": dict(resources)}
    if kubelet:
        status["conditions"] = [{"type": "Ready", "status": "True"}]
    return {
        "apiVersion": "v1",
        "kind": "Node",
        "metadata": {"name": name, "labels": labels, "annotations": annotations or {}},
        "spec": {"taints": [_taint(taint) for taint in taints]},
        "status": status,
    }


def _taint(taint):
    if isinstance(taint, dict):
        return taint
    pair, _, effect = taint.partition(":")
    key, _, value = pair.partition("=")
    return {"key": key, "value": value, "effect": effect or "NoSchedule"}


def pod(name, *, cpu="100m", labels=None, behaviour=None, on_nodes=(), **spec):
    """A Pod with one container. Other keywords go into its spec, such as `nodeName="a"`.

    hack/localcluster/stages.py lists the behaviours: "unready", "run", "fail" and "reject".
    """
    annotations = {BEHAVIOUR: behaviour} if behaviour else {}
    if on_nodes:
        annotations[ON_NODES] = ",".join(on_nodes)
    container = {"name": "main", "image": f"{name}:1", "resources": {"requests": {"cpu": str(cpu)}}}
    return {
        "apiVersion": "v1",
        "kind": "Pod",
        "metadata": {"name": name, "labels": labels or {}, "annotations": annotations},
        "spec": {"containers": [container], **spec},
    }


def workload(kind, name, *, replicas=1, **pod_options):
    """A Deployment, StatefulSet or Job of pods labelled app=`name`, with `pod`'s keywords."""
    template = pod(name, **pod_options)
    metadata = template["metadata"]
    metadata = {
        "labels": {"app": name, **metadata["labels"]},
        "annotations": metadata["annotations"],
    }
    spec = {"template": {"metadata": metadata, "spec": template["spec"]}}
    if kind == "Job":
        template["spec"]["restartPolicy"] = "Never"
        spec |= {"parallelism": replicas, "backoffLimit": 0}
    else:
        spec |= {"replicas": replicas, "selector": {"matchLabels": {"app": name}}}
    version = "batch/v1" if kind == "Job" else "apps/v1"
    return {"apiVersion": version, "kind": kind, "metadata": {"name": name}, "spec": spec}


def storage_class(name="local"):
    """A WaitForFirstConsumer class whose claims get a volume on their selected node."""
    return {
        "apiVersion": "storage.k8s.io/v1",
        "kind": "StorageClass",
        "metadata": {"name": name},
        "provisioner": PROVISIONER,
        "volumeBindingMode": "WaitForFirstConsumer",
    }


def condition(body, type):
    """An object's condition. Without one it raises KeyError, which `wait_for` waits out."""
    return {each["type"]: each for each in body.get("status", {}).get("conditions", [])}[type]


def is_true(body, type):
    """Whether an object has this condition with status True."""
    conditions = body.get("status", {}).get("conditions", [])
    return any(each["type"] == type and each["status"] == "True" for each in conditions)
