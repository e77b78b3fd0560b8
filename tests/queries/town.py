"""Small regional services for tests."""

import math

from shorthop import synthetic
from shorthop.model.builder import snapshot_of
from shorthop.planning.planner import Planner
from shorthop.queries import plan_queries, reservations

STAGES = ("collect", "process", "aggregate")
_DEFAULTS = {
    "collect": {"timePerMB": "500ms", "maxInput": "6M"},
    "process": {"timePerMB": "2s", "outputRatio": 0.2, "maxInput": "6M"},
    "aggregate": {"timePerMB": "1s", "outputRatio": 0.5},
}


def north(metres):
    """The point this far north of the town's centre."""
    return {"latitude": 34.7 + math.degrees(metres / 6_371_000), "longitude": 135.7}


def node(name, metres=0, site="town", cpu=8, speed=1, **more):
    location = ",".join(map(str, north(metres).values()))
    annotations = {"speed": speed, "location": location}
    return synthetic.node(name, site, cpu, annotations=annotations, **more)


def service(*, area=None, stages=None, max_ms=30_000, sla=None, more=(), flows=(), **spec):
    """The app `town` and its SLA. `stages` overrides fields by stage; each task asks for 1 CPU."""
    components = [
        synthetic.component(name, scale="PerQuery", **fields | (stages or {}).get(name, {}))
        for name, fields in _DEFAULTS.items()
    ]
    chain = [synthetic.flow("collect", "process"), synthetic.flow("process", "aggregate")]
    area = {"center": north(0), "radius": "400m", **(area or {})}
    limits = {"preferred": synthetic.ms(min(10_000, max_ms)), **(sla or {})}
    return [
        synthetic.app("town", *components, *more, flows=[*chain, *flows], serviceArea=area, **spec),
        synthetic.sla("answer", "town", STAGES, max_ms, **limits),
    ]


def query(name="q", size="6M", **spec):
    spec = {"app": "town", **({} if "areaOfInterest" in spec else {"dataSize": size}), **spec}
    return synthetic.resource("EdgeQuery", name, spec)


def planned(*objects):
    """The snapshot, and the plan of its apps."""
    snapshot = snapshot_of(objects)
    result = Planner().plan(snapshot, reserved=reservations(snapshot))
    assert not result.faults, [str(fault) for fault in result.faults.values()]
    return snapshot, result


def answers(*objects):
    """The queries' entries in `shorthop plan -o json`, in order."""
    result = plan_queries(*planned(*objects))
    assert not result.faults, [str(fault) for fault in result.faults.values()]
    return [outcome.to_json() for outcome in result.outcomes]


def answer(*objects):
    (only,) = answers(*objects)
    return only


def nodes_of(entry):
    return [task["node"] for task in entry["tasks"]]
