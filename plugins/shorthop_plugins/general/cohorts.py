"""Groups devices that are alike, so that the cost of planning follows the number of groups."""

from collections.abc import Hashable, Iterable, Sequence
from functools import cached_property

import numpy as np

from shorthop.plugin import App, Floats, Ints, Topology

_MOST_COHORTS = 256
"""With more kinds of device than this, those that are nearly alike are planned together."""


def _numbered(keys: Iterable[Hashable]) -> Ints:
    numbers: dict[Hashable, int] = {}
    return np.array([numbers.setdefault(key, len(numbers)) for key in keys], dtype=np.intp)


def _directions(points: Floats) -> Floats:
    latitude, longitude = np.radians(points).T
    across = np.cos(latitude)
    return np.stack([across * np.cos(longitude), across * np.sin(longitude), np.sin(latitude)], 1)


def _patches(directions: Floats) -> Ints:
    """Splits points at the median of their widest spread, again and again."""
    groups = [np.arange(len(directions))]
    while len(groups) < min(_MOST_COHORTS, len(directions) // 2):
        halves = []
        for group in groups:
            points = directions[group]
            along = points[:, np.ptp(points, axis=0).argmax()]
            halves += np.array_split(group[np.argsort(along, kind="stable")], 2)
        groups = halves
    patch = np.empty(len(directions), dtype=np.intp)
    for number, group in enumerate(groups):
        patch[group] = number
    return patch


class Cohorts:
    """Sets of devices that take the same routes. A cohort's latency is its worst member's."""

    def __init__(
        self, topology: Topology, app: App, marks: Sequence[Ints], *, may_merge: bool
    ) -> None:
        """Devices that differ in any of `marks` are kept apart."""
        self._topology, self._app = topology, app
        self._access_ms = np.array([device.access_ms for device in app.devices])
        points = [device.location for device in app.devices]
        common = [topology.reach(app).route_class.tolist(), *(mark.tolist() for mark in marks)]
        of = _numbered(zip(*common, points, self._access_ms.tolist(), strict=True))
        self.merged = bool(may_merge and of.max(initial=0) >= _MOST_COHORTS)
        """Whether some members are nearer than their cohort counts as. Then nothing is proven."""
        self._directions = np.full((len(points), 3), np.nan)
        if self.merged:
            patch = np.full(len(points), -1)
            if located := [index for index, point in enumerate(points) if point]:
                self._directions[located] = _directions(np.array([p for p in points if p]))
                patch[located] = _patches(self._directions[located])
            coarse = _numbered(zip(*common, patch.tolist(), strict=True))
            self.merged, of = bool(coarse.max() < of.max()), coarse
        self.of: Ints = of
        """By device: its cohort."""
        self.size: Ints = np.bincount(of)
        self.members: Ints = np.lexsort((-self._access_ms, of))
        """All devices, cohort by cohort."""
        self._starts = np.cumsum(self.size) - self.size
        self.example: Ints = self.members[self._starts]
        """By cohort: the member with the longest access latency."""

    def __len__(self) -> int:
        return len(self.size)

    def latency_ms(self, sites: Ints, data_bytes: float) -> Floats:
        """By cohort and site: the time of one hop."""
        reach = self._topology.reach(self._app)
        latency = reach.latency_ms(self.example[:, None], sites, data_bytes)
        if self._farthest:
            cohorts = list(self._farthest)
            members = np.array([*self._farthest.values()])[:, sites]
            slower_ms = self._access_ms[self.example[cohorts], None] - self._access_ms[members]
            latency[cohorts] = reach.latency_ms(members, sites, data_bytes) + slower_ms
        return latency

    @cached_property
    def _farthest(self) -> dict[int, Ints]:
        """For each merged cohort of located devices, by site: the member farthest from it."""
        cohorts = np.flatnonzero(np.isfinite(self._directions[self.example, 0]))
        if not len(cohorts):
            return {}
        points = [site.location or (0.0, 0.0) for site in self._topology.network.sites]
        sites = _directions(np.array(points))
        farthest = {}
        for cohort in cohorts.tolist():
            members = self.members[self._starts[cohort] :][: self.size[cohort]]
            farthest[cohort] = members[(sites @ self._directions[members].T).argmin(axis=1)]
        return farthest
