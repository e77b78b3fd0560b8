"""Where sites are drawn."""

import numpy as np
import pytest
from scipy.spatial.distance import pdist

from shorthop.model.geo import Point
from shorthop.model.network import Network, NetworkFacts, Site
from shorthop.report.page.positions import positions


def drawn(sites, links=(), root=None):
    sites = tuple(Site(str(name), at and Point(*at)) for name, at in sites.items())
    links = tuple((str(a), str(b), None if a % 3 else 2.0, None) for a, b in links)
    return positions(Network(NetworkFacts(sites, links, root=root)))


@pytest.mark.parametrize(
    ("count", "links"),
    [
        (2, []),
        (2, [(0, 1)]),
        (9, [(i, i + 1) for i in range(8)]),
        (200, [(0, i) for i in range(1, 200)]),
        (12, [(a, b) for a in range(12) for b in range(a)]),
        (9, [(0, 1), (1, 2), (2, 0), (3, 4)]),
        (700, [(1, 2), *((i // 30, i) for i in range(1, 700))]),
    ],
    ids=["no links", "pair", "line", "star", "mesh", "islands", "large"],
)
def test_no_two_sites_share_a_spot(count, links):
    points, degree_width = drawn(dict.fromkeys(range(count)), links)
    assert degree_width is None
    assert pdist(points).min() > 1e-4 * np.ptp(points, axis=0).max()


def test_the_root_of_a_small_tree_is_on_top():
    points, _ = drawn(dict.fromkeys(range(4)), [(0, 1), (1, 2), (1, 3)], root="0")
    assert points[0, 1] < points[1, 1] < points[2, 1] == points[3, 1]


def test_a_map_has_north_on_top_and_a_router_between_its_neighbours():
    points, _ = drawn({0: (50, 8), 1: (54, 10), 2: None}, [(0, 2), (2, 1)])
    assert points[1, 0] > points[0, 0]
    assert points[1, 1] < points[0, 1]
    assert points[2] == pytest.approx(points[:2].mean(axis=0))


def test_a_map_of_the_pacific_is_not_cut_at_the_date_line():
    points, width = drawn({"fiji": (-18, 178), "samoa": (-14, -172)})
    assert points[1, 0] - points[0, 0] == pytest.approx(10 * width)
