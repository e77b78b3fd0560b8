"""Which nodes a pod's volumes can be used from."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from shorthop.api.errors import reading
from shorthop.model import Json
from shorthop.model.app import Key
from shorthop.model.selectors import NodeChoice, Requirement, Selector, strings

SELECTED_NODE = "volume.kubernetes.io/selected-node"
_DEFAULT_CLASS = "storageclass.kubernetes.io/is-default-class"
_ZONE_LABELS = {
    f"{prefix}/{name}": f"topology.kubernetes.io/{name}"
    for prefix in ("topology.kubernetes.io", "failure-domain.beta.kubernetes.io")
    for name in ("zone", "region")
}
"""Each, with the label that stands in for it on a node that lacks it."""

Terms = tuple[tuple[Selector, Selector], ...]


class Claim(NamedTuple):
    """A PersistentVolumeClaim."""

    storage_class: str | None
    """None asks for the default class."""
    volume: str = ""
    selected_node: str = ""
    single_pod: bool = False
    pending: bool = False
    """The cluster reports it as unbound. One from a file is taken to get its volume in time."""
    deleting: bool = False


class StorageClass(NamedTuple):
    """How a claim gets its volume."""

    waits_for_pod: bool
    provisions: bool
    is_default: bool
    allowed: Terms


def read_claim(claim: Json) -> Claim:
    spec = claim.get("spec") or {}
    metadata, status = claim.get("metadata") or {}, claim.get("status") or {}
    return Claim(
        storage_class=spec.get("storageClassName"),
        volume=spec.get("volumeName") or "",
        selected_node=strings(metadata.get("annotations")).get(SELECTED_NODE, ""),
        single_pod="ReadWriteOncePod" in (spec.get("accessModes") or ()),
        pending=status.get("phase") == "Pending" and "uid" in metadata,
        deleting=bool(metadata.get("deletionTimestamp")),
    )


def _zone_terms(key: str, value: str) -> Terms:
    """As in kube-scheduler, a node with no zone or region label at all is in every zone."""
    zones = frozenset(value.split("__"))
    alternatives = [
        (Requirement(key, "In", zones),),
        tuple(Requirement(label, "DoesNotExist") for label in _ZONE_LABELS),
    ]
    if (successor := _ZONE_LABELS[key]) != key:
        alternatives += [(Requirement(key, "DoesNotExist"), Requirement(successor, "In", zones))]
    return tuple((Selector(requirements), Selector()) for requirements in alternatives)


def read_volume(volume: Json) -> tuple[Terms, ...]:
    """A PersistentVolume's node affinity and zone labels, each as alternatives."""
    labels = strings(volume["metadata"].get("labels"))
    found = tuple(_zone_terms(key, labels[key]) for key in _ZONE_LABELS if labels.get(key))
    if required := ((volume.get("spec") or {}).get("nodeAffinity") or {}).get("required"):
        with reading("spec.nodeAffinity.required"):
            found += (NodeChoice.read("", required).terms,)
    return found


def read_storage_class(entry: Json) -> StorageClass:
    with reading("allowedTopologies"):
        allowed = [
            Selector.of(None, [each | {"operator": "In"} for each in term["matchLabelExpressions"]])
            for term in entry.get("allowedTopologies") or ()
        ]
    return StorageClass(
        waits_for_pod=entry.get("volumeBindingMode") == "WaitForFirstConsumer",
        provisions=entry.get("provisioner") != "kubernetes.io/no-provisioner",
        is_default=strings(entry["metadata"].get("annotations")).get(_DEFAULT_CLASS) == "true",
        allowed=tuple((selector, Selector()) for selector in allowed),
    )


@dataclass(frozen=True)
class Storage:
    """The cluster's claims, volumes and storage classes."""

    claims: Mapping[Key, Claim]
    volumes: Mapping[Key, tuple[Terms, ...]]
    classes: Mapping[Key, StorageClass]

    def class_of(self, claim: Claim) -> StorageClass | None:
        if claim.storage_class is None:
            return next((entry for entry in self.classes.values() if entry.is_default), None)
        return self.classes.get(Key("", claim.storage_class))

    def choices(self, name: str, claim: Claim) -> tuple[NodeChoice, ...]:
        """Where a pod with this claim can run."""
        origin = f"volume {name}"
        if claim.volume:
            alternatives = self.volumes.get(Key("", claim.volume), ())
            return tuple(NodeChoice(origin, terms) for terms in alternatives)
        if claim.selected_node:
            return (NodeChoice.named(origin, claim.selected_node),)
        storage_class = self.class_of(claim)
        if storage_class and storage_class.waits_for_pod and storage_class.allowed:
            return (NodeChoice(origin, storage_class.allowed),)
        return ()
