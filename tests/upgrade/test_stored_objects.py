"""What earlier releases stored opens whole, and an upgrade restarts no pod."""

from pathlib import Path

import pytest
import yaml

from shorthop.cluster.desired import objects_of
from shorthop.model.builder import snapshot_of
from shorthop.planning.planner import Planner

RELEASES = sorted(Path(__file__).parent.glob("format-*.yaml"))


def load(path):
    release = yaml.safe_load(path.read_text())
    (app,) = (obj for obj in release["stored"] if obj["kind"] == "EdgeApp")
    return release, app


@pytest.mark.parametrize("path", RELEASES, ids=lambda path: path.stem)
def test_the_plan_is_kept_and_the_same_objects_are_made(path):
    release, app = load(path)
    result = Planner().plan(snapshot_of(release["stored"]))

    (outcome,) = result.outcomes.values()
    assert not result.faults and not result.attempts
    assert outcome.admitted and outcome.record.status == app["status"]["plan"]
    made = [wanted.body for _, wanted in sorted(objects_of(outcome.app, outcome.record).items())]
    assert made == release["made"]


def test_a_plan_of_a_later_format_is_reported_and_not_replaced():
    release, app = load(RELEASES[-1])
    app["status"]["plan"]["format"] += 1
    (outcome,) = Planner().plan(snapshot_of(release["stored"])).outcomes.values()
    assert not outcome.admitted and "needs a newer release" in outcome.message
    assert outcome.is_frozen
