"""The few facts that the operator keeps about the pods, Deployments and Services that it tends."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from shorthop.api import SCHEDULER_NAME
from shorthop.api import labels as label
from shorthop.model import Json
from shorthop.model.app import Key
from shorthop.model.node import read_time
from shorthop.model.pod import WorkloadKey, workload_of
from shorthop.model.pod_shape import REQUIRED
from shorthop.model.resources import read_amounts

MANAGER = "shorthop"
"""The `managed-by` label of every object that the operator makes."""
PROBE_LABEL = ("app.kubernetes.io/name", "shorthop-probe")


def key_of(obj: Json) -> Key:
    return Key(obj["metadata"].get("namespace", ""), obj["metadata"]["name"])


def condition_of(obj: Json, kind: str) -> Json:
    """An object's condition of this type; empty if it has none."""
    conditions = (obj.get("status") or {}).get("conditions") or ()
    return next((entry for entry in conditions if entry["type"] == kind), {})


@dataclass(frozen=True, slots=True)
class PodView:
    """A pod that Shorthop made, binds or pulls measurements from."""

    key: Key
    uid: str
    labels: Mapping[str, str]
    node: str
    phase: str
    ready: bool
    terminating: bool
    created: float
    template_digest: str
    workload: WorkloadKey | None
    """Set only if the pod names Shorthop as its scheduler."""
    trouble: str
    """Why it is not scheduled, has failed or cannot start, in Kubernetes' words."""
    unbound: Json | None = field(repr=False)
    """The whole pod, for as long as it waits for Shorthop to bind it."""
    address: tuple[str, int] | None
    """A probe's IP address and port."""

    @property
    def alive(self) -> bool:
        return not self.terminating and self.phase not in ("Succeeded", "Failed")


def _trouble(pod: Json) -> str:
    status, scheduled = pod.get("status") or {}, condition_of(pod, "PodScheduled")
    if scheduled.get("status") == "False":
        return str(scheduled.get("message", "is unschedulable"))
    if status.get("phase") == "Failed":
        return str(status.get("message") or status.get("reason") or "has failed")
    states = (entry.get("state") or {} for entry in status.get("containerStatuses") or ())
    reasons = ((state.get("waiting") or {}).get("reason", "") for state in states)
    return next((r for r in reasons if r not in ("", "ContainerCreating", "PodInitializing")), "")


def view_pod(pod: Json) -> PodView | None:
    """None for a pod that matters only for the room it takes."""
    metadata, spec, status = pod["metadata"], pod["spec"], pod.get("status") or {}
    labels = metadata.get("labels") or {}
    ours_to_bind = spec.get("schedulerName") == SCHEDULER_NAME
    is_probe = labels.get(PROBE_LABEL[0]) == PROBE_LABEL[1]
    if not (ours_to_bind or is_probe or label.APP in labels):
        return None
    address = None
    if is_probe and status.get("podIP"):
        ports = (port for container in spec["containers"] for port in container.get("ports") or ())
        numbers = (port["containerPort"] for port in ports if port.get("name") == "probe")
        address = next(((status["podIP"], number) for number in numbers), None)
    waits = ours_to_bind and not spec.get("nodeName") and not spec.get("schedulingGates")
    return PodView(
        key=key_of(pod),
        uid=metadata["uid"],
        labels=labels,
        node=spec.get("nodeName", ""),
        phase=status.get("phase", "Pending"),
        ready=condition_of(pod, "Ready").get("status") == "True",
        terminating="deletionTimestamp" in metadata,
        created=read_time(metadata["creationTimestamp"]) or 0.0,
        template_digest=(metadata.get("annotations") or {}).get(label.TEMPLATE_DIGEST, ""),
        workload=workload_of(metadata, metadata["namespace"]) if ours_to_bind else None,
        trouble=_trouble(pod),
        unbound=pod if waits else None,
        address=address,
    )


@dataclass(frozen=True, slots=True)
class MadeView:
    """A Deployment or Service. One that is not the operator's has no `owners`."""

    uid: str
    version: str = field(compare=False)
    owners: frozenset[str] = frozenset()
    """The UIDs of the EdgeApps that own it."""
    labels: Mapping[str, str] = field(default_factory=dict)
    digest: str = ""
    template_digest: str = ""
    essence: object = None
    headless: bool = False
    deleting: bool = False
    trouble: str = ""


def essence_of(obj: Json) -> object:
    """The part of a spec that the plan depends on and that people are apt to edit by hand."""
    spec = obj["spec"]
    if obj["kind"] == "Service":
        return spec.get("selector"), [port["port"] for port in spec.get("ports") or ()]
    pod = spec["template"]["spec"]
    containers = [
        (
            container["image"],
            {
                part: read_amounts(amounts, "")
                for part, amounts in resources.items()
                if amounts and part != "claims"
            },
        )
        for container in pod["containers"]
        for resources in [container.get("resources") or {}]
    ]
    pin = ((pod.get("affinity") or {}).get("nodeAffinity") or {}).get(REQUIRED) or {}
    nodes = [term.get("matchFields") for term in pin.get("nodeSelectorTerms") or ()]
    return spec["replicas"], bool(spec.get("paused")), containers, nodes


def view_made(obj: Json) -> MadeView:
    metadata = obj["metadata"]
    labels = metadata.get("labels") or {}
    references = metadata.get("ownerReferences") or ()
    owners = frozenset(owner["uid"] for owner in references if owner["kind"] == "EdgeApp")
    if not owners or labels.get(label.MANAGED_BY) != MANAGER:
        return MadeView(metadata["uid"], metadata["resourceVersion"])
    pod = (obj["spec"].get("template") or {}).get("metadata") or {}
    return MadeView(
        uid=metadata["uid"],
        version=metadata["resourceVersion"],
        owners=owners,
        labels=labels,
        digest=(metadata.get("annotations") or {}).get(label.APPLIED_DIGEST, ""),
        template_digest=(pod.get("annotations") or {}).get(label.TEMPLATE_DIGEST, ""),
        essence=essence_of(obj),
        headless=obj["spec"].get("clusterIP") == "None",
        deleting="deletionTimestamp" in metadata,
        trouble=condition_of(obj, "ReplicaFailure").get("message", ""),
    )
