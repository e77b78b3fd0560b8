"""The cheapest choice for one task, given all the others: a knapsack, by dynamic programming."""

import math
from collections.abc import Mapping
from operator import add, le, sub

from shorthop_plugins.pfp.state import State
from shorthop_plugins.pfp.task import Choice, Copy, Task

_BEAM = 200

_Label = tuple[float, float, Choice, tuple[float, ...]]
"""A choice for the first slots: price, strain, the nodes, and the delay so far by SLA."""


def cheapest(state: State, task: Task, prices: Mapping[Copy, float] | None = None) -> Choice | None:
    """`prices` replace the cost of some copies, to steer a search."""
    return _first_found(state, task, prices or {}, priced=True)


def nearest(state: State, task: Task) -> Choice | None:
    """The choice that leaves most of what devices share, whatever its copies cost."""
    return _first_found(state, task, {}, priced=False)


def _first_found(
    state: State, task: Task, prices: Mapping[Copy, float], priced: bool
) -> Choice | None:
    if task.is_plain:
        choice = _search_plain(state, task, prices, priced)
    else:
        choice = _search(state, task, prices, priced, wide=False)
    return choice or _search(state, task, prices, priced, wide=True)


def _search_plain(
    state: State, task: Task, prices: Mapping[Copy, float], priced: bool
) -> Choice | None:
    """`_search` for the paper's own shape, where one label for each price is enough."""
    slots = task.slots
    limit_ms = task.budgets_ms[0] - sum(least_ms for (least_ms,) in task.least_ms)
    front: list[tuple[float, tuple[float, Choice]]] = [(0.0, (0.0, ()))]
    for index, slot in enumerate(slots):
        limit_ms += task.least_ms[index][0]
        fastest: dict[float, tuple[float, Choice]] = {}
        for price, _, node, roomy in _menu(state, task, index, prices, priced, False):
            (delay_ms,) = slot.delays_ms[node]
            for paid, (total_ms, before) in front:
                if (total_ms := total_ms + delay_ms) > limit_ms:
                    break
                if (rival := fastest.get(paid + price)) and rival[0] <= total_ms:
                    continue
                if not roomy and node in before:
                    beside = [slots[i].berths[node] for i, at in enumerate(before) if at == node]
                    if not state.accepts(slot.berths[node], beside):
                        continue
                fastest[paid + price] = total_ms, (*before, node)
        if not fastest:
            return None
        front = []
        for entry in sorted(fastest.items()):
            if not front or entry[1][0] < front[-1][1][0]:
                front.append(entry)
        front.reverse()
    return front[-1][1][1]


def _search(
    state: State, task: Task, prices: Mapping[Copy, float], priced: bool, wide: bool
) -> Choice | None:
    """Keeps the labels that no other beats on both price and strain or, if `wide`, a beam."""
    slots, shares = task.slots, task.shares
    limits_ms = [task.budgets_ms]
    for least_ms in task.least_ms[:0:-1]:
        limits_ms.append(tuple(map(sub, limits_ms[-1], least_ms)))

    labels: list[_Label] = [(0.0, 0.0, (), (0.0,) * len(shares))]
    for index, slot in enumerate(slots):
        limit_ms, grown = limits_ms.pop(), []
        hops = [hop for hop in task.hops if max(hop.source, hop.target) == index]
        for price, strain, node, roomy in _menu(state, task, index, prices, priced, wide):
            berth, delay_ms = slot.berths[node], slot.delays_ms[node]
            shared = task.repeats_images and berth.copies
            for paid, spent, before, so_far_ms in labels:
                total_ms = tuple(map(add, so_far_ms, delay_ms))
                choice = (*before, node)
                if hops:
                    totals = list(total_ms)
                    for sla, source, target, time_ms in hops:
                        totals[sla] += (hop_ms := time_ms[choice[source]][choice[target]])
                        spent += hop_ms * shares[sla]
                    total_ms = tuple(totals)
                if not all(map(le, total_ms, limit_ms)):
                    continue
                if berth.marks or (node in before and (shared or not roomy)):
                    beside = [slots[other].berths[at] for other, at in enumerate(before)]
                    if not state.accepts(berth, beside):
                        continue
                    if shared and any(other.copies == berth.copies for other in beside):
                        paid -= price
                if not task.congests or state.carries(task, choice):
                    grown.append((paid + price, spent + strain, choice, total_ms))
        if not grown:
            return None
        if wide:
            labels = sorted(grown, key=lambda label: label[1])[:_BEAM]
        else:
            labels = _front(grown, by_last_node=bool(task.hops) or task.repeats_images)
    return min(labels)[2]


def _front(labels: list[_Label], by_last_node: bool) -> list[_Label]:
    labels.sort()
    front, least = [], dict[int, float]()
    for label in labels:
        key = label[2][-1] if by_last_node else 0
        if label[1] < least.get(key, math.inf):
            least[key] = label[1]
            front.append(label)
    return front


def _menu(
    state: State, task: Task, index: int, prices: Mapping[Copy, float], priced: bool, wide: bool
) -> list[tuple[float, float, int, bool]]:
    """A slot's nodes that are worth trying: price, strain, node, and whether all slots fit it."""
    berths, users, weight = task.slots[index].berths, state.users, state.batch.weight
    menu, least = [], math.inf
    prunes = not (wide or task.hops or task.congests)
    for strain, node in task.strains[index]:
        berth, price = berths[node], 0.0
        for copy in berth.copies if priced else ():
            if copy in prices:
                price += prices[copy]
            elif copy not in users:
                price += weight[node]
        if price < least and state.is_open(node):
            roomy = not berth.marks and state.accepts(task.whole(node))
            if roomy or state.accepts(berth):
                menu.append((price, strain, node, roomy))
            if roomy and prunes and not (least := price):
                break
    return menu
