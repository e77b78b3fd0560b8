"""What one more decision adds to the links that the app could overload (hard rule 5)."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from shorthop.plugin import DEVICES, UNPLACED, Flow, Ints
from shorthop_plugins.general.task import Part, Task

Load = dict[int, float]
"""Bit/s by link."""
_Shares = Mapping[int, float]
"""The share of a flow's end at each of the network's sites."""


class Links:
    """Loads only grow as a placement is filled in, so they can be checked at every step."""

    def __init__(self, task: Task) -> None:
        self.task, app = task, task.app
        present = task.named.keys() | {DEVICES}
        self.flows = [
            flow
            for flow in app.placed_flows
            if flow.bandwidth_bps
            and {flow.source, flow.target} <= present
            and (app.devices or not flow.per_device)
        ]
        most_bps = sum(flow.bandwidth_bps for flow in self.flows) * max(1, len(app.devices))
        tight = task.ledger.link_free_bps < most_bps
        self.matter = bool(self.flows and tight.any())
        self.tight = set(np.flatnonzero(tight).tolist())
        self._site: list[int] = task.topology.site[task.nodes].tolist()
        self._routes: dict[tuple[int, int], list[int]] = {}
        self._entries: dict[tuple[int, int], int] = {}
        self.touching: dict[str, list[Flow]] = defaultdict(list)
        for flow in self.flows:
            self.touching[flow.source].append(flow)
            self.touching[flow.target].append(flow)

    def concern(self, part: Part) -> bool:
        return self.matter and part.name in self.touching

    def per_device(
        self, nodes: Sequence[Ints], cohort: int, row: int, part: Part, node: int
    ) -> Load:
        """What each device of a row adds if it, or one more replica, is given the node."""
        own = [flow for flow in self.touching[part.name] if flow.per_device]
        added = {self._site[node]: 1.0 if part.follows else 1 / part.component.replicas}
        if not (own and self.task.app.sequential):
            return _sum(self._load(flow, nodes, cohort, row, {part.name: added}) for flow in own)
        personal = [flow for flow in self.flows if flow.per_device]
        shares = Counter(self._shares(part, nodes, row))
        before = _peak(self._load(flow, nodes, cohort, row, {}) for flow in personal)
        shares.update(added)
        after = _peak(self._load(flow, nodes, cohort, row, {part.name: shares}) for flow in own)
        return {k: bps - before.get(k, 0) for k, bps in after.items() if bps > before.get(k, 0)}

    def per_pair(
        self, nodes: Sequence[Ints], rows: Sequence[int], part: Part, node: int, *, is_new: bool
    ) -> Load:
        """What the pairs of instances add that begin to talk if these rows are given the node."""
        loads = []
        added = {self._site[node]: 1.0 if part.follows else 1 / part.component.replicas}
        for flow in self.touching[part.name]:
            if flow.per_device:
                continue
            other = self.task.named[flow.target if flow.source == part.name else flow.source]
            theirs = nodes[other.index]
            if not other.follows:
                partners = [self._shares(other, nodes, 0)] if is_new else []
            else:
                met = set((theirs[list(rows)] if part.follows else theirs).tolist()) - {UNPLACED}
                if part.follows and not is_new:
                    met -= set(theirs[nodes[part.index] == node].tolist())
                partners = [{self._site[partner]: 1.0} for partner in met]
            for shares in partners:
                loads.append(self._load(flow, nodes, 0, 0, {part.name: added, other.name: shares}))
        return _sum(loads)

    def _shares(self, part: Part, nodes: Sequence[Ints], row: int) -> _Shares:
        hit = [int(nodes[part.index][row])] if part.follows else nodes[part.index].tolist()
        shares: dict[int, float] = defaultdict(float)
        for node in hit:
            if node != UNPLACED:
                shares[self._site[node]] += 1 / len(hit)
        return shares

    def _load(
        self, flow: Flow, nodes: Sequence[Ints], cohort: int, row: int, given: Mapping[str, _Shares]
    ) -> Load:
        def ends(name: str) -> Iterable[tuple[int | None, float]]:
            if name == DEVICES:
                return [(None, 1.0)]
            return (given.get(name) or self._shares(self.task.named[name], nodes, row)).items()

        load: Load = defaultdict(float)
        targets = ends(flow.target)
        for source, source_share in ends(flow.source):
            for target, target_share in targets:
                for link in self.route(cohort, source, target):
                    load[link] += flow.bandwidth_bps * source_share * target_share
        return load

    def route(self, cohort: int, source: int | None, target: int | None) -> list[int]:
        """The tight links between two sites, of which None is where the cohort's traffic enters."""
        if source is None:
            source = self._entry(cohort, target or 0)
        if target is None:
            target = self._entry(cohort, source)
        if (source, target) not in self._routes:
            route = self.task.topology.network.route(source, target)
            self._routes[source, target] = [link for link in route if link in self.tight]
        return self._routes[source, target]

    def _entry(self, cohort: int, site: int) -> int:
        if (cohort, site) not in self._entries:
            task = self.task
            device = int(task.cohorts.example[cohort])
            home = task.app.devices[device].site
            self._entries[cohort, site] = (
                task.topology.network.site_index[home]
                if home
                else int(task.topology.reach(task.app).entry(device, site))
            )
        return self._entries[cohort, site]


def add_load(total: Load, load: Load, times: int = 1) -> None:
    for link, bps in load.items():
        total[link] = total.get(link, 0.0) + bps * times


def _sum(loads: Iterable[Load]) -> Load:
    total: Load = {}
    for load in loads:
        add_load(total, load)
    return total


def _peak(loads: Iterable[Load]) -> Load:
    peak: Load = {}
    for load in loads:
        for link, bps in load.items():
            peak[link] = max(peak.get(link, 0.0), bps)
    return peak
