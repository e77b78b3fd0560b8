"""The check passes the built-in plugins, and catches each fault that it is there to catch."""

import pytest

from shorthop.conformance import check, checks, trial
from shorthop.conformance.pressures import PRESSURES
from shorthop.conformance.shapes import SHAPES
from shorthop.planning.registry import installed
from tests.cli import odd_plugins
from tests.cli.support import register

BUILT_IN = [name for name, entry in installed().items() if entry.dist.name == "shorthop"]


def failed(verdict):
    return {name: each.failures for name, each in verdict.checks.items() if each.failures}


@pytest.fixture
def untimed(monkeypatch):
    """How late a plugin returns depends on the machine, and large cases take time."""
    monkeypatch.setattr(checks, "GRACE_S", 300.0)
    monkeypatch.setattr(checks, "_LARGE", {"sites": 9, "devices": 12})


@pytest.fixture
def odd(use_plugins, tmp_path):
    def install(name):
        use_plugins(register(tmp_path, odd=f"tests.cli.odd_plugins:{name}"))
        return "odd"

    return install


@pytest.mark.parametrize("name", BUILT_IN)
def test_every_built_in_plugin_conforms(name, untimed):
    verdict = check(name, {"timeLimit": "100ms"})
    assert not failed(verdict)
    assert verdict.checks["fit"].cases >= 5
    if name == "general":
        assert not verdict.declined
        assert all(verdict.checks[rule].cases for rule in (*PRESSURES, "repair"))


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("IgnoresRoom", "fit"),
        ("IgnoresTaints", "fit"),
        ("IgnoresLatency", "latency"),
        ("IgnoresRoutes", "routes"),
        ("IgnoresBandwidth", "bandwidth"),
        ("IgnoresDevices", "devices"),
        ("Raises", "support"),
        ("Forgets", "support"),
        ("DeclinesAll", "support"),
        ("Boasts", "support"),
        ("TripsWhenFull", "refusal"),
        ("CannotRepair", "repair"),
        ("Restless", "determinism"),
        ("Meddles", "purity"),
    ],
)
def test_each_fault_is_caught(odd, untimed, name, expected):
    verdict = check(odd(name), {"timeLimit": "10s"})
    assert not verdict.passed
    assert expected in failed(verdict)


def test_a_late_plugin_is_caught(odd, monkeypatch):
    monkeypatch.setattr(checks, "GRACE_S", 0.0)
    failures = failed(check(odd("Dawdles"), {"timeLimit": "10ms"}))
    assert list(failures) == ["deadline"]
    assert "60 sites and 400 devices: it took" in failures["deadline"][0]


def test_a_plugin_that_hangs_ends_the_check(odd, monkeypatch):
    monkeypatch.setattr(trial, "PATIENCE_S", 0.0)
    try:
        assert list(failed(check(odd("Hangs"), {"timeLimit": "10ms"}))) == ["deadline"]
    finally:
        odd_plugins.Hangs.released.set()


def test_the_command_passes_a_sound_plugin(shorthop, odd, untimed):
    ran = shorthop("plugins", "--check", odd("Sound"), "--option", "seed=5")
    assert (ran.status, ran.rows[-1]) == (0, "odd passes the conformance check.")
    assert sum(row.endswith("not my shape") for row in ran.rows) == len(SHAPES) - 2


def test_the_command_fails_a_plugin_that_does_not_load(shorthop, odd):
    ran = shorthop("plugins", "--check", odd("Absent"))
    assert (ran.status, ran.rows[-1]) == (1, "odd fails the conformance check.")
    assert "failed to load: AttributeError" in ran.out
    assert shorthop("plugins", "--check", "general", "--option", "sede=1").status == 2
