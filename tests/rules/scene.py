"""A ledger that is spoken to in names."""

from shorthop.model.builder import snapshot_of
from shorthop.rules.ledger import Ledger
from shorthop.rules.usage import Usage
from shorthop.rules.verifier import verify


class Scene:
    """A placement is given as keywords: by component, its nodes' names with spaces between."""

    def __init__(self, *objects):
        self.snapshot = snapshot_of(objects)
        assert not self.snapshot.faults, [str(fault) for fault in self.snapshot.faults.values()]
        self.topology, self.ledger = self.snapshot.topology, Ledger(self.snapshot)
        self.apps = {app.key.name: app for app in self.snapshot.apps}

    def usage(self, app="app", **placement):
        index = self.topology.node_index | {"-": -1}
        nodes = {name: [index[n] for n in names.split()] for name, names in placement.items()}
        return Usage.of(self.topology, self.apps[app], nodes)

    def admit(self, app="app", **placement):
        self.ledger.admit(self.apps[app], self.usage(app, **placement))

    def violations(self, app="app", **placement):
        found = verify(self.ledger, self.apps[app], self.usage(app, **placement))
        return [f"{violation.reason}: {violation.message}" for violation in found]

    def reasons(self, app="app", **placement):
        return {text.partition(":")[0] for text in self.violations(app, **placement)}

    def latencies(self, app="app", **placement):
        return self.usage(app, **placement).slas[0].latencies_ms.round(6).tolist()

    def link_bps(self, app="app", **placement):
        network = self.topology.network
        return {
            tuple(network.sites[end].name for end in network.links[link][:2]): load
            for link, load in self.usage(app, **placement).link_bps.items()
        }

    def devices(self, app="app", **placement):
        loads = self.usage(app, **placement).devices
        return {self.topology.nodes[node].name: count for node, count in loads.items()}

    def room(self, component, app="app", replica=None):
        found = self.apps[app]
        return self.ledger.room(found, found.components[component], replica).tolist()
