"""The room that is left in the cluster, and where it lets a component go."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from shorthop.model import Ints, Mask
from shorthop.model.app import App, Component
from shorthop.model.pod_shape import PodShape
from shorthop.model.selectors import NodeChoice
from shorthop.rules.books import Books, Claim, within
from shorthop.rules.census import Group
from shorthop.rules.neighbours import Neighbours
from shorthop.rules.placement import UNPLACED
from shorthop.rules.usage import Usage

_MOST_INSTANCES = 2**31


class Ledger(Books):
    """Free room on nodes and links. `admit` and `release` change it; `copy` is cheap.

    Every pod that exists takes room, and so does every planned instance that has no pod yet.
    An instance planned where its pod already runs, or that another app shares, costs nothing.
    """

    def choices(
        self, app: App, component: Component, replica: int | None = None
    ) -> tuple[NodeChoice, ...]:
        """Everything that confines the component to nodes with certain labels or names."""
        choices = within(app) + component.pod.node_choices + component.volume_choices(replica)
        if component.shared:
            others = self._others(app, component)
            choices += tuple({c.terms: c for claim in others for c in claim.within}.values())
        return choices

    def eligible(self, app: App, component: Component, replica: int | None = None) -> Mask:
        """The nodes that would take a new pod of the component if they were empty.

        Give `replica` for a Fixed component with `volumes`: each may be tied to its own node.
        """
        topology = self.topology
        mask = topology.matching(self.choices(app, component, replica))
        mask &= topology.open_to(component.pod.tolerations)
        for name in app.avoid & topology.node_index.keys() if app.avoid else ():
            mask[topology.node_index[name]] = False
        return mask

    def room(self, app: App, component: Component, replica: int | None = None) -> Ints:
        """By node: how many instances of the component it could have, `existing` ones included.

        This weighs the component against what is in the ledger. Between the new pods of one
        placement, resources add up, and host ports, affinity and spread are left to `verify`.
        """
        demand, pod = self.demand(component.pod), component.pod
        asked = demand > 0
        shares = (self.free[:, asked] / demand[asked]).min(axis=1, initial=_MOST_INSTANCES)
        fitting = np.floor(shares).astype(np.intp)
        allowed = self.eligible(app, component, replica)
        if neighbours := self.neighbours([pod]):
            # The placement's own pods may yet satisfy affinity and spread, but never undo a clash.
            allowed &= neighbours.allowed(replace(pod, affinity=(), spread=()))
        room = np.where(allowed, np.minimum(fitting, 1) if pod.host_ports else fitting, 0)
        for node, count in self.existing(app, component, replica).items():
            room[node] += count
        if (pinned := self.pinned(app, component)) is not None and UNPLACED not in pinned:
            return np.minimum(room, np.bincount(pinned, minlength=len(room)))
        return room

    def existing(
        self, app: App, component: Component, replica: int | None = None
    ) -> dict[int, int]:
        """By node: instances that cost nothing, as their pods run or another app shares them.

        They may stay on a node that is full, cordoned or briefly unreachable.
        """
        group = Group.of(app.key, component)
        counts = {node: len(pods) for node, pods in self._pods.running.get(group, {}).items()}
        if (pinned := self.pinned(app, component)) is not None:
            for node in set(pinned.tolist()) - {UNPLACED}:
                counts[node] = max(counts.get(node, 0), int((pinned == node).sum()))
        if not counts:
            return counts
        usable = self.topology.matching(self.choices(app, component, replica)) & ~self.topology.lost
        return {node: count for node, count in counts.items() if usable[node]}

    def pinned(self, app: App, component: Component) -> Ints | None:
        """Where other apps have a shared component's replicas; UNPLACED for one that must move."""
        if not component.shared or not (others := self._others(app, component)):
            return None
        topology, pod = self.topology, component.pod
        running = self._pods.running.get(Group.of(app.key, component), {})
        selected = topology.matching(pod.node_choices) & ~topology.lost
        asked = self.demand(pod) > 0

        def holds(node: int) -> bool:
            if node == UNPLACED or not selected[node]:
                return False
            is_open = topology.open_to(pod.tolerations)[node]
            is_open = is_open and topology.nodes[node].name not in app.avoid
            return node in running or bool(is_open and (self.balance[node, asked] >= 0).all())

        pinned = np.full(component.replicas, UNPLACED)
        for claim in reversed(others):
            for replica, node in enumerate(claim.column[: len(pinned)].tolist()):
                if pinned[replica] == UNPLACED and holds(node):
                    pinned[replica] = node
            if UNPLACED not in pinned:
                break
        return pinned

    def holding(self, image: str) -> Mask:
        """The nodes known to have an image, or about to: `image` is one of `PodShape.images`."""
        mask = np.zeros(len(self.topology.nodes), dtype=bool)
        mask[list(self._pods.holding({image})[image])] = True
        return mask

    def neighbours(self, pods: Iterable[PodShape]) -> Neighbours | None:
        """A scratch model of the pods that these might clash with; None if no rule applies."""
        residents = self._pods.around(pods)
        return None if residents is None else Neighbours(self.topology, self._namespaces, residents)

    def minds_neighbours(self, pods: Iterable[PodShape]) -> bool:
        """Whether host ports, affinity or spread could matter to any of these pods."""
        return self._pods.any_repels or any(pod.minds_neighbours for pod in pods)

    def is_running(self, usage: Usage) -> bool:
        """Whether every instance of the placement has its pod."""
        for component in usage.app.placed_components:
            running = self._pods.running.get(Group.of(usage.app.key, component), {})
            if any(len(running.get(n, ())) < k for n, k in usage.pods[component.name].items()):
                return False
        return True

    def _others(self, app: App, component: Component) -> list[Claim]:
        claims = self._claims.get(Group.of(app.key, component), {})
        return [claim for key, claim in claims.items() if key != app.key]
