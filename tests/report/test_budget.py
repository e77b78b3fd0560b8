"""An SLA's steps add up to the verifier's figure."""

import itertools
import random

import pytest

from shorthop import synthetic as make
from shorthop.model.builder import snapshot_of
from shorthop.report.budget import Step, budget
from shorthop.rules.usage import Usage


def usage_of(objects, place):
    snapshot = snapshot_of(objects)
    assert not snapshot.faults
    (app,) = snapshot.apps
    placement = {c.name: place(c.name, app.slots(c)) for c in app.placed_components}
    return Usage.of(snapshot.topology, app, placement)


def test_each_kind_of_step():
    objects = [
        make.network(("a", "router", 2, "8M"), ("router", "b", 3)),
        make.node("near", "a"),
        make.node("far", "b", annotations={"speed": 2}),
        make.device("cam", "a"),
        make.app(
            "app",
            make.component("web", replicas=2, processingTime="4ms"),
            flows=[make.flow("devices", "web", dataSize="10k")],
            role="camera",
        ),
        make.sla("sla", "app", ["devices", "web", "devices"], 50, overhead="1ms"),
    ]
    usage = usage_of(objects, lambda name, slots: [0, 1])
    assert budget(usage, usage.slas[0]) == [
        Step("network", "cam -> web", "a > router > b", 5),
        Step("transfer", "cam -> web", "10 kB over the narrowest link", 10),
        Step("processing", "web", "on far at speed 2", 2),
        Step("network", "web -> cam", "b > router > a", 5),
        Step("overhead", "overhead", "outside the cluster", 1),
    ]


@pytest.mark.parametrize("seed", range(60))
def test_the_steps_add_up_for_any_placement(seed):
    rng = random.Random(seed)
    sites = [f"s{index}" for index in range(5)]
    names = ["a", "b", "c", "d"]

    def spot():
        return {"latitude": rng.uniform(45, 55), "longitude": rng.uniform(0, 15)}

    def component(name):
        scale = rng.choice(
            [{"replicas": 3}, {"replicas": 5}, {"scale": "OnDemand"}, {"scale": "PerDevice"}]
        )
        return make.component(name, processingTime=make.ms(rng.randint(0, 5)), **scale)

    links = [(sites[i], rng.choice(sites[:i]), rng.uniform(1, 9), "20M") for i in range(1, 5)]
    flows = [
        make.flow(*ends, dataSize=rng.choice([0, 5000]))
        for ends in itertools.permutations(["devices", *names], 2)
    ]
    path = [stop for stop, _ in itertools.groupby(rng.choices(["devices", *names], k=7))]
    objects = [
        make.network(
            *links, sites=[{"name": s, "location": spot(), "localLatency": "1ms"} for s in sites]
        ),
        *(
            make.node(f"n{i}", sites[i % 5], annotations={"speed": rng.randint(1, 3)})
            for i in range(7)
        ),
        make.device("attached", rng.choice(sites), accessLatency="2ms"),
        make.device("measured", latencies={"s0": "3ms", "s3": "1ms"}),
        make.device("located", location=spot()),
        make.app("app", *map(component, names), flows=flows, role="camera"),
        make.sla("sla", "app", path, 10, overhead="1ms"),
    ]
    usage = usage_of(objects, lambda name, slots: rng.choices(range(7), k=slots))
    (result,) = usage.slas
    assert sum(step.time_ms for step in budget(usage, result)) == pytest.approx(result.worst_ms)
