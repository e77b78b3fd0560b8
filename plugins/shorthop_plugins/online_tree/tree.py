"""Algorithms 2 and 4 of Wang, Zafer and Leung: a tree of components, branch by branch.

Departures, all for what the paper leaves out or for size: an element cannot be loaded past its
capacity; only each component's first replica is placed; and a large cluster, or a deep nest of
free junctions, is cut down to its cheapest nodes.
"""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from shorthop.plugin import Floats, Ints, Mask
from shorthop_plugins.online_tree.arrival import Arrival
from shorthop_plugins.online_tree.costs import Cost, within_capacity
from shorthop_plugins.online_tree.hierarchy import Board, check_time
from shorthop_plugins.online_tree.line import Edge, End, Stop, place_line
from shorthop_plugins.online_tree.outline import Outline

_BOARD_NODES = 64
_CASES = 20_000
"""The most guesses at junctions' nodes that are held at once, times the app's components."""


@dataclass
class _Cases:
    """Partial placements, each with the loads that it leads to. Every array is by case first."""

    nodes: dict[str, Ints]
    node_load: Floats
    link_load: Floats
    failed: Mask

    def __len__(self) -> int:
        return len(self.failed)

    def take(self, rows: Ints) -> "_Cases":
        nodes = {name: column[rows] for name, column in self.nodes.items()}
        return _Cases(nodes, self.node_load[rows], self.link_load[rows], self.failed[rows])


def _board(arrival: Arrival, cost: Cost) -> Board:
    """All the nodes, or the cheapest few of each component."""
    if len(arrival.free) <= _BOARD_NODES:
        return arrival.hierarchy.whole
    rankings = []
    for name, allowed in arrival.allowed.items():
        prices = cost.combine.reduce(cost(arrival.node_load, arrival.new_load(name)), axis=1)
        nodes = np.flatnonzero(allowed[0])
        ranking = nodes[np.lexsort((arrival.hierarchy.depth[nodes], prices[nodes]))]
        rankings.append(np.resize(ranking, _BOARD_NODES))
    in_turns = list(dict.fromkeys(np.transpose(rankings).ravel().tolist()))
    return Board(arrival.hierarchy, np.sort(in_turns[: max(_BOARD_NODES, len(rankings))]))


