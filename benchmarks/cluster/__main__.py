"""Compare Shorthop with kube-scheduler, and measure it at scale, on the local cluster."""

import argparse
import signal
import sys
from functools import partial
from pathlib import Path

from benchmarks.cluster import applying, binding, head_to_head, offline, scale, standings
from benchmarks.cluster.part import Options
from shorthop.bench.harness import Report
from shorthop.bench.output import print_tables, save_plot

_TIMED = {
    "binding": binding.run,
    "apply": applying.run,
    "scale": scale.run,
    "plan": offline.run,
    "limits": offline.run_at_limits,
}
_PARTS = (*head_to_head.TITLES, *_TIMED)


def main(words: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser("python -m benchmarks.cluster", description=__doc__)
    parser.add_argument(
        "parts", nargs="*", metavar="PART", help=f"{', '.join(_PARTS)}; default all"
    )
    parser.add_argument("--seed", type=int, default=0, help="of the workloads")
    parser.add_argument("--quick", action="store_true", help="small sizes, to see that it runs")
    parser.add_argument("--plot", type=Path, metavar="FILE", help="draw the head-to-head parts")
    arguments = parser.parse_args(words)
    parts = dict.fromkeys(arguments.parts or _PARTS)
    if unknown := [part for part in parts if part not in _PARTS]:
        parser.error(f"there is no part {unknown[0]!r}; choose from {', '.join(_PARTS)}")
    if arguments.plot and parts.keys().isdisjoint(head_to_head.TITLES):
        parser.error(f"--plot needs one of {', '.join(head_to_head.TITLES)}")
    if arguments.plot and not arguments.plot.parent.is_dir():
        parser.error(f"--plot: there is no folder {arguments.plot.parent}")

    options = Options(arguments.seed, arguments.quick)
    heats: dict[str, list[head_to_head.Heat]] = {}
    plot = partial(standings.plot, heats)
    for part in parts:
        if part in _TIMED:
            print_tables(Report(_TIMED[part](options), plot))
            continue
        heats[part] = head_to_head.measure(part, options)
        report = Report(standings.tables(part, heats[part]), plot)
        print_tables(report)
        if arguments.plot:
            save_plot(report, arguments.plot)
    return 0


if __name__ == "__main__":
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # So that the cluster is removed.
    try:
        sys.exit(main())
    except KeyboardInterrupt:
        sys.exit(130)
