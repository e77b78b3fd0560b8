"""The Deployment of a `template` instance.

Any change to what is made here restarts users' pods on upgrade; a test holds it to a stored copy.
"""

import copy
from collections.abc import Mapping

from shorthop.api import SCHEDULER_NAME, names
from shorthop.api import labels as label
from shorthop.cluster.views import MANAGER
from shorthop.model import Json
from shorthop.model.app import Component, Key
from shorthop.model.components import own_labels
from shorthop.model.pod_shape import REQUIRED
from shorthop.model.record import Instance
from shorthop.model.selectors import strings


def _section(parent: Json, name: str) -> Json:
    section: Json = parent.get(name) or {}
    parent[name] = section
    return section


def pinned_template(
    template: Json,
    node: str,
    labels: Mapping[str, str],
    annotations: Mapping[str, str],
    env: Mapping[str, str],
) -> Json:
    """A copy of a pod template that kube-scheduler can put only on `node`, if it fits there."""
    template = copy.deepcopy(template)
    metadata, spec = _section(template, "metadata"), template["spec"]
    metadata["labels"] = strings(metadata.get("labels")) | dict(labels)
    if annotations:
        metadata["annotations"] = strings(metadata.get("annotations")) | dict(annotations)
    if spec.get("schedulerName") == SCHEDULER_NAME:
        del spec["schedulerName"]

    # Terms are ORed, so the pin goes into each. The hostname label may differ from the name.
    pin = {"key": "metadata.name", "operator": "In", "values": [node]}
    required = _section(_section(_section(spec, "affinity"), "nodeAffinity"), REQUIRED)
    terms = [term for term in required.get("nodeSelectorTerms") or () if any(term.values())]
    required["nodeSelectorTerms"] = [
        term | {"matchFields": [*(term.get("matchFields") or ()), pin]} for term in terms or [{}]
    ]
    # The plan honours minDomains. kube-scheduler would see one domain, and never be satisfied.
    for constraint in spec.get("topologySpreadConstraints") or ():
        constraint.pop("minDomains", None)

    for container in (*(spec.get("initContainers") or ()), *spec["containers"]):
        own = container.get("env") or []
        taken = {variable["name"] for variable in own}
        # Ours come first, so that the container's own values can say $(SHORTHOP_X_HOST).
        if ours := [
            {"name": name, "value": value} for name, value in env.items() if name not in taken
        ]:
            container["env"] = ours + own
    return template


def instance_labels(app: Key, component: Component, instance: Instance) -> dict[str, str]:
    """The labels of exactly this instance's pod on this node."""
    return own_labels(app, component.name, component.shared) | {
        label.INSTANCE: instance.name,
        label.NODE_ID: names.digest(instance.node, 10),
    }


def made_object(kind: str, key: Key, labels: Mapping[str, str], spec: Json) -> Json:
    """An object of ours, still without its owners."""
    metadata = {
        "name": key.name,
        "namespace": key.namespace,
        "labels": {**labels, label.MANAGED_BY: MANAGER},
        "annotations": {label.APPLIED_DIGEST: names.digest(spec)},
    }
    version = "apps/v1" if kind == "Deployment" else "v1"
    return {"apiVersion": version, "kind": kind, "metadata": metadata, "spec": spec}


def deployment_key(app: Key, component: Component, instance: Instance) -> Key:
    """It depends on the node, so that a moving instance has two Deployments for a while."""
    owner = label.SHARED if component.shared else app.name
    unique = (component.name, instance.node)
    return Key(app.namespace, names.object_name(owner, instance.name, unique=unique))


def deployment(
    app: Key, component: Component, instance: Instance, env: Mapping[str, str], *, held_back: bool
) -> Json:
    """`held_back` stops the ReplicaSet from making pods without end for a refusing node."""
    labels = instance_labels(app, component, instance)
    annotations = {label.TEMPLATE_DIGEST: component.template_digest}
    spec = {
        "replicas": 0 if held_back else 1,
        "revisionHistoryLimit": 1,
        # A surge on one node would need twice the room, and deadlock on a host port.
        "strategy": {"type": "Recreate"},
        "selector": {"matchLabels": labels},
        "template": pinned_template(component.template, instance.node, labels, annotations, env),
    }
    return made_object("Deployment", deployment_key(app, component, instance), labels, spec)
