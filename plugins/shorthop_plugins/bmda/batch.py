"""A batch of apps in the terms of the paper's model, (1a) to (1g)."""

from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from shorthop.plugin import UNPLACED, App, Component, Floats, Ints, Ledger, Mask
from shorthop_plugins._shared.prospects import Prospects

_BANDWIDTH = ("kubernetes.io/ingress-bandwidth", "kubernetes.io/egress-bandwidth")


class Request:
    """An app: the modules that it needs (M_r), and the nodes on which it accepts each (D_r)."""

    def __init__(self, app: App) -> None:
        self.app = app
        self.columns: dict[str, Ints] = {}
        """By component: the module of each replica."""
        self.accepts: dict[int, Mask] = {}

    def placement(self, hosts: Ints) -> dict[str, Ints]:
        """The app's part of a deployment, which is a node or UNPLACED for each module."""
        return {name: hosts[modules] for name, modules in self.columns.items()}

    def is_satisfied(self, hosts: Ints) -> bool:
        return all(hosts[m] != UNPLACED and mask[hosts[m]] for m, mask in self.accepts.items())


class Batch:
    """A module is one replica of a component: of a shared one, or of one that a single app has.

    This model knows resources and eligible nodes. SLAs, links, device limits and the rules between
    pods only narrow `Request.accepts`, so it allows more than `verify` does.
    """

    def __init__(self, ledger: Ledger, apps: Sequence[App]) -> None:
        self.ledger = ledger
        self.free: Floats = ledger.free
        self.components: list[Component] = []
        """By module."""
        self.homes: list[int] = []
        """By module: the node on which its pod exists and costs nothing, or UNPLACED."""
        self.is_relaxation = True
        """Whether every valid plan is a solution of this model, so that its bounds are proofs."""
        self._modules: dict[tuple[str, str | None, str], Ints] = {}
        self.requests = [self._request(app) for app in apps]
        self.viable = [
            index
            for index, request in enumerate(self.requests)
            if all(mask.any() for mask in request.accepts.values())
        ]
        """The requests that have a node for each of their modules."""
        demands = [ledger.demand(component.pod) for component in self.components]
        self.demand: Floats = np.array(demands).reshape(-1, len(ledger.resources))
        self.scarce = np.flatnonzero((self.demand.sum(axis=0) > self.free).any(axis=0))
        """The resources that could run out on some node."""
        self.appeal = self.appeal_to(self.requests[index] for index in self.viable)

    def appeal_to(self, requests: Iterable[Request]) -> Floats:
        """By module and node: its weight in the linear objective, which is (2) without a floor."""
        appeal = np.zeros((len(self.components), len(self.free)))
        for request in requests:
            for module, mask in request.accepts.items():
                appeal[module] += mask / len(request.accepts)
        return appeal

    def nowhere(self) -> Ints:
        """The deployment of no module."""
        return np.full(len(self.components), UNPLACED)

    def demand_at(self, module: int, node: int) -> Floats:
        return np.asarray(self.demand[module] * (node != self.homes[module]))

    def traffic_bps(self, request: Request) -> float:
        """The ingress and egress bandwidth of all its modules."""
        pods = (self.components[module].pod for module in request.accepts)
        return sum(pod.requests.get(name, 0.0) for pod in pods for name in _BANDWIDTH)

    def _request(self, app: App) -> Request:
        request, prospects = Request(app), Prospects(self.ledger, app)
        nothing = {c.name: np.full(c.replicas, UNPLACED) for c in app.placed_components}
        for component in app.placed_components:
            key = (app.key.namespace, None if component.shared else app.key.name, component.name)
            if key not in self._modules:
                self._modules[key] = len(self.components) + np.arange(component.replicas)
                self.components += [component] * component.replicas
                self.homes += [UNPLACED] * component.replicas
            request.columns[component.name] = modules = self._modules[key]
            possible = np.isfinite(prospects.strain(nothing, component))
            for module, mask in zip(modules, self._hosts(app, component, modules), strict=True):
                request.accepts[int(module)] = mask & possible
        return request

    def _hosts(self, app: App, component: Component, modules: Ints) -> list[Mask]:
        """By replica: the nodes that could have it. Pods that exist become modules' homes."""
        ledger = self.ledger
        pinned = ledger.pinned(app, component)
        if pinned is not None:
            for module, node in zip(modules, pinned.tolist(), strict=True):
                self.homes[module] = node if node != UNPLACED else self.homes[module]
        masks = []
        for replica, module in enumerate(modules):
            existing = Counter(ledger.existing(app, component, replica))
            spare = existing - Counter(self.homes[other] for other in modules)
            if spare and self.homes[module] == UNPLACED:
                self.homes[module] = min(spare)
            home = self.homes[module]
            room = ledger.room(app, component, replica)
            room[list(existing)] -= np.array(list(existing.values()), dtype=np.intp)
            mask = room > 0
            if pinned is not None and pinned[replica] != UNPLACED:
                mask[:] = False
            if home in existing:
                mask[home] = True
            masks.append(mask)
        if existing := Counter(ledger.existing(app, component)):
            # Which replica takes which pod was a choice, unless it made no difference.
            left_over = existing - Counter(self.homes[module] for module in modules)
            self.is_relaxation &= not left_over and component.volumes.keys() <= {None}
        return masks
