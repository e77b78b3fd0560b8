"""A planner on a fake clock, whose plans are stored and whose pods run as soon as it says so."""

from dataclasses import replace

from shorthop.cluster.desired import objects_of
from shorthop.model.app import Key
from shorthop.model.builder import SnapshotBuilder
from shorthop.model.inventory import Inventory
from shorthop.model.node import format_time
from shorthop.planning.planner import Planner
from shorthop.planning.policy import Policy


class World:
    def __init__(self, *objects, **policy):
        self.now = 1_000_000.0
        self.inventory = Inventory()
        self.builder = SnapshotBuilder(self.inventory)
        self.planner = Planner(Policy(live=True, **policy))
        self.objects, self.pods, self.result = {}, set(), None
        self.apply(*objects)

    def apply(self, *objects):
        for obj in objects:
            name = (obj["kind"], obj["metadata"]["name"])
            generation = self.objects.get(name, obj)["metadata"].get("generation", 0) + 1
            self.objects[name] = obj | {"metadata": obj["metadata"] | {"generation": generation}}
            self.inventory.put(self.objects[name])

    def delete(self, kind, name):
        self.inventory.remove(*self.inventory.identify(self.objects.pop((kind, name))))

    def unreachable(self, name, for_s):
        down = {
            "type": "Ready",
            "status": "Unknown",
            "lastTransitionTime": format_time(self.now - for_s),
        }
        node = self.objects["Node", name]
        self.inventory.put(node | {"status": node["status"] | {"conditions": [down]}})

    def plan(self):
        """One round, of which nothing is stored. The outcomes by app name."""
        self.result = self.planner.plan(self.builder.snapshot(self.now))
        return {key.name: outcome for key, outcome in self.result.outcomes.items()}

    def step(self, finish_moves=True):
        """One round that is stored and carried out."""
        outcomes, pods = self.plan(), {}
        for name, outcome in outcomes.items():
            record = outcome.record
            if record and finish_moves:
                record = replace(record, previous=None)
            status = {"plan": record and record.status}
            self.inventory.put(self.objects["EdgeApp", name] | {"status": status})
            if outcome.admitted:
                pods |= _pods(outcome.app, replace(record, layout=record.serving))
            elif record:
                pods |= {key: None for key, owner in self.pods if owner == name}
        for key in {key for key, _ in self.pods} - pods.keys():
            self.inventory.remove("Pod", key)
        for pod in filter(None, pods.values()):
            self.inventory.put(pod)
        owners = dict(self.pods)
        self.pods = {
            (k, p["metadata"]["labels"]["shorthop.dev/app"] if p else owners[k])
            for k, p in pods.items()
        }
        return outcomes

    @property
    def searches(self):
        """How often the last round called a plugin."""
        return len(self.result.attempts)


def _pods(app, record):
    pods = {}
    for (kind, key), wanted in objects_of(app, record).items():
        if kind == "Deployment":
            template = wanted.body["spec"]["template"]
            affinity = template["spec"]["affinity"]["nodeAffinity"]
            (term, *_) = affinity["requiredDuringSchedulingIgnoredDuringExecution"][
                "nodeSelectorTerms"
            ]
            pods[Key(*key)] = {
                "apiVersion": "v1",
                "kind": "Pod",
                "metadata": template["metadata"] | {"name": key.name, "namespace": key.namespace},
                "spec": template["spec"] | {"nodeName": term["matchFields"][-1]["values"][0]},
            }
    return pods


def where(outcome):
    """By instance name: its node."""
    return {instance.name: instance.node for instance in outcome.record.layout.instances}
