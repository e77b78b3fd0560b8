"""Chooses the node for a pod that names Shorthop as its scheduler. A Binding checks nothing."""

from collections import Counter
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from shorthop.cluster.views import PodView
from shorthop.model import Floats, Json
from shorthop.model.app import Key
from shorthop.model.pod import ROLLOUT_LABEL, Pod, shape_of_existing
from shorthop.model.pod_shape import PodShape
from shorthop.model.resources import format_amount
from shorthop.model.selectors import NodeChoice
from shorthop.model.storage import Storage
from shorthop.model.template import unsupported_field
from shorthop.model.topology import Topology
from shorthop.rules.ledger import Ledger
from shorthop.rules.neighbours import Neighbours, Resident

_REVISION_LABELS = (ROLLOUT_LABEL, "controller-revision-hash")


class UnschedulableError(Exception):
    """Why a pod has to wait."""


def claim_names(pod: Json) -> list[str]:
    """The pod's PersistentVolumeClaims, those of generic ephemeral volumes included."""
    return [
        f"{pod['metadata']['name']}-{volume['name']}"
        if "ephemeral" in volume
        else volume["persistentVolumeClaim"]["claimName"]
        for volume in pod["spec"].get("volumes") or ()
        if "ephemeral" in volume or "persistentVolumeClaim" in volume
    ]


def candidates(
    pod: PodView, planned: Sequence[str], siblings: Sequence[PodView]
) -> list[tuple[str, bool]]:
    """Planned nodes for a pod, best first, each with whether the plan holds room for it there.

    A pod beyond the planned number is a rollout's surge. It goes beside an older revision's pod,
    which the Deployment then removes, so the rollout ends with every pod on its planned node.
    """
    places = Counter(planned)
    vacant = places - Counter(sibling.node for sibling in siblings)
    if vacant:
        index = pod.labels.get("apps.kubernetes.io/pod-index", "")
        own = planned[int(index) % len(planned)] if index.isdecimal() else None
        return [(node, True) for node in sorted(vacant, key=lambda node: node != own)]
    revision = [pod.labels.get(name) for name in _REVISION_LABELS]
    renewed = (
        s.node for s in siblings if [s.labels.get(name) for name in _REVISION_LABELS] == revision
    )
    return [(node, False) for node in places - Counter(renewed)]


def strays_of(planned: Sequence[str], pods: Sequence[PodView]) -> list[PodView]:
    """The bound pods that must leave for a planned node that is vacant, oldest first.

    Each revision is counted alone, so a rollout's surge pod is never one of them.
    """
    places, bound = Counter(planned), sorted((p for p in pods if p.node), key=lambda p: p.created)
    if not places - Counter(pod.node for pod in bound):
        return []
    seen: Counter[tuple[str, str | None]] = Counter()
    strays = []
    for pod in bound:
        seen[group := (pod.node, pod.labels.get(ROLLOUT_LABEL))] += 1
        if seen[group] > places[pod.node]:
            strays.append(pod)
    return strays


class Room:
    """What is really free on each node now, and how much of that no plan has been promised."""

    def __init__(
        self,
        ledger: Ledger,
        pods: Sequence[Pod],
        storage: Storage,
        namespaces: dict[str, dict[str, str]],
    ) -> None:
        self._ledger = ledger
        self._topology: Topology = ledger.topology
        self._storage = storage
        self._namespaces = namespaces
        self._spare: Floats = ledger.free
        self._on_node: dict[str, list[Pod]] = {}
        for pod in pods:
            self._on_node.setdefault(pod.node, []).append(pod)
        self._used: dict[str, Counter[str]] = {}

    @cached_property
    def _neighbours(self) -> Neighbours:
        index = self._topology.node_index
        pods = (pod for name, pods in self._on_node.items() if name in index for pod in pods)
        residents = (Resident(index[pod.node], pod.shape, pod.terminating) for pod in pods)
        return Neighbours(self._topology, self._namespaces, residents)

    def take(
        self,
        pod: Json,
        options: Sequence[tuple[str, bool]],
        promised: PodShape | None,
        avoid: frozenset[str],
    ) -> str:
        """Take room on the first node that fits. `promised` is what the plan holds for the pod."""
        if field := unsupported_field(pod["spec"]):
            raise UnschedulableError(f"it uses {field}, which Shorthop cannot evaluate")
        namespace = pod["metadata"]["namespace"]
        shape = shape_of_existing(pod, namespace)
        choices: tuple[NodeChoice, ...] = shape.node_choices
        for name in claim_names(pod):
            if (claim := self._storage.claims.get(Key(namespace, name))) is None:
                raise UnschedulableError(f"its claim {name} does not exist")
            choices += self._storage.choices(name, claim)

        causes = []
        for node, is_held in options:
            extra = self._ledger.demand(shape)
            if is_held and promised:
                extra = np.maximum(extra - self._ledger.demand(promised), 0)
            cause = (
                "has lately refused the app's pods"
                if node in avoid
                else self._obstacle(shape, choices, node, extra)
            )
            if cause is None:
                index = self._topology.node_index[node]
                self._spare[index] -= extra
                self._used[node].update(shape.requests)
                self._neighbours.add(index, shape)
                return node
            hint = "" if is_held else " for a surge pod (set the Deployment's maxSurge to 0)"
            causes.append(f"its planned node {node} {cause}{hint}")
        raise UnschedulableError(
            causes[0] if causes else "the app's plan has no place for one more pod"
        )

    def _obstacle(
        self, shape: PodShape, choices: tuple[NodeChoice, ...], name: str, extra: Floats
    ) -> str | None:
        if (index := self._topology.node_index.get(name)) is None:
            return "is gone"
        node = self._topology.nodes[index]
        if cause := node.bars(shape.tolerations):
            return cause
        for choice in choices:
            if not choice.matches(node.name, node.labels):
                return f"does not match {choice}"
        if name not in self._used:
            self._used[name] = Counter()
            for pod in self._on_node.get(name, ()):
                self._used[name].update(pod.shape.requests)
        unpromised = dict(
            zip(self._ledger.resources, (extra - self._spare[index]).tolist(), strict=True)
        )
        for resource, amount in shape.requests.items():
            free = node.allocatable.get(resource, 0.0) - self._used[name][resource]
            if amount and (missing := max(amount - free, unpromised.get(resource, 0.0))) > 0:
                return f"lacks {format_amount(resource, missing)}"
        return next(
            (why for why, barred in self._neighbours.objections(shape) if barred[index]), None
        )
