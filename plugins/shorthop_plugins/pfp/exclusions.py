"""Host ports and anti-affinity between the new pods of one batch."""

from collections.abc import Iterable

from shorthop.plugin import Component, Topology
from shorthop_plugins._shared.terms import may_select


class Exclusions:
    """Each rule has, in each of its domains, an even mark and the odd one after it.

    Pods that state the rule get the first and pods that it excludes the second, so two pods clash
    exactly if one has a mark and the other has `mark ^ 1`.
    """

    def __init__(self, topology: Topology, components: Iterable[Component]) -> None:
        self._topology = topology
        stating = [c.pod for c in components if c.pod.minds_neighbours]
        self._ports = list(dict.fromkeys(port for pod in stating for port in pod.host_ports))
        self._terms = list(dict.fromkeys(term for pod in stating for term in pod.anti_affinity))
        self.exact = not any(term.namespace_selector is not None for term in self._terms)
        """False if pods may be kept apart that need not be."""

    def roles(self, component: Component) -> tuple[tuple[int, int], ...]:
        """The rules that concern the pod, each with 0 if it states it or 1 if it is excluded."""
        pod = component.pod
        sides = [(p in pod.host_ports, any(map(p.clashes, pod.host_ports))) for p in self._ports]
        sides += [(term in pod.anti_affinity, may_select(term, component)) for term in self._terms]
        return tuple((rule, side) for rule, has in enumerate(sides) for side in (0, 1) if has[side])

    def marks(self, roles: tuple[tuple[int, int], ...], node: int) -> tuple[int, ...]:
        marks = []
        for rule, side in roles:
            domain = node
            if rule >= len(self._ports):
                key = self._terms[rule - len(self._ports)].topology_key
                domain = int(self._topology.domains(key)[node])
            if domain >= 0:
                marks.append(2 * (rule * len(self._topology.nodes) + domain) + side)
        return tuple(marks)
