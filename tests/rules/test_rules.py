"""A named case for each sentence of the rules on wholeness, latency, routes, links and devices."""

import math
from itertools import combinations

import pytest

from shorthop import synthetic as make
from shorthop.rules.verifier import verify
from tests.rules.scene import Scene

C, F = make.component, make.flow
LINE = make.network(("a", "b", 2, "100M"), ("b", "c", 3, "10M"))
ONE_DEGREE_MS = 1.111949


def scene(*components, flows=(), path=None, devices="a", network=LINE, more=(), limit=99, **spec):
    """Nodes a, a2, b and c at the sites a, b and c; c has twice the speed."""
    nodes = [make.node("a", "a"), make.node("a2", "a"), make.node("b", "b")]
    nodes += [make.node("c", "c", annotations={"speed": 2})]
    cameras = [
        make.device(f"cam-{i}", **({"site": form} if isinstance(form, str) else form))
        for i, form in enumerate(devices)
    ]
    slas = [make.sla("fast", "app", path.split(), limit)] if path else []
    app = make.app("app", *components, flows=flows, role="camera", **spec)
    return Scene(*nodes, *cameras, *filter(None, [network]), app, *slas, *more)


def hop_ms(source, target, network=LINE):
    pair = scene(C("x"), C("y"), flows=[F("x", "y")], path="x y", network=network)
    return pair.latencies(x=source, y=target)[0]


def device_ms(form, node, network=LINE):
    one = scene(
        C("x"), flows=[F("devices", "x")], path="devices x", devices=[form], network=network
    )
    return one.latencies(x=node)[0]


def at(longitude):
    return {"latitude": 0, "longitude": longitude}


LOCATED = [{"name": "a", "location": at(0)}, {"name": "b", "location": at(1)}]


class TestWholeOrNothing:
    def test_every_replica_and_device_needs_a_node(self):
        app = scene(C("x", replicas=2), C("y", scale="OnDemand"), devices="ab")
        assert app.violations(x="a -", y="- b") == [
            "NoPlacementFound: `x` has no node for replica 1",
            "NoPlacementFound: `y` has no node for cam-0",
        ]

    @pytest.mark.parametrize(
        "placement", [{}, {"x": [0, 0]}, {"x": [9]}, {"x": [0.5]}, {"x": [0], "y": [0]}, [0]]
    )
    def test_a_placement_of_the_wrong_shape_is_a_violation(self, placement):
        app = scene(C("x"))
        assert [v.reason for v in verify(app.ledger, app.apps["app"], placement)] == [
            "NoPlacementFound"
        ]

    def test_an_on_demand_instance_has_one_next_hop(self):
        parts = (C(name, scale="OnDemand") for name in "xy")
        app = scene(*parts, flows=[F("x", "y")], devices="aa")
        assert app.violations(x="a b", y="c c") == []
        assert "several next hops" in app.violations(x="a a", y="b c")[0]


class TestLatency:
    def test_hops_add_up_and_each_device_has_to_be_within_max(self):
        flows = [F("devices", "x"), F("x", "y")]
        app = scene(
            C("x"), C("y"), flows=flows, path="devices x y x devices", devices="bc", limit=10
        )
        assert app.latencies(x="b", y="a") == [4, 10]
        assert app.violations(x="b", y="a") == []
        assert app.violations(x="a", y="b") == [
            "LatencyExceeded: `fast` takes 14 ms for cam-1, over its 10 ms"
        ]

    def test_data_takes_its_time_on_the_narrowest_link_and_only_in_its_direction(self):
        flows = [F("x", "y", dataSize="10k")]
        assert scene(C("x"), C("y"), flows=flows, path="x y").latencies(x="a", y="c") == [5 + 8]
        assert scene(C("x"), C("y"), flows=flows, path="y x").latencies(x="a", y="c") == [5]
        assert scene(C("x"), C("y"), flows=flows, path="x y").latencies(x="a", y="a2") == [0]

    def test_processing_counts_once_over_the_nodes_speed(self):
        app = scene(C("x", processingTime="8ms"), C("y"), flows=[F("x", "y")], path="x y x")
        assert (app.latencies(x="a", y="a"), app.latencies(x="c", y="c")) == ([8], [4])

    def test_overhead_counts_once(self):
        sla = make.sla("fast", "app", ["x", "y", "x"], 9, overhead="1.5ms")
        assert scene(C("x"), C("y"), flows=[F("x", "y")], more=[sla]).latencies(x="a", y="b") == [
            5.5
        ]

    def test_a_path_without_devices_counts_for_the_pairs_that_talk(self):
        parts = (C(name, scale="OnDemand") for name in "xy")
        app = scene(*parts, flows=[F("x", "y")], path="x y", devices="aa")
        assert app.latencies(x="a c", y="a b") == [0, 3]

    def test_the_worst_replica_counts_and_a_request_stays_with_it(self):
        parts = C("x"), C("y", replicas=2), C("z")
        app = scene(*parts, flows=[F("x", "y"), F("y", "z")], path="x y z")
        assert app.latencies(x="a", y="a c", z="c") == [5]

    def test_a_path_that_nobody_takes_is_met(self):
        app = scene(C("x"), flows=[F("devices", "x")], path="devices x", devices="", limit=0)
        assert (app.latencies(x="c"), app.violations(x="c")) == ([], [])

    def test_forty_replicated_components_that_all_talk_do_not_exhaust_memory(self):
        names = [f"c{index}" for index in range(40)]
        pairs = list(combinations(names, 2))
        path = [name for step in (1, 3, 7, 9, 11) for name in (names * step)[::step]]
        parts = (C(name, 0, replicas=3) for name in names)
        app = scene(*parts, flows=[F(*pair) for pair in pairs], path=" ".join(path))
        assert 5 * 39 <= app.latencies(**dict.fromkeys(names, "a b c"))[0] <= 5 * len(path)


