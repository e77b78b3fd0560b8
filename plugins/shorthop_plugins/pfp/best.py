"""The default algorithm: the best of a few quick placements, improved until it is proven.

Local search does most on large batches. The relaxation of the paper's program is tight, so a small
program over only the copies that it uses comes close to the optimum; that runs on ever larger
regions of the tree. The whole program comes last, for the proof.
"""

import random
import time
from collections.abc import Sequence

from shorthop_plugins.pfp.batch import Batch
from shorthop_plugins.pfp.heuristics import in_turn, solve_mupf, solve_ssdf
from shorthop_plugins.pfp.insertion import cheapest, nearest
from shorthop_plugins.pfp.local_search import LocalSearch
from shorthop_plugins.pfp.milp import Model
from shorthop_plugins.pfp.state import Solution, State
from shorthop_plugins.pfp.task import Task

_FIRST_REGION = 32
_WRAP_UP_S, _WRAP_UP_BY_APP_S = 0.06, 0.0004
"""The time that is left to hand the plan over."""
_MOST_VARIABLES = 60_000
_TO_THE_PROOF = ("propagating/probing/maxprerounds = 0",)
_BRIEFLY = (
    *_TO_THE_PROOF,
    "presolving/maxrestarts = 0",
    "separating/maxrounds = 0",
    "separating/maxroundsroot = 3",
    "branching/relpscost/maxreliable = 1",
    "limits/totalnodes = 30",
)


def solve_best(batch: Batch) -> Solution:
    wrap_up_s = _WRAP_UP_S + _WRAP_UP_BY_APP_S * len(batch.by_app)
    until = batch.deadline - min(wrap_up_s, (batch.deadline - batch.started) / 5)
    mupf = solve_mupf(batch).state
    batch.deadline = until  # With a plan in hand, nothing more is worth being late for.
    state = _start(min(mupf, solve_ssdf(batch).state, key=State.score))
    search, count = LocalSearch(state, random.Random(batch.seed)), len(batch.tasks)
    search.run(count * (20 if count > 4 * _FIRST_REGION else 2), until)

    size = _FIRST_REGION
    while state.cost and size < 2 * max(count, _FIRST_REGION) and time.monotonic() < until:
        placed = sorted(state.choices, key=lambda task: task.way.sites[::-1])
        for first in range(0, len(placed), size):
            _improve_region(state, placed[first : first + size], until)
        search.run(4 * count, until)
        _admit_waiting(state)
        size *= 2

    proven = state.score() == (0, 0) or _improve_whole(state, until, weighs_bandwidth=False)
    if proven and state.bandwidth_bps(batch.tasks):
        _improve_whole(state, until, weighs_bandwidth=True)
    return Solution(state, proven)


def _start(state: State) -> State:
    """Admit what the paper's heuristics left out, if need be afresh, and sweep once."""
    batch = state.batch
    tightest_first = sorted(batch.tasks, key=lambda task: task.requirement_ms / len(task.slots))
    _admit_waiting(state)
    for place in (cheapest, nearest):
        empty = State(batch)
        if batch.out_of_time() or not any(cheapest(empty, own[0]) for own in state.waiting()):
            break
        _admit_waiting(other := in_turn(empty, tightest_first, place))
        state = min(state, other, key=State.score)
    _place_again(state, tightest_first)
    return state


def _admit_waiting(state: State) -> None:
    """Try the apps that were left out one at a time, the smallest first."""
    for tasks in sorted(state.waiting(), key=lambda tasks: len(tasks) * len(tasks[0].slots)):
        in_turn(state, tasks, cheapest)


def _is_tractable(tasks: Sequence[Task], until: float) -> bool:
    def variables(task: Task) -> int:
        nodes = len(task.way.nodes)
        inner = len(task.hops) + sum(None not in stream[:2] for stream in task.streams)
        return len(task.slots) * nodes + inner * nodes**2

    return time.monotonic() < until and sum(map(variables, tasks)) <= _MOST_VARIABLES


def _improve_region(state: State, tasks: list[Task], until: float) -> None:
    if not _is_tractable(tasks, until):
        return
    score, copies = state.score(), set(state.users)
    before = state.remove(tasks)
    copies |= Model(state, tasks, until, relaxed=True).support()
    Model(state, tasks, until, among=copies).solve(start=before, settings=_BRIEFLY)
    if all(task in state.choices for task in tasks) and state.score() < score:
        _place_again(state, tasks)
    else:
        state.restore(tasks, before)


def _improve_whole(state: State, until: float, weighs_bandwidth: bool) -> bool:
    """True if the state is then proven to have the best score."""
    tasks = state.batch.tasks
    if not _is_tractable(tasks, until):
        return False
    score, bandwidth_bps = state.score(), state.bandwidth_bps(tasks)
    optional = {task.app for task in tasks} if state.waiting() else ()
    before = state.remove(tasks)
    model = Model(state, tasks, until, weighs_bandwidth=weighs_bandwidth)
    proven = model.solve(optional, before, _BRIEFLY if weighs_bandwidth else _TO_THE_PROOF)
    _place_again(state, tasks)
    if (state.score(), state.bandwidth_bps(tasks)) >= (score, bandwidth_bps):
        state.restore(tasks, before)
    return proven


def _place_again(state: State, tasks: Sequence[Task]) -> None:
    """Give each task its cheapest and nearest copies, unless it was as cheap on less bandwidth."""
    for task in tasks:
        if task in state.choices and not state.batch.out_of_time():
            cost, before = state.cost, state.remove([task])
            if choice := cheapest(state, task):
                state.add(task, choice)
                if state.cost < cost or choice == before[task]:
                    continue
                if state.cost == cost and task.total_bps(choice) <= task.total_bps(before[task]):
                    continue
            state.restore([task], before)
