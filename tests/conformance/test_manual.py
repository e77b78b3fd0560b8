"""The page on writing a plugin is true."""

import re
from dataclasses import fields, is_dataclass

from shorthop import plugin
from shorthop.model.builder import snapshot_of
from shorthop.rules.ledger import Ledger
from tests.cli.support import REPOSITORY, register, shop

PAGE = (REPOSITORY / "docs" / "plugins" / "writing.md").read_text()


def members_by_name(table):
    rows = (line.split("|")[1:3] for line in table.splitlines() if line.startswith("| `"))
    quoted = ([re.findall("`(.+?)`", cell) for cell in row] for row in rows)
    return {name: members for names, members in quoted for name in names}


def members_of(thing):
    declared = {field.name for field in fields(thing)} if is_dataclass(thing) else set()
    return declared | {*dir(thing), *getattr(thing, "model_fields", ())}


def test_the_listed_api_is_all_that_is_exported_and_all_of_it_exists():
    exported, reached = map(members_by_name, PAGE.split("## The public API")[1].split("Reached by"))
    assert sorted(exported) == sorted(plugin.__all__)

    snapshot = snapshot_of(shop())
    topology, (app,) = snapshot.topology, snapshot.apps
    usage = plugin.Usage.of(topology, app, {"web": [1], "db": [0]})
    samples = {
        "Topology": topology,
        "Ledger": Ledger(snapshot),
        "topology.nodes[i]": topology.nodes[0],
        "app.devices[i]": app.devices[0],
        "topology.network": topology.network,
        "topology.network.sites[i]": topology.network.sites[0],
        "topology.network.links[i]": topology.network.links[0],
        "component.pod": app.components["db"].pod,
        "usage.slas[i]": usage.slas[0],
    }
    for name, members in (exported | reached).items():
        thing = samples[name] if name in samples else getattr(plugin, name)
        assert not members or not set(members) - members_of(thing), name


def test_the_pages_plugin_places_an_app(shorthop, use_plugins, tmp_path):
    (tmp_path / "first_fit.py").write_text(re.search("```python\n(.*?)```", PAGE, re.DOTALL)[1])
    use_plugins(register(tmp_path, first="first_fit:FirstFit"))
    objects = shop()
    objects[1]["status"]["allocatable"]["cpu"] = "4"
    app = shorthop("plan", objects, "--plugin", "first", "-o", "json").apps["shop"]
    assert [instance["node"] for instance in app["instances"]] == ["store-a", "store-a"]
