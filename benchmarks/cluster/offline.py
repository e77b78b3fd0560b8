"""`shorthop plan` at one and ten times the input, and at the stated limits."""

import json
import sys
import tempfile
import time
from pathlib import Path
from subprocess import run as run_process
from typing import NamedTuple

import yaml

from benchmarks.cluster.fleet import Fleet, long_chain
from benchmarks.cluster.part import Options, progress, times
from shorthop.bench.harness import Table
from shorthop.model import Json

_COLUMNS = ("Input", "Admitted", "Whole command", "Planning alone", "Peak memory")
# A child's `ru_maxrss` starts at its parent's size, so the command reports its own peak.
_MEASURED = """
import atexit, runpy, sys
atexit.register(lambda: sys.stderr.write(open("/proc/self/status").read()))
runpy.run_module("shorthop", run_name="__main__")
"""


class _Run(NamedTuple):
    whole_s: float
    planning_s: float
    peak_mib: float
    admitted: str

    def row(self, name: str) -> tuple[str, ...]:
        seconds = f"{self.whole_s:.2f} s", f"{self.planning_s:.2f} s"
        return name, self.admitted, *seconds, f"{self.peak_mib:.0f} MiB"


def run(options: Options) -> list[Table]:
    large = Fleet(seed=options.seed)
    large = Fleet(200, 100, 1000, 100, 1000, options.seed) if options.quick else large
    fleets = (Fleet(10, 10, 0, 1, 4), large.tenth(), large)
    least, one, ten = _medians([fleet.objects() for fleet in fleets], 1 if options.quick else 7)
    return [
        Table(
            f"`shorthop plan` on {large}",
            _COLUMNS,
            [least.row("One app on ten nodes"), one.row("A tenth"), ten.row("All")],
            f"Ten times the input costs {times(ten.whole_s, one.whole_s)} in all, "
            f"{times(ten.whole_s - least.whole_s, one.whole_s - least.whole_s)} without the "
            f"start-up of the first row, and {times(ten.planning_s, one.planning_s)} in planning.",
        )
    ]


def run_at_limits(options: Options) -> list[Table]:
    fleet, components = Fleet(5000, 2000, 10_000, 500, 100_000, options.seed), 200
    if options.quick:
        fleet, components = fleet.tenth(), 20
    (measured,) = _medians([[*fleet.objects(), *long_chain(components)]], 1)
    title = f"`shorthop plan` on {fleet}, and an app of {components} components"
    return [Table(title, _COLUMNS, [measured.row("At the limits")])]


def _medians(inputs: list[list[Json]], repeats: int) -> list[_Run]:
    """Each input's median run. They take turns, so that a slow spell of the machine hits all."""
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, f"{len(objects)}-objects.yaml") for objects in inputs]
        for path, objects in zip(paths, inputs, strict=True):
            path.write_text(yaml.dump_all(objects, Dumper=yaml.CSafeDumper))
        rounds = [[_plan(path) for path in paths] for _ in range(repeats)]
    return [sorted(runs)[repeats // 2] for runs in zip(*rounds, strict=True)]


def _plan(path: Path) -> _Run:
    command = [sys.executable, "-c", _MEASURED, "plan", str(path), "-o", "json"]
    started = time.monotonic()
    done = run_process(command, capture_output=True, text=True)
    whole_s = time.monotonic() - started
    if done.returncode > 1 or not done.stdout:
        raise RuntimeError(f"shorthop plan failed:\n{done.stderr}")
    plan = json.loads(done.stdout)
    peak_mib = int(done.stderr.split("VmHWM:")[1].split()[0]) / 1024
    admitted = f"{sum(app['admitted'] for app in plan['apps'])} of {len(plan['apps'])}"
    progress(f"plan, {path.name}: {whole_s:.1f} s")
    return _Run(whole_s, plan["planningSeconds"], peak_mib, admitted)
