"""Admitted apps stay put, and are mended with the fewest moves when a rule breaks."""

from dataclasses import replace

from shorthop.api.reasons import Reason
from shorthop.synthetic import app, component, device, flow, network, node, pod, sla
from tests.planning.world import World, where


def shops(*names):
    """Shops with one node each, 10 ms from a hub without nodes."""
    return *(node(f"{name}-a", name) for name in names), network(*((n, "hub", 10) for n in names))


def cameras(max_ms=5, **spec):
    detect = component("detect", scale="OnDemand")
    faces = app("faces", detect, flows=[flow("devices", "detect")], role="camera", **spec)
    return faces, sla("see", "faces", ["devices", "detect"], max_ms)


def between(left_ms, right_ms):
    return network(("shop", "left", left_ms), ("shop", "right", right_ms))


def one_camera(left_ms, right_ms, **policy):
    nodes = node("left-a", "left"), node("right-a", "right")
    world = World(
        *nodes, between(left_ms, right_ms), *cameras(100), device("cam", "shop"), **policy
    )
    assert where(world.step()["faces"]) == {"detect-a": "left-a"}
    return world


def test_an_admitted_app_stays_put_when_a_better_node_appears():
    world = one_camera(50, 60)
    world.apply(node("shop-a", "shop"))
    assert where(world.step()["faces"]) == {"detect-a": "left-a"}
    assert world.searches == 0


def test_a_moved_instance_keeps_its_name_and_the_old_layout_serves_meanwhile():
    world = one_camera(50, 60)
    world.apply(between(150, 60))
    moved = world.plan()["faces"]
    assert where(moved) == {"detect-a": "right-a"}
    assert [instance.node for instance in moved.record.serving.instances] == ["left-a"]
    assert (moved.serving_slas[0].worst_ms, moved.slas[0].worst_ms) == (150, 60)
    assert moved.move_cause.reason == Reason.LATENCY_EXCEEDED


def test_a_move_that_gains_less_than_the_margin_is_not_made():
    world = one_camera(50, 99)
    world.apply(between(101, 99))
    stayed = world.step()["faces"]
    assert where(stayed) == {"detect-a": "left-a"}
    assert stayed.trouble.message.endswith("no move would gain the margin of 5 ms")
    world.apply(between(105, 99))
    assert where(world.step()["faces"]) == {"detect-a": "right-a"}


def test_a_second_move_waits_for_the_cooldown_unless_the_node_is_lost():
    world = one_camera(50, 60)
    world.apply(between(150, 60))
    world.step()
    world.apply(between(50, 150))
    world.now += 59
    assert "cooldown" in world.plan()["faces"].trouble.message
    assert world.result.again_at == world.now + 1
    world.now += 1
    assert where(world.plan()["faces"]) == {"detect-a": "left-a"}
    world.now -= 30
    world.unreachable("right-a", for_s=61)
    assert where(world.plan()["faces"]) == {"detect-a": "left-a"}


def test_a_broken_sla_without_a_better_node_is_searched_once_all_night():
    world = one_camera(50, 160)
    world.apply(between(150, 160))
    assert world.step()["faces"].trouble.reason == Reason.LATENCY_EXCEEDED
    for _ in range(3):
        world.now += 3 * 3600
        assert where(world.step()["faces"]) == {"detect-a": "left-a"}
        assert world.searches == 0


def test_a_node_is_replaced_only_after_its_grace():
    world = one_camera(50, 60)
    world.unreachable("left-a", for_s=59)
    assert where(world.plan()["faces"]) == {"detect-a": "left-a"}
    assert world.builder.next_node_loss(world.now) == world.now + 1
    world.now += 1
    assert world.plan()["faces"].move_cause.reason == Reason.NODE_LOST


def test_a_new_device_adds_an_instance_and_a_hopeless_one_holds_nobody_up():
    world = World(*shops("a", "b"), *cameras(), device("cam-a", "a"))
    world.step()
    world.apply(device("cam-b", "b"), device("cam-hub", "hub"))
    faces = world.step()["faces"]
    assert where(faces) == {"detect-a": "a-a", "detect-b": "b-a"}
    assert faces.admitted and faces.unserved == {"cam-hub"} and not faces.record.previous
    assert faces.breach(faces.slas[0]).message.startswith("cam-hub cannot meet `see` (5 ms)")


