"""Least-latency chains of links, worked out for a site only when it is first asked about."""

import zlib
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from shorthop.model import Floats, Ints

_UNKNOWN_LINK_MS = 1e6
"""A link of unknown latency still carries traffic, but only where no known chain does."""
_TIE_BREAK_MS = 1e-7


def load_dijkstra() -> None:
    """Import it ahead of a deadline. That takes 0.2 s, and seconds without cached bytecode."""
    import scipy.sparse.csgraph  # noqa: F401


class Chains:
    """Shortest paths over undirected edges.

    Each edge weighs a tiny, name-dependent amount more than its latency. Equal chains then differ,
    so the one with fewer links wins, and a route is the same in both directions and in every run.
    """

    def __init__(
        self,
        names: Sequence[str],
        edges: Sequence[tuple[int, int]],
        latency_ms: Floats,
        bandwidth_bps: Floats,
    ) -> None:
        self._size = len(names)
        pairs = ("\0".join(sorted((names[a], names[b]))).encode() for a, b in edges)
        noise = np.array([zlib.crc32(pair) / 2**32 for pair in pairs])
        self._weights = np.minimum(latency_ms, _UNKNOWN_LINK_MS) + _TIE_BREAK_MS * (4 + noise)
        self._ends = np.array(edges, dtype=np.intp).reshape(-1, 2)
        keys = np.concatenate([self._ends @ (self._size, 1), self._ends @ (1, self._size)])
        order = np.argsort(keys)
        self._keys = keys[order]
        self._latency_ms = np.tile(latency_ms, 2)[order]
        self._bandwidth_bps = np.tile(bandwidth_bps, 2)[order]

    @cached_property
    def _graph(self) -> Any:
        from scipy.sparse import csr_array

        starts, ends = self._ends.T.astype(np.int32)
        both_ways = (np.concatenate([starts, ends]), np.concatenate([ends, starts]))
        return csr_array((np.tile(self._weights, 2), both_ways), shape=(self._size, self._size))

    def from_sites(self, sources: Ints) -> tuple[Floats, Floats, Ints]:
        """For each source, a row of latency, narrowest bandwidth and predecessor (or below 0)."""
        # SciPy's Dijkstra is used for its speed on thousands of sites.
        from scipy.sparse.csgraph import dijkstra

        distance, before = dijkstra(self._graph, indices=sources, return_predecessors=True)
        reached = before >= 0
        sites = np.arange(self._size)
        ancestor = np.where(reached, before, sites)
        edge = np.searchsorted(self._keys, ancestor * self._size + sites) % len(self._keys)
        latency = np.where(reached, self._latency_ms[edge], 0.0)
        narrowest = np.where(reached, self._bandwidth_bps[edge], np.inf)
        # Pointer jumping: each round doubles the stretch towards the source that an entry covers.
        rows = np.arange(len(sources))[:, None]
        while not np.array_equal(ancestor, further := ancestor[rows, ancestor]):
            latency = latency + latency[rows, ancestor]
            narrowest = np.minimum(narrowest, narrowest[rows, ancestor])
            ancestor = further
        return np.where(np.isfinite(distance), latency, np.inf), narrowest, before
