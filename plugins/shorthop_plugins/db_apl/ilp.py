"""The paper's own scheme."""

from math import inf

import numpy as np

from shorthop_plugins._shared.scip import Program
from shorthop_plugins.db_apl.service import Found, Service

_SETTINGS = (
    "separating/maxrounds = 0",
    "separating/maxroundsroot = 0",
    "branching/inference/priority = 100000",
)
"""The relaxation of (1g) is so weak that cuts and strong branching only slow SCIP down."""


def solve_ilp(service: Service) -> Found | None:
    """Kawabata et al., (1a)-(1p), row for row, in SCIP as there.

    Two additions: a link whose delay is over its SLA's `max` cannot be selected, nor can the link
    from the database to a server that has no room beside it.
    """
    candidates = list(service.candidates())  # Those with K = 1, which is (1e).
    if not candidates:
        return None
    program = Program()
    worst = program.variable(inf, cost=1, whole=False)  # (1a)
    device_worst, database_worst = (program.variable(inf, whole=False) for _ in range(2))
    for part in (device_worst, database_worst):
        program.require(-inf, [(part, 1), (worst, -1)], 0)  # (1i), (1j)
    serves = [program.variable() for _ in service.servers]
    hosts = [program.variable() for _ in candidates]
    program.require(1, ((host, 1) for host in hosts), 1)  # (1d)

    table = candidates[0].devices
    links = []
    for kind in service.delays.kind:
        if service.out_of_time():
            return None
        delays_ms = table.latency_ms[kind, table.column]
        own = {server: program.variable() for server in np.flatnonzero(delays_ms < inf).tolist()}
        program.require(1, ((link, 1) for link in own.values()), 1)  # (1b)
        for server, link in own.items():
            program.require(0, [(serves[server], 1), (link, -1)], inf)  # (1f)
            program.require(-inf, [(link, delays_ms[server]), (device_worst, -1)], 0)  # (1g)
        links.append(own)
    capacity = np.max([candidate.capacity for candidate in candidates], axis=0)
    for server, most in enumerate(capacity):
        program.require(-inf, ((own[server], 1) for own in links if server in own), most)  # (1c)

    for candidate, host in zip(candidates, hosts, strict=True):
        if service.out_of_time():
            return None
        for server, delay_ms in enumerate(candidate.database_ms):
            possible = bool(delay_ms < inf and candidate.capacity[server])
            link = program.variable(possible)
            if possible:
                program.require(-inf, [(link, delay_ms), (database_worst, -1)], 0)  # (1h)
            program.require(-1, [(link, 1), (host, -1), (serves[server], -1)], inf)  # (1k)
            program.require(-inf, [(link, 1), (serves[server], -1)], 0)  # (1l)
            program.require(-inf, [(link, 1), (host, -1)], 0)  # (1m)

    exhaustive = service.exhaustive
    ending = program.solve(service.deadline, service.seed, _SETTINGS)
    if not ending.solved:
        return None
    chosen = candidates[int(np.argmax([host.solution_value() for host in hosts]))]
    assigned = [next(s for s, link in own.items() if link.solution_value() > 0.5) for own in links]
    placement = service.placement(chosen.replicas, np.array(assigned))
    return Found(placement, ending.proven and exhaustive)