def test_a_shop_that_is_cut_off_keeps_its_instance_and_blocks_no_other_repair():
    world = World(*shops("a", "b", "c"), *cameras(), device("cam-a", "a"), device("cam-b", "b"))
    before = where(world.step()["faces"])
    world.unreachable("a-a", for_s=999)
    assert where(world.step()["faces"]) == before

    world.apply(node("b-spare", "b"), device("cam-c", "c"))
    world.unreachable("b-a", for_s=999)
    faces = world.step()["faces"]
    assert sorted(where(faces).values()) == ["a-a", "b-spare", "c-a"]
    assert faces.trouble.reason == Reason.NODE_LOST and not faces.unserved
    assert world.step()["faces"].record == replace(faces.record, previous=None)


def test_when_a_link_narrows_only_as_many_apps_move_as_it_takes():
    def links(bandwidth):
        return network(("shop", "left", 1, bandwidth), ("shop", "right", 2, "1G"))

    def stream(name):
        parts = component("sink"), flow("devices", "sink", "40M")
        return app(name, parts[0], flows=[parts[1]], role="camera"), sla(
            name, name, ["devices", "sink"], 9
        )

    nodes = node("left-a", "left", cpu=64), node("right-a", "right", cpu=64)
    world = World(*nodes, links("1G"), device("cam", "shop"), *stream("old"), *stream("new"))
    world.step()
    world.apply(links("50M"))
    for _ in range(2):
        outcomes = world.step(finish_moves=False)
        assert [where(outcomes[name])["sink-0"] for name in ("old", "new")] == ["left-a", "right-a"]
        assert not outcomes["old"].trouble


def test_a_shared_component_on_a_lost_node_moves_once_and_within_every_apps_nodes():
    model = component("model", shared=True)

    def user(name, *sites):
        among = {"key": "topology.kubernetes.io/zone", "operator": "In", "values": list(sites)}
        return app(name, model, nodes={"matchExpressions": [among]})

    world = World(node("a-a", "a"), user("one", "a", "b", "c"), user("two", "a", "c"))
    world.step()
    world.apply(node("b-a", "b", cpu=64), node("c-a", "c"))
    world.unreachable("a-a", for_s=999)
    assert [where(outcome) for outcome in world.step().values()] == [{"model-0": "c-a"}] * 2


def test_an_edit_may_use_the_room_of_the_pods_that_it_replaces():
    world = World(node("only", cpu=4), app("shop", component("web", 3)))
    world.step()
    world.apply(app("shop", component("web", 4)))
    assert world.step()["shop"].admitted


def test_an_edit_that_does_not_fit_keeps_the_room_and_bandwidth_of_the_running_version():
    def shop(name, cpu):
        parts = component("web", cpu, on="a"), component("db", "100m", on="b")
        return app(name, *parts, flows=[flow("web", "db", "60M")])

    world = World(
        node("a-a", "a"), node("b-a", "b"), network(("a", "b", 1, "100M")), shop("shop", 3)
    )
    record = world.step()["shop"].record
    world.apply(shop("shop", 5), shop("cpu", 2), shop("link", 1))
    outcomes = world.step()
    assert not outcomes["shop"].admitted and outcomes["shop"].record == record
    assert outcomes["cpu"].reason == Reason.INSUFFICIENT_RESOURCES
    assert outcomes["link"].reason == Reason.INSUFFICIENT_BANDWIDTH


def test_a_waiting_app_is_searched_again_only_when_room_appears():
    world = World(node("only", cpu=2), pod("big", "only", 1.5), app("shop", component("web", 1)))
    assert not world.step()["shop"].admitted
    world.apply(pod("small", "only", "100m"))
    assert not world.step()["shop"].admitted and world.searches == 0
    world.delete("Pod", "big")
    assert world.step()["shop"].admitted
