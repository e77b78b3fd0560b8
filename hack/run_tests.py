"""`make test`: the cluster tests on three clusters, and all other tests beside them.

Cluster tests mostly wait, so pytest-xdist spreads them over processes that each start a control
plane; one that runs out of tests takes some from another. The other tests' report is held back
and printed whole. Arguments go to both halves, so `-n 0` makes do with one cluster.
"""

import subprocess
import sys
import tempfile

import pytest

_PYTEST = (sys.executable, "-m", "pytest")
_OFFLINE = ("--ignore=tests/cluster",)
_CLUSTER = ("tests/cluster", "-n3", "--dist=worksteal", "-o", "cache_dir=.pytest_cache/cluster")
_VERDICTS: dict[int, str] = {
    pytest.ExitCode.OK: "passed",
    pytest.ExitCode.NO_TESTS_COLLECTED: "none selected",
}


def main(arguments: list[str]) -> int:
    with tempfile.TemporaryFile("w+") as report:
        offline = subprocess.Popen(
            [*_PYTEST, *_OFFLINE, *arguments], stdout=report, stderr=subprocess.STDOUT
        )
        try:
            cluster = subprocess.run([*_PYTEST, *_CLUSTER, *arguments])
            if offline.poll() is None:
                print("Waiting for the offline tests", flush=True)
            codes = {"Cluster": cluster.returncode, "Offline": offline.wait()}
        finally:
            offline.kill()
        report.seek(0)
        print(report.read())
    verdicts = {half: _VERDICTS.get(code, "FAILED") for half, code in codes.items()}
    print(*(f"{half} tests: {verdict}." for half, verdict in verdicts.items()))
    outcomes = set(codes.values())
    if arguments:  # A filter may match nothing in one half, but not in both.
        outcomes.discard(pytest.ExitCode.NO_TESTS_COLLECTED)
    return 0 if outcomes == {0} else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
