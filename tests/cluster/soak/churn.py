"""What users and the network do. The sequence depends on the seed alone, never on the cluster."""

import random
import threading
from collections import Counter

from tests.cluster.soak import world

_MEAN_GAP_S = 0.8
_APPS = 12
_LOSS_STEPS = (22, 50)
"""How long a node stays lost. It takes about 12 s until its instances may be replaced."""


class Churn:
    """One step about every 0.8 s, in a thread, from `start` until `stop`."""

    def __init__(self, api, namespaces, seed):
        self.counts = Counter()
        self._api, self._namespaces = api, namespaces
        self._rng = random.Random(f"churn {seed}")
        self._apps = {}  # by name: its namespace and its objects
        self._latencies_ms = dict(world.LATENCIES_MS)
        self._back_at = {}  # by lost node: the step at which it returns
        self._step = 0
        self._stopped = threading.Event()
        self._error = None

    def start(self, cluster):
        self._cluster = cluster
        self._api.create(world.edge_network(self._latencies_ms))
        for _ in range(_APPS * 2 // 3):
            self._create()
        self._lose_node()
        self._thread = threading.Thread(target=self._run, name="churn", daemon=True)
        self._thread.start()

    def stop(self):
        """End the churn and bring lost nodes back."""
        self._stopped.set()
        self._thread.join()
        if self._error:
            raise self._error
        for name in self._back_at:
            self._cluster.restore_node(name)

    def delete_all(self):
        for name in list(self._apps):
            self._remove(name)

    def _run(self):
        try:
            while not self._stopped.wait(self._rng.expovariate(1 / _MEAN_GAP_S)):
                self._step += 1
                for name in [name for name, step in self._back_at.items() if step <= self._step]:
                    del self._back_at[name]
                    self._cluster.restore_node(name)
                crowding = len(self._apps) / _APPS
                weights = {
                    self._create: max(3 - 2 * crowding, 0) * 3,
                    self._delete: crowding * 3,
                    self._edit: crowding * 2,
                    self._change_latency: 5,
                    self._change_sla: crowding * 3,
                    self._lose_node: 0.7 * (len(self._back_at) < 2),
                }
                self._rng.choices(list(weights), list(weights.values()))[0]()
        except Exception as error:
            self._error = error

    def _create(self):
        self.counts["apps created"] += 1
        name, namespace = f"app-{self.counts['apps created']}", self._rng.choice(self._namespaces)
        self._apps[name] = (namespace, world.random_app(self._rng, name))
        for body in self._apps[name][1]:
            self._api.create(body, namespace)

    def _delete(self):
        self.counts["apps deleted"] += 1
        self._remove(self._rng.choice(list(self._apps)))

    def _remove(self, name):
        namespace, objects = self._apps.pop(name)
        for body in sorted(objects, key=lambda body: body["kind"] != "EdgeApp"):
            self._api.delete(body["kind"], body["metadata"]["name"], namespace)

    def _edit(self):
        """A new image for `detect`, which half of the time needs more or less CPU."""
        self.counts["apps edited"] += 1
        name = self._rng.choice(list(self._apps))
        namespace, objects = self._apps[name]
        components = next(o for o in objects if o["kind"] == "EdgeApp")["spec"]["components"]
        container = components[0]["template"]["spec"]["containers"][0]
        container["image"] = f"detect:edit-{self.counts['apps edited']}"
        if self._rng.random() < 0.5:
            container["resources"]["requests"]["cpu"] = self._rng.choice(world.SIZES)
        self._api.patch("edgeapp", name, {"spec": {"components": components}}, namespace)

    def _change_sla(self):
        self.counts["SLAs changed"] += 1
        name = self._rng.choice(list(self._apps))
        spec = {"max": f"{self._rng.choice(world.LIMITS_MS)}ms"}
        self._api.patch("latencysla", name, {"spec": spec}, self._apps[name][0])

    def _change_latency(self):
        self.counts["latency changes"] += 1
        site = self._rng.choice(list(world.PARENTS))
        self._latencies_ms[site] = world.LATENCIES_MS[site] * self._rng.choice([1, 1, 1, 2, 3])
        spec = world.edge_network(self._latencies_ms)["spec"]
        self._api.patch("edgenetwork", "default", {"spec": spec})

    def _lose_node(self):
        self.counts["nodes lost"] += 1
        name = self._rng.choice([name for name in world.CPUS if name not in self._back_at])
        self._back_at[name] = self._step + self._rng.randint(*_LOSS_STEPS)
        self._cluster.lose_node(name)
