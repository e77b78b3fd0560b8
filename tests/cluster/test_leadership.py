"""Two replicas and a Lease: one acts, the other takes over, and never do both write."""

from datetime import UTC, datetime

from tests.cluster.harness import NAMESPACE, stays, wait_for
from tests.cluster.scenes import of, three_sites, uids, viewer


def leads(operator):
    return operator.metric("shorthop_leader") == 1


def admit(kube, name):
    kube.create(*viewer(name))
    kube.wait_condition("edgeapp", name, "Ready")


def test_a_standby_takes_over_after_sigterm_and_after_kill_9(kube, operators):
    first = operators.start(proxy=True)
    wait_for(lambda: leads(first))
    second = operators.start(proxy=True, wait=False)
    three_sites(kube)
    second.start()
    admit(kube, "one")
    assert not leads(second) and not second.proxy.writes(leases=True)
    assert second.metric("shorthop_apps") is None
    pods = uids(kube)

    assert len(first.process.family()) > 1  # It has a worker.
    process = first.process
    process.terminate()
    wait_for(lambda: process.exit_code is not None)
    assert process.exit_code == 0
    wait_for(lambda: not process.family())
    assert operators.leader() is not first  # It gave the Lease up, so nobody waits for it.
    assert "Traceback" not in first.log.read_text()
    admit(kube, "two")
    assert operators.leader() is second

    first.start()
    assert not leads(first)
    process = second.process
    process.kill_parent()
    wait_for(lambda: not process.family())
    admit(kube, "three")
    assert operators.leader() is first
    assert uids(kube, of("one")) == pods and len(kube.pods()) == 3


def test_a_leader_that_is_cut_off_stops_before_the_other_starts(kube, operators):
    first = operators.start(proxy=True)
    wait_for(lambda: leads(first))
    second = operators.start(wait=False)
    three_sites(kube)
    admit(kube, "one")
    second.start()

    first.proxy.cut_off()
    kube.create(*viewer("two"))
    wait_for(lambda: leads(second))
    assert not leads(first)
    written = first.proxy.writes()
    kube.wait_condition("edgeapp", "two", "Ready")
    wait_for(lambda: "Lease: " in first.get("/readyz")[1])
    assert first.get("/healthz")[0] == 200

    # It comes back believing in a cluster without the second app, and must leave that alone.
    pods = uids(kube)
    first.proxy.heal()
    wait_for(lambda: first.get("/readyz")[0] == 200)
    assert first.proxy.writes() == written and uids(kube) == pods
    assert operators.leader() is second


def test_a_leader_whose_lease_is_taken_writes_nothing_until_it_has_it_again(kube, operators):
    def give_lease_to(holder):
        now = datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%S.%fZ")
        spec = {"holderIdentity": holder, "leaseDurationSeconds": 600, "renewTime": now}
        kube.api.patch("lease", "shorthop", {"spec": spec}, NAMESPACE)

    operator = operators.start(proxy=True)
    three_sites(kube)

    # The Lease goes while the operator is retrying the record of a plan, and then listing apps.
    operator.proxy.fail(500, path="/edgeapps")
    kube.create(*viewer())
    wait_for(lambda: any(path.endswith("faces/status") for path in operator.proxy.writes()))
    give_lease_to("another")
    wait_for(lambda: not leads(operator))
    written = operator.proxy.writes(leases=True)
    operator.proxy.heal()
    wait_for(lambda: operator.get("/readyz")[0] == 200)
    stays(lambda: operator.proxy.writes(leases=True) == written, 2)
    assert not kube.list("deployments")

    give_lease_to("")
    kube.wait_condition("edgeapp", "faces", "Ready")
