"""`make soak`. Exit status 1 if a rule was broken."""

import argparse
import shutil
import sys
import tempfile
from pathlib import Path

from hack.localcluster import LocalCluster, Settings
from tests.cluster.harness import Operators
from tests.cluster.soak.run import Schedule, soak


def main():
    parser = argparse.ArgumentParser(prog="make soak", description="See docs/soak.md.")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--minutes", type=float, default=10, help="about how long (default 10)")
    arguments = parser.parse_args()
    if not 0 < arguments.minutes <= 600:
        parser.error("--minutes must be above 0 and at most 600")

    with LocalCluster(Settings.for_tests(not_ready_s=10)) as cluster:
        cluster.install_chart()
        operators = Operators(cluster)
        try:
            schedule = Schedule.lasting(60 * arguments.minutes)
            report = soak(cluster, operators, arguments.seed, schedule)
        finally:
            operators.end()
        for name, figure in report.figures.items():
            print(f"{name:<44}{figure}")
        if not report.findings:
            print("No rule was broken.")
            return 0
        print("\nBroken rules:", *report.findings, sep="\n  ")
        folder = Path(tempfile.mkdtemp(prefix="shorthop-soak-"))
        shutil.copy(report.log, folder / "operator.log")
        report.history.save(folder / "history.jsonl")
        print(f"The operator's log and every change are in {folder}")
        return 1


if __name__ == "__main__":
    sys.exit(main())
