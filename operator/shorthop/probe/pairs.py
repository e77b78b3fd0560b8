"""Which pairs of sites to measure, so that no probe's work grows with the cluster."""

import random
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from itertools import combinations, pairwise

from shorthop.probe.messages import MAX_PEERS

Pair = tuple[str, str]
"""Two sites, in sorted order."""

MAX_PAIRS = 8_000
"""The most pairs that have a published figure; they must fit in EdgeNetwork's status."""
_NEAREST = 12
_TRIAL_PEERS = 4
_INCUMBENT_ADVANTAGE = 0.75
"""A pair on trial must be this much nearer to displace one, so that noise reshuffles nothing."""


def pair(site: str, other: str) -> Pair:
    return (site, other) if site < other else (other, site)


class _Selection:
    def __init__(self, pairs: Iterable[Pair] = ()) -> None:
        self.pairs: list[Pair] = []
        self.peers: defaultdict[str, list[str]] = defaultdict(list)
        for site, other in pairs:
            self.add(site, other, MAX_PEERS)

    def add(self, site: str, other: str, max_peers: int) -> bool:
        mine, theirs = self.peers[site], self.peers[other]
        if site == other or other in mine or max(len(mine), len(theirs)) >= max_peers:
            return False
        mine.append(other)
        theirs.append(site)
        self.pairs.append(pair(site, other))
        return True


def regular_pairs(
    sites: Collection[str],
    links: Iterable[tuple[str, str]],
    known_ms: Mapping[Pair, float],
    tried_ms: Mapping[Pair, float],
) -> list[Pair]:
    """The pairs to keep a figure for: all of them if sites are few.

    Otherwise, in order of claim: declared links and a chain that together connect all sites, the
    other declared links, and each site's nearest among `known_ms` and last round's `tried_ms`.
    """
    ordered, members = sorted(sites), set(sites)
    if len(ordered) <= MAX_PEERS + 1:
        return list(combinations(ordered, 2))

    # Imported here so that the probe on every node does not carry networkx in its memory.
    from networkx.utils import UnionFind

    selection, parts = _Selection(), UnionFind(ordered)
    max_peers = MAX_PEERS - _TRIAL_PEERS
    declared = sorted({pair(*link) for link in links if members.issuperset(link)})
    # Declared links leave each site room for its two neighbours in the chain.
    for candidates, limit in ((declared, max_peers - 2), (pairwise(ordered), max_peers)):
        for site, other in candidates:
            if parts[site] != parts[other] and selection.add(site, other, limit):
                parts.union(site, other)
    for site, other in declared:
        selection.add(site, other, max_peers)

    ranked_ms = dict(tried_ms) | {key: ms * _INCUMBENT_ADVANTAGE for key, ms in known_ms.items()}
    nearest: defaultdict[str, list[str]] = defaultdict(list)
    for site, other in sorted(ranked_ms, key=lambda key: (ranked_ms[key], key)):
        if site in members and other in members:
            nearest[site].append(other)
            nearest[other].append(site)
    for rank in range(_NEAREST):  # every site gets its nearest before any gets its second
        for site in ordered:
            if rank < len(nearest[site]):
                selection.add(site, nearest[site][rank], max_peers)
    return selection.pairs[:MAX_PAIRS]


def trial_pairs(sites: Collection[str], regular: list[Pair], rng: random.Random) -> list[Pair]:
    """A few more pairs to measure once, in search of nearer peers.

    Each site tries a peer of a peer, which is likely to be near, and a site picked at random,
    which lets it out of a neighbourhood that only seemed near.
    """
    selection, trials = _Selection(regular), _Selection()
    shuffled = rng.sample(sorted(sites), len(sites))
    candidates = list(zip(shuffled[::2], shuffled[1::2], strict=False))
    for site in shuffled:
        if peers := selection.peers[site]:
            candidates.append((site, rng.choice(selection.peers[rng.choice(peers)])))
    for site, other in candidates:
        if other not in selection.peers[site]:
            trials.add(site, other, _TRIAL_PEERS)
    return trials.pairs
