"""The paper's section 5.1: a town of 9 square kilometres, its ten services and their queries."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from shorthop import synthetic
from shorthop.model import Floats, Json

SIDE_M = 3000.0
AREAS_KM2 = (0.235, 0.300, 0.640, 0.376, 0.471, 0.150, 0.169, 0.511, 0.597, 0.165)
"""Table 2."""
M_NODES, S_NODES = 600, 1400
PREFERRED_MS, MAX_MS = 10_000.0, 30_000.0

_METRES_PER_DEGREE = 6_371_000 * math.pi / 180
_STAGES: dict[str, tuple[int, Json]] = {
    "collect": (500, {"outputRatio": 1, "maxInput": "6M"}),
    "process": (2000, {"outputRatio": 0.2, "maxInput": "6M"}),
    "aggregate": (1000, {"outputRatio": 0.5}),
}
"""Table 1's computation amounts. One unit is a millicore, and a millisecond for each MB."""


class Arrival(NamedTuple):
    """One query."""

    time_s: float
    service: int
    data_bytes: float


@dataclass(frozen=True)
class Town:
    """Positions are metres east and north of the town's corner, which is on the equator."""

    positions_m: Floats
    """The M-nodes, then the S-nodes."""
    centers_m: Floats
    radii_m: Floats
    objects: list[Json]


def make_town(random: np.random.Generator) -> Town:
    positions_m = random.uniform(0, SIDE_M, (M_NODES + S_NODES, 2))
    powers = np.concatenate(
        [random.integers(1000, 3001, M_NODES), random.integers(500, 1001, S_NODES)]
    )
    names = [f"m-{i}" for i in range(M_NODES)] + [f"s-{i}" for i in range(S_NODES)]
    objects, links = [], []
    for index, (name, position, power) in enumerate(zip(names, positions_m, powers, strict=True)):
        location = ",".join(map(str, _location(position).values()))
        annotations = {"speed": power / 1000, "location": location}
        objects.append(synthetic.node(name, cpu=f"{power}m", annotations=annotations))
        if index < M_NODES:
            links.append((name, "broker", 5, round(random.uniform(5e6, 50e6))))
        else:
            nearest = int(np.linalg.norm(positions_m[:M_NODES] - position, axis=1).argmin())
            links.append((name, names[nearest], 1, round(random.uniform(50e6, 500e6))))
    objects.append(synthetic.network(*links))
    radii_m = np.sqrt(np.array(AREAS_KM2) * 1e6 / math.pi)
    centers_m = _scatter(radii_m, random)
    for index, (center, radius_m) in enumerate(zip(centers_m, radii_m, strict=True)):
        objects += _service(f"service-{index}", center, radius_m)
    return Town(positions_m, centers_m, radii_m, objects)


def make_arrivals(random: np.random.Generator, duration_s: float) -> list[Arrival]:
    """For each service a Poisson process of one query a minute, of 1 to 20 MB."""
    arrivals, time_s = [], 0.0
    while (time_s := time_s + random.exponential(60 / len(AREAS_KM2))) < duration_s:
        service = int(random.integers(len(AREAS_KM2)))
        arrivals.append(Arrival(time_s, service, round(random.uniform(1e6, 20e6))))
    return arrivals


def _location(position_m: Floats) -> dict[str, float]:
    longitude, latitude = (position_m / _METRES_PER_DEGREE).tolist()
    return {"latitude": latitude, "longitude": longitude}


def _scatter(radii_m: Floats, random: np.random.Generator) -> Floats:
    """Centres of circles within the town that do not overlap, the largest placed first."""
    centers_m = np.full((len(radii_m), 2), np.inf)
    for index in np.argsort(-radii_m):
        while np.isinf(centers_m[index, 0]):
            center = random.uniform(radii_m[index], SIDE_M - radii_m[index], 2)
            if (np.linalg.norm(centers_m - center, axis=1) >= radii_m + radii_m[index]).all():
                centers_m[index] = center
    return centers_m


def _service(name: str, center_m: Floats, radius_m: float) -> list[Json]:
    components = (
        synthetic.component(stage, f"{amount}m", scale="PerQuery", timePerMB=f"{amount}ms", **more)
        for stage, (amount, more) in _STAGES.items()
    )
    flows = [synthetic.flow("collect", "process"), synthetic.flow("process", "aggregate")]
    area = {"center": _location(center_m), "radius": f"{radius_m:.3f}m"}
    return [
        synthetic.app(name, *components, flows=flows, serviceArea=area),
        synthetic.sla(name, name, _STAGES, MAX_MS, preferred=synthetic.ms(PREFERRED_MS)),
    ]
