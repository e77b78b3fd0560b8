"""Forward checking of links: takes from a frame the sites that a part's traffic cannot reach."""

from collections import Counter
from collections.abc import Callable, Hashable, Iterator

import numpy as np

from shorthop.plugin import DEVICES, TOLERANCE_BPS, UNPLACED, Floats, Flow, Mask, Reason
from shorthop_plugins.general.draft import Draft
from shorthop_plugins.general.errors import DeadEndError
from shorthop_plugins.general.frame import Frame
from shorthop_plugins.general.links import Links
from shorthop_plugins.general.task import Part

_MOST_CELLS = 60_000
"""Sites times tight links. Beyond it, links are checked only as each decision is made."""
_REMEMBERED_NUMBERS = 4_000_000


def _within(loads: list[Floats], free_bps: Floats) -> Mask:
    """By site: whether the sum of the loads fits every link."""
    return np.asarray((sum(loads[1:], loads[0]) <= free_bps).all(axis=1))


class Bandwidth:
    """It counts what a decision is sure to add. Its tables are by the task's site and tight link.

    Rows count as whole, so it serves a tree but proves nothing about rows that may be split.
    """

    def __init__(self, links: Links) -> None:
        self._links, self._task = links, links.task
        self._sites: list[int] = self._task.distances.sites.tolist()
        self._tight = np.array(sorted(links.tight), dtype=np.intp)
        self._column = {link: column for column, link in enumerate(self._tight.tolist())}
        self._cells = len(self._sites) * len(self._tight)
        self._tables: dict[Hashable, Floats] = {}
        # Under `traffic: Sequential`, one more flow of a device may add nothing.
        sequential = self._task.app.sequential
        self._flows = {
            part: [f for f in links.touching[part.name] if not (f.per_device and sequential)]
            for part in self._task.parts
            if links.concern(part) and self._cells <= _MOST_CELLS
        }

    def enforce(self, frame: Frame) -> None:
        """Raises DeadEndError if a variable has no site left."""
        if frame.links_checked or not self._flows:
            return
        frame.links_checked = True
        draft, site = frame.draft, self._task.distances.site
        free_bps = np.maximum(draft.link_free_bps[self._tight], 0) + 2 * TOLERANCE_BPS
        for variable in np.flatnonzero(frame.node == UNPLACED).tolist():
            part = self._task.parts[frame.part[variable]]
            if not (flows := self._flows.get(part)):
                continue
            self._task.check_time()
            row = int(frame.slot[variable])
            loads: dict[bool, list[Floats]] = {True: [], False: []}
            for flow in flows:
                loads[flow.per_device].extend(self._loads(draft, part, row, flow))
            if not (every := loads[True] + loads[False]):
                continue
            fits = _within(every, free_bps)[site]
            if part.on_demand and loads[False]:
                # An instance that runs may have its pairs already.
                joins = _within(loads[True], free_bps)[site] if loads[True] else True
                fits |= joins & (draft.pods[part.index] > 0)
            frame.domains[variable] &= fits
            if not frame.domains[variable].any():
                raise DeadEndError(Reason.INSUFFICIENT_BANDWIDTH, part.name, (part.index,))

    def _loads(self, draft: Draft, part: Part, row: int, flow: Flow) -> Iterator[Floats]:
        """Bit/s between one slot of the part and what is decided of the flow's other end."""
        task, outward = self._task, flow.source == part.name
        name = flow.target if outward else flow.source
        bps = flow.bandwidth_bps / (1 if part.follows else part.component.replicas)
        devices = int(draft.size[row]) if part.follows else len(task.app.devices)
        if name == DEVICES:
            cohort = int(draft.cohort[row]) if part.follows else None
            yield bps * devices * self._device_table(cohort, outward)
            return
        other = task.named[name]
        nodes: list[int] = draft.nodes[other.index].tolist()
        weights: list[tuple[int, float]]
        if not other.follows:
            weights = [(node, (devices if flow.per_device else 1) / len(nodes)) for node in nodes]
        elif part.follows:
            weights = [(nodes[row], devices if flow.per_device else 1)]
        else:
            served: Counter[int] = Counter()
            for node, size in zip(nodes, draft.size.tolist(), strict=True):
                served[node] += size
            weights = [(node, size if flow.per_device else 1) for node, size in served.items()]
        for node, weight in weights:
            if node != UNPLACED:
                yield bps * weight * self._site_table(int(task.distances.site[node]), outward)

    def _site_table(self, index: int, outward: bool) -> Floats:
        """1 where the route to, or else from, one site crosses the link."""
        return self._remembered(
            ("site", index, outward), lambda: self._routes(0, self._sites[index], outward)
        )

    def _device_table(self, cohort: int | None, outward: bool) -> Floats:
        """The same for one device of a cohort, or else for the mean of all devices."""

        def make() -> Floats:
            if cohort is not None:
                return self._routes(cohort, None, outward)
            shares = self._task.cohorts.size / len(self._task.app.devices)
            tables = (share * self._routes(c, None, outward) for c, share in enumerate(shares))
            return sum(tables, np.zeros(1))

        return self._remembered(("devices", cohort, outward), make)

    def _remembered(self, key: Hashable, make: Callable[[], Floats]) -> Floats:
        if key not in self._tables:
            if len(self._tables) * self._cells > _REMEMBERED_NUMBERS:
                self._tables.clear()
            self._tables[key] = make()
        return self._tables[key]

    def _routes(self, cohort: int, far: int | None, outward: bool) -> Floats:
        self._task.check_time()
        table = np.zeros((len(self._sites), len(self._tight)))
        for index, site in enumerate(self._sites):
            for link in self._links.route(cohort, *((site, far) if outward else (far, site))):
                table[index, self._column[link]] = 1.0
        return table
