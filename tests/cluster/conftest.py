"""Fixtures of the cluster tests: one control plane for the run, emptied after each test.

kube        a fresh namespace (harness/kube.py); no operator runs unless the test asks for one
operator    the operator with the chart's arguments; stop, kill or restart it at will
operators   `operators.start("--node-grace=2s", proxy=True)` for other flags, more replicas,
            a late start or faults
cluster     the control plane itself (hack/localcluster/cluster.py)
"""

import contextlib
from pathlib import Path

import pytest

from hack.localcluster import LocalCluster, Settings, build
from tests.cluster.harness import CommandError, Kube, Operators
from tests.cluster.harness.cleanup import clean_up

_OPERATORS = pytest.StashKey[Operators]()
_CLUSTER = pytest.StashKey[LocalCluster]()
_FAILED = pytest.StashKey[bool]()


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if Path(__file__).parent in item.path.parents:
            item.add_marker(pytest.mark.cluster)


def pytest_collection_finish(session):
    """Build here, where a first build's ten minutes count against no test's timeout."""
    needed = any(item.get_closest_marker("cluster") for item in session.items)
    if needed and not session.config.option.collectonly:
        build()


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    """Show the end of each operator's log with a failure, and what the cluster holds."""
    report = yield
    if report.failed and _OPERATORS in item.stash:
        item.stash[_FAILED] = True
        for name, text in item.stash[_OPERATORS].logs().items():
            report.sections.append((f"log of {name}", text))
        with contextlib.suppress(CommandError):  # The test may have stopped the API server.
            kinds = "nodes,deployments,pods"
            found = item.stash[_CLUSTER].kubectl("get", kinds, "-A", "--request-timeout=10s")
            report.sections.append(("the cluster", found))
    return report


@pytest.fixture(scope="session")
def cluster():
    with LocalCluster(Settings.for_tests()) as cluster:
        cluster.install_chart()
        yield cluster


@pytest.fixture(scope="session")
def _session_operators(cluster):
    operators = Operators(cluster)
    yield operators
    operators.end()


@pytest.fixture
def kube(request, cluster, _session_operators):
    request.node.stash[_OPERATORS] = _session_operators
    request.node.stash[_CLUSTER] = cluster
    _session_operators.end(keep_default="operator" in request.fixturenames)
    yield Kube(cluster)
    if "kube-apiserver" not in cluster.processes:
        cluster.start_api_server()
    _session_operators.end(keep_default=_FAILED not in request.node.stash)
    cluster.check()
    clean_up(cluster.api)


@pytest.fixture
def operators(kube, _session_operators):
    return _session_operators


@pytest.fixture
def operator(operators):
    return operators.default()
