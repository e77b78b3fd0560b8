"""The network as the paper's physical tree, and the real routes across it."""

import time
from collections import defaultdict
from functools import cached_property
from itertools import chain
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from shorthop.plugin import Floats, Ints, Mask, Topology

_KNOWN: WeakKeyDictionary[Topology, "Hierarchy"] = WeakKeyDictionary()


def check_time(deadline: float) -> None:
    """Raises TimeoutError once the deadline has passed."""
    if time.monotonic() > deadline:
        raise TimeoutError


class Crossing(NamedTuple):
    """Traffic from any of some nodes to any of some others crosses a link."""

    link: int
    sources: Mask
    targets: Mask


class Hierarchy:
    """The least-latency tree of sites. Only links that declare a bandwidth appear in routes."""

    def __init__(self, topology: Topology) -> None:
        self.network = network = topology.network
        self.site = topology.site
        self.limited: Mask = np.isfinite(network.bandwidth_bps)
        self.inhabited = np.unique(self.site)
        cpu = [node.allocatable.get("cpu", 0.0) for node in topology.nodes]
        largest = int(np.bincount(self.site, cpu, minlength=1).argmax())
        self.root = largest if network.root is None else network.root
        self._crossings: list[Crossing] | None = None
        self._lineages: dict[int, tuple[int, ...]] = {self.root: (self.root,)}
        self._fans: dict[int, tuple[Ints, Ints]] = {}

    @staticmethod
    def of(topology: Topology) -> "Hierarchy":
        """Made once for a topology, as apps arrive on the same one many times."""
        if topology not in _KNOWN:
            _KNOWN[topology] = Hierarchy(topology)
        return _KNOWN[topology]

    @cached_property
    def _parents(self) -> list[int]:
        parents = self.network.parents(self.root)
        return list(np.where(parents < 0, self.root, parents).tolist())

    def lineage(self, site: int) -> tuple[int, ...]:
        """The sites from the root down to this one. Without links, all sites count as the root."""
        if not self.network.links:
            return (0,)
        climbed = [site]
        while climbed[-1] not in self._lineages:
            climbed.append(self._parents[climbed[-1]])
        self._lineages[site] = self._lineages[climbed[-1]] + tuple(climbed[-2::-1])
        return self._lineages[site]

    @cached_property
    def depth(self) -> Ints:
        """By node."""
        return np.array([len(self.lineage(site)) - 1 for site in self.site.tolist()], np.intp)

    def route(self, source: int, target: int) -> list[int]:
        return [link for link in self.network.route(source, target) if self.limited[link]]

    def fan(self, source: int) -> tuple[Ints, Ints]:
        """The routes from a site to all sites with nodes, as pairs of target site and link."""
        if source not in self._fans:
            routes = [self.route(source, target) for target in self.inhabited.tolist()]
            targets = np.repeat(self.inhabited, [len(route) for route in routes])
            self._fans[source] = targets, np.fromiter(chain.from_iterable(routes), np.intp)
        return self._fans[source]

    @cached_property
    def whole(self) -> "Board":
        return Board(self, np.arange(len(self.site)))

    def crossings(self, deadline: float) -> list[Crossing]:
        """Which routes cross each link. On a tree, those from one side of it to the other."""
        if self._crossings is None:
            sources: dict[tuple[int, bytes], list[int]] = defaultdict(list)
            for source in self.inhabited.tolist():
                check_time(deadline)
                targets, links = self.fan(source)
                for link in np.unique(links).tolist():
                    sources[link, targets[links == link].tobytes()].append(source)
            self._crossings = [
                Crossing(
                    link, np.isin(self.site, ours), np.isin(self.site, np.frombuffer(to, np.intp))
                )
                for (link, to), ours in sources.items()
            ]
        return self._crossings


class Board:
    """Some nodes, numbered from 0, and the cycle-free ways from one to another.

    A way leads down the tree or stays in a site. Ways are numbered too. Way 0 has no links, and
    the last stands for none at all.
    """

    def __init__(self, hierarchy: Hierarchy, nodes: Ints) -> None:
        from scipy.sparse import csr_array

        self.nodes = nodes
        sites, place = np.unique(hierarchy.site[nodes], return_inverse=True)
        lineages = [hierarchy.lineage(site) for site in sites.tolist()]
        hierarchy.network.latency_ms(sites[:, None], sites)  # Finds all their routes in one call.
        routes: dict[tuple[int, ...], int] = {(): 0}
        between = np.full((len(sites), len(sites)), -1)
        for upper, above in enumerate(lineages):
            for lower, below in enumerate(lineages):
                if below[: len(above)] == above:
                    route = tuple(hierarchy.route(int(sites[upper]), int(sites[lower])))
                    between[upper, lower] = routes.setdefault(route, len(routes))
        self.way: Ints = between[place[:, None], place]
        """By upper and lower node; -1 if there is none."""
        # Within a line, a site's nodes are taken in order, so that it never returns to one.
        again = (self.way.T >= 0) & np.tri(len(nodes), dtype=bool)
        self.onward: Ints = np.where(again, -1, self.way)
        """Like `way`, for a step to a node that the line has not used yet."""
        lowers, self.step_uppers = np.nonzero((self.onward >= 0).T | np.eye(len(nodes), dtype=bool))
        self.step_ways = self.onward[self.step_uppers, lowers]
        self.step_starts = np.searchsorted(lowers, np.arange(len(nodes)))

        used = np.fromiter(chain.from_iterable(routes), np.intp)
        self.links: Ints = np.union1d(used, used ^ 1)
        """The network's links that ways cross. Here too `link ^ 1` is the other direction."""
        starts = np.cumsum([0, *map(len, routes), 0])
        entries = (np.ones(len(used)), np.searchsorted(self.links, used), starts)
        self._crosses: Any = csr_array(entries, shape=(len(routes) + 1, len(self.links)))
        self.crosses: Floats = self._crosses.toarray()
        """By way and link: 1 if it crosses it."""

    def way_costs(self, link_costs: Floats, combine: np.ufunc) -> Floats:
        """From costs by case and link, those by case and way."""
        if combine is np.add:
            costs: Floats = (self._crosses @ link_costs.T).T
        else:
            costs = np.stack(
                [combine.reduce(link_costs[:, on > 0], axis=1, initial=0.0) for on in self.crosses],
                axis=1,
            )
        costs[:, -1] = np.inf
        return costs
