"""Which pods are on which nodes, or are planned to be."""

import copy
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import Self

from shorthop.model.pod_shape import PodShape
from shorthop.model.snapshot import Snapshot
from shorthop.rules.census import Group
from shorthop.rules.neighbours import Resident

Running = Mapping[int, list[PodShape]]
"""One group's pods, by node."""


def residents_of(running: Running) -> list[Resident]:
    return [Resident(node, shape) for node, shapes in running.items() for shape in shapes]


def known_images(snapshot: Snapshot) -> dict[str, set[int]]:
    """For each image that an app uses: the nodes that report it, or have a pod with it."""
    components = (component for app in snapshot.apps for component in app.components.values())
    wanted = {image for component in components for image in component.pod.images}
    found: dict[str, set[str]] = defaultdict(set)
    for node, images in snapshot.images.items():
        for image in images & wanted:
            found[image].add(node)
    for pod in snapshot.pods:
        for image in pod.shape.images:
            if image in wanted:
                found[image].add(pod.node)
    index = snapshot.topology.node_index
    return {image: {index[n] for n in nodes if n in index} for image, nodes in found.items()}


class Occupants:
    """The pods behind a ledger's numbers. Its dictionaries' values are replaced, never changed."""

    def __init__(self, running: Mapping[Group, Running], images: Mapping[str, set[int]]) -> None:
        self.running = dict(running)
        self.planned: dict[Group, tuple[PodShape, dict[int, int]]] = {}
        """By node: how many instances have no pod yet."""
        self._images = images
        self._coming: dict[str, Counter[int]] = {}
        """By image and node: how many groups in `planned` will bring it there."""
        self._foreign: tuple[Resident, ...] = ()
        # Pods with anti-affinity matter to every newcomer, so they are kept at hand.
        self._foreign_repelling: tuple[Resident, ...] = ()
        self._repelling: set[Group] = set()
        for group in running:
            self._classify(group)

    def copy(self) -> Self:
        twin = copy.copy(self)
        twin.running, twin.planned = self.running.copy(), self.planned.copy()
        twin._repelling = self._repelling.copy()
        twin._coming = self._coming.copy()
        return twin

    def add_foreign(self, pods: Sequence[Resident]) -> None:
        self._foreign += tuple(pods)
        self._foreign_repelling += tuple(pod for pod in pods if pod.shape.anti_affinity)

    def remove_foreign(self, pods: Sequence[Resident]) -> None:
        """Raises ValueError, and changes nothing, if one of them is not there."""
        rest = list(self._foreign)
        for pod in pods:
            rest.remove(pod)
        self._foreign = self._foreign_repelling = ()
        self.add_foreign(rest)

    def plan(self, group: Group, pods: tuple[PodShape, dict[int, int]] | None) -> None:
        """Replace the group's instances that have no pod."""
        self._expect(self.planned.pop(group, None), -1)
        self._expect(pods, 1)
        if pods:
            self.planned[group] = pods
        if group in self._repelling or (pods and pods[0].anti_affinity):
            self._classify(group)

    def remove_running(self, group: Group) -> list[Resident]:
        removed = residents_of(self.running.pop(group, {}))
        self._classify(group)
        return removed

    @property
    def any_repels(self) -> bool:
        return bool(self._foreign_repelling or self._repelling)

    def around(
        self, pods: Iterable[PodShape], without: Collection[Group] = ()
    ) -> list[Resident] | None:
        """The pods that could matter to these by more than their requests; None if none could."""
        if any(pod.minds_neighbours for pod in pods):
            residents, groups = list(self._foreign), list(self.running | self.planned)
        elif self.any_repels:
            residents, groups = list(self._foreign_repelling), sorted(self._repelling)
        else:
            return None
        for group in groups:
            if group not in without:
                residents += self._pods_of(group)
        return residents

    def holding(self, images: set[str], without: Collection[Group] = ()) -> dict[str, set[int]]:
        """By image: the nodes that have it, or will for a planned instance."""
        left_out = [self.planned[group] for group in without if group in self.planned]
        found = {}
        for image in images:
            coming = self._coming.get(image, Counter())
            less = Counter(n for shape, nodes in left_out if image in shape.images for n in nodes)
            found[image] = coming.keys() - {node for node in less if less[node] == coming[node]}
            found[image].update(self._images.get(image, ()))
        return found

    def narrowed(self, groups: Collection[Group], shapes: Sequence[PodShape]) -> "Occupants":
        """These groups as they are, and of all other pods only what matters to these shapes."""
        images = {image for shape in shapes for image in shape.images}
        running = {group: self.running[group] for group in groups if group in self.running}
        twin = Occupants(running, self.holding(images, without=groups))
        twin.add_foreign(self.around(shapes, without=groups) or ())
        for group in groups:
            twin.plan(group, self.planned.get(group))
        return twin

    def _expect(self, pods: tuple[PodShape, dict[int, int]] | None, sign: int) -> None:
        if pods is None:
            return
        shape, nodes = pods
        for image in set(shape.images):
            coming = self._coming[image] = Counter(self._coming.get(image))
            for node in nodes:
                coming[node] += sign
                if not coming[node]:
                    del coming[node]

    def _pods_of(self, group: Group) -> Iterator[Resident]:
        yield from residents_of(self.running.get(group, {}))
        if group in self.planned:
            shape, counts = self.planned[group]
            yield from (Resident(node, shape) for node in counts for _ in range(counts[node]))

    def _classify(self, group: Group) -> None:
        shapes = [shape for on_node in self.running.get(group, {}).values() for shape in on_node]
        shapes += self.planned.get(group, ())[:1]
        if any(shape.anti_affinity for shape in shapes):
            self._repelling.add(group)
        else:
            self._repelling.discard(group)
