"""Latencies between a task's nodes and devices, and the min-plus products over them.

Everything is kept by site and fetched only for the sites that are asked about.
"""

from functools import cached_property

import numpy as np

from shorthop.plugin import Floats, Ints, Mask, Topology
from shorthop_plugins.general.cohorts import Cohorts

_MOST_SUMS = 1_000_000
"""The size of a min-plus product beyond which it is approximated."""
_FEW_SUMS = 20_000
"""Up to this size a product is taken over whole matrices, which saves picking out their rows."""


class Distances:
    """The sites of a task's nodes, which come site by site."""

    def __init__(self, topology: Topology, nodes: Ints, cohorts: Cohorts) -> None:
        self.network, self._cohorts = topology.network, cohorts
        self.sites, self.starts, self.site = np.unique(
            topology.site[nodes], return_index=True, return_inverse=True
        )
        """The network's sites, the first node of each, and each node's index into them."""
        self._hops: dict[tuple[int, float], Hops] = {}
        self._device_ms: dict[float, Floats] = {}

    def hops(self, count: int = 1, data_bytes: float = 0.0) -> "Hops":
        if (count, data_bytes) not in self._hops:
            self._hops[count, data_bytes] = Hops(self, count, data_bytes)
        return self._hops[count, data_bytes]

    def device_ms(self, data_bytes: float = 0.0) -> Floats:
        """By cohort and site."""
        if data_bytes not in self._device_ms:
            self._device_ms[data_bytes] = self._cohorts.latency_ms(self.sites, data_bytes)
        return self._device_ms[data_bytes]

    def to_nodes(self, by_site: Floats) -> Floats:
        return by_site if len(self.sites) == len(self.site) else by_site.take(self.site, axis=-1)

    def least_by_site(self, by_node: Floats) -> Floats:
        if len(self.sites) == len(self.site):
            return by_node
        return np.minimum.reduceat(by_node, self.starts, axis=1)


class Hops:
    """The time of some hops between two different nodes, with all the bytes that they carry."""

    def __init__(self, distances: Distances, count: int, data_bytes: float) -> None:
        self._distances, self._count, self._bytes = distances, count, data_bytes
        size = len(distances.sites)
        self._known = np.zeros(size, dtype=bool)
        self._ms = np.empty((size, size))

    def from_sites(self, sites: Ints) -> Floats:
        """For each of these sites, by site."""
        if not self._known[sites].all():
            missing = np.unique(sites[~self._known[sites]])
            network, every = self._distances.network, self._distances.sites
            time_ms = self._count * network.latency_ms(every[missing, None], every)
            if self._bytes:
                time_ms += network.transfer_ms(every[missing, None], every, self._bytes)
            self._ms[missing], self._known[missing] = time_ms, True
        return self._ms[sites]

    def from_nodes(self, nodes: Ints) -> Floats:
        """For each of these nodes, by node; 0 to itself."""
        time_ms = self._distances.to_nodes(self.from_sites(self._distances.site[nodes]))
        time_ms[np.arange(len(nodes)), nodes] = 0.0
        return time_ms


class Span:
    """The hops that an SLA takes between two parts."""

    def __init__(self, distances: Distances, hops: Hops, together: Mask) -> None:
        """`together` is by node: whether it could hold both parts."""
        self._distances, self.hops = distances, hops
        self._sharing_ms = np.where(together, 0.0, np.inf)

    @cached_property
    def _matrix(self) -> Floats:
        matrix = self.hops.from_nodes(np.arange(len(self._sharing_ms)))
        np.fill_diagonal(matrix, self._sharing_ms)
        return matrix

    def nearest(self, cost: Floats, *, attainable: bool) -> tuple[Floats, bool]:
        """By row and node: the least cost of any node plus the way from it; and if that is exact.

        A product that is too large gives a lower bound or, if `attainable`, an upper one.
        """
        if cost.size * cost.shape[1] <= _FEW_SUMS:
            return (cost[:, :, None] + self._matrix).min(axis=1), True
        by_site = self._distances.least_by_site(cost)
        finite = np.isfinite(by_site)
        live, widest = np.flatnonzero(finite.any(axis=0)), int(finite.sum(axis=1).max())
        affordable = max(1, _MOST_SUMS // by_site.size)
        if len(live) <= min(affordable, 2 * widest):
            sums = by_site[:, live, None] + self.hops.from_sites(live)
            via = sums.min(axis=1, initial=np.inf)
        elif widest <= affordable or attainable:
            kept = min(widest, affordable)
            cheapest = np.argpartition(by_site, kept - 1, axis=1)[:, :kept]
            sums = self.hops.from_sites(cheapest)
            sums += np.take_along_axis(by_site, cheapest, axis=1)[:, :, None]
            via = sums.min(axis=1)
        else:
            return np.broadcast_to(by_site.min(axis=1, keepdims=True), cost.shape), False
        least = np.minimum(self._distances.to_nodes(via), cost + self._sharing_ms)
        return least, widest <= affordable

    def farthest(self, cost: Floats, nodes: Ints) -> Floats:
        """By row and node: the largest cost of one of `nodes` plus the way from it."""
        worst = np.zeros(cost.shape)
        for chunk in np.array_split(
            nodes, min(len(nodes), 1 + len(nodes) * cost.size // _MOST_SUMS)
        ):
            sums = cost[:, chunk, None] + self.hops.from_nodes(chunk)
            np.maximum(worst, sums.max(axis=1), out=worst)
        return worst
