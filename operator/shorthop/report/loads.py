"""How full a plan leaves links and nodes."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from shorthop.model import Floats
from shorthop.model.resources import CPU
from shorthop.planning.outcome import Outcome
from shorthop.rules.ledger import Ledger


class LinkLoad(NamedTuple):
    """Both directions of one link."""

    source: int
    target: int
    latency_ms: float
    bandwidth_bps: float
    forward_bps: float
    back_bps: float

    @property
    def peak_bps(self) -> float:
        return max(self.forward_bps, self.back_bps)

    @property
    def share(self) -> float | None:
        """Of the busier direction; None if the link declares no bandwidth."""
        if math.isinf(self.bandwidth_bps):
            return None
        return (
            self.peak_bps / self.bandwidth_bps if self.bandwidth_bps else float(self.peak_bps > 0)
        )


def link_loads(ledger: Ledger, outcomes: Sequence[Outcome]) -> list[LinkLoad]:
    """The ledger knows all that is held on a link with a bandwidth; the outcomes tell the rest."""
    network = ledger.topology.network
    loads = np.zeros(len(network.links))
    for outcome in outcomes:
        for link, load in outcome.usage.link_bps.items() if outcome.usage else ():
            loads[link] += load
    declared = np.isfinite(network.bandwidth_bps)
    loads[declared] = np.round(network.bandwidth_bps[declared] - ledger.link_free_bps[declared])
    return [
        LinkLoad(*link, forward, back)
        for link, (forward, back) in zip(
            network.links[::2], loads.reshape(-1, 2).tolist(), strict=True
        )
    ]


def cpu_millicores(ledger: Ledger) -> tuple[Floats, Floats]:
    """By node: what is requested, by all pods, and what is allocatable."""
    column = ledger.resources.index(CPU)
    return ledger.capacity[:, column] - ledger.balance[:, column], ledger.capacity[:, column]
