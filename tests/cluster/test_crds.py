"""The CRDs on a real API server that has never seen the chart."""

import json

import pytest

from hack.localcluster import ApiError, LocalCluster, Settings, wait_for
from shorthop import synthetic as make
from shorthop.api import PLURALS
from tests.api import examples


@pytest.fixture(scope="module")
def bare():
    with LocalCluster(Settings()) as cluster:
        cluster.kubectl("apply", "-f", examples.REPOSITORY / "crds")
        for plural in PLURALS.values():
            wait_for(lambda plural=plural: cluster.api.list(plural) == [], plural)
        yield cluster


def is_accepted(cluster, body):
    """With the field validation that kubectl asks for. A name in use is found after that."""
    path = cluster.api.path(body["kind"], "", "default")
    try:
        cluster.api.request("POST", f"{path}?dryRun=All&fieldValidation=Strict", body)
    except ApiError as error:
        assert error.status in (400, 409, 422), error
        return error.status == 409
    return True


def test_the_manuals_examples_apply_and_are_listed_by_category(bare):
    bodies = examples.documented()
    bare.kubectl(
        "apply", "-f", "-", stdin=json.dumps({"apiVersion": "v1", "kind": "List", "items": bodies})
    )
    listed = bare.kubectl("get", "shorthop")
    for body in bodies:
        assert f"{body['kind'].lower()}.shorthop.dev/{body['metadata']['name']} " in listed
    assert {"SITES", "SITE", "ADMITTED", "MAX", "60ms"} <= set(listed.split())
    assert bare.api.get("edgeapp", "faces", "default")["spec"] == next(
        body["spec"] for body in bodies if body["metadata"]["name"] == "faces"
    )


def test_what_the_schema_can_tell_is_refused(bare):
    sound = [examples.component(), examples.flow(), examples.link(), examples.sla()]
    assert all(is_accepted(bare, body) for body in sound)
    assert [case for case in examples.AGAINST_THE_SCHEMA if is_accepted(bare, case[0])] == []


def test_every_spelling_of_a_unit_is_accepted(bare):
    bodies = [
        *(examples.link(latency=text) for text in ("250us", "250µs", ".4 ms", "1m30s", "0s")),
        *(examples.link(bandwidth=v) for v in (1000, "100M", "100Mbps", "1 Gbit/s", "1.5e6")),
        *(examples.flow(dataSize=value) for value in (200, "200k", "1Mi", "12 MB")),
    ]
    assert [body for body in bodies if not is_accepted(bare, body)] == []


def test_an_app_at_the_size_limits_is_within_the_budget_of_the_cel_rules(bare):
    names = [f"c{index}" for index in range(256)]
    flows = [make.flow(names[i], names[i - step]) for i in range(256) for step in range(1, 9)]
    assert is_accepted(bare, make.app("large", *map(make.component, names), flows=flows))
