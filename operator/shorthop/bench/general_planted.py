"""Hard apps that are known to fit: a placement is drawn first, then the limits are set around it."""

import random
from collections import Counter
from typing import NamedTuple

from shorthop import synthetic
from shorthop.api import DEVICES
from shorthop.bench.backbones import backbone
from shorthop.bench.general_workloads import MS_PER_KM, backbone_network, latencies_ms
from shorthop.model import Json
from shorthop.model.builder import snapshot_of
from shorthop.rules.usage import Usage

NETWORK = "cost266"
_NAMES = [f"part-{index}" for index in range(12)]
_NODE_MILLICORES = 8000


class Planted(NamedTuple):
    """Manifests, and a placement of their app that keeps every rule, by node name."""

    objects: list[Json]
    placement: dict[str, list[str]]


def _graph(rng: random.Random) -> list[tuple[str, str]]:
    """A tree of calls with seven more flows across it; devices talk to the first two parts."""
    flows = {(rng.choice(_NAMES[:index]), _NAMES[index]) for index in range(1, len(_NAMES))}
    while len(flows) < len(_NAMES) + 6:
        first, second = sorted(rng.sample(range(len(_NAMES)), 2))
        flows.add((_NAMES[first], _NAMES[second]))
    return [(DEVICES, _NAMES[0]), (DEVICES, _NAMES[1]), *sorted(flows)]


def _paths(rng: random.Random, flows: list[tuple[str, str]]) -> list[list[str]]:
    """Three round trips from the devices and three inner paths, which seek out untouched parts."""
    paths: list[list[str]] = []
    visits: Counter[str] = Counter()
    for number in range(6):
        path = [DEVICES if number < 3 else min(_NAMES, key=lambda n: visits[n] + rng.random())]
        for _ in range(rng.randint(3, 5)):
            near = {end for flow in flows if path[-1] in flow for end in flow} - {DEVICES, *path}
            if near:
                path.append(min(sorted(near), key=lambda name: visits[name] + rng.random()))
        visits.update(path)
        paths.append(path + path[-2::-1] if number < 3 else path)
    return paths


def planted(seed: int, slack: float, on_demand: int = 0) -> Planted:
    """Twelve components and six SLAs on 37 nearly full nodes.

    SLAs and the links in use have `slack` as a share over what the drawn placement needs. Its nodes
    have at most 100m CPU to spare, and the other nodes have at most 1.5 CPUs free. The first
    `on_demand` components are OnDemand, with an instance for each of two groups of devices.
    """
    rng, between = random.Random(seed), latencies_ms(NETWORK)
    sites = sorted(between)

    def around(centre: str, count: int) -> list[str]:
        return sorted(sites, key=lambda site: between[centre][site])[:count]

    region = around(rng.choice(sites), rng.choice([6, 10, 20, 37]))
    spare, elsewhere = rng.choice([0, 100]), rng.choice([250, 900, 1500])
    centres = rng.sample(region, 2)
    homes = [(group, home) for group in (0, 1) for home in around(centres[group], 3)]
    millicores = {name: rng.randrange(300, 1501, 10) for name in _NAMES}
    placement = {name: [rng.choice(region)] for name in _NAMES}
    for name in _NAMES[:on_demand]:
        first = rng.choice(around(centres[0], 4))
        second = rng.choice([site for site in around(centres[1], 4) if site != first])
        placement[name] = [(first, second)[group] for group, _ in homes]

    flows = _graph(rng)
    paths = _paths(rng, flows)
    app = synthetic.app(
        "planted",
        *(
            synthetic.component(
                name, f"{millicores[name]}m", scale="OnDemand" if index < on_demand else "Fixed"
            )
            for index, name in enumerate(_NAMES)
        ),
        flows=[synthetic.flow(*flow, f"{rng.randint(1, 10)}M") for flow in flows],
        role="camera",
    )
    objects = [app, *(synthetic.node(site, site, f"{_NODE_MILLICORES}m") for site in sites)]
    objects += [synthetic.device(f"camera-{n}", home) for n, (_, home) in enumerate(homes)]
    unlimited = [synthetic.sla(f"sla-{n}", "planted", path, 1e6) for n, path in enumerate(paths)]
    snapshot = snapshot_of([*objects, *unlimited, backbone_network(NETWORK)])
    topology = snapshot.topology
    nodes = {name: [topology.node_index[n] for n in column] for name, column in placement.items()}
    usage = Usage.of(topology, snapshot.apps[0], nodes)

    for result in usage.slas:
        max_ms = (result.worst_ms or 0.0) * (1 + slack) + 0.001
        objects.append(synthetic.sla(result.sla.name, "planted", result.sla.path, max_ms))
    for site in sites:
        used = sum(millicores[name] for name, column in placement.items() if site in column)
        free = used + rng.randint(0, spare) if used else rng.randint(0, elsewhere)
        if free < _NODE_MILLICORES:
            objects.append(synthetic.pod(f"on-{site}", site, f"{_NODE_MILLICORES - free}m"))
        else:
            objects[1 + sites.index(site)] = synthetic.node(site, site, f"{free}m")
    links = []
    for number, (first, second, km) in enumerate(backbone(NETWORK).links):
        used_bps = max(usage.link_bps.get(2 * number + way, 0.0) for way in (0, 1))
        links.append((first, second, km * MS_PER_KM, round(max(used_bps * (1 + slack), 50e6))))
    return Planted([*objects, synthetic.network(*links)], placement)