class TestRoutes:
    def test_the_same_node_is_free_and_the_same_site_has_its_local_latency(self):
        local = make.network(sites=[{"name": "a", "localLatency": "0.1ms"}])
        assert (hop_ms("a", "a", local), hop_ms("a", "a2", local), hop_ms("a", "a2")) == (0, 0.1, 0)

    def test_a_link_is_taken_even_if_a_detour_is_shorter(self):
        assert hop_ms("a", "c", make.network(("a", "b", 1), ("b", "c", 1), ("a", "c", 9))) == 9

    def test_otherwise_the_least_latency_chain_is(self):
        links = ("a", "b", 4), ("b", "c", 4), ("a", "r1", 1), ("r1", "r2", 0), ("r2", "c", 1)
        assert hop_ms("a", "c", make.network(*links)) == 2

    def test_of_equal_chains_the_one_with_fewer_links_is(self):
        links = ("a", "b", 1), ("b", "c", 1), ("a", "r1", 1), ("r1", "r2", 0), ("r2", "c", 1)
        app = scene(C("x"), C("y"), flows=[F("x", "y", 1)], network=make.network(*links))
        assert app.link_bps(x="a", y="c") == {("a", "b"): 1, ("b", "c"): 1}

    def test_a_link_without_latency_or_a_network_without_links_is_estimated(self):
        for links in ([], [{"between": ["a", "b"]}]):
            assert hop_ms("a", "b", make.network(sites=LOCATED, links=links)) == ONE_DEGREE_MS

    @pytest.mark.parametrize(
        "network",
        [
            None,
            make.network(),
            make.network(links=[{"between": ["a", "b"]}]),
            make.network(("a", "c", 1), sites=LOCATED),
        ],
    )
    def test_unknown_latency_is_never_zero(self, network):
        app = scene(C("x"), C("y"), flows=[F("x", "y")], path="x y", network=network)
        assert app.latencies(x="a", y="b") == [math.inf]
        assert app.reasons(x="a", y="b") == {"LatencyUnknown"}
        assert app.reasons(x="a", y="a2") == set()

    def test_a_measurement_replaces_the_declared_latency(self):
        measured = LINE | {"status": {"measurements": [{"between": ["b", "a"], "latencyMs": 7}]}}
        assert (hop_ms("a", "b", measured), hop_ms("a", "c", measured)) == (7, 10)

    def test_the_three_forms_of_a_device_each_add_its_access_latency(self):
        access = {"accessLatency": "1ms"}
        assert device_ms({"site": "a", **access}, "c") == 6
        table = {"latencies": {"a": "9ms", "b": "1ms"}, **access}
        assert (device_ms(table, "a"), device_ms(table, "c")) == (10, 5)
        located, network = {"location": at(2), **access}, make.network(sites=LOCATED)
        assert device_ms(located, "b", network) == pytest.approx(1 + ONE_DEGREE_MS)
        assert device_ms(located, "c", network) == math.inf


