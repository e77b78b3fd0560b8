"""A refusal says what to change, with numbers."""

import pytest

from shorthop.synthetic import app, component, device, flow, network, node, pod, sla
from tests.builders import plan

DETECT = component("detect", scale="OnDemand", processingTime="10ms")
FACES = app("faces", DETECT, flows=[flow("devices", "detect")], role="camera")
RECOGNISE = sla("recognise", "faces", ["devices", "detect", "devices"], 30)
CAMERAS = device("cam-1", "metro"), device("cam-7", "store-1", accessLatency="1ms")
SITES = node("metro-a", "metro"), network(("store-1", "metro", 14.5))
HOST_PORT = {"container": {"ports": [{"containerPort": 80, "hostPort": 80}]}}

CASES = {
    "the near node is full": (
        [*SITES, node("store-1-a", "store-1", cpu="500m"), *CAMERAS, FACES, RECOGNISE],
        "LatencyExceeded",
        "cam-7 cannot meet `recognise` (30 ms): the best is 41 ms on metro-a; "
        "store-1-a would give 12 ms but lacks 500m CPU",
    ),
    "the near node is cordoned": (
        [
            *SITES,
            node("store-1-a", "store-1", spec={"unschedulable": True}),
            *CAMERAS,
            FACES,
            RECOGNISE,
        ],
        "LatencyExceeded",
        "store-1-a would give 12 ms but is cordoned",
    ),
    "no latency is known": (
        [node("metro-a", "metro"), node("store-1-a", "store-1", cpu=0), *CAMERAS, FACES, RECOGNISE],
        "LatencyUnknown",
        "cam-7 cannot meet `recognise` (30 ms): the EdgeNetwork gives no latency",
    ),
    "no node matches": (
        [node("a"), node("b"), app("faces", component("web", on="moon"))],
        "NoMatchingNode",
        "`web` has no node: 2 do not match nodeSelector (topology.kubernetes.io/zone=moon)",
    ),
    "no node is large enough": (
        [node("a", cpu=1), node("b", cpu=2), app("faces", component("web", "2500m"))],
        "InsufficientResources",
        "`web` fits no node: the closest, b, lacks 500m CPU",
    ),
    "too many replicas": (
        [node("a", cpu=2), app("faces", component("web", replicas=3))],
        "InsufficientResources",
        "there is room for 2 of the 3 instances of `web`",
    ),
    "the parts fit one by one but not together": (
        [node("a", cpu=3), app("faces", component("web", 2), component("db", 2))],
        "InsufficientResources",
        "a lacks 1 CPU for `web`, `db`",
    ),
    "together the parts do not fit, and apart they are too slow": (
        [
            *(node("metro-a", "metro", cpu=3), node("store-1-a", "store-1", cpu=3), SITES[1]),
            app("faces", component("web", 2), component("db", 2), flows=[flow("web", "db")]),
            sla("query", "faces", ["web", "db"], 10),
        ],
        "InsufficientResources",
        "metro-a lacks 1 CPU for `web`, `db`; spread over nodes with room, `query` takes 14.5 ms",
    ),
    "one pod cannot be near all devices": (
        [
            *(node("metro-a", "metro"), node("store-1-a", "store-1"), SITES[1], *CAMERAS),
            app("faces", component("detect"), flows=[flow("devices", "detect")], role="camera"),
            sla("recognise", "faces", ["devices", "detect"], 10),
        ],
        "LatencyExceeded",
        "in the closest one, `recognise` takes",
    ),
    "many parts are too large together": (
        [node("a", cpu=3), app("faces", *(component(f"c{i}") for i in range(9)))],
        "InsufficientResources",
        "a lacks 6 CPU for `c0`, `c1`, `c2`, `c3`, `c4` and 4 more",
    ),
    "a host port is taken": (
        [node("a"), pod("proxy", "a", **HOST_PORT), app("faces", component("web", pod=HOST_PORT))],
        "NoMatchingNode",
        "a, has host port 80/TCP in use",
    ),
    "nodes take too few devices": (
        [node("metro-a", "metro", annotations={"max-devices": 1}), SITES[1], *CAMERAS, FACES],
        "TooManyDevices",
        "`detect` can serve 1 of 2 devices",
    ),
    "there are no nodes": ([app("faces", component("web"))], "NoMatchingNode", "has no nodes"),
}


@pytest.mark.parametrize(("objects", "reason", "message"), CASES.values(), ids=CASES)
def test_refusal(objects, reason, message):
    outcome = plan(*objects)["faces"]
    assert message in outcome.message
    assert (outcome.reason, outcome.record) == (reason, None)
