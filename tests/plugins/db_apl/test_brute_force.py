"""Small random clusters, on which every placement can be put to the verifier."""

import itertools
import math
import random

import pytest

from shorthop import synthetic as make
from shorthop.bench.harness import plan_with
from shorthop.model.builder import snapshot_of
from shorthop.plugin import Ledger, Usage, verify

PAPER_PATHS = [["devices", "apl"], ["db", "apl"]]
HOST = "kubernetes.io/hostname"


def term(label, key):
    return {"labelSelector": {"matchLabels": {"part": label}}, "topologyKey": key}


def rule(kind, label, key):
    return {
        "affinity": {kind: {"requiredDuringSchedulingIgnoredDuringExecution": [term(label, key)]}}
    }


SPREAD = term("apl", make.ZONE) | {"maxSkew": 1, "whenUnsatisfiable": "DoNotSchedule"}
PORT = {"container": {"ports": [{"containerPort": 80, "hostPort": 80}]}}
EXCLUSIONS = [
    ({}, {}),
    (PORT, PORT),
    ({}, rule("podAntiAffinity", "apl", make.ZONE)),
    (rule("podAntiAffinity", "apl", make.ZONE), {}),
    (rule("podAntiAffinity", "db", HOST), {}),
]
ATTRACTIONS = [
    ({}, rule("podAffinity", "db", make.ZONE)),
    ({}, rule("podAffinity", "apl", make.ZONE)),
    (rule("podAffinity", "apl", HOST), {}),
    ({}, {"topologySpreadConstraints": [SPREAD]}),
]


def world(seed, beyond=False, pod_rules=(({}, {}),)):
    """`beyond` adds all that the paper leaves out."""
    rng = random.Random(seed)

    def maybe(**fields):
        return fields if beyond and rng.random() < 0.5 else {}

    def link(a, b):
        return a, b, rng.randint(1, 9), *maybe(bandwidth=f"{rng.randint(1, 6)}M").values()

    def flow(source, target, **more):
        extras = maybe(dataSize="1k") | more
        return make.flow(source, target, **maybe(bandwidth=f"{rng.randint(1, 3)}M"), **extras)

    def node(name, site):
        limit = {"max-devices": rng.randint(1, 3)} if rng.random() < 0.3 else {}
        return make.node(name, site, rng.randint(1, 3), annotations=limit | maybe(speed=2))

    def device(name):
        if beyond and rng.random() < 0.3:
            return make.device(name, latencies={s: f"{rng.randint(1, 5)}ms" for s in "ac"})
        return make.device(name, rng.choice("abcd"), accessLatency=f"{rng.randint(0, 2)}ms")

    paths = list(PAPER_PATHS)
    flows = [flow("devices", "apl"), flow("db", "apl", **maybe(perDevice=True))]
    if beyond and rng.random() < 0.4:
        flows.append(flow("apl", "devices"))
        paths[0] = ["devices", "apl", "db", "apl", "devices"]
    if beyond and rng.random() < 0.2:
        flows.append(flow("devices", "db"))
        paths.append(["devices", "db"])
    db_pod, apl_pod = rng.choice(pod_rules)
    db = maybe(processingTime="2ms") | ({"replicas": 2} if beyond and rng.random() < 0.3 else {})
    apl = maybe(processingTime="4ms") | {"scale": "OnDemand", "maxDevices": rng.randint(1, 3)}
    return snapshot_of(
        [
            make.network(
                *(link(*ends) for ends in ("ab", "bc", "cd", rng.choice(["ac", "ad"]))),
                sites=[{"name": site, "localLatency": "0.5ms"} for site in "abcd"],
            ),
            *(
                node(f"n{index}", site)
                for index, site in enumerate(["a", *rng.choices("abcd", k=3)])
            ),
            *(device(f"d{index}") for index in range(3)),
            make.app(
                "app",
                make.component("db", pod={"labels": {"part": "db"}, **db_pod}, **db),
                make.component("apl", pod={"labels": {"part": "apl"}, **apl_pod}, **apl),
                flows=flows,
                role="camera",
                **maybe(traffic="Sequential"),
            ),
            *(
                make.sla(
                    f"s{index}",
                    "app",
                    path,
                    rng.randint(4, 16) * len(path),
                    **maybe(overhead="1ms"),
                )
                for index, path in enumerate(paths)
            ),
        ]
    )


def valid_latencies(snapshot):
    """For each valid placement, the worst latency of each SLA."""
    (app,), ledger, nodes = snapshot.apps, Ledger(snapshot), range(4)
    for db in itertools.combinations_with_replacement(nodes, app.components["db"].replicas):
        for apl in itertools.product(nodes, repeat=3):
            if max(map(apl.count, apl)) <= app.components["apl"].max_devices:
                usage = Usage.of(snapshot.topology, app, {"db": db, "apl": apl})
                if all(sla.met for sla in usage.slas) and not verify(ledger, app, usage):
                    yield [sla.worst_ms for sla in usage.slas]


def planned(snapshot, algorithm):
    result = plan_with(snapshot, "db-apl", algorithm=algorithm, timeLimit="200s")
    (outcome,) = result.outcomes.values()
    return outcome, [sla.worst_ms for sla in outcome.slas] or [math.inf]


@pytest.mark.parametrize("seed", range(15))
def test_each_algorithm_reaches_its_own_optimum_on_the_papers_problem(seed):
    snapshot = world(seed)
    valid = list(valid_latencies(snapshot)) or [[math.inf]]
    for algorithm in ("threshold", "ilp"):
        outcome, latencies = planned(snapshot, algorithm)
        assert max(latencies) == pytest.approx(min(map(max, valid)))
        assert outcome.optimal == outcome.admitted
    outcome, latencies = planned(snapshot, "nearest")
    assert latencies == pytest.approx(min(valid))
    assert not outcome.optimal


@pytest.mark.parametrize("seed", range(40))
def test_threshold_is_exact_where_other_rules_bind(seed):
    snapshot = world(seed, beyond=True, pod_rules=EXCLUSIONS)
    outcome, latencies = planned(snapshot, "threshold")
    assert max(latencies) == pytest.approx(
        min(map(max, valid_latencies(snapshot)), default=math.inf)
    )
    assert outcome.optimal == outcome.admitted


@pytest.mark.parametrize("seed", range(15))
def test_threshold_honours_affinity_and_spread_and_claims_no_false_proof(seed):
    snapshot = world(seed, beyond=seed % 2, pod_rules=ATTRACTIONS)
    best_ms = min(map(max, valid_latencies(snapshot)), default=math.inf)
    outcome, latencies = planned(snapshot, "threshold")
    assert outcome.admitted == (best_ms < math.inf)
    assert not outcome.optimal or max(latencies) == pytest.approx(best_ms)