class TestBandwidth:
    def test_a_flow_loads_each_link_of_its_route_in_its_direction_once_per_device(self):
        app = scene(C("x"), flows=[F("devices", "x", 4), F("x", "devices", 1)], devices="aab")
        assert app.link_bps(x="c") == {("a", "b"): 8, ("b", "c"): 12, ("c", "b"): 3, ("b", "a"): 2}

    @pytest.mark.parametrize(
        ("scale", "per_device", "load"),
        [("OnDemand", False, 2), ("OnDemand", True, 3), ("PerDevice", False, 3)],
    )
    def test_other_flows_count_once_per_pair_unless_they_are_a_devices(
        self, scale, per_device, load
    ):
        flows = [F("x", "y", 1, perDevice=per_device)]
        app = scene(C("x", scale=scale), C("y"), flows=flows, devices="aaa")
        assert app.link_bps(x="a a a2", y="b") == {("a", "b"): load}

    def test_a_fixed_component_at_either_end_splits_a_flow_evenly(self):
        app = scene(C("x", replicas=2), C("y", replicas=3), flows=[F("x", "y", 6)])
        assert app.link_bps(x="a b", y="b b c") == pytest.approx({("a", "b"): 3, ("b", "c"): 2})

    @pytest.mark.parametrize(("traffic", "load"), [("Concurrent", 14), ("Sequential", 8)])
    def test_a_sequential_device_reserves_its_largest_flow(self, traffic, load):
        flows = [F("devices", "x", 4), F("devices", "y", 3)]
        app = scene(C("x"), C("y"), flows=flows, devices="aa", traffic=traffic)
        assert app.link_bps(x="b", y="b") == {("a", "b"): load}

    def test_all_apps_together_stay_within_each_direction_of_a_link(self):
        other = make.app("other", C("x"), C("y"), flows=[F("x", "y", "60M")])
        apps = scene(C("x"), C("y"), flows=[F("x", "y", "60M")], more=[other])
        apps.admit("other", x="a", y="b")
        assert apps.violations(x="b", y="a") == apps.violations("other", x="a2", y="b") == []
        assert apps.violations(x="a", y="b") == [
            "InsufficientBandwidth: the link from a to b has 40 Mbit/s free of 100 Mbit/s, "
            "and the app needs 60 Mbit/s"
        ]

    @pytest.mark.parametrize("key", ["ingress-bandwidth", "egress-bandwidth"])
    def test_pods_annotations_sum_to_at_most_their_nodes(self, key):
        shaped = {"annotations": {f"kubernetes.io/{key}": "40M"}}
        more = [make.node("slim", annotations={key: "100M"}), make.pod("p", "slim", **shaped)]
        app = scene(C("x", replicas=2, pod=shaped), more=more)
        assert app.violations(x="slim a") == app.violations(x="a a") == []
        assert f"slim lacks 20 Mbit/s of {key}" in app.violations(x="slim slim")[0]


class TestDevices:
    def test_max_devices_holds_for_each_instance(self):
        app = scene(C("x", scale="OnDemand", maxDevices=2), devices="aaa")
        assert (app.reasons(x="a a b"), app.reasons(x="a a a")) == (set(), {"TooManyDevices"})

    @pytest.mark.parametrize(("most", "reasons"), [(2, set()), (1, {"TooManyDevices"})])
    def test_fixed_replicas_share_the_devices(self, most, reasons):
        assert scene(C("x", replicas=2, maxDevices=most), devices="aaa").reasons(x="a b") == reasons

    def test_a_node_counts_a_device_once_and_the_share_of_a_replica_that_faces_devices(self):
        parts = C("x", scale="OnDemand"), C("y", scale="PerDevice"), C("z", replicas=2), C("db")
        app = scene(*parts, flows=[F("devices", "z"), F("z", "db")], devices="aaaaa")
        found = app.devices(x="a b b b b", y="a b b b b", z="a b", db="c")
        assert found == {"a": 1 + 3, "b": 5}

    def test_max_devices_of_a_node_holds_for_all_apps_together(self):
        more = [make.node("hub", annotations={"max-devices": 3})]
        more += [make.app("other", C("x", scale="OnDemand"), role="camera")]
        apps = scene(C("x", scale="OnDemand"), devices="aa", more=more)
        apps.admit("other", x="hub hub")
        assert (apps.reasons(x="hub a"), apps.reasons(x="hub hub")) == (set(), {"TooManyDevices"})
