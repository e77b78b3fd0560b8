"""Planning for tests. The objects themselves come from `shorthop.synthetic`."""

from shorthop.model.builder import snapshot_of
from shorthop.planning.planner import Planner


def plan(*objects):
    """Plan valid objects; the outcomes by app name."""
    result = Planner().plan(snapshot_of(objects))
    assert not result.faults, [str(fault) for fault in result.faults.values()]
    return {key.name: outcome for key, outcome in result.outcomes.items()}


def nodes_of(outcome, component):
    """The names of the nodes of a component's instances, sorted."""
    return sorted(instance.node for instance in outcome.record.layout.instances_of(component))
