"""Small random batches under every hard rule, against all the placements that `verify` passes."""

import random
from itertools import pairwise, product

import pytest

from shorthop import synthetic as make
from shorthop.bench.harness import plan_with
from shorthop.model.builder import snapshot_of
from shorthop.model.resources import INGRESS
from shorthop.plugin import Ledger, verify
from shorthop_plugins.bmda import Bmda

HOST = "kubernetes.io/hostname"
REQUIRED = "requiredDuringSchedulingIgnoredDuringExecution"


def random_component(rng, name, shared):
    term = [{"labelSelector": {"matchLabels": {"kind": "a"}}, "topologyKey": HOST}]
    quirks = [
        {},
        {},
        {"annotations": {INGRESS: "6M"}},
        {"container": {"ports": [{"containerPort": 80, "hostPort": 80}]}},
        {"affinity": {"podAntiAffinity": {REQUIRED: term}}},
        {"affinity": {"podAffinity": {REQUIRED: term}}},
    ]
    pod = {"labels": {"kind": rng.choice("ab")}, **rng.choice(quirks)}
    replicas = 2 if name == "m0" and rng.random() < 0.5 else 1
    return make.component(name, pod=pod, shared=shared, replicas=replicas, processingTime="1ms")


def random_batch(seed):
    rng, sites = random.Random(seed), ["x", "y", "z"]
    objects = [make.network(("x", "y", 2, "10M"), ("y", "z", 3, "10M"))]
    for site in sites:
        limits = {"ingress-bandwidth": "10M", "max-devices": rng.randint(1, 3)}
        objects.append(make.node(site, site, cpu=rng.randint(1, 3), annotations=limits))
    objects += [make.device(f"cam-{i}", rng.choice(sites)) for i in range(rng.randint(1, 2))]
    pool = [random_component(rng, f"m{index}", shared=True) for index in range(3)]
    for index in range(4):
        parts = rng.sample([*pool, random_component(rng, "own", shared=False)], rng.randint(1, 2))
        path = ["devices"] * (rng.random() < 0.4) + [part["name"] for part in parts]
        flows = [make.flow(a, b, rng.choice([None, "3M", "6M"])) for a, b in pairwise(path)]
        term = {"key": HOST, "operator": "In", "values": rng.sample(sites, rng.randint(2, 3))}
        nodes = {"matchExpressions": [term]}
        objects.append(make.app(f"app-{index}", *parts, flows=flows, role="camera", nodes=nodes))
        if flows and rng.random() < 0.5:
            objects.append(make.sla(f"sla-{index}", f"app-{index}", path, rng.randint(2, 7)))
    return snapshot_of(objects)


def most_admitted(ledger, apps):
    if not apps:
        return 0
    app, most = apps[0], most_admitted(ledger, apps[1:])
    columns = [list(product(range(3), repeat=c.replicas)) for c in app.placed_components]
    for choice in product(*columns):
        placement = dict(zip(app.components, choice, strict=True))
        if most < len(apps) and not verify(ledger, app, placement):
            after = ledger.copy()
            after.admit(app, placement)
            most = max(most, 1 + most_admitted(after, apps[1:]))
    return most


@pytest.mark.parametrize("seed", range(25))
def test_every_algorithm_is_valid_and_claims_only_the_optimum(seed):
    snapshot = random_batch(seed)
    optimum = most_admitted(Ledger(snapshot), snapshot.apps)
    for algorithm in Bmda.algorithms:
        result = plan_with(snapshot, "bmda", algorithm=algorithm, timeLimit="100s")
        admitted = [outcome for outcome in result.outcomes.values() if outcome.admitted]
        if algorithm in ("best", "exact"):
            assert len(admitted) == optimum, algorithm
            assert all(outcome.optimal for outcome in admitted), algorithm
        assert len(admitted) == optimum or not any(outcome.optimal for outcome in admitted)
