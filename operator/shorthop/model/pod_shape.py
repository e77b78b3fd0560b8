"""Everything about a pod, or a pod template, that decides where it fits."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from shorthop.api import units
from shorthop.api.errors import reading
from shorthop.model import Json
from shorthop.model.resources import EGRESS, INGRESS, is_sidecar, pod_requests
from shorthop.model.selectors import NodeChoice, Requirement, Selector, strings

REQUIRED = "requiredDuringSchedulingIgnoredDuringExecution"
ANY_ADDRESS = "0.0.0.0"


class Toleration(NamedTuple):
    """A kind of taint that a pod accepts. An empty key or effect stands for any."""

    key: str
    operator: str
    value: str
    effect: str


class HostPort(NamedTuple):
    """A port that a pod takes on its node."""

    port: int
    protocol: str
    address: str

    def clashes(self, other: "HostPort") -> bool:
        addresses = {self.address, other.address}
        return self[:2] == other[:2] and (len(addresses) == 1 or ANY_ADDRESS in addresses)


class PodTerm(NamedTuple):
    """A set of pods, and the node label within whose values they count."""

    selector: Selector | None
    """None matches no pod."""
    namespaces: frozenset[str]
    namespace_selector: Selector | None
    topology_key: str


class Spread(NamedTuple):
    """A topology spread constraint with `whenUnsatisfiable: DoNotSchedule`."""

    term: PodTerm
    max_skew: int
    min_domains: int
    honours_affinity: bool
    honours_taints: bool


@dataclass(frozen=True, slots=True)
class PodShape:
    """A pod as scheduling sees it."""

    namespace: str
    labels: Mapping[str, str]
    requests: Mapping[str, float]
    """By resource: CPU in millicores, the rest in whole units."""
    images: tuple[str, ...] = ()
    """Normalised, so that `nginx` equals `docker.io/library/nginx:latest`."""
    node_choices: tuple[NodeChoice, ...] = ()
    tolerations: tuple[Toleration, ...] = ()
    host_ports: tuple[HostPort, ...] = ()
    affinity: tuple[PodTerm, ...] = ()
    anti_affinity: tuple[PodTerm, ...] = ()
    spread: tuple[Spread, ...] = ()
    claims: tuple[str, ...] = ()
    """The PersistentVolumeClaims that it names."""
    sole_claims: tuple[str, ...] = ()
    """Those of them that are known to be ReadWriteOncePod."""

    @property
    def minds_neighbours(self) -> bool:
        """Whether other pods matter to it beyond the resources that they take."""
        return bool(
            self.host_ports
            or self.affinity
            or self.anti_affinity
            or self.spread
            or self.sole_claims
        )


def normal_image(image: str) -> str:
    """An image reference without the parts that a container runtime would fill in."""
    short = image.removeprefix("docker.io/").removeprefix("library/")
    return short.removesuffix(":latest")


def read_tolerations(entries: list[Json] | None) -> tuple[Toleration, ...]:
    return tuple(
        Toleration(
            entry.get("key") or "",
            entry.get("operator") or "Equal",
            strings({"value": entry.get("value")})["value"],
            entry.get("effect") or "",
        )
        for entry in entries or ()
    )


def _pod_term(term: Json, namespace: str, labels: Mapping[str, str]) -> PodTerm:
    selector = None
    if term.get("labelSelector") is not None:
        own_values = tuple(
            Requirement(key, operator, frozenset([labels[key]]))
            for field, operator in (("matchLabelKeys", "In"), ("mismatchLabelKeys", "NotIn"))
            for key in term.get(field) or ()
            if key in labels
        )
        selector = Selector.read(term["labelSelector"]) & Selector(own_values)
    by_label = term.get("namespaceSelector")
    names = term.get("namespaces") or ([namespace] if by_label is None else [])
    namespace_selector = None if by_label is None else Selector.read(by_label)
    return PodTerm(selector, frozenset(names), namespace_selector, term["topologyKey"])


def _host_ports(spec: Json) -> Iterator[HostPort]:
    sidecars = filter(is_sidecar, spec.get("initContainers") or ())
    for container in (*sidecars, *(spec.get("containers") or ())):
        for port in container.get("ports") or ():
            number = port.get("hostPort") or (spec.get("hostNetwork") and port["containerPort"])
            if number:
                address = port.get("hostIP") or ANY_ADDRESS
                yield HostPort(int(number), port.get("protocol") or "TCP", address)


def _bandwidth(annotations: Json) -> dict[str, float]:
    found = {}
    for key in (INGRESS, EGRESS):
        if key in annotations:
            with reading(f"metadata.annotations.{key}"):
                found[key] = units.parse_bandwidth(annotations[key])
    return found


def read_shape(pod: Json, namespace: str, defaults: Mapping[str, float] | None = None) -> PodShape:
    """The shape of a Pod or a pod template. `defaults` are the namespace's default requests."""
    with reading("metadata"):
        metadata = pod.get("metadata") or {}
        labels = strings(metadata.get("labels"))
    bandwidth = _bandwidth(metadata.get("annotations") or {})
    with reading("spec"):
        spec = pod.get("spec") or {}
        affinity = spec.get("affinity") or {}
        choices = NodeChoice.labelled("nodeSelector", Selector.of(spec.get("nodeSelector")))
        if (required := (affinity.get("nodeAffinity") or {}).get(REQUIRED)) is not None:
            with reading("affinity.nodeAffinity"):
                choices += (NodeChoice.read("node affinity", required),)

        def terms(kind: str) -> tuple[PodTerm, ...]:
            if not (entries := (affinity.get(kind) or {}).get(REQUIRED)):
                return ()
            with reading(f"affinity.{kind}"):
                return tuple(_pod_term(entry, namespace, labels) for entry in entries)

        containers = (*(spec.get("initContainers") or ()), *(spec.get("containers") or ()))
        return PodShape(
            namespace=namespace,
            labels=labels,
            requests=pod_requests(spec, pod.get("status") or {}, defaults or {}) | bandwidth,
            images=tuple({normal_image(str(c["image"])): 0 for c in containers if c.get("image")}),
            node_choices=choices,
            tolerations=read_tolerations(spec.get("tolerations")),
            host_ports=tuple(_host_ports(spec)),
            affinity=terms("podAffinity"),
            anti_affinity=terms("podAntiAffinity"),
            spread=tuple(
                Spread(
                    _pod_term(entry, namespace, labels),
                    int(entry["maxSkew"]),
                    int(entry.get("minDomains") or 1),
                    entry.get("nodeAffinityPolicy") != "Ignore",
                    entry.get("nodeTaintsPolicy") == "Honor",
                )
                for entry in spec.get("topologySpreadConstraints") or ()
                if entry.get("whenUnsatisfiable") != "ScheduleAnyway"
            ),
            claims=tuple(
                source["claimName"]
                for volume in spec.get("volumes") or ()
                if (source := volume.get("persistentVolumeClaim"))
            ),
        )
