"""Smoothing, and the choice of pairs, on a fake clock."""

import math
import random
from collections import Counter
from itertools import combinations

import networkx as nx
import pytest

from shorthop.probe.figures import Figures
from shorthop.probe.messages import MAX_PEERS
from shorthop.probe.pairs import MAX_PAIRS, pair, regular_pairs, trial_pairs

LINK = ("a", "b")


@pytest.mark.parametrize(
    ("seed_ms", "rounds_ms", "published_ms"),
    [
        (None, [90, 5, 5], [None, None, 5]),
        (5, [90, 5, None, 5, 90, 5], [5] * 6),
        (5, [5.4, 5.3, 5.4, 4.6, 4.7, 4.6], [5] * 6),
        (0.2, [0.28] * 4, [0.2] * 4),
        (0.2, [0.45] * 3, [0.2, 0.2, 0.45]),
        (5, [20, 20, 20, 20], [5, 5, 20, 20]),
        (5, [5, None, None, None, 8], [5, 5, 5, None, None]),
        (None, [0, 0, 0], [None, None, 0.001]),
    ],
    ids=["first", "spikes", "jitter", "LAN jitter", "LAN change", "change", "stale", "never zero"],
)
def test_what_is_published_after_each_round(seed_ms, rounds_ms, published_ms):
    figures, seen = Figures(stale_s=25), []
    figures.seed({} if seed_ms is None else {LINK: seed_ms}, 0)
    for number, latency_ms in enumerate(rounds_ms):
        figures.record([LINK], {} if latency_ms is None else {LINK: latency_ms}, 10 * number)
        seen.append(figures.published().get(LINK))
    assert seen == published_ms


def test_pairs_no_longer_wanted_make_room_in_a_full_status():
    figures = Figures(stale_s=100)
    figures.seed({("old", str(number)): 1 for number in range(MAX_PAIRS + 5)}, 0)
    for now_s in range(3):
        figures.record([LINK], {LINK: 2}, now_s)
    assert len(figures.published()) == MAX_PAIRS
    assert figures.published()[LINK] == 2


def names(count):
    return [f"site-{number:04}" for number in range(count)]


def test_few_sites_are_measured_in_all_pairs():
    sites = names(MAX_PEERS + 1)
    regular = regular_pairs(sites, [], {}, {})
    assert regular == list(combinations(sites, 2))
    assert trial_pairs(sites, regular, random.Random(0)) == []


@pytest.mark.parametrize("shape", ["none", "star", "tree", "dense"])
def test_many_sites_stay_bounded_and_connected(shape):
    sites, rng = names(2000), random.Random(0)
    links = {
        "none": [],
        "star": [(site, sites[7]) for site in sites],
        "tree": [(site, sites[number // 10]) for number, site in enumerate(sites[1:])],
        "dense": [tuple(rng.sample(sites, 2)) for _ in range(20_000)],
    }[shape]
    known_ms = {pair(*rng.sample(sites, 2)): rng.random() for _ in range(MAX_PAIRS)}
    regular = regular_pairs(sites, [*links, ("router", sites[0])], known_ms, {})
    measured = regular + trial_pairs(sites, regular, rng)
    assert len(regular) <= MAX_PAIRS
    assert len(set(measured)) == len(measured)
    assert max(Counter(site for both in measured for site in both).values()) <= MAX_PEERS
    assert list(nx.connected_components(nx.Graph(regular))) == [set(sites)]
    if shape == "tree":
        assert {pair(*link) for link in links} <= set(regular)


def test_sites_find_their_nearest_peers_and_the_figures_come_to_rest():
    rng = random.Random(0)
    places = {site: (rng.uniform(0, 50), rng.uniform(0, 50)) for site in names(80)}
    true_ms = {(a, b): math.dist(places[a], places[b]) for a, b in combinations(places, 2)}
    figures, tried_ms, history = Figures(stale_s=12), {}, []
    for now_s in range(300):
        regular = regular_pairs(places, [], figures.known(), tried_ms)
        trials = trial_pairs(places, regular, rng)
        round_ms = {both: true_ms[both] * rng.uniform(0.97, 1.03) for both in regular + trials}
        tried_ms = {both: round_ms[both] for both in trials}
        figures.record(regular, round_ms, now_s)
        history.append(figures.published())
    for site in places:
        assert min((both for both in true_ms if site in both), key=true_ms.get) in history[-1]
    assert sum(history[n] != history[n - 1] for n in range(250, 300)) <= 5
