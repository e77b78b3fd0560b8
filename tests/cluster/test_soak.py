"""A short soak, and proof on its own history that the audit sees what it is meant to."""

import copy

from tests.cluster.soak.audit import Audit
from tests.cluster.soak.instances import unsettled
from tests.cluster.soak.run import Schedule, soak
from tests.cluster.soak.state import APP, State, deployment_of, labels


def test_a_short_soak_breaks_no_rule(cluster, operators):
    report = soak(cluster, operators, seed=1, schedule=Schedule(kills=4, spell_s=1, calm_s=12))
    assert report.findings == []
    assert report.figures["admissions"] >= 5

    events = copy.deepcopy(report.history.events())
    for _, _, body in events:
        if body["kind"] == "Node":
            body["status"]["allocatable"]["cpu"] = "400m"
        for link in body["spec"]["links"] if body["kind"] == "EdgeNetwork" else ():
            link["bandwidth"] = "1000"
    subjects = {" ".join(subject.split()[:3]) for subject in Audit(events).findings}
    assert subjects == {"pods on node", "plans on node", "traffic on link", "plans on link"}

    # Stop at the first pod that serves, and take away the pod or else its app.
    state, start = State(), []
    for revision, change, pod in report.history.events():
        state.apply(change, pod)
        start.append((revision, change, pod))
        if labels(pod).get("shorthop.dev/component") == "store" and state.serves(pod):
            break
    lost, gone = [f"healthy pod {pod['metadata']['name']}"], (revision + 1, "DELETED", pod)
    assert list(Audit([*start, gone]).findings) == lost
    removal = (revision, "DELETED", state.objects["Deployment"][deployment_of(pod)])
    assert list(Audit([*start, removal, gone]).findings) == lost
    assert not Audit([*start[:-1], removal, start[-1], gone]).findings
    state.apply("DELETED", state.objects["EdgeApp"][pod["metadata"]["namespace"], labels(pod)[APP]])
    orphans = {fault.split()[1] for fault in unsettled(state) if fault.startswith("orphan")}
    assert orphans >= {"pod", "Deployment"}
