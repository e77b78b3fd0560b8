"""Replays a history, and checks the rules after every single change."""

from collections import Counter, defaultdict

from tests.cluster.soak.capacity import link_loads, node_loads
from tests.cluster.soak.instances import is_planned, why_it_went
from tests.cluster.soak.state import APP, State, deployment_of, is_going, key, labels, plan_of


class Audit:
    """`findings` has the first breach of each rule by each object."""

    def __init__(self, events):
        self.findings = {}
        self.counts = Counter()
        self.peaks = defaultdict(float)  # the fullest that any "node" or "link" has been
        self._state = State()
        self._made_at, self._preempted_at = {}, {}
        self._never_planned = set()
        self._serving_at_deletion = {}  # by deleted Deployment: its pods that served then
        for revision, change, body in events:
            self._take(revision, change, body)

    def _take(self, revision, change, body):
        state, kind = self._state, body["kind"]
        before = state.objects[kind].get(key(body))
        if kind == "Pod":
            made_at = self._made_at.setdefault(body["metadata"]["uid"], revision)
            if change == "ADDED" and APP in labels(body) and not is_planned(state, body):
                self._never_planned.add(key(body))  # Its Deployment is about to go.
            elif before and state.serves(before) and (change == "DELETED" or is_going(body)):
                self._explain(revision, before, made_at)
        elif kind == "Deployment":
            self._serving_at_deletion.pop(key(body), None)
            if change == "DELETED":
                own = (p for p in state.objects["Pod"].values() if deployment_of(p) == key(body))
                self._serving_at_deletion[key(body)] = {key(p) for p in own if state.serves(p)}
        state.apply(change, body)
        if kind == "EdgeApp" and before and plan_of(before) != plan_of(body):
            self._count_decision(revision, body, plan_of(before), plan_of(body))
            self._check(revision, "link", link_loads(state))
        if kind in ("Pod", "EdgeApp"):
            self._check(revision, "node", node_loads(state))

    def _explain(self, revision, pod, made_at):
        preempted = {app for app, at in self._preempted_at.items() if at > made_at}
        if key(pod) in self._never_planned and not is_planned(self._state, pod):
            self.counts["healthy pods gone: never in a plan"] += 1
        elif reason := why_it_went(self._state, pod, preempted):
            self.counts[f"healthy pods gone: {reason}"] += 1
        elif key(pod) not in self._serving_at_deletion.get(deployment_of(pod), {key(pod)}):
            self.counts["healthy pods gone: started after their Deployment went"] += 1
        else:
            self._find(revision, f"healthy pod {key(pod)[1]}", "was lost")

    def _count_decision(self, revision, app, before, after):
        if not before:
            self.counts["admissions"] += 1
        elif after:
            self.counts["moves"] += any(i not in before["instances"] for i in after["instances"])
        elif any(each["reason"] == "Preempted" for each in app["status"]["conditions"]):
            self.counts["preemptions"] += 1
            self._preempted_at[key(app)] = revision
        else:
            self._find(revision, key(app)[1], "lost its plan without being preempted")

    def _check(self, revision, kind, shares):
        for subject, share in shares.items():
            self.peaks[kind] = max(self.peaks[kind], share)
            if share > 1 + 1e-9:
                self._find(revision, subject, f"take {share:.0%} of it")

    def _find(self, revision, subject, fault):
        self.findings.setdefault(subject, f"revision {revision}: {subject} {fault}")
