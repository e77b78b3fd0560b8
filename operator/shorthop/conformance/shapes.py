"""One case for each shape of app, in a cluster with ample room."""

import random
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

from shorthop import synthetic as make
from shorthop.api import DEVICES
from shorthop.model import Json

ROOT = "site-0"
_CENTER = {"latitude": 48.0, "longitude": 11.0}
_AMPLE_MS = 500


@dataclass
class Case:
    """Manifests, which a pressure edits."""

    network: Json
    nodes: list[Json]
    devices: list[Json]
    objects: list[Json] = field(default_factory=list)
    """Apps, SLAs, workloads and pods."""
    queries: list[Json] = field(default_factory=list)
    """The specs of EdgeQueries."""

    def specs(self, kind: str) -> list[Json]:
        return [obj["spec"] for obj in self.objects if obj["kind"] == kind]

    def components(self) -> list[Json]:
        return [component for app in self.specs("EdgeApp") for component in app["components"]]

    def templates(self) -> list[Json]:
        owners = (*self.components(), *self.specs("Deployment"))
        return [owner["template"] for owner in owners if "template" in owner]


def _cluster(rng: random.Random, sites: int, devices: int) -> Case:
    """A tree of sites with one shortcut, and devices at its leaves. The root has two nodes."""
    names = [f"site-{index}" for index in range(sites)]
    links = [(names[(i - 1) // 2], names[i], rng.randint(1, 8), "10G") for i in range(1, sites)]
    links.append((names[1], names[2], 20, "10G"))
    nodes = [
        make.node(
            f"node-{index}",
            site,
            cpu=devices * 4 + rng.randint(16, 32),
            memory="1Ti",
            pods="5000",
            annotations={
                "speed": rng.choice([1, 1, 2]),
                "location": f"{_CENTER['latitude'] + index / 1e5},{_CENTER['longitude']}",
            },
        )
        for index, site in enumerate([*names, ROOT])
    ]
    leaves = names[sites // 2 :]
    cameras = [
        make.device(f"cam-{i}", leaves[i % len(leaves)], accessLatency=make.ms(rng.randint(0, 2)))
        for i in range(devices)
    ]
    return Case(make.network(*links, root=ROOT), nodes, cameras)


def _part(name: str, **spec: Any) -> Json:
    cpu = f"{500 + 100 * len(name)}m"
    return make.component(name, cpu, processingTime="2ms", **spec)


def _add_app(
    case: Case, name: str, parts: list[Json], *paths: str, preferred: bool = False
) -> None:
    """Each path, such as "devices a b", becomes an SLA and the flows that it follows."""
    flows: dict[frozenset[str], Json] = {}
    for index, stops in enumerate(path.split() for path in paths):
        for hop in pairwise(stops):
            flows.setdefault(frozenset(hop), make.flow(*hop, "2M", dataSize="10k"))
        wish: Json = {"preferred": "15ms"} if preferred else {}
        case.objects.append(make.sla(f"{name}-{index}", name, stops, _AMPLE_MS, **wish))
    role = "camera" if any(DEVICES in ends for ends in flows) else None
    case.objects.append(make.app(name, *parts, flows=flows.values(), role=role))


def _single(case: Case) -> None:
    _add_app(case, "app", [_part("web")])


def _tree(case: Case) -> None:
    parts = [_part("gateway"), _part("api"), _part("db"), _part("cache")]
    _add_app(case, "app", parts, "gateway api db", "api cache")


def _chain(case: Case) -> None:
    _add_app(case, "app", [_part("web"), _part("db")], "devices web db web devices")


def _replicas(case: Case) -> None:
    parts = [_part("web", replicas=3), _part("api", replicas=2), _part("db")]
    _add_app(case, "app", parts, "devices web api db", "web db", preferred=True)


def _on_demand(case: Case) -> None:
    parts = [_part("db"), _part("server", scale="OnDemand")]
    _add_app(case, "app", parts, "devices server", "db server")


def _per_device(case: Case) -> None:
    parts = [_part("decode", scale="PerDevice"), _part("detect", scale="PerDevice")]
    _add_app(case, "app", parts, "devices decode detect")


def _mixed(case: Case) -> None:
    parts = [_part("twin", scale="PerDevice"), _part("edge", scale="OnDemand")]
    parts += [_part("fusion", scale="OnDemand"), _part("db", replicas=2)]
    _add_app(case, "app", parts, "devices twin edge fusion db", "devices edge devices")
    case.specs("EdgeApp")[0]["traffic"] = "Sequential"


def _shared(case: Case) -> None:
    for name, module in (("first", "maps"), ("second", "maps"), ("third", "speech")):
        _add_app(case, name, [_part("web"), _part(module, shared=True)], f"devices web {module}")


def _workload(case: Case) -> None:
    """One of the workload's two pods is already running."""
    running = make.pod("web-1-a", "node-1", labels={"app": "web"})
    running["metadata"]["ownerReferences"] = [{"kind": "ReplicaSet", "name": "web-1"}]
    case.objects += [make.workload("Deployment", "web", replicas=2), running]
    web = _part("web", workloadRef={"kind": "Deployment", "name": "web"})
    _add_app(case, "app", [web, _part("db")], "devices web db")


def _per_query(case: Case) -> None:
    names = ("collect", "process", "aggregate")
    parts = [_part(name, scale="PerQuery", timePerMB="5ms", maxInput="2M") for name in names]
    flows = [make.flow(*hop) for hop in pairwise(names)]
    area = {"center": _CENTER, "radius": "1km"}
    case.objects.append(make.app("app", *parts, flows=flows, serviceArea=area))
    case.objects.append(make.sla("app-0", "app", names, _AMPLE_MS, preferred="50ms"))
    case.queries.append({"app": "app", "dataSize": "4M", "device": "cam-0"})


SHAPES: dict[str, Callable[[Case], None]] = {
    "single component": _single,
    "tree": _tree,
    "chain": _chain,
    "replicas in a cycle": _replicas,
    "OnDemand": _on_demand,
    "PerDevice": _per_device,
    "shared": _shared,
    "workloadRef": _workload,
    "PerQuery": _per_query,
    "mixed scales": _mixed,
}


def roomy(shape: str, seed: int, sites: int = 5, devices: int = 4) -> Case:
    """A case in which every node can hold everything, and every SLA is loose."""
    case = _cluster(random.Random(f"{shape} {seed}"), sites, devices)
    SHAPES[shape](case)
    return case
