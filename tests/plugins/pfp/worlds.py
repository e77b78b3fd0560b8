"""Small random batches, and their optimum by putting every placement to the verifier."""

import itertools
import random

import networkx as nx

from shorthop import synthetic as make
from shorthop.model.builder import snapshot_of
from shorthop.plugin import Ledger, Usage, verify

PORT = {"ports": [{"containerPort": 80, "hostPort": 80}]}


def rule(kind, label, key):
    term = {"labelSelector": {"matchLabels": {"part": label}}, "topologyKey": key}
    return {"affinity": {kind: {"requiredDuringSchedulingIgnoredDuringExecution": [term]}}}


class World:
    """Two apps below the root `r`. `beyond` adds all that the paper leaves out."""

    def __init__(self, seed, beyond=False):
        self._rng = rng = random.Random(seed)
        self._beyond = beyond
        # Distinct powers of two, so that no two routes tie.
        ends = ["rm", "ma", "mb", *(rng.choice([[], ["ra"], ["ab"]]) if beyond else [])]
        links = [(*pair, ms) for pair, ms in zip(ends, rng.sample([1, 2, 4, 8], 4), strict=False)]
        graph = nx.Graph()
        graph.add_weighted_edges_from(links)
        self._ways = nx.single_source_dijkstra_path(graph, "r")
        self._sites = {"r": "r", "m": "m", "a": "a", "b": "b"} | self._maybe(x=rng.choice("rma"))
        self._held = {(f"f{rng.randrange(3)}", rng.choice("rmab"))} if beyond else set()
        self._homes = {}
        self.snapshot = snapshot_of(
            [
                make.network(
                    *((*link, f"{rng.randint(1, 7)}M") for link in links),
                    root="r",
                    sites=[{"name": s} | self._maybe(localLatency="0.5ms") for s in "rmab"],
                ),
                *(self._node(name, site) for name, site in self._sites.items()),
                *(make.pod("old", node, 0, image=f"{file}:1") for file, node in self._held),
                *self._app("one", *rng.choice([(1, 2), (2, 1), (1, 3)])),
                *self._app("two", *rng.choice([(1, 2), (2, 1)])),
            ]
        )

    def _maybe(self, chance=0.4, **fields):
        return fields if self._beyond and self._rng.random() < chance else {}

    def _node(self, name, site):
        notes = self._maybe(speed=2) | self._maybe(**{"max-devices": self._rng.randint(1, 2)})
        return make.node(name, site, self._rng.randint(1, 4), annotations=notes)

    def _component(self, name, file):
        rng = self._rng
        pod = {"image": f"{file}:1", "labels": {"part": name}}
        pod |= self._maybe(0.15, container=PORT)
        pod |= self._maybe(0.15, **rule("podAntiAffinity", f"c{rng.randrange(2)}", make.ZONE))
        pod |= self._maybe(0.15, initContainers=[{"name": "setup", "image": "f0:1"}])
        where = self._maybe(0.1, on=rng.choice("rm"))
        cpu = rng.randint(1, 2)
        return make.component(name, cpu, pod=pod, scale="PerDevice", processingTime="1ms", **where)

    def _app(self, name, devices, count):
        rng, parts = self._rng, [f"c{index}" for index in range(count)]
        files = [f"f{n}" for n in (rng.choices if self._beyond else rng.sample)(range(3), k=count)]
        path = ["devices", *(stop for part in parts for stop in (part, "devices"))]
        pairs = [("devices", part) for part in parts]
        if self._maybe(chain=True):
            path = ["devices", *parts, "devices"]
            pairs = list(itertools.pairwise(path))
        for index in range(devices):
            home = self._homes[f"{name}-{index}"] = rng.choice("ab")
            where = self._maybe(0.2, latencies={home: "1ms"}) or {"site": home}
            yield make.device(f"{name}-{index}", role=name, **where)
        yield make.app(
            name,
            *map(self._component, parts, files),
            flows=[
                make.flow(*pair, f"{rng.randint(1, 3)}M", **self._maybe(dataSize="1k"))
                for pair in pairs
            ],
            role=name,
            **({"traffic": "Sequential"} | self._maybe(traffic="Concurrent")),
        )
        yield make.sla(name, name, path, rng.randint(2, 22) * count)
        if self._maybe(0.2, second=True):
            yield make.sla(f"{name}-first", name, path[:2], rng.randint(2, 12), overhead="1ms")

    def score(self, usages):
        """Apps left out, the first term of equation (1), and the bandwidth."""
        nodes = self.snapshot.topology.nodes
        copies = {
            (image.partition(":")[0], nodes[node].name)
            for usage in usages
            for name, component in usage.app.components.items()
            for image in component.pod.images
            for node in usage.pods[name]
        }
        cost = sum(len(self._ways[self._sites[node]]) for _, node in copies - self._held)
        return 2 - len(usages), cost, sum(sum(usage.link_bps.values()) for usage in usages)

    def _valid_alone(self, app):
        topology, count = self.snapshot.topology, len(app.devices)
        ways = [self._ways[self._homes[device.name]] for device in app.devices]
        on_way = [[topology.node_index[n] for n, s in self._sites.items() if s in w] for w in ways]
        ledger = Ledger(self.snapshot)
        for nodes in itertools.product(*on_way * len(app.components)):
            placement = {
                c: nodes[i * count : (i + 1) * count] for i, c in enumerate(app.components)
            }
            usage = Usage.of(topology, app, placement)
            if all(sla.met for sla in usage.slas) and not verify(ledger, app, usage):
                yield [usage]

    def _fit_together(self, usages):
        if len(usages) < 2:
            return True
        ledger = Ledger(self.snapshot)
        ledger.admit(usages[0].app, usages[0])
        return not verify(ledger, usages[1].app, usages[1])

    def optimum(self):
        options = [[[], *self._valid_alone(app)] for app in self.snapshot.apps]
        ranked = sorted((a + b for a, b in itertools.product(*options)), key=self.score)
        return self.score(next(filter(self._fit_together, ranked)))
