"""Sites, links, and the route between any two sites (hard rule 4)."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from shorthop.model import Floats, Ints
from shorthop.model.geo import NOWHERE, Point, distance_km
from shorthop.model.routes import Chains

_ROWS_AT_ONCE = 256
_ROWS_AHEAD = 64


class Site(NamedTuple):
    """A place with nodes or devices, or a router."""

    name: str
    location: Point | None = None
    local_latency_ms: float = 0.0


class Link(NamedTuple):
    """One direction of a link between two sites, which are indices into `Network.sites`."""

    source: int
    target: int
    latency_ms: float
    """Measured, declared or estimated; infinite if unknown."""
    bandwidth_bps: float
    """Infinite if not declared."""


@dataclass(frozen=True)
class NetworkFacts:
    """All that a Network is made from. Equal facts give the same routes."""

    sites: tuple[Site, ...]
    links: tuple[tuple[str, str, float | None, float | None], ...] = ()
    """Both ends, then the declared latency and bandwidth."""
    measured_ms: tuple[tuple[str, str, float], ...] = ()
    root: str | None = None
    ms_per_km: float | None = None
    """None without an EdgeNetwork: then nothing is estimated."""


class Network:
    """Latency, bandwidth and route between sites. Unknown latency is infinite, never zero.

    Sites are indices into `sites`. Methods that take arrays of them broadcast, as NumPy does.
    Link `2k + 1` is link `2k` in the other direction.
    """

    def __init__(self, facts: NetworkFacts) -> None:
        self.facts = facts
        self.sites = facts.sites
        self.site_index: Mapping[str, int] = {site.name: i for i, site in enumerate(self.sites)}
        self.root = self.site_index.get(facts.root or "")
        self._points = np.array([site.location or NOWHERE for site in self.sites]).reshape(-1, 2)
        size = len(self.sites)

        self._measured: list[dict[int, float]] = [{} for _ in range(size)]
        for first, second, latency_ms in facts.measured_ms:
            if first != second and {first, second} <= self.site_index.keys():
                a, b = self.site_index[first], self.site_index[second]
                self._measured[a][b] = self._measured[b][a] = latency_ms

        links: list[Link] = []
        self._link_to: list[dict[int, int]] = [{} for _ in range(size)]
        for first, second, declared_ms, bandwidth in facts.links:
            a, b = self.site_index[first], self.site_index[second]
            known_ms = self._measured[a].get(b, declared_ms)
            latency_ms = (
                float(self.estimate_ms(self._points[a], b)) if known_ms is None else known_ms
            )
            for source, target in ((a, b), (b, a)):
                self._link_to[source][target] = len(links)
                links.append(
                    Link(source, target, latency_ms, math.inf if bandwidth is None else bandwidth)
                )
        self.links = tuple(links)
        self.bandwidth_bps: Floats = np.array([link.bandwidth_bps for link in links], dtype=float)
        self._link_ms: Floats = np.array([link.latency_ms for link in links], dtype=float)

        names = [site.name for site in self.sites]
        edges = [link[:2] for link in links[::2]]
        self._chains = Chains(names, edges, self._link_ms[::2], self.bandwidth_bps[::2])
        known = {
            (min(e), max(e)): link.latency_ms for e, link in zip(edges, links[::2], strict=True)
        }
        known |= {(a, b): ms for a in range(size) for b, ms in self._measured[a].items() if a < b}
        self._measured_chains = Chains(
            names, list(known), np.array([*known.values()]), np.full(len(known), np.inf)
        )

        # Rows are filled on demand; the pages of those never asked for take no memory.
        self._filled = np.zeros(size, dtype=bool)
        self._latency_ms = np.empty((size, size))
        self._narrowest_bps = np.empty((size, size))
        self._before = np.empty((size, size), dtype=np.int32)
        self._routes: dict[tuple[int, int], tuple[int, ...]] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return Network, (self.facts,)

    def estimate_ms(self, points: ArrayLike, sites: ArrayLike) -> Floats:
        """The great-circle estimate from points to sites."""
        distance = distance_km(points, self._points[np.asarray(sites)])
        if self.facts.ms_per_km is None:
            return np.full_like(distance, np.inf)
        known = np.isfinite(distance)
        return np.where(known, np.where(known, distance, 0) * self.facts.ms_per_km, np.inf)

    def latency_ms(self, sources: ArrayLike, targets: ArrayLike) -> Floats:
        """One-way latency. Within a site it is the site's local latency."""
        return np.asarray(self._latency_ms[self._rows_and_columns(sources, targets)])

    def transfer_ms(self, sources: ArrayLike, targets: ArrayLike, data_bytes: float) -> Floats:
        """The time that data takes on the route's narrowest link; 0 if it has no bandwidth."""
        narrowest = self._narrowest_bps[self._rows_and_columns(sources, targets)]
        if not data_bytes:
            return np.zeros_like(narrowest)
        with np.errstate(divide="ignore"):
            return np.asarray(data_bytes * 8000.0 / narrowest)

    def route(self, source: int, target: int) -> tuple[int, ...]:
        """The indices into `links` that traffic crosses, in order. Empty if no chain exists."""
        if (route := self._routes.get((source, target))) is not None:
            return route
        if target in self._link_to[source]:
            route = (self._link_to[source][target],)
        elif not self.links:
            return ()
        elif self._filled[target] and not self._filled[source]:
            route = tuple(link ^ 1 for link in reversed(self.route(target, source)))
        else:
            self._fill(np.array([source]))
            chain = [target]
            while (before := int(self._before[source, chain[-1]])) >= 0:
                chain.append(before)
            route = tuple(self._link_to[a][b] for a, b in pairwise(reversed(chain)))
        self._routes[source, target] = route
        return route

    def parents(self, root: int) -> Ints:
        """Each site's parent in the least-latency tree from `root`; -1 for it and the unreached."""
        if not self.links:
            reached = np.isfinite(self.latency_ms(root, np.arange(len(self.sites))))
            reached[root] = False
            return np.where(reached, root, -1)
        self._fill(np.array([root]))
        return np.asarray(np.maximum(self._before[root], -1), dtype=np.intp)

    def _rows_and_columns(self, sources: ArrayLike, targets: ArrayLike) -> tuple[Ints, Ints]:
        """Routes are symmetric, so look them up from whichever side needs fewer new rows."""
        rows, columns = np.asarray(sources, dtype=np.intp), np.asarray(targets, dtype=np.intp)
        if self._filled[rows].all():
            return rows, columns
        missing = [np.unique(side[~self._filled[side]]) for side in (rows, columns)]
        if len(missing[1]) < len(missing[0]):
            self._fill(missing[1])
            return columns, rows
        self._fill(missing[0])
        return rows, columns

    def _fill(self, wanted: Ints) -> None:
        if not len(wanted := wanted[~self._filled[wanted]]):
            return
        # A call costs more than a row, so the more rows have been needed, the more are added.
        ahead = min(int(self._filled.sum()) // 4, _ROWS_AHEAD)
        wanted = np.union1d(wanted, np.flatnonzero(~self._filled)[:ahead])
        for start in range(0, len(wanted), _ROWS_AT_ONCE):
            sources = wanted[start : start + _ROWS_AT_ONCE]
            if self.links:
                latency, narrowest, self._before[sources] = self._chains.from_sites(sources)
            else:
                latency = self.estimate_ms(self._points[sources, None], np.arange(len(self.sites)))
                narrowest = np.full_like(latency, np.inf)
            if any(self._measured) and np.isinf(latency).any():
                chained = self._measured_chains.from_sites(sources)[0]
                latency = np.where(np.isinf(latency), chained, latency)
            for row, source in enumerate(sources):
                # Packets take a direct link even where a detour would be shorter.
                direct, measured = self._link_to[source], self._measured[source]
                latency[row, list(direct)] = self._link_ms[list(direct.values())]
                narrowest[row, list(direct)] = self.bandwidth_bps[list(direct.values())]
                latency[row, list(measured)] = list(measured.values())
                latency[row, source] = self.sites[source].local_latency_ms
            self._latency_ms[sources] = np.round(latency, 9)
            self._narrowest_bps[sources] = narrowest
            self._filled[sources] = True
