"""Checks on a component's pod template, which the CRD has to leave open for its size."""

from difflib import get_close_matches

from shorthop.api.errors import FieldError, reading
from shorthop.model import Json

_TEMPLATE = ["metadata", "spec"]
_POD = """activeDeadlineSeconds affinity automountServiceAccountToken containers dnsConfig dnsPolicy
    enableServiceLinks ephemeralContainers hostAliases hostIPC hostNetwork hostPID hostUsers
    hostname hostnameOverride imagePullSecrets initContainers nodeName nodeSelector os overhead
    preemptionPolicy priority priorityClassName readinessGates resourceClaims resources
    restartPolicy runtimeClassName schedulerName schedulingGates schedulingGroup securityContext
    serviceAccount serviceAccountName setHostnameAsFQDN shareProcessNamespace subdomain
    terminationGracePeriodSeconds tolerations topologySpreadConstraints volumes""".split()  # noqa: SIM905
_CONTAINER = """args command env envFrom image imagePullPolicy lifecycle livenessProbe name ports
    readinessProbe resizePolicy resources restartPolicy restartPolicyRules securityContext
    startupProbe stdin stdinOnce terminationMessagePath terminationMessagePolicy tty volumeDevices
    volumeMounts workingDir""".split()  # noqa: SIM905
_RESOURCES = ["claims", "limits", "requests"]
_AFFINITY = ["nodeAffinity", "podAffinity", "podAntiAffinity"]
_AFFINITY_KINDS = [
    "preferredDuringSchedulingIgnoredDuringExecution",
    "requiredDuringSchedulingIgnoredDuringExecution",
]


def _check_fields(section: Json | None, known: list[str], *, closed: bool = True) -> None:
    """Refuse unknown fields. Where Kubernetes still adds fields, refuse only likely slips."""
    for name in (section or {}).keys() - set(known):
        if nearest := get_close_matches(str(name), known, n=1, cutoff=0.6 if closed else 0.8):
            raise FieldError(name, f"unknown field; did you mean {nearest[0]!r}?")
        if closed:
            raise FieldError(name, f"unknown field; choose from {', '.join(known)}")


def _check_container(container: Json) -> None:
    _check_fields(container, _CONTAINER, closed=False)
    for name in ("name", "image"):
        if not container.get(name):
            raise FieldError(name, "is required")
    with reading("resources"):
        _check_fields(container.get("resources"), _RESOURCES)
    with reading("ports"):
        for port in container.get("ports") or ():
            if not isinstance(port["containerPort"], int):
                raise ValueError(f"containerPort {port['containerPort']!r} is not a number")
    with reading("env"):
        for variable in container.get("env") or ():
            if not variable.get("name"):
                raise ValueError("every variable needs a name")


def check_template(template: Json) -> None:
    """Raise a FieldError for the mistakes that would otherwise give a silently wrong plan."""
    _check_fields(template, _TEMPLATE)
    with reading("spec"):
        spec = template.get("spec") or {}
        _check_fields(spec, _POD, closed=False)
        if not spec.get("containers"):
            raise FieldError("containers", "needs at least one container")
        if spec.get("nodeName"):
            raise FieldError("nodeName", "would bypass the plan; use nodeSelector or affinity")
        with reading("affinity"):
            _check_fields(spec.get("affinity"), _AFFINITY)
            for kind, section in (spec.get("affinity") or {}).items():
                with reading(kind):
                    _check_fields(section, _AFFINITY_KINDS)
        for field in ("containers", "initContainers"):
            for index, container in enumerate(spec.get(field) or ()):
                with reading(f"{field}[{index}]"):
                    _check_container(container)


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
            if source in volume:
                return f"an inline {source} volume"
    return None
