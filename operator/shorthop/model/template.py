"""Checks on a component's pod template, which the CRD has to leave open for its size."""

from shorthop.api.errors import FieldError
from shorthop.model import Json
from shorthop.model.kubernetes_forms import TEMPLATE


def check_template(template: Json) -> None:
    """Raise a FieldError for the mistakes that would otherwise give a silently wrong plan."""
    TEMPLATE(template, True)
    spec = template["spec"]
    if spec.get("nodeName"):
        raise FieldError("spec.nodeName", "would bypass the plan; use nodeSelector or affinity")
    for field in ("containers", "initContainers"):
        for index, container in enumerate(spec.get(field) or ()):
            for name in ("name", "image"):
                if not container.get(name):
                    raise FieldError(f"spec.{field}[{index}].{name}", "is required")


def unsupported_field(spec: Json) -> str | None:
    """The first thing in a pod's spec whose effect on scheduling Shorthop cannot evaluate."""
    for field in ("resourceClaims", "schedulingGates", "schedulingGroup", "workloadRef"):
        if spec.get(field):
            return field
    for toleration in spec.get("tolerations") or ():
        if (operator := toleration.get("operator") or "Equal") not in ("Equal", "Exists"):
            return f"the toleration operator {operator}"
    for volume in spec.get("volumes") or ():
        # kube-scheduler keeps two users of one such disk apart.
        for source in ("awsElasticBlockStore", "gcePersistentDisk", "iscsi", "rbd"):
            if volume.get(source):
                return f"an inline {source} volume"
    return _declared_feature(spec)


def _declared_feature(spec: Json) -> str | None:
    """kube-scheduler gives such a pod only to a node that lists the feature in its status."""
    if spec.get("hostNetwork") and spec.get("hostUsers") is False:
        return "hostNetwork with hostUsers: false"
    for container in (*(spec.get("initContainers") or ()), *(spec.get("containers") or ())):
        rules = container.get("restartPolicyRules") or ()
        if any(rule.get("action") == "RestartAllContainers" for rule in rules):
            return "the restart rule RestartAllContainers"
        if any(mount.get("bindMountOptions") for mount in container.get("volumeMounts") or ()):
            return "bindMountOptions"
    return None
