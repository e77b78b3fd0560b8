"""Plugins from other packages, good and bad."""

import json
import os
import subprocess
import sys

import pytest

from shorthop import synthetic as make
from tests.cli.support import PROGRAM, REPOSITORY, register, saved

EXAMPLE = REPOSITORY / "examples" / "plugin"


def two_apps(plugin):
    """There is room for the second only if the first holds nothing."""
    return [
        make.node("n", cpu=1),
        make.app("first", make.component("web", 2 if plugin == "greedy" else 1), plugin=plugin),
        make.app("second", make.component("web")),
    ]


def test_the_example_plugin_installs_is_chosen_by_name_and_conforms(
    shorthop, use_plugins, tmp_path
):
    assert "unknown plugin 'one-node'" in shorthop("plan", EXAMPLE / "example.yaml").err
    pip = (sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check")
    subprocess.run([*pip, "install", "--no-deps", "--target", tmp_path, EXAMPLE], check=True)
    use_plugins(tmp_path)

    for flags, node in (((), "small"), (("--option", "prefer=emptiest"), "large")):
        app = shorthop("plan", EXAMPLE / "example.yaml", *flags, "-o", "json").apps["shop"]
        assert (app["plugin"], [i["node"] for i in app["instances"]]) == ("one-node", [node] * 3)
    listed = {entry["name"]: entry for entry in shorthop("plugins", "-o", "json").json["plugins"]}
    assert listed["one-node"]["package"] == "shorthop-one-node 0.1.0"
    assert listed["one-node"]["options"] == ["algorithm", "timeLimit", "seed", "prefer"]
    checks = shorthop("plugins", "--check", "one-node", "-o", "json").json["checks"]
    assert not [
        check["failures"] for check in checks if check["failures"] and check["name"] != "deadline"
    ]


@pytest.mark.parametrize(
    ("name", "target", "cause"),
    [
        ("absent", "no_such_module:Plugin", "failed to load: ModuleNotFoundError"),
        ("impostor", "collections:Counter", "is not a subclass of shorthop.plugin.Plugin"),
        ("raises", "tests.cli.odd_plugins:Raises", "raised RuntimeError: out of ideas"),
        ("exits", "tests.cli.odd_plugins:Exits", "raised SystemExit: 3"),
        ("forgets", "tests.cli.odd_plugins:Forgets", "returned an invalid plan: it has neither"),
        ("dict", "tests.cli.odd_plugins:NotAPlan", "returned dict instead of a Plan"),
        ("lost", "tests.cli.odd_plugins:OffTheMap", "returned an invalid plan: `web` is given"),
        ("greedy", "tests.cli.odd_plugins:IgnoresRoom", "returned an invalid plan: n lacks 1 CPU"),
    ],
)
def test_a_failing_plugin_is_named_and_harms_no_other_app(
    shorthop, use_plugins, tmp_path, name, target, cause
):
    use_plugins(register(tmp_path / "site", **{name: target}))
    ran = shorthop("plan", two_apps(name), "-o", "json")
    first, second = ran.apps["first"], ran.apps["second"]
    assert (ran.status, first["reason"], first["instances"]) == (1, "PluginFailed", [])
    assert first["message"].startswith(f"plugin {name} {cause}")
    assert second["admitted"]


def test_a_broken_plugin_is_listed_with_its_cause(shorthop, use_plugins, tmp_path):
    use_plugins(register(tmp_path / "site", absent="no_such_module:Plugin"))
    ran = shorthop("plugins")
    assert ran.status == 0
    assert ran.rows[1].startswith("absent odd 1.0 broken: plugin absent failed to load: Module")
    assert any(row.startswith("general shorthop") for row in ran.rows)
    compared = shorthop("compare", [make.node("n"), make.app("a", make.component("c"))], "-ojson")
    assert "failed to load" in compared.json["skipped"][0]["cause"]


def test_nothing_that_a_plugin_prints_reaches_the_json(tmp_path):
    site = register(tmp_path / "site", noisy="tests.cli.odd_plugins:Noisy")
    command = [*PROGRAM, "plan", saved(tmp_path / "a.yaml", two_apps("noisy")[:2]), "-o", "json"]
    environment = os.environ | {"PYTHONPATH": f"{site}{os.pathsep}{REPOSITORY}"}
    ran = subprocess.run(command, env=environment, capture_output=True, text=True, check=True)
    assert json.loads(ran.stdout)["apps"][0]["admitted"]
    assert "noise on the descriptor" in ran.stderr


def test_ctrl_c_ends_quietly(shorthop, use_plugins, tmp_path):
    use_plugins(register(tmp_path / "site", slow="tests.cli.odd_plugins:Interrupted"))
    assert shorthop("plan", two_apps("slow")) == (130, "", "")
