"""Whatever one object holds, it gives a fault and never another exception, which would stop all."""

import json
from collections import Counter
from functools import reduce
from random import Random

import pytest

from shorthop.api.errors import InputError
from shorthop.cluster.desired import objects_of
from shorthop.model.app import Key
from shorthop.model.builder import SnapshotBuilder
from shorthop.model.inventory import KINDS, Inventory
from shorthop.model.record import Record
from shorthop.planning.layouts import layout_of, placement_of
from shorthop.rules.ledger import Ledger
from shorthop.rules.usage import Usage
from shorthop.rules.verifier import verify
from tests.model import specimens

MUTATIONS = 1200
REMOVED = object()
VALUES = [
    *(REMOVED, None, None, True, False, 0, -1, 1.5, 2**31 - 1, 10**400, float("inf"), float("nan")),
    *("", " ", "x", "a", "-1", "1e99", "9" * 60 + "h", "x" * 70_000, "\ud800", "\0", "devices"),
    *(
        [],
        [None],
        [[]],
        ["a", 1],
        [{}],
        [{"name": []}],
        {},
        {"": None},
        {"a": {}},
        {1: "a", "b": 2},
    ),
    reduce(lambda inner, _: {"a": [inner]}, range(400), {}),
]


def paths_in(value, path=()):
    steps = (
        value if isinstance(value, dict) else range(len(value)) if isinstance(value, list) else ()
    )
    for step in steps:
        yield (*path, step)
        yield from paths_in(value[step], (*path, step))


def mutated(body, path, value):
    copy, step = body.copy(), path[0]
    if len(path) > 1:
        copy[step] = mutated(body[step], path[1:], value)
    elif value is REMOVED:
        del copy[step]
    else:
        copy[step] = value
    return copy


def use(snapshot):
    """All that the operator does with a snapshot, short of calling a plugin."""
    ledger, topology = Ledger(snapshot), snapshot.topology
    for app in snapshot.apps if topology.nodes else ():
        if record := snapshot.records.get(app.key):
            verify(ledger, app, placement_of(record.layout, app, topology))
        usage = Usage.of(topology, app, {c.name: [0] * app.slots(c) for c in app.placed_components})
        for component in app.components.values():
            assert ledger.room(app, component).min() >= 0
        verify(ledger, app, usage)
        ledger.admit(app, usage)
        for wanted in objects_of(app, Record(layout_of(usage), "general")).values():
            json.dumps(wanted.body, allow_nan=False)


def run(mutations):
    """Apply each (object's index, path, value) to the valid cluster; count what came of them."""
    objects, inventory, outcomes = specimens.cluster(), Inventory(), Counter()
    builder = SnapshotBuilder(inventory)
    for body in objects:
        inventory.put(body)
    for index, path, value in mutations:
        body, identity = mutated(objects[index], path, value), None
        try:
            try:
                identity = inventory.identify(body)
                inventory.put(body)
            except InputError:
                outcomes["raised"] += 1
                continue
            snapshot = builder.snapshot(0.0)
            use(snapshot)
            assert Key("elsewhere", "bystander") in [app.key for app in snapshot.apps]
            assert all(
                fault.subject and fault.field and fault.cause for fault in snapshot.faults.values()
            )
        except Exception as error:
            error.add_note(f"{objects[index]['kind']} with {path} = {value!r:.80}")
            raise
        outcomes["fault" if snapshot.faults else "unusable" if snapshot.unusable else "fine"] += 1
        if identity:
            inventory.remove(*identity)
        inventory.put(objects[index])
    snapshot = builder.snapshot(0.0)
    assert not snapshot.faults and not snapshot.unusable and len(snapshot.apps) == 2
    return outcomes


def places():
    objects = specimens.cluster()[:-1]
    return [(index, path) for index, body in enumerate(objects) for path in paths_in(body)]


def test_the_specimens_cover_every_kind():
    assert {body["kind"] for body in specimens.cluster()} == set(KINDS)


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_no_mutation_raises():
    random, everywhere = Random(0), places()
    outcomes = run((*random.choice(everywhere), random.choice(VALUES)) for _ in range(MUTATIONS))
    assert len(outcomes) == 4 and min(outcomes["fault"], outcomes["fine"]) > MUTATIONS / 10
