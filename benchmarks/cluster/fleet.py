"""A cluster of any size: stores behind metro sites, linked to their neighbours and a cloud."""

import random
from dataclasses import asdict, dataclass, replace
from itertools import pairwise

from shorthop import synthetic
from shorthop.api import DEVICES
from shorthop.model import Json

_SITES_PER_METRO = 10
_STORES_PER_APP = 4


@dataclass(frozen=True)
class Fleet:
    """The sizes, and the manifests for them. An app is the same work whatever the sizes."""

    nodes: int = 1000
    sites: int = 200
    foreign_pods: int = 10_000
    apps: int = 500
    devices: int = 10_000
    seed: int = 0

    def tenth(self) -> "Fleet":
        sizes = {name: size // 10 for name, size in asdict(self).items() if name != "seed"}
        return replace(self, **sizes)

    def __str__(self) -> str:
        return (
            f"{self.nodes:,} nodes at {self.sites:,} sites, {self.foreign_pods:,} foreign pods, "
            f"{self.apps:,} apps and {self.devices:,} devices"
        )

    def cluster(self) -> list[Json]:
        """The network and the nodes. Every tenth site is a metro; the cloud is only a router."""
        rng, metros = random.Random(self.seed), range(0, self.sites, _SITES_PER_METRO)
        links = [("cloud", f"site-{metro}", rng.uniform(8, 15), "10G") for metro in metros]
        links += ((f"site-{a}", f"site-{b}", rng.uniform(3, 6), "10G") for a, b in pairwise(metros))
        links += (
            (f"site-{site - site % _SITES_PER_METRO}", f"site-{site}", rng.uniform(1, 3), "1G")
            for site in range(self.sites)
            if site % _SITES_PER_METRO
        )
        nodes = (
            synthetic.node(f"node-{number}", f"site-{number % self.sites}", 8, "32Gi")
            for number in range(self.nodes)
        )
        return [synthetic.network(*links, sites=[{"name": "cloud"}]), *nodes]

    def pods(self) -> list[Json]:
        return [
            synthetic.pod(f"other-{n}", f"node-{n % self.nodes}", "100m", labels={"app": "other"})
            for n in range(self.foreign_pods)
        ]

    def app(self, number: int) -> list[Json]:
        """Cameras in four stores of one metro, their SLA, and last the app of three components."""
        rng, name = random.Random(f"{self.seed}/{number}"), f"app-{number:04}"
        metro = number * _SITES_PER_METRO % self.sites
        stores = rng.sample(range(metro + 1, metro + _SITES_PER_METRO), _STORES_PER_APP)
        devices = (
            synthetic.device(f"{name}-{n}", f"site-{stores[n % len(stores)]}", role=name)
            for n in range(self.devices // self.apps)
        )
        components = (
            synthetic.component("detect", 1, scale="OnDemand", processingTime="8ms"),
            synthetic.component("track", "500m", processingTime="2ms"),
            synthetic.component("store", "250m"),
        )
        flows = (
            synthetic.flow(DEVICES, "detect", "1M"),
            synthetic.flow("detect", "track", "100k", perDevice=True),
            synthetic.flow("track", "store", "1M"),
        )
        path = (DEVICES, "detect", "track", "store", "track", "detect", DEVICES)
        return [
            *devices,
            synthetic.sla(name, name, path, rng.uniform(18, 30)),
            synthetic.app(name, *components, flows=flows, role=name),
        ]

    def all_apps(self) -> list[Json]:
        return [obj for number in range(self.apps) for obj in self.app(number)]

    def objects(self) -> list[Json]:
        return [*self.cluster(), *self.pods(), *self.all_apps()]


def long_chain(components: int) -> list[Json]:
    """One app of so many components, under one SLA, for the devices of a fleet's first app."""
    stops = [DEVICES, *(f"step-{number}" for number in range(components))]
    return [
        synthetic.sla("long", "long", stops, 40),
        synthetic.app(
            "long",
            *(synthetic.component(name, "250m") for name in stops[1:]),
            flows=[synthetic.flow(source, target, "100k") for source, target in pairwise(stops)],
            role="app-0000",
        ),
    ]
