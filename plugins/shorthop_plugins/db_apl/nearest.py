"""The conventional scheme, which the paper compares itself with."""

import sys

import numpy as np

from shorthop_plugins.db_apl.matching import Matching, least
from shorthop_plugins.db_apl.service import Candidate, Found, Service

_ANY_MS = sys.float_info.max


def solve_nearest(service: Service) -> Found | None:
    """Kawabata et al., (A.1a)-(A.1b): the least worst delay to devices, then to the database.

    The paper gives the second term a tiny weight in an integer program. Two bisections over
    maximum flows reach the same optimum.
    """
    best, best_ms = None, (_ANY_MS, _ANY_MS)
    for candidate in service.candidates():
        if (delays_ms := _least_delays_ms(candidate)) and delays_ms < best_ms:
            best, best_ms = candidate, delays_ms
    if best is None:
        return None
    matching = Matching(best, *best_ms)
    return Found(service.placement(best.replicas, matching.assign(service, matching.usable)))


def _least_delays_ms(candidate: Candidate) -> tuple[float, float] | None:
    device_ms = least(
        candidate.devices.thresholds_ms, lambda ms: Matching(candidate, ms, _ANY_MS).is_feasible()
    )
    if device_ms is None:
        return None
    database_ms = least(
        np.unique(candidate.database_ms[candidate.database_ms < np.inf]),
        lambda ms: Matching(candidate, device_ms, ms).is_feasible(),
    )
    return None if database_ms is None else (device_ms, database_ms)
