"""Manifests for apps that compete for the room on a real backbone."""

import random
from functools import cache
from itertools import count, pairwise
from typing import NamedTuple

import networkx as nx

from shorthop import synthetic
from shorthop.api import DEVICES
from shorthop.bench.backbones import backbone
from shorthop.model import Json

MS_PER_KM = 0.01
"""One way: the EdgeNetwork's default of 1 ms per 100 km."""


class Sites(NamedTuple):
    """How much room each site has, and how far an SLA lies over the best site's round trip."""

    cpus: int
    slack_ms: tuple[float, float]


SITES = {"small": Sites(3, (4, 16)), "roomy": Sites(8, (1, 8))}


class Arrival(NamedTuple):
    """One app with its SLA and devices."""

    name: str
    objects: list[Json]
    load: float
    """The CPU that this app and those before it ask for, as a share of all there is."""


class Workload(NamedTuple):
    """Nodes and their network, and apps in the order in which they arrive."""

    cluster: list[Json]
    arrivals: list[Arrival]

    def objects(self) -> list[Json]:
        return [*self.cluster, *(obj for arrival in self.arrivals for obj in arrival.objects)]


@cache
def latencies_ms(network: str) -> dict[str, dict[str, float]]:
    """One way between the sites of a backbone."""
    links = [(first, second, km * MS_PER_KM) for first, second, km in backbone(network).links]
    graph: nx.Graph[str] = nx.Graph()
    graph.add_weighted_edges_from(links)
    known = dict(nx.all_pairs_dijkstra_path_length(graph))
    for first, second, link_ms in links:
        known[first][second] = known[second][first] = link_ms
    return known


def backbone_network(network: str, bandwidth: str | None = None) -> Json:
    """A backbone as an EdgeNetwork. `bandwidth` is that of every link."""
    sites, links = backbone(network)
    narrow = (bandwidth,) if bandwidth else ()
    return synthetic.network(
        *((first, second, km * MS_PER_KM, *narrow) for first, second, km in links),
        sites=[
            {"name": name, "location": {"latitude": point[0], "longitude": point[1]}}
            for name, point in sites.items()
        ],
    )


def chains(network: str, sites: str, seed: int, load: float = 1.3) -> Workload:
    """Chains of 3-6 components of 0.2-1.5 CPU, each for devices at three neighbouring sites.

    `sites` is a key of SITES. Each site has one node of its own name. An SLA covers the round trip
    from the devices along the chain, and from its end back to the devices.
    """
    rng, (cpus, slack_ms) = random.Random(seed), SITES[sites]
    between = latencies_ms(network)
    names = sorted(between)
    cluster = [backbone_network(network), *(synthetic.node(n, n, cpus, "64Gi") for n in names)]
    arrivals: list[Arrival] = []
    asked = 0
    for name in (f"app-{number:03}" for number in count()):
        if asked >= load * cpus * 1000 * len(names):
            break
        centre = rng.choice(names)
        homes = sorted(names, key=lambda site: between[centre][site])[:3]
        millicores = [rng.randrange(200, 1501, 50) for _ in range(rng.randint(3, 6))]
        stops = [DEVICES, *(f"step-{index}" for index in range(len(millicores))), DEVICES]
        best_ms = min(2 * max(between[home][site] for home in homes) for site in names)
        objects = [synthetic.device(f"{name}-{home}", home, role=name) for home in homes]
        objects += [
            synthetic.sla(name, name, stops, best_ms + rng.uniform(*slack_ms)),
            synthetic.app(
                name,
                *(
                    synthetic.component(s, f"{m}m")
                    for s, m in zip(stops[1:-1], millicores, strict=True)
                ),
                flows=[synthetic.flow(source, target) for source, target in pairwise(stops)],
                role=name,
            ),
        ]
        asked += sum(millicores)
        arrivals.append(Arrival(name, objects, asked / (cpus * 1000 * len(names))))
    return Workload(cluster, arrivals)
