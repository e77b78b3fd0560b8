"""Simulated annealing on the model (1a) to (1g). It is not in the paper.

A move sends one module to another node, and pushes out what is in its way. Both things that a move
must know are counters packed into one Python integer, so that a single addition updates them all:
each node's free resources, and how many modules each request misses.
"""

import math
import random
import time
from collections.abc import Iterator

import numpy as np

from shorthop.plugin import UNPLACED, Floats, Ints
from shorthop_plugins.bmda.batch import Batch

_HOT, _COLD = 0.55, 0.12
"""Temperatures, in requests."""
_MOVES_PER_STAGE = 500
_RESOURCE_BITS = 80


def _packed(amounts: Floats) -> int:
    whole = (int(min(amount, 2.0**64)) for amount in amounts.tolist())
    return sum(amount << (index * _RESOURCE_BITS) for index, amount in enumerate(whole))


def _temperatures(moves: int, deadline: float) -> Iterator[float]:
    """One for each stage. A run that is late at half time cools by the clock from then on."""
    started, stages = time.monotonic(), max(moves // _MOVES_PER_STAGE, 1)
    stage, late = 0, False
    while (now := time.monotonic()) < deadline and (late or stage < stages):
        elapsed = (now - started) / (deadline - started)
        late = late or elapsed > max(0.5, stage / stages)
        yield _HOT * (_COLD / _HOT) ** (elapsed if late else stage / stages)
        stage += 1


def _misses(batch: Batch, bits: int) -> list[dict[int, int]]:
    """By module, then by a node worth trying or UNPLACED: a 1 for each request that it fails."""
    misses = [dict.fromkeys([UNPLACED, *np.flatnonzero(row).tolist()], 0) for row in batch.appeal]
    for position, index in enumerate(batch.viable):
        one = 1 << (position * bits)
        for module, mask in batch.requests[index].accepts.items():
            accepted, by_node = set(np.flatnonzero(mask).tolist()), misses[module]
            for node in by_node.keys() - accepted:
                by_node[node] += one
    return misses


def anneal(batch: Batch, start: Ints, moves: int, seed: int, deadline: float) -> Ints:
    """The deployment that satisfied the most requests. `start` must fit the nodes."""
    # A counter's top bit is set once a request misses a module, and while a resource is not short.
    bits = max(len(batch.requests[index].accepts) for index in batch.viable).bit_length() + 1
    ones = sum(1 << (position * bits) for position in range(len(batch.viable)))
    failing = ones << (bits - 1)
    enough = _packed(np.ones(len(batch.scarce))) << (_RESOURCE_BITS - 1)

    misses, homes, hosts = _misses(batch, bits), batch.homes, start.tolist()
    targets = [list(by_node)[1:] for by_node in misses]
    sizes = [_packed(np.ceil(demand[batch.scarce])) for demand in batch.demand]
    rooms = [enough + _packed(free[batch.scarce]) for free in batch.free]
    residents: list[list[int]] = [[] for _ in rooms]
    # The last entry, which UNPLACED indexes, takes the modules that are not deployed.
    rooms.append(enough + _packed(np.full(len(batch.scarce), np.inf)))
    residents.append([])
    for module, node in enumerate(hosts):
        residents[node].append(module)
        rooms[node] -= sizes[module] * (node != homes[module])
    missing = failing - ones + sum(misses[module][node] for module, node in enumerate(hosts))
    failures = fewest = (missing & failing).bit_count()
    best, movable = hosts.copy(), [module for module, nodes in enumerate(targets) if nodes]
    draw = random.Random(seed).random

    for temperature in _temperatures(moves, deadline):
        for _ in range(_MOVES_PER_STAGE):
            module = movable[int(draw() * len(movable))]
            source, target = hosts[module], targets[module][int(draw() * len(targets[module]))]
            if source == target:
                continue
            changes = [(module, target)]
            left = {
                source: rooms[source] + sizes[module] * (source != homes[module]),
                target: rooms[target] - sizes[module] * (target != homes[module]),
            }
            trial = missing + misses[module][target] - misses[module][source]
            crowd = residents[target]
            turn = int(draw() * len(crowd))
            for step in range(len(crowd)):
                if left[target] & enough == enough:
                    break
                other = crowd[turn - step]
                left[target] += sizes[other] * (target != homes[other])
                elsewhere = targets[other][int(draw() * len(targets[other]))]
                for refuge in (elsewhere, source, UNPLACED):
                    room = left.get(refuge, rooms[refuge]) - sizes[other] * (refuge != homes[other])
                    if refuge != target and room & enough == enough and refuge in misses[other]:
                        break
                left[refuge] = room
                changes.append((other, refuge))
                trial += misses[other][refuge] - misses[other][target]
            worse = (trial & failing).bit_count() - failures
            if left[target] & enough != enough or (
                worse > 0 and draw() >= math.exp(-worse / temperature)
            ):
                continue
            for moved, node in changes:
                residents[hosts[moved]].remove(moved)
                residents[node].append(moved)
                hosts[moved] = node
            for node, room in left.items():
                rooms[node] = room
            missing, failures = trial, failures + worse
            if failures < fewest:
                fewest, best = failures, hosts.copy()
        if not fewest:
            break
    return np.array(best, dtype=np.intp)
