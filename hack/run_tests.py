"""`make test`: the cluster tests and all others as two pytest processes side by side.

Cluster tests share one control plane and mostly wait, so the others get the second core. Their
report is held back and printed whole. Arguments go to both.
"""

import subprocess
import sys
import tempfile

import pytest


def main(arguments: list[str]) -> int:
    command = [sys.executable, "-m", "pytest", *arguments]
    with tempfile.TemporaryFile("w+") as report:
        offline = subprocess.Popen(
            [*command, "--ignore=tests/cluster"], stdout=report, stderr=subprocess.STDOUT
        )
        try:
            cluster = subprocess.run(
                [*command, "-o", "cache_dir=.pytest_cache/cluster", "tests/cluster"]
            )
            print("Waiting for the tests that need no cluster", flush=True)
            outcomes = {cluster.returncode, offline.wait()}
        finally:
            offline.kill()
        report.seek(0)
        print(report.read(), end="")
    if arguments:  # A filter may match nothing in one half, but not in both.
        outcomes.discard(pytest.ExitCode.NO_TESTS_COLLECTED)
    if cluster.returncode == pytest.ExitCode.TESTS_FAILED:
        print("Cluster tests failed; their report is above this one.")
    return 0 if outcomes == {0} else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
