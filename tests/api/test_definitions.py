"""The generated CRDs, and the manual's pages on them."""

import pytest

from shorthop.api import PLURALS, crds
from shorthop.model.builder import snapshot_of
from tests.api import examples


def fields_of(schema, path=""):
    for name, field in schema.get("properties", {}).items():
        yield f"{path}.{name}", field
        yield from fields_of(field.get("items", field), f"{path}.{name}")


def schema_of(kind):
    return crds.definition(kind)["spec"]["versions"][0]["schema"]["openAPIV3Schema"]


def test_the_files_are_up_to_date():
    generated = crds.files()
    stale = [
        p for p, text in generated.items() if (examples.REPOSITORY / p).read_text("utf-8") != text
    ]
    assert not stale, "run `make crds`"
    assert all(
        f"crds/{file.name}" in generated for file in (examples.REPOSITORY / "crds").iterdir()
    )


@pytest.mark.parametrize("kind", PLURALS)
def test_every_field_has_a_description(kind):
    assert [
        path for path, field in fields_of(schema_of(kind)) if not field.get("description")
    ] == []


@pytest.mark.parametrize("kind", ["EdgeNetwork", "EdgeDevice", "EdgeApp", "LatencySLA"])
def test_the_manual_names_every_field_of_a_spec(kind):
    page = (examples.REPOSITORY / "docs" / "resources" / f"{kind.lower()}.md").read_text("utf-8")
    paths = (path for path, _ in fields_of(schema_of(kind)["properties"]["spec"]))
    elsewhere = (".serviceArea.", ".matchExpressions.")
    names = {p.rpartition(".")[2] for p in paths if not any(part in p for part in elsewhere)}
    assert {name for name in names if f"{name}`" not in page} == set()


def test_the_manuals_examples_are_valid_together():
    snapshot = snapshot_of(examples.documented())
    assert not snapshot.faults and len(snapshot.devices["default"]) == 3
