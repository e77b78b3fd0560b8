"""Which of an app's own pods exclude each other, by host port or anti-affinity."""

from collections.abc import Sequence

import numpy as np

from shorthop.plugin import Component, Ints, Topology

Clash = tuple[int, Ints]
"""Another component, and a number by node: it may not join a node of the same number, if >= 0."""


def _repelled_over(first: Component, second: Component) -> set[str]:
    """The topology keys. Terms that depend on a namespace's labels are left to the verifier."""
    return {
        term.topology_key
        for term in first.pod.anti_affinity
        if term.selector is not None
        and term.selector.matches(second.pod.labels)
        and (
            second.pod.namespace in term.namespaces
            or (term.namespace_selector is not None and not term.namespace_selector.requirements)
        )
    }


def find_clashes(
    topology: Topology, components: Sequence[Component], nodes: Ints
) -> list[list[Clash]]:
    """By component: whom a new pod of it keeps away, and how far."""
    clashes: list[list[Clash]] = [[] for _ in components]
    for index, first in enumerate(components):
        if not (first.pod.host_ports or first.pod.anti_affinity):
            continue
        for other, second in enumerate(components):
            if any(a.clashes(b) for a in first.pod.host_ports for b in second.pod.host_ports):
                clashes[index].append((other, np.arange(len(nodes))))
            for key in sorted(_repelled_over(first, second)):
                domains = topology.domains(key)[nodes]
                clashes[index].append((other, domains))
                clashes[other].append((index, domains))
    return clashes


def is_drawn_to_own(component: Component, components: Sequence[Component]) -> bool:
    """Whether one of the app's own pods might satisfy the component's pod affinity."""
    return any(
        all(t.selector is not None and t.selector.matches(other.pod.labels) for t in terms)
        for other in components
        if (terms := component.pod.affinity)
    )
