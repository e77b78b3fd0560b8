"""Manifests that grow in one respect at a time: nodes, devices or components."""

import math
import random
from itertools import pairwise

from shorthop import synthetic
from shorthop.api import DEVICES
from shorthop.model import Json


def grid(sites: int, seed: int) -> list[Json]:
    """A grid of sites 0.5-2 ms apart, each with five nodes of 2-8 CPUs."""
    rng, width = random.Random(seed), math.isqrt(sites)
    pairs = [(site, site - 1) for site in range(sites) if site % width]
    pairs += [(site, site - width) for site in range(width, sites)]
    network = synthetic.network(
        *((f"site-{a}", f"site-{b}", rng.uniform(0.5, 2), "10G") for a, b in pairs),
        sites=[{"name": f"site-{site}", "localLatency": "0.1ms"} for site in range(sites)],
    )
    return [network] + [
        synthetic.node(f"node-{site}-{index}", f"site-{site}", f"{rng.randint(2000, 8000)}m")
        for site in range(sites)
        for index in range(5)
    ]


def cameras(count: int, sites: int, seed: int) -> list[Json]:
    """Devices at the first `sites` sites of a grid."""
    rng = random.Random(seed)
    return [synthetic.device(f"cam-{n}", f"site-{rng.randrange(sites)}") for n in range(count)]


def five_components() -> list[Json]:
    """An OnDemand front and four Fixed components in a diamond, with three SLAs."""
    pairs = [(DEVICES, "front"), ("front", "hub"), ("hub", "left"), ("hub", "right")]
    pairs += [("left", "store"), ("right", "store")]
    return [
        synthetic.app(
            "five",
            synthetic.component("front", scale="OnDemand", maxDevices=200),
            *(synthetic.component(name) for name in ("hub", "left", "right", "store")),
            flows=[synthetic.flow(*pair, "100k") for pair in pairs],
            role="camera",
        ),
        synthetic.sla("near", "five", [DEVICES, "front", DEVICES], 6),
        synthetic.sla("far", "five", [DEVICES, "front", "hub", "left", "store"], 80),
        synthetic.sla("inner", "five", ["hub", "right", "store"], 5),
    ]


def call_tree(components: int, seed: int) -> list[Json]:
    """A random tree of Fixed components, with an SLA from the devices to every fifth."""
    rng = random.Random(seed)
    paths = [[DEVICES, "part-0"]]
    for index in range(1, components):
        paths.append([*rng.choice(paths), f"part-{index}"])
    app = synthetic.app(
        "tree",
        *(synthetic.component(path[-1], "500m") for path in paths),
        flows=[synthetic.flow(path[-2], path[-1], "1M") for path in paths],
        role="camera",
    )
    return [app, *(synthetic.sla(path[-1], "tree", path, 25) for path in paths[4::5])]


def chain(components: int, max_ms: float) -> list[Json]:
    """Fixed components under one SLA, from the devices along them all and back."""
    stops = [DEVICES, *(f"step-{index}" for index in range(components)), DEVICES]
    app = synthetic.app(
        "chain",
        *(synthetic.component(name) for name in stops[1:-1]),
        flows=[synthetic.flow(*pair, "1M") for pair in pairwise(stops)],
        role="camera",
    )
    return [app, synthetic.sla("trip", "chain", stops, max_ms)]


def per_device() -> list[Json]:
    """Two pods for each device, and one store for all."""
    stops = [DEVICES, "decode", "filter", "store"]
    app = synthetic.app(
        "own",
        *(synthetic.component(name, "150m", scale="PerDevice") for name in stops[1:3]),
        synthetic.component("store"),
        flows=[synthetic.flow(*pair, "100k") for pair in pairwise(stops)],
        role="camera",
    )
    slas = [synthetic.sla("near", "own", stops[:3], 6), synthetic.sla("far", "own", stops, 60)]
    return [app, *slas]
