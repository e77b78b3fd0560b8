"""Steps 2 and 3 of the paper: admit a query, widening the area if need be, and schedule it."""

import time
import zlib
from typing import Any, NamedTuple

import numpy as np

from shorthop.plugin import TOLERANCE_MS, UNPLACED, QueryProblem, Reason, Refusal, verify_query
from shorthop_plugins.in_situ_tabu import admission, tabu
from shorthop_plugins.in_situ_tabu.pool import Pool, Room


class _Attempt(NamedTuple):
    """The result of one try with the `size` nearest nodes."""

    size: int
    answer: list[int] | Refusal
    shortfall: list[int]


def serve(problem: QueryProblem[Any], scale_out: bool) -> list[int] | Refusal:
    """Plan within the declared radius; failing that, within as few more nodes as will do.

    Departure: the paper's area only grows. Here every query starts from the declared radius, so
    the area is wide only for as long as some query needs it to be.
    """
    query, service = problem.query, problem.query.service
    pool = Pool.within(problem.ledger, query, service.area.radius_m)
    failed = _attempt(problem, pool)
    if not (scale_out and isinstance(failed.answer, Refusal)):
        return failed.answer

    pool, step = Pool.within(problem.ledger, query, service.max_radius_m), 1
    if failed.size < len(pool) and (refusal := _too_slow(pool)):
        return refusal
    while failed.size < len(pool):
        # Transfers can make a query late without any shortfall. Steps then double, so that a
        # hopeless query costs a few searches and not one for each node.
        covered = _covering(pool, failed)
        late = time.monotonic() >= problem.deadline
        size = len(pool) if late else min(max(covered, failed.size + step), len(pool))
        attempt = _attempt(problem, pool.only(slice(size)))
        if not isinstance(attempt.answer, Refusal):
            return _narrowed(problem, pool, failed.size, attempt)
        failed, step = attempt, 2 * step
    return failed.answer


def _too_slow(pool: Pool) -> Refusal | None:
    """Spares the searches, which would hold up later queries, when no area could be in time."""
    query, sla, finish_ms = pool.query, pool.query.service.sla, list[float]()
    if not pool.allowed.any(axis=1).all():
        return None
    fastest_ms = np.where(pool.allowed, pool.run_ms, np.inf).min(axis=1).tolist()
    for task, run_ms in zip(query.tasks, fastest_ms, strict=True):
        finish_ms.append(run_ms + max((finish_ms[s] for s, _ in task.inputs), default=0.0))
    if (over_ms := max(finish_ms) - query.budget_ms) <= TOLERANCE_MS:
        return None
    least_ms = round(sla.max_ms + over_ms, 3)
    return Refusal(
        Reason.LATENCY_EXCEEDED,
        f"even on the fastest nodes with room it takes at least {least_ms:.12g} ms, "
        f"over the {sla.max_ms:.12g} ms of `{sla.name}`",
    )


def _covering(pool: Pool, failed: _Attempt) -> int:
    """How many of the nearest nodes it takes to have room for the shortfall as well."""
    if not failed.shortfall:
        return failed.size
    beyond = pool.only(slice(failed.size, None))
    room, deadlines_ms, needed = Room(beyond), admission.deadlines_ms(pool.query), 0
    for task in failed.shortfall:
        nodes = np.flatnonzero(room.fitting(task) & (beyond.run_ms[task] <= deadlines_ms[task]))
        if len(nodes):
            room.take(task, int(nodes[0]))
            needed = max(needed, int(nodes[0]) + 1)
    return failed.size + needed


def _narrowed(
    problem: QueryProblem[Any], pool: Pool, too_few: int, enough: _Attempt
) -> list[int] | Refusal:
    """Bisect for the fewest nodes that serve the query. Most often one fewer already fails."""
    size = enough.size - 1
    while size > too_few and time.monotonic() < problem.deadline:
        attempt = _attempt(problem, pool.only(slice(size)))
        if isinstance(attempt.answer, Refusal):
            too_few = size
        else:
            enough = attempt
        size = (too_few + enough.size) // 2
    return enough.answer


def _attempt(problem: QueryProblem[Any], pool: Pool) -> _Attempt:
    query, options = problem.query, problem.options
    random = np.random.default_rng([options.seed, zlib.crc32(str(query.key).encode())])
    pick = admission.at_random(random) if options.algorithm == "random" else admission.fastest(pool)
    assignment, shortfall = admission.admit(pool, pick)
    if options.algorithm == "tabu":
        assignment = tabu.improve(pool, assignment, random, problem.deadline)
    radius_m = max([query.service.area.radius_m, *pool.distances_m[-1:].tolist()])
    within = f"within {radius_m:.0f} m of the center"
    if unplaced := assignment.count(UNPLACED):
        message = f"there is no room for {unplaced} of its {len(assignment)} tasks {within}"
        return _Attempt(len(pool), Refusal(Reason.INSUFFICIENT_RESOURCES, message), shortfall)
    nodes: list[int] = pool.nodes[assignment].tolist()
    if violations := verify_query(problem.ledger, query, nodes):
        message = f"in the best plan found {within}, {violations[0].message}"
        return _Attempt(len(pool), Refusal(violations[0].reason, message), shortfall)
    return _Attempt(len(pool), nodes, shortfall)
