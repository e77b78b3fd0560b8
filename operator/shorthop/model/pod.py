"""Pods that exist, and the workloads that a component may refer to."""

from dataclasses import dataclass
from typing import NamedTuple

from shorthop.api import SCHEDULER_NAME
from shorthop.api import labels as label
from shorthop.api.errors import FieldError, reading
from shorthop.model import Json
from shorthop.model.pod_shape import PodShape, read_shape
from shorthop.model.resources import EGRESS, INGRESS
from shorthop.model.selectors import strings

ROLLOUT_LABEL = "pod-template-hash"
"""Tells a Deployment's revisions apart. While it rolls out, a node may have pods of both."""


class WorkloadKey(NamedTuple):
    """A Deployment or StatefulSet."""

    kind: str
    namespace: str
    name: str

    def __str__(self) -> str:
        return f"{self.kind} {self.namespace}/{self.name}"


@dataclass(frozen=True, slots=True)
class Pod:
    """A pod that occupies a node."""

    name: str
    node: str
    shape: PodShape
    terminating: bool = False
    workload: WorkloadKey | None = None
    template_digest: str = ""
    names_shorthop: bool = False
    """As its scheduler."""


@dataclass(frozen=True, slots=True)
class Workload:
    """What planning needs of a Deployment or StatefulSet."""

    key: WorkloadKey
    replicas: int
    first_ordinal: int
    selector: dict[str, str]
    template: Json
    claim_templates: tuple[Json, ...]


def workload_of(metadata: Json, namespace: str) -> WorkloadKey | None:
    """A pod's workload. A Deployment's ReplicaSet is named after it and the template's hash."""
    for owner in metadata.get("ownerReferences") or ():
        if owner.get("kind") == "StatefulSet":
            return WorkloadKey("StatefulSet", namespace, owner["name"])
        if owner.get("kind") == "ReplicaSet":
            return WorkloadKey("Deployment", namespace, owner["name"].rpartition("-")[0])
    return None


def shape_of_existing(pod: Json, namespace: str) -> PodShape:
    """The shape of a pod that the API server has accepted."""
    try:
        return read_shape(pod, namespace)
    except FieldError as error:
        if not error.field.endswith((INGRESS, EGRESS)):
            raise
        # The API server does not check these annotations, and the pod takes its room regardless.
        return read_shape(pod | {"metadata": pod["metadata"] | {"annotations": {}}}, namespace)


def read_pod(pod: Json, namespace: str) -> Pod | None:
    """The pod, unless it has no node or has finished, and so takes no room."""
    metadata = pod["metadata"]
    node = (pod.get("spec") or {}).get("nodeName")
    if not node or (pod.get("status") or {}).get("phase") in ("Succeeded", "Failed"):
        return None
    return Pod(
        name=str(metadata["name"]),
        node=str(node),
        shape=shape_of_existing(pod, namespace),
        terminating=bool(metadata.get("deletionTimestamp")),
        workload=workload_of(metadata, namespace),
        template_digest=(metadata.get("annotations") or {}).get(label.TEMPLATE_DIGEST, ""),
        names_shorthop=pod["spec"].get("schedulerName") == SCHEDULER_NAME,
    )


def read_workload(workload: Json, namespace: str) -> Workload:
    with reading("spec"):
        spec = workload["spec"]
        template = spec["template"]
        selector = spec.get("selector") or {}
        # A Service can only select by equality, which the template's labels always allow.
        by_equality = None if selector.get("matchExpressions") else selector.get("matchLabels")
        replicas = 1 if spec.get("replicas") is None else int(spec["replicas"])
        if replicas < 0:
            raise FieldError("replicas", f"{replicas} is negative")
        return Workload(
            key=WorkloadKey(workload["kind"], namespace, str(workload["metadata"]["name"])),
            replicas=replicas,
            first_ordinal=int((spec.get("ordinals") or {}).get("start") or 0),
            selector=strings(by_equality or (template.get("metadata") or {}).get("labels")),
            template=template,
            claim_templates=tuple(spec.get("volumeClaimTemplates") or ()),
        )
