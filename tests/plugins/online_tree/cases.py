"""Builders and a brute force that the online-tree tests share."""

import time
from itertools import product

from shorthop.bench.online_tree import peak_load
from shorthop.plugin import Problem, verify
from shorthop_plugins.online_tree import OnlineTree, OnlineTreeOptions


def place(ledger, app, memo=None, **options):
    options = OnlineTreeOptions(**{"algorithm": "exponential", **options})
    problem = Problem((app,), ledger.copy(), options, time.monotonic() + 200, memo=memo or {})
    return OnlineTree().plan(problem)


def valid_placements(ledger, app):
    nodes = range(len(ledger.topology.nodes))
    columns = [list(product(nodes, repeat=c.replicas)) for c in app.placed_components]
    placements = (dict(zip(app.components, choice, strict=True)) for choice in product(*columns))
    return [placement for placement in placements if not verify(ledger, app, placement)]


def after(ledger, app, placement):
    ledger = ledger.copy()
    ledger.admit(app, placement)
    return ledger


def peak_after(ledger, app, placement):
    return peak_load(after(ledger, app, placement))


def is_cycle_free(topology, placement, edges):
    """Whether each child is at or below its parent's site."""
    parents = topology.network.parents(topology.network.root)

    def lineage(site):
        return [site, *lineage(parents[site])] if site >= 0 else []

    site = {name: topology.site[nodes[0]] for name, nodes in placement.items()}
    return all(site[upper] in lineage(site[lower]) for upper, lower in edges)
