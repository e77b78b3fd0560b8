"""Imports take nothing from a plugin's time limit, however slow a first start is."""

import json
import subprocess
import sys

import pytest

from shorthop.bench import BENCHMARKS
from tests.cli.support import REPOSITORY

# Each of these libraries' modules takes an hour to import, by the clock that deadlines use.
SLOW_IMPORTS = """
import runpy, sys, time
real, lost_s = time.monotonic, [0]
time.monotonic = lambda: real() + lost_s[0]

class Slow:
    def find_spec(name, path=None, target=None):
        if name.startswith(("scipy", "networkx", "ortools.graph", "ortools.linear_solver")):
            lost_s[0] += 3600

sys.meta_path.insert(0, Slow)
runpy.run_module("shorthop", run_name="__main__")
"""


@pytest.mark.parametrize("plugin", BENCHMARKS)
def test_an_example_is_planned_the_same_when_imports_are_slow(plugin):
    def planned(*command):
        words = [
            "plan",
            REPOSITORY / "examples" / plugin,
            "--option",
            "timeLimit=60s",
            "-o",
            "json",
        ]
        done = subprocess.run([sys.executable, *command, *words], capture_output=True, check=True)
        return json.loads(done.stdout) | {"planningSeconds": None}

    assert planned("-c", SLOW_IMPORTS) == planned("-m", "shorthop")
