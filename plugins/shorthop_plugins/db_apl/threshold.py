"""The default algorithm: the optimum of the paper's (1a)-(1p), without an integer program.

With the database fixed, a worst latency is within reach exactly if a maximum flow gives every
device a server within it, so bisection finds the least. The flow knows of room and device limits.
If its answer breaks another rule, the same bisection runs over `constrained`, with the flow as
its lower bound.
"""

import math
from functools import partial
from itertools import chain, islice

import numpy as np

from shorthop.plugin import TOLERANCE_MS, Ints, Mask
from shorthop_plugins.db_apl.constrained import Constrained
from shorthop_plugins.db_apl.matching import Matching, least, thresholds_ms
from shorthop_plugins.db_apl.service import Candidate, Found, Service

_MOST_TIES = 6
"""So many places of the database that tie on latency are compared on instances."""


def solve_threshold(service: Service) -> Found | None:
    best, bound_ms = None, math.inf
    for candidate in service.candidates():
        if (threshold_ms := _least_ms(candidate, bound_ms)) is None:
            continue
        if best is None and not _nearest_is_valid(service, candidate, threshold_ms):
            return _under_all_rules(service)
        best, bound_ms = candidate, threshold_ms
    if best is None:
        return None
    optimal = service.exhaustive
    for matching, servers in _ties(service, best, bound_ms):
        assigned = matching.assign(service, servers)
        if service.is_valid(placement := service.placement(matching.candidate.replicas, assigned)):
            return Found(placement, optimal)
    return _under_all_rules(service, best)


def _reaches(candidate: Candidate, threshold_ms: float) -> bool:
    return Matching(candidate, threshold_ms, threshold_ms).is_feasible()


def _least_ms(candidate: Candidate, below_ms: float) -> float | None:
    # Most candidates fail this one test, whose grouping of the devices they all share.
    if below_ms < math.inf and not _reaches(candidate, below_ms - TOLERANCE_MS):
        return None
    return least(thresholds_ms(candidate, below_ms), partial(_reaches, candidate))


def _nearest(service: Service, candidate: Candidate, threshold_ms: float) -> Ints | None:
    """Every device on its nearest server within the threshold, unless that breaks a rule."""
    matching = Matching(candidate, threshold_ms, threshold_ms)
    assigned = matching.assign(service, matching.usable)
    return assigned if service.is_valid(service.placement(candidate.replicas, assigned)) else None


def _nearest_is_valid(service: Service, candidate: Candidate, threshold_ms: float) -> bool:
    """An early look at whether other rules bind, so that the time goes to the right search."""
    pods = [service.database.pod, service.server.pod]
    limited = np.isfinite(service.ledger.link_free_bps).any()
    may_bind = limited and any(flow.bandwidth_bps for flow in service.app.flows)
    if not (may_bind or service.ledger.minds_neighbours(pods)):
        return True
    return _nearest(service, candidate, threshold_ms) is not None


def _ties(service: Service, best: Candidate, threshold_ms: float) -> list[tuple[Matching, Mask]]:
    """Sets of servers that reach the threshold, the smallest first."""
    threshold_ms += TOLERANCE_MS / 10
    others = (c for c in service.candidates() if not np.array_equal(c.replicas, best.replicas))
    matchings = (Matching(c, threshold_ms, threshold_ms) for c in chain([best], others))
    fewest = math.ceil(len(service.app.devices) / best.capacity.max())
    ties = []
    for matching in islice(filter(Matching.is_feasible, matchings), _MOST_TIES):
        ties.append((matching, servers := matching.few_servers(service)))
        if servers.sum() <= fewest:
            break
    return sorted(ties, key=lambda tie: int(tie[1].sum()))


def _under_all_rules(service: Service, first: Candidate | None = None) -> Found | None:
    """`first` is the best candidate by flows alone, if that is known."""
    best: tuple[Constrained, Ints] | None = None
    best_ms = doubt_ms = math.inf  # No placement that was passed over is better than `doubt_ms`.
    for candidate in chain([first] if first else [], service.candidates()):
        if (bound_ms := _least_ms(candidate, best_ms)) is None:
            continue
        model = Constrained(service, candidate)
        values_ms = thresholds_ms(candidate, best_ms)
        values_ms = values_ms[values_ms >= bound_ms]
        assigned = _nearest(service, candidate, bound_ms)
        if assigned is not None:
            best, best_ms = (model, assigned), bound_ms
            continue
        # The loosest threshold goes first: it gives a plan to fall back on, or ends the candidate.
        low, high, probe = 0, len(values_ms), len(values_ms) - 1
        while low < high:
            probe_ms = float(values_ms[probe])
            # Nearest servers load links least, and need no solver.
            assigned = None if best else _nearest(service, candidate, probe_ms)
            if assigned is None:
                assigned = model.solve(probe_ms)
            if assigned is None:
                low = probe + 1
            else:
                best, best_ms = (model, assigned), _worst_ms(service, candidate, assigned)
                high = min(probe, int(np.searchsorted(values_ms, best_ms)))
            probe = (low + high - 1) // 2
        if not model.exact:
            doubt_ms = min(doubt_ms, bound_ms)
    if best is None:
        return None
    model, assigned = best
    fewer = model.solve(best_ms, few_instances=True)
    if fewer is not None and len(np.unique(fewer)) <= len(np.unique(assigned)):
        assigned = fewer
    optimal = service.exhaustive and best_ms <= doubt_ms + TOLERANCE_MS
    return Found(service.placement(model.candidate.replicas, assigned), optimal)


def _worst_ms(service: Service, candidate: Candidate, assigned: Ints) -> float:
    table = candidate.devices
    device_ms = table.latency_ms[service.delays.kind, table.column[assigned]]
    return float(max(device_ms.max(), candidate.database_ms[assigned].max()))
