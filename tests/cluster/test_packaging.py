"""Shorthop works as users get it: from a wheel, from git, and through the demo."""

import json
import shutil
import sys
import sysconfig
import venv

import pytest

from hack import demo
from hack.localcluster.process import run
from tests.cluster.harness import REPOSITORY

PIP = (sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check")


def wheel(folder):
    run([*PIP, "wheel", "--no-deps", "--wheel-dir", folder, REPOSITORY])
    return next(folder.glob("shorthop-*.whl"))


def git(_folder):
    return f"git+{REPOSITORY.as_uri()}"


def install(requirement, folder):
    """Install into a new environment that borrows only the dependencies of this one."""
    venv.create(folder, symlinks=True)
    run([*PIP, "--python", folder / "bin" / "python", "install", "--no-deps", requirement])
    # Python does not read the .pth files in a folder added this way, so the checkout stays out.
    packages = next(folder.glob("lib/python*/site-packages"))
    (packages / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    return folder / "bin"


@pytest.mark.parametrize("source", [wheel, git])
def test_an_installed_copy_plans_and_operates(source, tmp_path, operators):
    programs = install(source(tmp_path), tmp_path / "venv")
    where = "import shorthop, shorthop_plugins as p; print(shorthop.__file__, p.__file__)"
    assert run([programs / "python", "-c", where], cwd=tmp_path).count(str(tmp_path)) == 2

    shutil.copytree(demo.EXAMPLE, tmp_path / "example")
    plan = json.loads(run([programs / "shorthop", "plan", "example", "-o", "json"], cwd=tmp_path))
    assert [(app["name"], app["admitted"]) for app in plan["apps"]] == [("faces", True)]

    operator = operators.start(command=[programs / "shorthop"])
    assert operator.get("/readyz")[0] == 200


def test_the_demo_shows_each_pod_and_the_latency(kube, operator, capsys):
    demo.show_example(kube.cluster, kube.namespace)
    assert kube.nodes_of("shorthop.dev/component=detect") == ["store-1-a", "store-2-a"]
    assert kube.nodes_of("shorthop.dev/component=gallery") == ["metro-a"]
    printed = capsys.readouterr().out
    assert all(name in printed for name in ("store-1-a", "store-2-a", "metro-a"))
    assert printed.split()[-4:] == ["recognise", "21ms", "30ms", "yes"]
