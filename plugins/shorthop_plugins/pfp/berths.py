"""Hard rule 2: which nodes take a component's pod, and what it takes there."""

from collections.abc import Sequence
from functools import cache

from shorthop.plugin import App, Component, Ledger, Mask
from shorthop_plugins._shared.terms import may_select
from shorthop_plugins.pfp.exclusions import Exclusions
from shorthop_plugins.pfp.shortlist import kind_of, open_room
from shorthop_plugins.pfp.task import Berth
from shorthop_plugins.pfp.ways import Way


class Berths:
    """Berths are made once for all the pods that are alike."""

    def __init__(self, ledger: Ledger, apps: Sequence[App], scarce: Mask) -> None:
        """`scarce` is by node and resource: whether the batch could use it up."""
        self._ledger, self._scarce = ledger, scarce.tolist()
        components = [c for app in apps for c in app.components.values()]
        self._exclusions = Exclusions(ledger.topology, components)
        self._holding = cache(lambda image: ledger.holding(image).tolist())
        self._kinds: dict[object, tuple[list[bool], dict[int, Berth]]] = {}
        # Affinity is met only by pods outside the batch, as one inside might not be admitted.
        attractions = {term for c in components for term in c.pod.affinity}
        self.exact = self._exclusions.exact and not any(
            may_select(term, c) for term in attractions for c in components
        )

    def along(self, app: App, component: Component, ways: Sequence[Way]) -> list[dict[int, Berth]]:
        """For each of the app's devices: the berths on its way."""
        ledger, pod = self._ledger, component.pod
        existing, roles = ledger.existing(app, component), self._exclusions.roles(component)
        if (key := (kind_of(ledger, app, component), roles)) not in self._kinds:
            self._kinds[key] = (open_room(ledger, app, component) > 0).tolist(), {}
        takes, made = self._kinds[key]

        by_way: dict[Way, dict[int, Berth]] = {}
        for way in dict.fromkeys(ways):
            nodes = [node for node in way.level if takes[node]]
            if missing := [node for node in nodes if node not in made]:
                demand = [entry for entry in enumerate(ledger.demand(pod).tolist()) if entry[1]]
                made |= {node: self._berth(component, demand, roles, node) for node in missing}
            by_way[way] = {node: made[node] for node in nodes}
        berths = [by_way[way] for way in ways]
        if existing:
            self._offer_running_pods(existing, ways, berths)
        return berths

    def _berth(
        self,
        component: Component,
        demand: list[tuple[int, float]],
        roles: tuple[tuple[int, int], ...],
        node: int,
    ) -> Berth:
        images, scarce = dict.fromkeys(component.pod.images), self._scarce[node]
        return Berth(
            tuple((image, node) for image in images if not self._holding(image)[node]),
            {
                node * len(scarce) + resource: amount
                for resource, amount in demand
                if scarce[resource]
            },
            self._exclusions.marks(roles, node) if roles else (),
        )

    def _offer_running_pods(
        self, existing: dict[int, int], ways: Sequence[Way], berths: list[dict[int, Berth]]
    ) -> None:
        """Set each pod that runs aside for one device, the nearest first, as a free berth."""
        offers = sorted(
            (way.level[node], device, node)
            for device, way in enumerate(ways)
            for node in way.level.keys() & existing.keys()
        )
        served = set()
        for _, device, node in offers:
            if existing[node] and device not in served:
                existing[node] -= 1
                served.add(device)
                own = berths[device] | {node: Berth((), {}, ())}
                berths[device] = {node: own[node] for node in ways[device].level if node in own}
            else:
                self.exact = False