class TreePlacer:
    """One attempt at an app, under one cost.

    Line 20 of Algorithm 4 compares a junction's nodes under a reference cost that is `flattening`
    times as large for each level of free junctions. The paper's is beta.
    """

    def __init__(
        self, arrival: Arrival, outline: Outline, cost: Cost, flattening: float, deadline: float
    ) -> None:
        self._flattening = flattening
        self._arrival, self._outline, self._cost, self._deadline = arrival, outline, cost, deadline
        self._board = board = _board(arrival, cost)
        self._per_bps = arrival.per_bps[board.links]
        self._reverse = np.arange(len(board.links)) ^ 1
        self._stops = {name: self._stop(name) for name in arrival.components}

    def place(self) -> tuple[dict[str, int], float] | None:
        """Each component's node and the highest load after it, or None if no way was found."""
        arrival, board = self._arrival, self._board
        node_load, link_load = arrival.node_load[board.nodes].T, arrival.link_load[board.links]
        cases = _Cases({}, np.array([node_load]), link_load[None], np.zeros(1, dtype=bool))
        for name, node in self._outline.pinned.items():
            self._put(cases, name, np.searchsorted(board.nodes, [node]))
        for above, start in self._outline.general_branches():
            cases = self._general_branch(cases, above, start, self._outline.height(start))
        if cases.failed[0]:
            return None
        peak = max(cases.node_load.max(), cases.link_load.max(initial=arrival.peak))
        return {name: int(board.nodes[at[0]]) for name, at in cases.nodes.items()}, float(peak)

    def _general_branch(self, cases: _Cases, above: str | None, start: str, height: int) -> _Cases:
        """Algorithm 4, or Algorithm 2 if no free junction is below `start`."""
        check_time(self._deadline)
        line, end = self._outline.branch(start)
        if end is None or end in self._outline.pinned:
            self._simple_branch(cases, above, line, end)
            return cases
        parents, nodes = self._guesses(cases, above, end)
        trials = cases.take(parents)
        self._put(trials, end, nodes)
        self._simple_branch(trials, above, line, end)
        for child in self._outline.children[end]:
            trials = self._general_branch(trials, end, child, height - 1)

        cost = self._cost.flattened(self._flattening**height)
        combine = cost.combine
        added = (
            (n, self._board.nodes[at]) for n, at in trials.nodes.items() if n not in cases.nodes
        )
        totals = combine.reduce([self._arrival.surcharge(name, cost)[at] for name, at in added])
        for before, after in (
            (cases.node_load[parents], trials.node_load),
            (cases.link_load[parents], trials.link_load),
        ):
            prices = within_capacity(cost, before, after - before).reshape(len(trials), -1)
            totals = combine(totals, combine.reduce(prices, axis=1, initial=0.0))
        trials.failed |= np.isinf(totals)
        order = np.lexsort((totals, trials.failed, parents))
        return trials.take(order[np.searchsorted(parents, np.arange(len(cases)))])

    def _guesses(self, cases: _Cases, above: str | None, junction: str) -> tuple[Ints, Ints]:
        """Pairs of a case and a node for the junction, with at least one for each case."""
        stop, cost = self._stops[junction], self._cost
        prices = cost.combine.reduce(within_capacity(cost, cases.node_load, stop.load), axis=1)
        prices = cost.combine(prices, stop.surcharge)
        if above is not None:
            prices[self._board.way[cases.nodes[above]] < 0] = np.inf
        cases.failed |= np.isinf(prices).all(axis=1)
        tried = np.isfinite(prices) & ~cases.failed[:, None]
        if np.count_nonzero(tried) > (most := _CASES // len(self._stops)):
            tried &= prices.argsort(axis=1, kind="stable").argsort(axis=1) < max(
                most // len(cases), 1
            )
        tried[cases.failed, 0] = True
        parents, nodes = np.nonzero(tried)
        return parents, nodes

    def _simple_branch(
        self, cases: _Cases, above: str | None, line: list[str], below: str | None
    ) -> None:
        """Algorithm 2, for a line that may hang between components that are placed."""
        board = self._board
        names = [name for name in (above, *line, below) if name is not None]
        pairs = list(pairwise(names))
        if line:
            edges = [self._edge(cases, *pair) for pair in pairs]
            top = None if above is None else End(cases.nodes[above], edges.pop(0))
            bottom = None if below is None else End(cases.nodes[below], edges.pop())
            stops = [self._stops[name] for name in line]
            totals, nodes = place_line(
                board, self._cost, cases.node_load, stops, edges, top, bottom
            )
            cases.failed |= np.isinf(totals)
            for name, column in zip(line, nodes.T, strict=True):
                self._put(cases, name, column)
        for upper, lower in pairs:
            ways = board.way[cases.nodes[upper], cases.nodes[lower]]
            cases.failed |= ways < 0
            if self._conflict(upper, lower):
                cases.failed |= cases.nodes[upper] == cases.nodes[lower]
            down, up = self._link_loads(upper, lower)
            crossed = board.crosses[ways]
            cases.link_load += crossed * down + crossed[:, self._reverse] * up

    def _put(self, cases: _Cases, name: str, nodes: Ints) -> None:
        cases.nodes[name] = nodes
        cases.node_load[np.arange(len(cases)), :, nodes] += self._stops[name].load.T[nodes]

    def _link_loads(self, upper: str, lower: str) -> tuple[Floats, Floats]:
        """By link: what the flow down, and the flow up, would add to it."""
        bps = self._arrival.flow_bps
        down_bps, up_bps = bps.get((upper, lower), 0.0), bps.get((lower, upper), 0.0)
        return down_bps * self._per_bps, up_bps * self._per_bps

    def _edge(self, cases: _Cases, upper: str, lower: str) -> Edge:
        cost = self._cost
        down, up = (
            within_capacity(cost, cases.link_load, x) for x in self._link_loads(upper, lower)
        )
        way_costs = self._board.way_costs(cost.combine(down, up[:, self._reverse]), cost.combine)
        return Edge(way_costs, self._conflict(upper, lower))

    def _conflict(self, upper: str, lower: str) -> bool:
        """Whether host ports or anti-affinity keep the two from sharing a node."""
        arrival = self._arrival
        pods = [arrival.components[name].pod for name in (upper, lower)]
        if not any(pod.minds_neighbours for pod in pods):
            return False
        neighbours = arrival.ledger.neighbours(pods)
        assert neighbours
        joining = replace(pods[1], affinity=(), spread=())
        if not len(nodes := np.flatnonzero(neighbours.allowed(joining))):
            return False
        neighbours.add(int(nodes[0]), pods[0])
        return not neighbours.allowed(joining)[nodes[0]]

    def _stop(self, name: str) -> Stop:
        load = np.ascontiguousarray(self._arrival.new_load(name)[self._board.nodes].T)
        return Stop(load, self._arrival.surcharge(name, self._cost)[self._board.nodes])
