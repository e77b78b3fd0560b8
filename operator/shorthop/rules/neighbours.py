"""The parts of hard rule 2 that depend on other pods: host ports, affinity, spread, claims."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from shorthop.model import Ints, Mask
from shorthop.model.pod_shape import HostPort, PodShape, PodTerm, Spread
from shorthop.model.topology import Topology


class Resident(NamedTuple):
    """A pod on a node, running or planned."""

    node: int
    shape: PodShape
    terminating: bool = False


class Neighbours:
    """The pods in the cluster, and where kube-scheduler would let one more join them."""

    def __init__(
        self,
        topology: Topology,
        namespaces: Mapping[str, Mapping[str, str]],
        residents: Iterable[Resident],
    ) -> None:
        self._topology = topology
        self._namespaces = namespaces
        self._residents = list(residents)
        self._ports: dict[HostPort, list[int]] = {}
        self._repelling: dict[PodTerm, list[int]] = {}
        self._claims: set[tuple[str, str]] = set()
        for node, pod, _ in self._residents:
            if pod.host_ports or pod.anti_affinity or pod.claims:
                self._index(node, pod)
        self._counts: dict[tuple[tuple[PodTerm, ...], bool], Ints] = {}

    def add(self, node: int, pod: PodShape) -> None:
        """Count one more pod."""
        self._residents.append(Resident(node, pod))
        self._index(node, pod)
        for (terms, _), counts in self._counts.items():
            counts[node] += self._selects(terms, pod)

    def _index(self, node: int, pod: PodShape) -> None:
        for port in pod.host_ports:
            self._ports.setdefault(port, []).append(node)
        for term in pod.anti_affinity:
            self._repelling.setdefault(term, []).append(node)
        self._claims.update((pod.namespace, claim) for claim in pod.claims)

    def allowed(self, pod: PodShape) -> Mask:
        """The nodes that the pod could join."""
        mask = np.ones(len(self._topology.nodes), dtype=bool)
        for _, barred in self.objections(pod):
            mask &= ~barred
        return mask

    def objections(self, pod: PodShape) -> list[tuple[str, Mask]]:
        """For each rule: what to say of a node that it bars, and those nodes."""
        found = []
        for port in pod.host_ports:
            if users := [n for p, nodes in self._ports.items() if port.clashes(p) for n in nodes]:
                cause = f"has host port {port.port}/{port.protocol} in use"
                found.append((cause, self._mask(users)))
        for claim in pod.sole_claims:
            if (pod.namespace, claim) in self._claims:
                cause = f"cannot mount claim {claim} (ReadWriteOncePod) while another pod has it"
                found.append((cause, ~self._mask([])))
        if pod.affinity:
            found.append(("lacks the pods that its pod affinity requires", ~self._attracted(pod)))
        for term in pod.anti_affinity:
            barred = self._same_domain(self._matching((term,)) > 0, term.topology_key)
            found.append(("is near a pod that its anti-affinity excludes", barred))
        repelled: dict[str, list[int]] = {}
        for term, nodes in self._repelling.items():
            if self._selects((term,), pod):
                repelled.setdefault(term.topology_key, []).extend(nodes)
        for key, nodes in repelled.items():
            barred = self._same_domain(self._mask(nodes), key)
            found.append(("is near a pod whose anti-affinity excludes it", barred))
        for spread in pod.spread:
            cause = f"would break its spread over {spread.term.topology_key}"
            found.append((cause, ~self._within_skew(pod, spread)))
        return found

    def _mask(self, nodes: list[int]) -> Mask:
        mask = np.zeros(len(self._topology.nodes), dtype=bool)
        mask[nodes] = True
        return mask

    def _selects(self, terms: tuple[PodTerm, ...], pod: PodShape) -> bool:
        for selector, namespaces, namespace_selector, _ in terms:
            if selector is None or not selector.matches(pod.labels):
                return False
            if pod.namespace not in namespaces:
                labels = {"kubernetes.io/metadata.name": pod.namespace}
                labels |= self._namespaces.get(pod.namespace, {})
                if namespace_selector is None or not namespace_selector.matches(labels):
                    return False
        return True

    def _matching(self, terms: tuple[PodTerm, ...], *, terminating: bool = True) -> Ints:
        """By node: the number of pods that all the terms select."""
        if (terms, terminating) not in self._counts:
            nodes = [
                resident.node
                for resident in self._residents
                if (terminating or not resident.terminating)
                and self._selects(terms, resident.shape)
            ]
            size = len(self._topology.nodes)
            self._counts[terms, terminating] = np.bincount(np.array(nodes, np.intp), minlength=size)
        return self._counts[terms, terminating]

    def _same_domain(self, nodes: Mask, key: str) -> Mask:
        domains = self._topology.domains(key)
        taken = np.zeros(len(domains) + 1, dtype=bool)
        taken[domains[nodes]] = True
        taken[-1] = False  # Nodes without the label, whose number is -1, share no domain.
        return taken[domains]

    def _attracted(self, pod: PodShape) -> Mask:
        # kube-scheduler counts only pods that satisfy every term at once.
        hosts = self._matching(pod.affinity) > 0
        near = [self._same_domain(hosts, term.topology_key) for term in pod.affinity]
        if not np.any(near) and self._selects(pod.affinity, pod):
            # The first of a group that attracts itself may go wherever the labels exist.
            near = [self._topology.domains(term.topology_key) >= 0 for term in pod.affinity]
        return np.asarray(np.all(near, axis=0))

    def _within_skew(self, pod: PodShape, spread: Spread) -> Mask:
        topology, term = self._topology, spread.term
        eligible = np.all([topology.domains(s.term.topology_key) >= 0 for s in pod.spread], axis=0)
        if spread.honours_affinity:
            eligible &= topology.matching(pod.node_choices)
        if spread.honours_taints:
            eligible &= topology.tolerated(pod.tolerations)
        domains = topology.domains(term.topology_key)
        counts = np.zeros(len(domains), dtype=np.intp)
        if term.selector and term.selector.requirements:  # An empty selector counts no pod here.
            pods = self._matching((term,), terminating=False)
            np.add.at(counts, domains[eligible], pods[eligible])
        present = np.unique(domains[eligible])
        least = counts[present].min() if len(present) >= spread.min_domains else 0
        skew = counts[domains] + self._selects((term,), pod) - least
        return np.asarray((domains >= 0) & (skew <= spread.max_skew))
