"""What one device needs, and the choices that there are for it."""

from collections.abc import Mapping, Sequence
from copy import copy as shallow_copy
from dataclasses import dataclass, field
from functools import cached_property
from operator import le, mul
from typing import NamedTuple

from shorthop_plugins.pfp.ways import Way

Choice = tuple[int, ...]
"""A node for each of a task's slots, or for the first few."""

Copy = tuple[str, int]
"""An image on a node."""


class Berth(NamedTuple):
    """What a pod takes on one node."""

    copies: tuple[Copy, ...]
    """Those that the node does not hold yet."""
    needs: Mapping[int, float]
    """By entry of `Batch.free`."""
    marks: tuple[int, ...]
    """No other pod may have `mark ^ 1`; see `Exclusions`."""


class Slot(NamedTuple):
    """One component for one device. Both mappings are by node, nearest first."""

    berths: Mapping[int, Berth]
    delays_ms: Mapping[int, tuple[float, ...]]
    """By SLA: processing, and the hops to and from the device."""


class InnerHop(NamedTuple):
    """A hop of an SLA from one slot to another."""

    sla: int
    source: int
    target: int
    time_ms: Mapping[int, Mapping[int, float]]


class Stream(NamedTuple):
    """A flow between slots; None is the device."""

    source: int | None
    target: int | None
    bandwidth_bps: float


@dataclass(eq=False)
class Task:
    """One device of one app: the paper's u."""

    app: int
    way: Way
    slots: Sequence[Slot]
    budgets_ms: tuple[float, ...]
    """By SLA: its `max` less its `overhead`."""
    requirement_ms: float
    """The least `max`: the paper's D_u."""
    hops: Sequence[InnerHop]
    streams: Sequence[Stream]
    sequential: bool
    congests: bool = False
    """Whether it might use a link that the batch could overload."""
    _wholes: dict[int, Berth] = field(default_factory=dict)

    def twin(self) -> "Task":
        """The task of another device that is just like this one. They share their tables."""
        twin = shallow_copy(self)
        twin.strains, twin.repeats_images = self.strains, self.repeats_images
        return twin

    def is_in_time(self, choice: Choice) -> bool:
        delays = [slot.delays_ms[node] for slot, node in zip(self.slots, choice, strict=True)]
        totals_ms: list[float] = list(map(sum, zip(*delays, strict=True)))
        for sla, source, target, time_ms in self.hops:
            totals_ms[sla] += time_ms[choice[source]][choice[target]]
        return all(map(le, totals_ms, self.budgets_ms))

    def link_bps(self, choice: Choice) -> dict[int, float]:
        """Hard rule 5, for the flows whose ends are chosen."""
        loads: dict[int, float] = {}
        for source, target, load in self.streams:
            if (source or 0) >= len(choice) or (target or 0) >= len(choice):
                continue
            start = None if source is None else choice[source]
            for link in self.way.route(start, None if target is None else choice[target]):
                before = loads.get(link, 0.0)
                loads[link] = max(before, load) if self.sequential else before + load
        return loads

    def total_bps(self, choice: Choice) -> float:
        """Its share of the second term of equation (1)."""
        return sum(self.link_bps(choice).values())

    @cached_property
    def least_ms(self) -> list[list[float]]:
        """By slot and SLA: the least delay on any node."""
        rows = (map(slot.delays_ms.__getitem__, slot.berths) for slot in self.slots)
        return [list(map(min, zip(*row, strict=True))) for row in rows]

    @cached_property
    def shares(self) -> list[float]:
        """By SLA: the share of its budget that one millisecond is."""
        return [1 / max(budget_ms, 1e-9) for budget_ms in self.budgets_ms]

    @cached_property
    def strains(self) -> list[list[tuple[float, int]]]:
        """By slot: its nodes in order of strain, the share of the budgets that they spend.

        The distance from the device breaks ties, so that nearer means less also without an SLA.
        """
        tables = {id(slot.delays_ms): slot.delays_ms for slot in self.slots}
        level, shares = self.way.level, self.shares
        ranked = {
            key: sorted((sum(map(mul, ms, shares)) + 1e-6 * level[n], n) for n, ms in table.items())
            for key, table in tables.items()
        }
        return [[e for e in ranked[id(s.delays_ms)] if e[1] in s.berths] for s in self.slots]

    @cached_property
    def repeats_images(self) -> bool:
        """Whether two of its slots could share a copy."""
        copies = [copy for slot in self.slots for b in slot.berths.values() for copy in b.copies]
        return len(set(copies)) < len(copies)

    @cached_property
    def is_plain(self) -> bool:
        """Whether only one SLA's sum and the room on nodes tie its slots together."""
        if len(self.budgets_ms) != 1 or self.hops or self.congests or self.repeats_images:
            return False
        return not any(berth.marks for slot in self.slots for berth in slot.berths.values())

    def whole(self, node: int) -> Berth:
        """The room that all its pods together would need on a node."""
        if node not in self._wholes:
            needs: dict[int, float] = {}
            for slot in self.slots:
                for entry, amount in slot.berths[node].needs.items() if node in slot.berths else ():
                    needs[entry] = needs.get(entry, 0.0) + amount
            self._wholes[node] = Berth((), needs, ())
        return self._wholes[node]

    def could_use(self, copy: Copy) -> bool:
        return any(copy in s.berths[copy[1]].copies for s in self.slots if copy[1] in s.berths)
