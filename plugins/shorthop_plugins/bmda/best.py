"""The default: the paper's rounding, improved by local search, and proven where that is cheap.

Each stage gets an amount of work in proportion to the time limit, not a share of the clock, so a
search that ends before its deadline always gives the same plan.
"""

import time

import numpy as np

from shorthop_plugins.bmda.admission import Admission
from shorthop_plugins.bmda.annealing import anneal
from shorthop_plugins.bmda.batch import Batch
from shorthop_plugins.bmda.exact import exact
from shorthop_plugins.bmda.rounding import lp_rounding

_MOVES_PER_SECOND = 150_000
_MOVES_PER_CHOICE = 400
_STEPS_PER_SECOND = 600
_STEPS_PER_REQUEST = 30
_LP_CHOICES_PER_SECOND = 1_000
_EXACT_CHOICES_PER_SECOND = 150
_EXACT_EFFORT_PER_SECOND = 0.25


def best(batch: Batch, limit_s: float, seed: int, deadline: float) -> tuple[Admission, bool]:
    """The most requests found, and whether no plan admits more."""
    # A choice is a node that some request accepts for a module.
    choices, everyone = int(np.count_nonzero(batch.appeal)), len(batch.viable)
    steps = _STEPS_PER_SECOND * limit_s
    order = sorted(batch.viable, key=lambda index: len(batch.requests[index].accepts))

    def filled(admission: Admission) -> Admission:
        each = max(_STEPS_PER_REQUEST, steps / max(everyone, 1))
        admission.fill(order, -batch.appeal, each, deadline)
        return admission.settled()

    found = filled(Admission(batch))
    if len(found) < everyone and choices <= _LP_CHOICES_PER_SECOND * limit_s:
        found = max(found, filled(lp_rounding(batch, deadline)), key=len)
    if len(found) < everyone and choices and time.monotonic() < deadline:
        moves = int(min(_MOVES_PER_SECOND * limit_s, _MOVES_PER_CHOICE * choices))
        hosts = anneal(batch, found.hosts, moves, seed, deadline)
        annealed = Admission.of(batch, hosts)
        satisfied = sum(batch.requests[index].is_satisfied(hosts) for index in batch.viable)
        # Annealing sees neither the other hard rules nor that an app's own pods come as one.
        misled = len(annealed) < satisfied or not all(c.shared for c in batch.components)
        found = max(found, filled(annealed), key=len)
        if misled:
            found = _rebuilt(found, min(steps, 10 * choices), seed, deadline)
    if len(found) == everyone:
        return found, batch.is_relaxation
    if choices <= _EXACT_CHOICES_PER_SECOND * limit_s and time.monotonic() < deadline:
        return exact(found, seed, deadline, _EXACT_EFFORT_PER_SECOND * limit_s)
    return found, False


def _rebuilt(found: Admission, steps: float, seed: int, deadline: float) -> Admission:
    """Ruin and recreate under all the hard rules: drop a few requests, then refill at random."""
    batch, current, generator = found.batch, found, np.random.default_rng(seed)
    while steps > 0 and len(found) < len(batch.viable) and time.monotonic() < deadline:
        trial = current.copy()
        dropped = generator.permutation(sorted(trial.admitted))[: generator.integers(1, 4)].tolist()
        for index in dropped:
            trial.remove(index)
        waiting = [index for index in batch.viable if index not in current.admitted]
        order = generator.permutation(waiting)[:8].tolist() + dropped
        dislike = -batch.appeal * generator.random(batch.appeal.shape)
        steps -= 1 + trial.fill(order, dislike, _STEPS_PER_REQUEST / 3, deadline)
        if len(trial) >= len(current):
            current = trial
        if len(trial) > len(found):
            current = trial.settled()
            found = max(found, current, key=len)
    return found
