"""From a component's spec to the pod that the cluster would really run for it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from shorthop.api import labels as label
from shorthop.api import limits, names
from shorthop.api.app import ComponentSpec, Scale
from shorthop.api.errors import reading
from shorthop.api.reasons import Reason
from shorthop.model import Json
from shorthop.model.app import Component, Key, Refusal
from shorthop.model.pod import Workload, WorkloadKey
from shorthop.model.pod_shape import PodShape, read_shape, read_tolerations
from shorthop.model.resources import Amounts, largest, read_amounts
from shorthop.model.selectors import NodeChoice, Selector
from shorthop.model.storage import Claim, Storage, read_claim
from shorthop.model.template import check_template, unsupported_field


class UnusableError(Exception):
    """An app is well formed, but cannot be planned as things stand."""

    def __init__(self, reason: Reason, message: str) -> None:
        super().__init__(message)
        self.refusal = Refusal(reason, message)


@dataclass(frozen=True)
class Surroundings:
    """The objects that change what a pod template means."""

    workloads: Mapping[WorkloadKey, Workload]
    default_requests: Mapping[str, Amounts]
    """By namespace, from its LimitRanges."""
    runtime_classes: Mapping[Key, Json]
    storage: Storage


def read_default_requests(limit_range: Json) -> Amounts:
    """What a LimitRange gives a container that has neither a request nor a limit."""
    defaults: Amounts = {}
    for limit in (limit_range.get("spec") or {}).get("limits") or ():
        if limit.get("type") == "Container":
            for field in ("min", "max", "default", "defaultRequest"):
                defaults |= read_amounts(limit.get(field), f"spec.limits.{field}")
    return defaults


def largest_defaults(limit_ranges: Mapping[Key, Amounts]) -> dict[str, Amounts]:
    """By namespace. Which of several LimitRanges applies is left to chance, so assume the worst."""
    defaults: dict[str, Amounts] = {}
    for key, requests in limit_ranges.items():
        defaults[key.namespace] = largest((defaults.get(key.namespace, {}), requests))
    return defaults


def _shape(template: Json, namespace: str, around: Surroundings) -> PodShape:
    """The template's shape once admission has applied LimitRanges and its RuntimeClass."""
    shape = read_shape(template, namespace, around.default_requests.get(namespace))
    claims = ((name, around.storage.claims.get(Key(namespace, name))) for name in shape.claims)
    if sole_claims := tuple(name for name, claim in claims if claim and claim.single_pod):
        shape = replace(shape, sole_claims=sole_claims)
    spec = template.get("spec") or {}
    if not (name := spec.get("runtimeClassName")):
        return shape
    if (runtime := around.runtime_classes.get(Key("", name))) is None:
        raise UnusableError(Reason.MISSING_REFERENCE, f"RuntimeClass {name} does not exist")
    requests = dict(shape.requests)
    if not spec.get("overhead"):
        for resource, amount in runtime["overhead"].items():
            requests[resource] = requests.get(resource, 0.0) + amount
    selector = Selector.of(runtime["scheduling"].get("nodeSelector"))
    return replace(
        shape,
        requests=requests,
        node_choices=shape.node_choices + NodeChoice.labelled(f"RuntimeClass {name}", selector),
        tolerations=shape.tolerations + read_tolerations(runtime["scheduling"].get("tolerations")),
    )


def _claim_choices(name: str, claim: Claim, storage: Storage) -> tuple[NodeChoice, ...]:
    storage_class = storage.class_of(claim)
    if claim.deleting:
        raise UnusableError(Reason.MISSING_REFERENCE, f"claim {name} is being deleted")
    if not claim.volume and storage_class and storage_class.waits_for_pod:
        if not storage_class.provisions:
            raise UnusableError(
                Reason.UNSUPPORTED,
                f"claim {name} waits for a pod, and its class has no provisioner; "
                "set the claim's volumeName to the PersistentVolume that it should use",
            )
    elif claim.pending and not claim.volume:
        message = f"claim {name} has no volume yet, so its nodes are unknown"
        raise UnusableError(Reason.MISSING_REFERENCE, message)
    elif claim.volume and Key("", claim.volume) not in storage.volumes:
        message = f"PersistentVolume {claim.volume} of claim {name} does not exist"
        raise UnusableError(Reason.MISSING_REFERENCE, message)
    return storage.choices(name, claim)


