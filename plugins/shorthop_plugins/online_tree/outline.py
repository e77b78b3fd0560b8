"""An app as the paper's application graph: a tree with a top, or several."""

from collections.abc import Iterable

import networkx as nx
import numpy as np

from shorthop.plugin import DEVICES, App
from shorthop_plugins.online_tree.arrival import Arrival


def flow_graph(app: App, names: Iterable[str]) -> "nx.Graph[str]":
    """These components, joined where a flow runs either way."""
    graph: nx.Graph[str] = nx.Graph()
    graph.add_nodes_from(names)
    graph.add_edges_from(
        (f.source, f.target) for f in app.flows if f.source in graph and f.target in graph
    )
    return graph


class Outline:
    """Which component is above which.

    The top of a tree is the component that may run nearest to the network's root. Ties go to the
    one that must stay nearest to it, then the one furthest from the devices, then the first.
    """

    def __init__(self, arrival: Arrival) -> None:
        app, depth = arrival.app, arrival.hierarchy.depth
        graph = flow_graph(app, arrival.components)
        hops = nx.shortest_path_length(flow_graph(app, [*graph, DEVICES]), DEVICES)

        def rank(name: str) -> tuple[int, int, float]:
            depths = depth[arrival.allowed[name][0]]
            return depths.min(), depths.max(), -hops.get(name, 0)

        self.tops: list[str] = []
        self.children: dict[str, list[str]] = {}
        for top in sorted(graph, key=rank):
            if top not in self.children:
                self.tops.append(top)
                self.children[top] = []
                for parent, child in nx.bfs_edges(graph, top):
                    self.children[parent].append(child)
                    self.children[child] = []
        self.pinned = {
            name: int(allowed[0].argmax())
            for name, allowed in arrival.allowed.items()
            if np.count_nonzero(allowed[0]) == 1
        }
        """The components that have only one node to go to."""

    def branch(self, start: str) -> tuple[list[str], str | None]:
        """The simple branch from here down, and the junction or pinned component that ends it."""
        line = []
        while start not in self.pinned and len(self.children[start]) < 2:
            line.append(start)
            if not self.children[start]:
                return line, None
            start = self.children[start][0]
        return line, start

    def height(self, start: str) -> int:
        """The most free junctions on a way down from here to a leaf or a pinned component."""
        end = self.branch(start)[1]
        if end is None or end in self.pinned:
            return 0
        return 1 + max(map(self.height, self.children[end]))

    def general_branches(self) -> list[tuple[str | None, str]]:
        """For each: the pinned component that it hangs from, if any, and its first component."""
        hanging = [(name, child) for name in self.pinned for child in self.children[name]]
        return [*((None, top) for top in self.tops if top not in self.pinned), *hanging]
