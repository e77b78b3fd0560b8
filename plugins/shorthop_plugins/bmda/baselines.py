"""The two baselines of section IV of Sheu et al. Both take small requests first.

The paper gives only the order of the requests. Here each module goes to the first node that has
room, and a request that cannot be completed deploys nothing.
"""

from collections.abc import Callable

import numpy as np

from shorthop_plugins.bmda.admission import Admission
from shorthop_plugins.bmda.batch import Batch, Request

_STEPS_PER_REQUEST = 200


def greedy(batch: Batch, deadline: float) -> Admission:
    """Among requests of one size, the one with the least traffic goes first."""
    return _first_fit(batch, batch.traffic_bps, deadline)


def mda(batch: Batch, deadline: float) -> Admission:
    """Among requests of one size, the one that accepts the fewest nodes goes first."""

    def accepted_nodes(request: Request) -> float:
        return float(np.any(list(request.accepts.values()), axis=0).sum())

    return _first_fit(batch, accepted_nodes, deadline)


def _first_fit(batch: Batch, tie_break: Callable[[Request], float], deadline: float) -> Admission:
    requests, admission = batch.requests, Admission(batch)
    order = sorted(batch.viable, key=lambda i: (len(requests[i].accepts), tie_break(requests[i])))
    admission.fill(order, np.zeros_like(batch.appeal), _STEPS_PER_REQUEST, deadline)
    return admission.settled()
