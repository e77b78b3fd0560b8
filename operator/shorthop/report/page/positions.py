"""Where each site is drawn: on a map if most have a location, else by the network's shape."""

import math
from collections import defaultdict
from typing import NamedTuple

import networkx as nx
import numpy as np
from scipy.sparse.csgraph import dijkstra
from scipy.spatial.distance import cdist

from shorthop.model import Floats
from shorthop.model.geo import Point
from shorthop.model.network import Network

_MAX_LEAVES_IN_A_ROW = 10
_MAX_SITES_TO_RELAX = 600
_LANDMARKS = 50
_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))


class Positions(NamedTuple):
    points: Floats
    """By site: x to the right and y downwards."""
    degree_width: float | None = None
    """On a map, x is the longitude times this, and y is minus the latitude."""


def positions(network: Network) -> Positions:
    count = len(network.sites)
    graph: nx.Graph[int] = nx.Graph()
    graph.add_nodes_from(range(count))
    graph.add_edges_from((link.source, link.target) for link in network.links[::2])
    located = {index: site.location for index, site in enumerate(network.sites) if site.location}
    if 2 * len(located) >= count and len(set(located.values())) > 1:
        return _on_a_map(graph, located)
    if not network.links:
        width = max(1, math.ceil(math.sqrt(count)))
        return Positions(np.array([(i % width, i // width) for i in range(count)], dtype=float))
    if nx.is_tree(graph):
        root = network.root if network.root is not None else _middle(graph)
        return Positions(_as_a_tree(graph, root))
    return Positions(_apart(_by_distance(graph, network)))


def _on_a_map(graph: "nx.Graph[int]", located: dict[int, Point]) -> Positions:
    """Equirectangular, and cut where there are no sites, which may not be at 180 degrees."""
    latitude, longitude = np.array(list(located.values())).T
    ordered = np.sort(longitude)
    gaps = np.diff(ordered, prepend=ordered[-1] - 360)
    if gaps[0] < 0.5 * gaps.max():
        longitude = np.where(longitude < ordered[gaps.argmax()], longitude + 360, longitude)
    width = max(0.2, math.cos(math.radians((latitude.min() + latitude.max()) / 2)))
    known = dict(zip(located, np.column_stack([longitude * width, -latitude]), strict=True))
    corner = np.max(list(known.values()), axis=0)
    for layer in nx.bfs_layers(graph, list(located)):
        for site in (site for site in layer if site not in known):
            known[site] = np.mean([known[other] for other in graph[site] if other in known], axis=0)
    return Positions(_apart(np.array([known.get(site, corner) for site in graph])), width)


def _middle(tree: "nx.Graph[int]") -> int:
    """The site halfway along the longest path."""
    end = list(nx.single_source_shortest_path_length(tree, 0))[-1]
    other = list(nx.single_source_shortest_path_length(tree, end))[-1]
    path = nx.shortest_path(tree, end, other)
    return int(path[len(path) // 2])


def _as_a_tree(tree: "nx.Graph[int]", root: int) -> Floats:
    """Leaves side by side and each parent in the middle of its children; in rings if many."""
    children = nx.dfs_successors(tree, root)
    across, depth, leaves = np.zeros(len(tree)), np.zeros(len(tree)), 0
    for site, level in nx.single_source_shortest_path_length(tree, root).items():
        depth[site] = level
    for site in nx.dfs_postorder_nodes(tree, root):
        if site in children:
            across[site] = across[children[site]].mean()
        else:
            across[site], leaves = leaves, leaves + 1
    if leaves <= _MAX_LEAVES_IN_A_ROW:
        return np.column_stack([across, depth * max(0.5, 0.7 * (leaves - 1) / depth.max())])
    angle = 2 * np.pi * across / leaves
    if leaves > 60:  # One ring has no room for them all, so neighbours take turns in three.
        depth += [0 if site in children else 0.3 * (across[site] % 3) for site in range(len(tree))]
    return np.column_stack([depth * np.sin(angle), -depth * np.cos(angle)])


def _by_distance(graph: "nx.Graph[int]", network: Network) -> Floats:
    """Sites lie as far apart as their routes are long, with extremes of length evened out."""
    latency_ms = np.array([link.latency_ms for link in network.links[::2]])
    usable = latency_ms[np.isfinite(latency_ms) & (latency_ms > 0)]
    lengths = np.clip(np.sqrt(latency_ms / (np.median(usable) if len(usable) else 1)), 0.6, 2)
    for link, length in zip(network.links[::2], lengths, strict=True):
        graph[link.source][link.target]["weight"] = length
    count = len(graph)
    small = count <= _MAX_SITES_TO_RELAX
    landmarks = np.linspace(0, count - 1, count if small else _LANDMARKS).astype(int)
    distance = dijkstra(nx.to_scipy_sparse_array(graph), indices=landmarks)
    distance[np.isinf(distance)] = 0.6 * distance[np.isfinite(distance)].max() + 1

    # Multidimensional scaling from the landmarks' distances.
    squares = distance.T**2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1, keepdims=True) + squares.mean()
    axes, weights, _ = np.linalg.svd(centred, full_matrices=False)
    points: Floats = axes[:, :2] * np.sqrt(weights[:2])
    if not small:
        return points
    points = points + np.random.default_rng(0).normal(0, 0.05, points.shape)
    return _relaxed(points, distance)


def _relaxed(points: Floats, distance: Floats) -> Floats:
    """Stress majorisation: each site moves to where the others, the near ones most, want it."""
    weight = np.divide(1, distance**2, out=np.zeros_like(distance), where=distance > 0)
    for _ in range(150):
        pull = weight * distance / np.maximum(cdist(points, points), 1e-9)
        wanted = weight @ points + pull.sum(axis=1, keepdims=True) * points - pull @ points
        points = 0.2 * points + 0.8 * wanted / weight.sum(axis=1, keepdims=True)
    return points


def _apart(points: Floats) -> Floats:
    """Sites that fall on one spot go into a small spiral around it."""
    step = float(np.ptp(points, axis=0).max() or 1) * min(0.12, 0.2 / math.sqrt(len(points)))
    taken: dict[tuple[float, ...], int] = defaultdict(int)
    for point in points:
        spot = tuple(np.round(point / step, 4))
        turn, taken[spot] = taken[spot], taken[spot] + 1
        angle = turn * _GOLDEN_ANGLE
        point += step * math.sqrt(turn) * np.array([math.cos(angle), math.sin(angle)])
    return points
