"""Giving devices to servers where links, or rules between pods, bind: a small integer program."""

from collections import defaultdict
from dataclasses import replace
from math import inf
from typing import Any

import numpy as np

from shorthop.plugin import DEVICES, Flow, Ints, Reason, verify
from shorthop_plugins._shared.scip import Program
from shorthop_plugins._shared.terms import may_select
from shorthop_plugins.db_apl.matching import deal
from shorthop_plugins.db_apl.service import Candidate, Service

_SETTINGS = ("limits/totalnodes = 500",)
_MOST_RETRIES = 32


class Constrained:
    """The assignment for one place of the database, under all the hard rules."""

    def __init__(self, service: Service, candidate: Candidate) -> None:
        self._service, self.candidate = service, candidate
        self._loads: dict[tuple[int, int], dict[int, float]] = {}
        self._probed: dict[int, tuple[list[int], bool]] = {}
        self.exact = True
        """Whether every None that `solve` has returned was a proof."""

    def solve(self, threshold_ms: float, few_instances: bool = False) -> Ints | None:
        """A server for each device, within the threshold and verified."""
        service, candidate = self._service, self.candidate
        if service.out_of_time():
            return self._give_up()
        table = candidate.devices
        route_class = service.topology.reach(service.app).route_class[service.delays.example]
        groups = table.groups(threshold_ms).split(route_class, table.kind_sizes)
        latency_ms = table.rows_ms(groups.example)
        usable = (candidate.capacity > 0) & (candidate.database_ms <= threshold_ms)
        reaches = (latency_ms <= threshold_ms) & usable
        # All devices' latencies together weigh less than one instance.
        nearness = few_instances / ((threshold_ms + 1) * len(service.app.devices))

        program = Program()
        servers = np.flatnonzero(reaches.any(axis=0)).tolist()
        opened = {server: program.variable(cost=few_instances) for server in servers}
        served, links, counts = defaultdict(list), defaultdict(list), []
        for group, (kind, size) in enumerate(zip(groups.example, groups.size, strict=True)):
            if service.out_of_time():
                return self._give_up()
            own = []
            for server in np.flatnonzero(reaches[group]).tolist():
                count = program.variable(size, nearness * latency_ms[group, server])
                own.append(count)
                served[server].append((count, 1))
                for link, load in self._device_load(kind, route_class[kind], server).items():
                    links[link].append((count, load))
            program.require(size, ((count, 1) for count in own), size)
            counts += own
        for server, is_open in opened.items():
            most = int(min(candidate.capacity[server], groups.size @ reaches[:, server]))
            program.require(-inf, [*served[server], (is_open, -most)], 0)
            program.require(0, [*served[server], (is_open, -1)], inf)
            flows = [flow for flow in service.app.flows if not flow.per_device]
            for link, load in self._load(flows, 0, server, sequential=False).items():
                links[link].append((is_open, load))
        for link, terms in links.items():
            program.limit(terms, service.ledger.link_free_bps[link])
        if not self._mind_neighbours(program, opened):
            return self._give_up()

        for _ in range(_MOST_RETRIES):
            ending = program.solve(service.deadline, service.seed, _SETTINGS)
            if not ending.solved:
                return None if ending.proven else self._give_up()
            values = np.array([round(count.solution_value()) for count in counts])
            assigned = deal(service, groups, np.nonzero(reaches)[1], values)
            placement = service.placement(candidate.replicas, assigned)
            if not (violations := verify(service.ledger, service.app, placement)):
                return assigned
            # Rule out this set of servers, which is all that rules between pods depend on.
            self.exact &= violations[0].reason == Reason.NO_MATCHING_NODE
            used = set(assigned.tolist())
            terms = [(is_open, 1 if s in used else -1) for s, is_open in opened.items()]
            program.require(-inf, terms, len(used) - 1)
        return self._give_up()

    def _give_up(self) -> Ints | None:
        self.exact = False
        return None

    def _device_load(self, kind: int, route_class: int, server: int) -> dict[int, float]:
        service = self._service
        if (key := (route_class, server)) not in self._loads:
            flows = [flow for flow in service.app.flows if flow.per_device]
            device = int(service.delays.example[kind])
            self._loads[key] = self._load(flows, device, server, service.app.sequential)
        return self._loads[key]

    def _load(
        self, flows: list[Flow], device: int, server: int, sequential: bool
    ) -> dict[int, float]:
        """Hard rule 5 for one device or instance, on the links that have a limit."""
        service, topology = self._service, self._service.topology
        nodes = {
            service.database.name: self.candidate.replicas.tolist(),
            service.server.name: [int(service.servers[server])],
        }
        total: dict[int, float] = {}
        for flow in (flow for flow in flows if flow.bandwidth_bps):
            if DEVICES in (flow.source, flow.target):
                back = flow.target == DEVICES
                ends = nodes[flow.source if back else flow.target]
                ways = (topology.device_route(service.app, device, node) for node in ends)
                routes = [tuple(link ^ back for link in way) for way in ways]
            else:
                sources, targets = nodes[flow.source], nodes[flow.target]
                routes = [topology.route(a, b) for a in sources for b in targets]
            own: dict[int, float] = defaultdict(float)
            for link in (link for route in routes for link in route):
                own[link] += flow.bandwidth_bps / len(routes)
            for link, load in own.items():
                before = total.get(link, 0.0)
                total[link] = max(before, load) if sequential else before + load
        free = service.ledger.link_free_bps
        return {link: load for link, load in total.items() if free[link] < inf}

    def _mind_neighbours(self, program: Program, opened: dict[int, Any]) -> bool:
        """Add the rules between the app's own new pods. False if time ran out."""
        service = self._service
        pod, database = service.server.pod, service.database.pod
        if not (pod.anti_affinity or pod.affinity or pod.spread or database.affinity):
            return True
        new = {s: is_open for s, is_open in opened.items() if not service.running[s]}
        attracting = []
        for server, is_open in new.items():
            if service.out_of_time():
                return False
            barred, attracts = self._probe(server)
            if rivals := [(new[other], 1) for other in barred if other in new and other != server]:
                program.require(-inf, [*rivals, (is_open, len(rivals))], len(rivals))
            attracting += [(is_open, 1)] * attracts
        if attracting:
            program.require(1, attracting, inf)
        for spread in (spread for spread in pod.spread if may_select(spread.term, service.server)):
            # An even spread of the servers alone. Other pods that count are left to `verify`.
            domains = service.topology.domains(spread.term.topology_key)
            eligible = service.topology.matching(pod.node_choices)
            fewest = program.variable(len(opened))
            for domain in set(domains[eligible].tolist()) - {-1}:
                here = [(o, 1) for s, o in opened.items() if domains[service.servers[s]] == domain]
                program.require(0, [*here, (fewest, -1)], spread.max_skew)
        # Affinity and spread depend on the order in which pods come, which this does not model.
        self.exact &= not (pod.affinity or pod.spread or database.affinity)
        return True

    def _probe(self, server: int) -> tuple[list[int], bool]:
        """The servers that a pod here rules out, and whether it draws the database to its node."""
        if server not in self._probed:
            service, replicas = self._service, self.candidate.replicas
            pod, node = replace(service.server.pod, spread=()), int(service.servers[server])
            barred, attracts = [], False
            if neighbours := self.candidate.ledger.neighbours([pod]):
                neighbours.add(node, pod)
                barred = np.flatnonzero(~neighbours.allowed(pod)[service.servers]).tolist()
            database = replace(service.database.pod, spread=())
            if database.affinity and (neighbours := service.ledger.neighbours([database])):
                before = neighbours.allowed(database)[replicas].all()
                neighbours.add(node, pod)
                attracts = bool(not before and neighbours.allowed(database)[replicas].all())
            self._probed[server] = barred, attracts
        return self._probed[server]
