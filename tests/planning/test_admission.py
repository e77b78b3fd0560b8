"""The order in which apps are admitted, and preemption."""

from shorthop.api.reasons import Reason
from shorthop.synthetic import app, component, device, node, workload
from tests.builders import plan
from tests.planning.world import World


def sized(name, cpu, priority=0, on=None):
    return app(name, component("web", cpu, on=on), priority=priority)


def admitted(outcomes):
    return {name for name, outcome in outcomes.items() if outcome.admitted}


def test_higher_priority_goes_first_then_age_then_input_order():
    dated = sized("dated", 1)
    dated["metadata"]["creationTimestamp"] = "2020-01-01T00:00:00Z"
    apps = sized("z-first", 1), sized("a-second", 1), dated, sized("urgent", 1, priority=1)
    assert admitted(plan(node("only", cpu=3), *apps)) == {"urgent", "dated", "z-first"}


def test_an_app_that_does_not_fit_holds_nothing():
    whole = app("whole", component("small", 1), component("large", 9))
    assert admitted(plan(node("only", cpu=4), whole, sized("later", 4))) == {"later"}


def test_one_large_victim_is_preferred_to_two_small_ones():
    lows = sized("one", 1, on="a"), sized("two", 1, on="a"), sized("large", 2, on="b")
    world = World(node("a-a", "a", cpu=2), node("b-a", "b", cpu=2), *lows)
    world.step()
    world.apply(sized("urgent", 2, priority=1))
    outcomes = world.step()
    assert admitted(outcomes) == {"one", "two", "urgent"}
    assert outcomes["large"].reason == Reason.PREEMPTED and outcomes["large"].record is None


def test_of_equal_victims_the_lowest_priority_goes_and_never_an_equal_one():
    world = World(node("a", cpu=1), node("b", cpu=1), sized("mid", 1, 5), sized("low", 1, 1))
    world.step()
    world.apply(sized("peer", 1, 1))
    assert admitted(world.step()) == {"mid", "low"}
    world.apply(sized("top", 1, 9))
    assert admitted(world.step()) == {"mid", "top"}


def test_nobody_is_preempted_for_an_app_that_would_still_not_fit():
    world = World(node("only", cpu=2), sized("low", 1))
    world.step()
    world.apply(app("huge", component("a", 2), component("b", 2), priority=9))
    assert admitted(world.step()) == {"low"}


def test_an_app_whose_node_is_lost_may_preempt():
    world = World(node("a", cpu=1), sized("top", 1, 9))
    world.step()
    world.apply(node("b", cpu=1), sized("low", 1))
    world.step()
    world.unreachable("a", for_s=999)
    assert admitted(world.step()) == {"top"}


def test_another_scheduler_is_a_remark_in_a_what_if_and_a_refusal_in_the_cluster():
    objects = (
        node("only"),
        workload("Deployment", "web", schedulerName="default-scheduler"),
        app("shop", component("web", workloadRef={"kind": "Deployment", "name": "web"})),
    )
    offline = plan(*objects)["shop"]
    assert offline.admitted and "schedulerName: shorthop" in offline.message
    assert World(*objects).step()["shop"].reason == Reason.WRONG_SCHEDULER


def test_a_plan_too_large_for_a_status_is_refused_and_preempts_nobody():
    world = World(node("only", cpu=2, pods="9999"), sized("low", 2))
    world.step()
    devices = (device(f"{'long-name-' * 5}{n}", "only") for n in range(4500))
    agent = component("agent", "1m", scale="PerDevice")
    world.apply(
        node("only", cpu=5, pods="9999"), *devices, app("huge", agent, role="camera", priority=1)
    )
    outcomes = world.step()
    assert admitted(outcomes) == {"low"} and not outcomes["huge"].record
    world.delete("EdgeApp", "low")
    world.step()
    assert world.step()["huge"].reason == Reason.TOO_LARGE


def test_a_fault_in_the_planner_itself_costs_only_the_app_that_meets_it(monkeypatch):
    def explain(*_):
        raise ZeroDivisionError("oops")

    monkeypatch.setattr("shorthop.planning.admission.explained", explain)
    outcomes = World(node("only"), sized("huge", 99), sized("fine", 1)).step()
    assert admitted(outcomes) == {"fine"}
    assert outcomes["huge"].message == "Shorthop failed on this app: ZeroDivisionError: oops"
