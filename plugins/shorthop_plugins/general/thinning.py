"""Local search for a smaller set of sites that still has every device in reach.

It is the row weighting method of Gao, Yao, Weise and Li for set cover: swap one site for another,
and make each row that is left out count for more.
"""

import numpy as np

from shorthop.plugin import Mask
from shorthop_plugins.general.task import Task

_PATIENCE = 600


def thinned(task: Task, reach: Mask, chosen: Mask, fewest: int, rng: np.random.Generator) -> Mask:
    """`reach` is by row and site, and `chosen` covers it. Stops at a cover of `fewest` sites."""
    table = reach.astype(np.float32)
    best, chosen = chosen, chosen.copy()
    weights, cover = np.ones(len(table), np.float32), table @ chosen.astype(np.float32)
    changed_at = np.zeros(len(chosen))
    step = last_gain = 0
    while step - last_gain < _PATIENCE:
        task.check_time()
        step += 1
        if complete := bool(cover.all()):
            best, last_gain = chosen.copy(), step
            if best.sum() <= fewest:
                break
        sites = np.flatnonzero(chosen)
        alone = cover == 1
        loss = weights[alone] @ table[alone][:, sites]
        just_added = (changed_at[sites] == step - 1) & (not complete)
        dropped = sites[np.lexsort((changed_at[sites], loss, just_added))[0]]
        chosen[dropped], changed_at[dropped] = False, step
        cover -= table[:, dropped]
        if not complete:
            bare = np.flatnonzero(cover == 0)
            sites = np.flatnonzero(reach[bare[rng.integers(len(bare))]])
            gain = weights[bare] @ table[bare][:, sites]
            added = sites[np.lexsort((changed_at[sites], -gain, sites == dropped))[0]]
            chosen[added], changed_at[added] = True, step
            cover += table[:, added]
            weights[cover == 0] += 1
    return best
