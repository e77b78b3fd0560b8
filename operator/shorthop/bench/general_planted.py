"""Hard apps that are known to fit: a placement is drawn, then the limits are set around it."""

import math
import random
from collections import Counter
from itertools import pairwise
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
_SLOT = 1000
_POLISHING_STEPS = 600


class Shape(NamedTuple):
    """What makes a planted app hard."""

    slack: float = 0.05
    """What SLAs and the links in use have over the drawn placement's needs, as a share."""
    on_demand: int = 0
    """So many components are OnDemand, with an instance for each of two groups of devices."""
    devices: bool = True
    """Without devices nothing anchors the app, and all SLAs are between components."""
    slots: int = 0
    """If set, all pods are of one size and every node has room for one to this many."""
    narrow: bool = False
    """Links that the drawn placement does not use carry 1-10M, as a flow does, instead of 50M."""
    replicas: int = 0
    """So many components have two replicas."""
    polished: bool = False
    """The drawn placement is improved before the limits are set, so that few others are as fast."""


SHAPES = {
    "5% slack": Shape(),
    "No slack": Shape(0),
    "No slack, no devices": Shape(0, devices=False),
    "Polished, no slack": Shape(0, polished=True),
    "Polished, no slack, one slot": Shape(0, slots=1, polished=True),
    "Polished, no slack, one or two slots, no devices": Shape(0, 0, False, 2, polished=True),
    "Narrow links": Shape(narrow=True),
    "Narrow links, one or two slots": Shape(slots=2, narrow=True),
    "Three with two replicas": Shape(replicas=3),
    "Three OnDemand": Shape(on_demand=3),
    "Three OnDemand, no slack, one or two slots": Shape(0, on_demand=3, slots=2),
    "Three OnDemand, narrow links": Shape(on_demand=3, narrow=True),
}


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


def _paths(rng: random.Random, flows: list[tuple[str, str]], trips: int) -> list[list[str]]:
    """Six paths that seek out untouched parts. So many are round trips from the devices."""
    paths: list[list[str]] = []
    visits: Counter[str] = Counter()
    for number in range(6):
        is_trip = number < trips
        path = [DEVICES if is_trip else min(_NAMES, key=lambda n: visits[n] + rng.random())]
        for _ in range(rng.randint(3, 5)):
            near = {end for flow in flows if path[-1] in flow for end in flow} - {DEVICES, *path}
            if near:
                path.append(min(sorted(near), key=lambda name: visits[name] + rng.random()))
        visits.update(path)
        paths.append(path + path[-2::-1] if is_trip else path)
    return paths


def _around(centre: str, count: int) -> list[str]:
    between = latencies_ms(NETWORK)[centre]
    return sorted(sorted(between), key=between.__getitem__)[:count]


def _draw(rng: random.Random, shape: Shape) -> tuple[list[str], dict[str, list[str]]]:
    """The sites of six devices, and a placement within one region of the network."""
    sites = sorted(latencies_ms(NETWORK))
    region = _around(
        rng.choice(sites), rng.choice([16, 24, 37] if shape.slots else [6, 10, 20, 37])
    )
    centres = rng.sample(region, 2)
    taken: Counter[str] = Counter()

    def take(choices: list[str], count: int, but: str = "") -> str:
        vacant = [s for s in choices if s != but and (not shape.slots or taken[s] < shape.slots)]
        taken[site := rng.choice(vacant[:count])] += 1
        return site

    placement = {}
    for index, name in enumerate(_NAMES):
        if index < shape.on_demand:
            first = take(_around(centres[0], len(sites)), 4)
            second = take(_around(centres[1], len(sites)), 4, but=first)
            placement[name] = [first] * 3 + [second] * 3
        else:
            replicas = 2 if index >= len(_NAMES) - shape.replicas else 1
            placement[name] = [take(region, len(region)) for _ in range(replicas)]
    homes = [home for centre in centres for home in _around(centre, 3)]
    return homes if shape.devices else [], placement


