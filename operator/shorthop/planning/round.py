"""The working state of one round of planning."""

import json
import math
import time
from dataclasses import dataclass, field, replace

from shorthop.api.reasons import Reason
from shorthop.model.app import Key, Refusal
from shorthop.model.record import Record
from shorthop.model.snapshot import Snapshot
from shorthop.planning.layouts import layout_of
from shorthop.planning.memory import Memory
from shorthop.planning.outcome import Outcome
from shorthop.planning.policy import Policy
from shorthop.planning.search import Answer, Search
from shorthop.rules.ledger import Ledger
from shorthop.rules.usage import Usage

_MAX_LAYOUT_BYTES = 450_000
"""A status holds two layouts during a move, and the whole object must stay under 1.5 MiB."""


@dataclass
class Round:
    """The ledger holds exactly what `outcomes` say."""

    snapshot: Snapshot
    policy: Policy
    search: Search
    memory: Memory
    ledger: Ledger
    outcomes: dict[Key, Outcome] = field(default_factory=dict)
    again_at: float = math.inf
    started: float = field(default_factory=time.perf_counter)

    def is_out_of_time(self) -> bool:
        """Whether further searches have to wait for the next round, which then follows at once."""
        if not self.search.attempts or time.perf_counter() < self.started + self.policy.round_s:
            return False
        self.wake_at(self.snapshot.now)
        return True

    def storable(self, answer: Answer) -> Answer:
        """The answer, unless it is to be carried out and its plan is too large to store."""
        if self.policy.live and answer.usage and (refusal := too_large(answer.usage)):
            return Answer(answer.plugin, refusal=refusal)
        return answer

    def once_settled(self) -> Ledger:
        """The ledger as it will be when the pods and traffic that are leaving have gone."""
        ledger = self.ledger.copy()
        usages = [o.usage for o in self.outcomes.values() if o.usage and o.key in ledger]
        for usage in usages:
            ledger.evict(usage.app)
            ledger.admit(usage.app, usage)
        return ledger

    def wake_at(self, moment: float) -> None:
        self.again_at = min(self.again_at, moment)

    def settle(self, outcome: Outcome) -> None:
        """Make an outcome the app's, and have the ledger hold what it does."""
        self.outcomes[outcome.key] = outcome
        if outcome.usage:
            self.ledger.admit(outcome.usage.app, outcome.usage)
            if outcome.serving:
                self.ledger.hold_links(outcome.key, outcome.serving.link_bps)
        elif outcome.record:
            self._freeze(outcome.key, outcome.record)

    def _freeze(self, key: Key, record: Record) -> None:
        topology, network = self.ledger.topology, self.ledger.topology.network
        links = {
            link: load
            for ends, load in record.links.items()
            if network.site_index.keys() >= set(ends)
            for link in network.route(*(network.site_index[end] for end in ends))
        }
        devices: dict[int, int] = {}
        for instances in record.layout.assignments().values():
            for node in {
                instance.node for instance in instances.values()
            } & topology.node_index.keys():
                devices[topology.node_index[node]] = devices.get(topology.node_index[node], 0) + 1
        self.ledger.freeze(key, links, devices)


def record_of(usage: Usage, earlier: Record) -> Record:
    """The record of a placement, with what it does not decide carried over from `earlier`."""
    network, app = usage.topology.network, usage.app
    loads = ((network.links[link], load) for link, load in usage.link_bps.items())
    links = {
        (network.sites[link.source].name, network.sites[link.target].name): round(load, 3)
        for link, load in loads
    }
    keys = {c.name: c.workload.key for c in app.placed_components if c.workload}
    return replace(
        earlier,
        layout=layout_of(usage, earlier.layout),
        generation=app.generation,
        links=links,
        workloads={name: f"{key.kind}/{key.name}" for name, key in keys.items()},
    )


def too_large(usage: Usage) -> Refusal | None:
    """A refusal if the plan could not be stored in the app's status."""
    layout = layout_of(usage)
    size = len(json.dumps(layout.status, separators=(",", ":"))) + 80 * len(usage.link_bps)
    if size <= _MAX_LAYOUT_BYTES:
        return None
    return Refusal(
        Reason.TOO_LARGE,
        f"its plan of {len(layout.instances)} instances and {len(layout.devices)} devices takes "
        f"{size} bytes, and a status has room for {_MAX_LAYOUT_BYTES}; split the app",
    )
