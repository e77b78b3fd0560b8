"""Fixtures that run the command line in this process, and install plugins for one test."""

import json
import sys
from pathlib import Path
from typing import NamedTuple

import pytest

from shorthop import synthetic as make
from shorthop.cli.main import run
from shorthop.planning import registry

REPOSITORY = Path(__file__).parents[2]
QUICKSTART = REPOSITORY / "examples" / "quickstart"
PROGRAM = (sys.executable, "-m", "shorthop")


class Ran(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out, parse_constant=pytest.fail)

    @property
    def apps(self):
        return {app["name"]: app for app in self.json["apps"]}

    @property
    def rows(self):
        """The lines of the output, with one space between words."""
        return [" ".join(line.split()) for line in self.out.splitlines()]


@pytest.fixture
def shorthop(capfd, monkeypatch, tmp_path):
    """An argument that is a list of objects becomes a file. There is no kubeconfig."""
    monkeypatch.setenv("KUBECONFIG", str(tmp_path / "absent"))
    for name in ("FORCE_COLOR", "TTY_COMPATIBLE"):
        monkeypatch.delenv(name, raising=False)

    def call(*arguments):
        words = [
            str(saved(tmp_path / f"input-{index}.yaml", word) if isinstance(word, list) else word)
            for index, word in enumerate(arguments)
        ]
        capfd.readouterr()
        return Ran(run(words), *capfd.readouterr())

    return call


def saved(path, objects):
    """One object to a line, on the even lines."""
    path.write_text("".join(f"---\n{json.dumps(obj)}\n" for obj in objects))
    return path


@pytest.fixture
def use_plugins(monkeypatch):
    """Makes the packages that are installed in a folder visible."""

    def use(folder):
        monkeypatch.syspath_prepend(folder)
        _forget_plugins()

    yield use
    _forget_plugins()


def _forget_plugins():
    registry.installed.cache_clear()
    registry.load.cache_clear()


def register(folder, **targets):
    """Write the metadata of a package with these entry points, and return the folder."""
    info = folder / "odd-1.0.dist-info"
    info.mkdir(parents=True)
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: odd\nVersion: 1.0\n")
    lines = (f"{name} = {target}\n" for name, target in targets.items())
    (info / "entry_points.txt").write_text("[shorthop.plugins]\n" + "".join(lines))
    return folder


def shop(max_ms=20, name="shop", **placement):
    """A store 5 ms from the cloud. Only the cloud has room for `db`, so a request takes 15 ms."""
    return [
        make.network(("store", "cloud", 5, "100M")),
        make.node("store-a", "store", cpu=1),
        make.node("cloud-a", "cloud", cpu=16),
        make.device("cam", "store", accessLatency="1ms"),
        make.app(
            name,
            make.component("web", 1, on="store", scale="OnDemand", processingTime="3ms"),
            make.component("db", 2),
            flows=[make.flow("devices", "web"), make.flow("web", "db", "40M")],
            role="camera",
            **({"options": {"timeLimit": "60s"}} | placement),
        ),
        make.sla("answer", name, ["devices", "web", "db", "web", "devices"], max_ms),
    ]