def _polish(
    rng: random.Random, placement: dict[str, list[str]], paths: list[list[str]], homes: list[str]
) -> None:
    """Swap single pods' nodes, or move one to an unused node, while the paths get shorter."""
    between = latencies_ms(NETWORK)
    singles = [name for name, column in placement.items() if len(column) == 1]

    def total_ms(nodes: dict[str, list[str]]) -> float:
        ends = {DEVICES: homes, **nodes}
        hops = (hop for path in paths for hop in pairwise(path))
        return sum(max(between[a][b] for a in ends[one] for b in ends[two]) for one, two in hops)

    least_ms = total_ms(placement)
    for _ in range(_POLISHING_STEPS):
        (first, second), site = rng.sample(singles, 2), rng.choice(sorted(between))
        is_used = any(site in column for column in placement.values())
        swap = {first: placement[second], second: placement[first]}
        changed = placement | (swap if is_used else {first: [site]})
        if (changed_ms := total_ms(changed)) < least_ms:
            placement.update(changed)
            least_ms = changed_ms


def planted(seed: int, shape: Shape) -> Planted:
    """Twelve components and six SLAs on 37 nearly full nodes.

    Unless the shape has `slots`, pods ask for 0.3-1.5 CPUs, the drawn placement's nodes have at
    most 100m to spare, and the other nodes have at most 1.5 CPUs free.
    """
    rng, sites = random.Random(seed), sorted(latencies_ms(NETWORK))
    homes, placement = _draw(rng, shape)
    millicores = {name: _SLOT if shape.slots else rng.randrange(300, 1501, 10) for name in _NAMES}
    flows = [flow for flow in _graph(rng) if homes or DEVICES not in flow]
    paths = _paths(rng, flows, 3 if homes else 0)
    if shape.polished:
        _polish(rng, placement, paths, homes)
    on_demand = _NAMES[: shape.on_demand]
    app = synthetic.app(
        "planted",
        *(
            synthetic.component(name, f"{millicores[name]}m", scale="OnDemand")
            if name in on_demand
            else synthetic.component(name, f"{millicores[name]}m", replicas=len(column))
            for name, column in placement.items()
        ),
        flows=[synthetic.flow(*flow, f"{rng.randint(1, 10)}M") for flow in flows],
        role="camera" if homes else None,
    )
    used: Counter[str] = Counter()
    for name, column in placement.items():
        for site in set(column) if name in on_demand else column:
            used[site] += millicores[name]

    objects = [app, *(synthetic.device(f"camera-{n}", home) for n, home in enumerate(homes))]
    spare, elsewhere = rng.choice([0, 100]), rng.choice([250, 900, 1500])
    for site in sites:
        if shape.slots:
            free = max(used[site], _SLOT * rng.randint(1, shape.slots))
        else:
            free = used[site] + rng.randint(0, spare) if used[site] else rng.randint(0, elsewhere)
        objects.append(synthetic.node(site, site, f"{max(free, _NODE_MILLICORES)}m"))
        if free < _NODE_MILLICORES:
            objects.append(synthetic.pod(f"on-{site}", site, f"{_NODE_MILLICORES - free}m"))

    unlimited = [synthetic.sla(f"sla-{n}", "planted", path, 1e6) for n, path in enumerate(paths)]
    snapshot = snapshot_of([*objects, *unlimited, backbone_network(NETWORK)])
    topology = snapshot.topology
    nodes = {name: [topology.node_index[n] for n in column] for name, column in placement.items()}
    usage = Usage.of(topology, snapshot.apps[0], nodes)
    for result in usage.slas:
        max_ms = (result.worst_ms or 0.0) * (1 + shape.slack) + 0.001
        objects.append(synthetic.sla(result.sla.name, "planted", result.sla.path, max_ms))
    links = []
    for number, (first, second, km) in enumerate(backbone(NETWORK).links):
        used_bps = max(usage.link_bps.get(2 * number + way, 0.0) for way in (0, 1))
        least_bps = rng.randint(1, 10) * 1e6 if shape.narrow else 50e6
        bandwidth = math.ceil(max(used_bps * (1 + shape.slack), least_bps))
        links.append((first, second, km * MS_PER_KM, bandwidth))
    return Planted([*objects, synthetic.network(*links)], placement)