def _volumes(component: Component, storage: Storage) -> dict[int | None, tuple[NodeChoice, ...]]:
    namespace, workload = component.pod.namespace, component.workload
    per_replica = {t["metadata"]["name"]: t for t in workload.claim_templates} if workload else {}
    found: dict[int | None, tuple[NodeChoice, ...]] = {}

    def add(replica: int | None, name: str, claim: Claim) -> None:
        if choices := _claim_choices(name, claim, storage):
            found[replica] = found.get(replica, ()) + choices

    for volume in (component.template.get("spec") or {}).get("volumes") or ():
        if volume.get("ephemeral"):
            add(None, volume["name"], read_claim(volume["ephemeral"]["volumeClaimTemplate"]))
        elif volume.get("persistentVolumeClaim") and volume["name"] not in per_replica:
            name = volume["persistentVolumeClaim"]["claimName"]
            if (claim := storage.claims.get(Key(namespace, name))) is None:
                message = f"PersistentVolumeClaim {namespace}/{name} does not exist"
                raise UnusableError(Reason.MISSING_REFERENCE, message)
            if claim.single_pod and (component.scale != Scale.FIXED or component.replicas > 1):
                message = f"claim {name} is ReadWriteOncePod, so only one instance could use it"
                raise UnusableError(Reason.UNSUPPORTED, message)
            add(None, name, claim)
    for prefix, template in per_replica.items():
        assert workload
        for replica in range(workload.replicas):
            name = f"{prefix}-{workload.key.name}-{workload.first_ordinal + replica}"
            claim = storage.claims.get(Key(namespace, name))
            # The StatefulSet makes a claim that is missing, and again one that is being deleted.
            add(replica, name, claim if claim and not claim.deleting else read_claim(template))
    return found


def own_labels(app: Key, component: str, shared: bool) -> dict[str, str]:
    """The labels that select the pods which Shorthop makes for a component."""
    owner = label.SHARED if shared else names.label_value(app.name)
    return {label.APP: owner, label.COMPONENT: component}


def build_component(app: Key, spec: ComponentSpec, around: Surroundings) -> Component:
    """Raises FieldError, with a path from the component, or UnusableError."""
    workload = None
    if spec.workload_ref:
        key = WorkloadKey(spec.workload_ref.kind, app.namespace, spec.workload_ref.name)
        if (workload := around.workloads.get(key)) is None:
            raise UnusableError(Reason.MISSING_REFERENCE, f"{key} does not exist")
        if workload.replicas > limits.REPLICAS:
            message = f"{key} has {workload.replicas} replicas; the limit is {limits.REPLICAS}"
            raise UnusableError(Reason.TOO_LARGE, message)
        if (claims := workload.replicas * len(workload.claim_templates)) > limits.CLAIMS:
            message = f"{key} makes {claims} claims; the limit is {limits.CLAIMS}"
            raise UnusableError(Reason.TOO_LARGE, message)
    template = workload.template if workload else spec.template or {}
    with reading(f"workloadRef: {workload.key}: spec.template" if workload else "template"):
        if not workload:
            check_template(template)
            metadata = template.get("metadata") or {}
            labels = (metadata.get("labels") or {}) | own_labels(app, spec.name, spec.shared)
            shape = _shape(
                template | {"metadata": metadata | {"labels": labels}}, app.namespace, around
            )
        else:
            shape = _shape(template, app.namespace, around)
        if field := unsupported_field(template.get("spec") or {}):
            message = f"its pods use {field}, which Shorthop cannot evaluate"
            raise UnusableError(Reason.UNSUPPORTED, message)
        component = Component(
            name=spec.name,
            scale=spec.scale,
            pod=shape,
            replicas=workload.replicas if workload else spec.replicas,
            shared=spec.shared,
            max_devices=spec.max_devices,
            processing_ms=spec.processing_ms,
            time_per_mb_ms=spec.time_per_mb_ms,
            output_ratio=spec.output_ratio,
            max_input_bytes=spec.max_input_bytes,
            template=template,
            template_digest="" if workload else names.digest(template),
            workload=workload,
        )
        with reading("spec.volumes"):
            return replace(component, volumes=_volumes(component, around.storage))
