"""Algorithm 1 of Wang, Zafer and Leung: the best cycle-free placement of a line of components.

It solves the recursion (8) for many cases at once. A case is one guess at where the junctions are.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from shorthop.plugin import Floats, Ints
from shorthop_plugins.online_tree.costs import Cost, within_capacity
from shorthop_plugins.online_tree.hierarchy import Board


class Stop(NamedTuple):
    """A component on a board."""

    load: Floats
    """By resource and node."""
    surcharge: Floats
    """By node: the cost of its devices' traffic, or infinity outside its domain."""


class Edge(NamedTuple):
    """What joins a component to the one below it."""

    way_costs: Floats
    """By case and way."""
    conflict: bool
    """They may not share a node."""


class End(NamedTuple):
    """A component that is already placed, at one end of the line."""

    nodes: Ints
    """By case."""
    edge: Edge


def place_line(
    board: Board,
    cost: Cost,
    node_load: Floats,
    stops: Sequence[Stop],
    edges: Sequence[Edge],
    top: End | None = None,
    bottom: End | None = None,
) -> tuple[Floats, Ints]:
    """By case: the least cost, and each stop's node. `node_load` is by case, resource and node."""
    combine, cases = cost.combine, np.arange(len(node_load))

    def end_costs(end: End | None, ways: Ints) -> Floats:
        if end is None:
            return np.zeros((len(cases), len(board.nodes)))
        costs = end.edge.way_costs[cases[:, None], ways[end.nodes]]
        if end.edge.conflict:
            costs[cases, end.nodes] = np.inf
        return costs

    # For each stop, by case and node: the cost before it if it is the first on that node, the
    # least cost up to it (J in the paper), and the first stop that then shares the node (v_s).
    entering, least, firsts = [end_costs(top, board.way)], list[Floats](), []
    for last in range(len(stops)):
        if last:
            steps = combine(
                least[-1][:, board.step_uppers], edges[last - 1].way_costs[:, board.step_ways]
            )
            entering.append(np.minimum.reduceat(steps, board.step_starts, axis=1))
        options, load, surcharge = [], np.zeros(1), np.zeros(1)
        for first in range(last, -1, -1):
            load, surcharge = load + stops[first].load, combine(surcharge, stops[first].surcharge)
            together = combine.reduce(within_capacity(cost, node_load, load), axis=1)
            options.append(combine(combine(entering[first], surcharge), together))
            if first and edges[first - 1].conflict:
                break
        least.append(np.minimum.reduce(options))
        firsts.append(last - np.argmin(options, axis=0))

    totals = combine(least[-1], end_costs(bottom, board.way.T))
    nodes = np.empty((len(cases), len(stops)), dtype=np.intp)
    node = totals.argmin(axis=1)
    first_here = firsts[-1][cases, node]
    for index in range(len(stops) - 1, 0, -1):
        nodes[:, index] = node
        way_costs = edges[index - 1].way_costs[cases[:, None], board.onward.T[node]]
        moved = first_here == index
        node = np.where(moved, combine(least[index - 1], way_costs).argmin(axis=1), node)
        first_here = np.where(moved, firsts[index - 1][cases, node], first_here)
    nodes[:, 0] = node
    return totals.min(axis=1), nodes
