"""The working state of one round of planning."""

import json
import math
from dataclasses import dataclass, field, replace

from shorthop.api.reasons import Reason
from shorthop.model.app import Key, Refusal
from shorthop.model.record import Record
from shorthop.model.snapshot import Snapshot
from shorthop.planning.layouts import layout_of
from shorthop.planning.memory import Memory
from shorthop.planning.outcome import Outcome
from shorthop.planning.policy import Policy
from shorthop.planning.search import Search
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

    def wake_at(self, time: float) -> None:
        self.again_at = min(self.again_at, time)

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


def too_large(record: Record) -> Refusal | None:
    """A refusal if the plan could not be stored in the app's status."""
    size = len(json.dumps(record.layout.status, separators=(",", ":"))) + 80 * len(record.links)
    if size <= _MAX_LAYOUT_BYTES:
        return None
    return Refusal(
        Reason.TOO_LARGE,
        f"its plan of {len(record.layout.instances)} instances and {len(record.layout.devices)} "
        f"devices takes {size} bytes, and a status has room for {_MAX_LAYOUT_BYTES}; split the app",
    )
