"""The commands that wrap other packages, and the process itself."""

import json
import os
import socket
import subprocess
import sys
from importlib.metadata import version

import pytest
import yaml

from shorthop import synthetic as make
from shorthop.bench import output
from shorthop.bench.harness import Report, Table
from shorthop.cli.commands import benchmarks
from shorthop.cluster.settings import Settings
from shorthop.planning.policy import Policy
from tests.cli.support import PROGRAM, QUICKSTART


def test_start_up_imports_nothing_heavy():
    code = "import sys; from shorthop.cli.main import run; run(['--version']); print(*sys.modules)"
    first, modules = subprocess.check_output([sys.executable, "-c", code], text=True).splitlines()
    assert first == f"shorthop {version('shorthop')}"
    assert not {"numpy", "pydantic", "ortools", "kubernetes", "kopf"} & set(modules.split())


def test_a_closed_pipe_ends_quietly():
    reading, writing = os.pipe()
    os.close(reading)
    ran = subprocess.run([*PROGRAM, "validate", QUICKSTART], stdout=writing, stderr=subprocess.PIPE)
    os.close(writing)
    assert (ran.returncode, ran.stderr) == (141, b"")


@pytest.fixture
def started(monkeypatch):
    """The settings that the operator was started with."""
    calls = []
    monkeypatch.setattr(
        "shorthop.cluster.operator.run", lambda settings: calls.append(settings) or 7
    )
    return calls


def test_the_operators_defaults(shorthop, started):
    assert shorthop("operator").status == 7
    policy = Policy(0.05, 60, max_moves=5, max_time_limit_s=60, round_s=3, live=True)
    assert started == [Settings("127.0.0.1", 8080, None, 1000, 60, policy, 600, None, 10, False)]


def test_the_operators_flags_of_which_the_last_wins(shorthop, started, tmp_path):
    (tmp_path / "key").write_text("k" * 32 + "\n")
    flags = (
        "--listen=127.0.0.1:1 --listen=[::1]:9000 --lease-namespace=ops --api-qps=50 --verbose "
        "--node-grace=9s --node-grace=2s --move-margin=0.2 --move-cooldown=0s --max-moves=1 "
        "--max-time-limit=500ms --query-ttl=1h --probe-interval=1m30s"
    )
    shorthop("operator", *flags.split(), "--probe-key-file", tmp_path / "key")
    policy = Policy(0.2, 0, max_moves=1, max_time_limit_s=0.5, round_s=3, live=True)
    assert started == [Settings("::1", 9000, "ops", 50, 2, policy, 3600, b"k" * 32, 90, True)]


@pytest.mark.parametrize(
    "flag",
    [
        "--listen=8080",
        "--listen=127.0.0.1:70000",
        "--lease-namespace=A_B",
        "--api-qps=0",
        "--api-qps=nan",
        "--node-grace=60",
        "--move-margin=5",
        "--move-cooldown=-1s",
        "--max-moves=0",
        "--max-moves=many",
        "--max-time-limit=0s",
        "--probe-interval=0s",
    ],
)
def test_a_bad_operator_flag_is_named(shorthop, started, flag):
    ran = shorthop("operator", flag)
    assert (ran.status, started) == (2, [])
    assert flag.partition("=")[0] in ran.err


def test_a_probe_needs_its_key(shorthop, tmp_path):
    ran = shorthop("probe", "--key-file", tmp_path / "key")
    assert ran.status == 2
    assert "probe key: cannot be read" in ran.err


def test_what_init_and_import_network_print_can_be_planned(shorthop, tmp_path):
    objects = [make.workload("Deployment", "web"), make.node("n", "east"), make.node("m", "west")]
    (tmp_path / "app.yaml").write_text(shorthop("init", objects, "--name", "shop").out)
    (tmp_path / "rtt.csv").write_text(",east,west\neast,0,8\nwest,8,0\n")
    for flags, latency in (((), "4ms"), (("--one-way", "--unit", "us"), "0.008ms")):
        network = shorthop("import-network", tmp_path / "rtt.csv", *flags).out
        assert yaml.safe_load(network)["spec"]["links"][0]["latency"] == latency
    (tmp_path / "network.yaml").write_text(network)
    assert shorthop("plan", tmp_path, "-o", "json").apps["shop"]["admitted"]


def test_bench_prints_tables_and_saves_its_plot(shorthop, monkeypatch, tmp_path):
    def run(*arguments):
        return Report([Table(str(arguments), ["n"], [["1"]])], lambda figure: figure.add_subplot())

    monkeypatch.setattr(output, "run", run)
    monkeypatch.chdir(tmp_path)
    ran = shorthop("bench", "bmda", "--quick", "--seed", "4")
    assert (ran.status, ran.rows[0]) == (0, "('bmda', 4, True)")
    assert "plot: saved as bmda.png" in ran.err
    assert (tmp_path / "bmda.png").read_bytes().startswith(b"\x89PNG")


def test_bench_refuses_before_it_runs(shorthop, monkeypatch, tmp_path):
    assert "did you mean 'bmda'" in shorthop("bench", "bdma").err
    assert "--plot: cannot write" in shorthop("bench", "bmda", "--plot", tmp_path / "no/a.png").err
    monkeypatch.setattr(benchmarks, "find_spec", lambda name: name != "topohub")
    ran = shorthop("bench", "bmda")
    assert ran.status == 2
    assert "need topohub" in ran.err
    assert "`bench` extra" in ran.err


@pytest.mark.parametrize("command", [("plan", "--cluster"), ("explain", "a"), ("compare",)])
def test_an_unusable_cluster_is_one_clear_error(shorthop, tmp_path, monkeypatch, command):
    for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)
    assert "there is no kubeconfig at" in shorthop(*command).err
    file = tmp_path / "kubeconfig"
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))  # Ours, and never listening.
        server = f"https://127.0.0.1:{unused.getsockname()[1]}"
        config = {
            "clusters": [{"name": "c", "cluster": {"server": server}}],
            "contexts": [{"name": "c", "context": {"cluster": "c"}}],
            "current-context": "c",
        }
        for content, flags, expected in (
            (json.dumps(config), (), f"cannot reach the cluster at {server}: "),
            (json.dumps(config), ("--context", "other"), "cannot use the kubeconfig"),
            ("a: [", (), "cannot use the kubeconfig"),
            ("", (), "cannot use the kubeconfig"),
        ):
            file.write_text(content)
            ran = shorthop(*command, "--kubeconfig", file, *flags)
            assert (ran.status, ran.out, ran.err.count("\n")) == (2, "", 1)
            assert ran.err.startswith(f"error: {expected}")
