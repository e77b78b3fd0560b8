"""Tiny random problems that exercise every hard rule, and their solution by brute force."""

import functools
import itertools
import math
import random
from dataclasses import replace

import numpy as np

from shorthop import synthetic as make
from shorthop.api import labels
from shorthop.model.builder import snapshot_of
from shorthop.model.selectors import NodeChoice, Selector
from shorthop.plugin import UNPLACED, Ledger, Problem, Reason, Scale, Usage, verify
from shorthop.rules.latency import sla_result
from shorthop_plugins.general import General, GeneralOptions

HOST = "kubernetes.io/hostname"
REQUIRED = "requiredDuringSchedulingIgnoredDuringExecution"


def solve(ledger, app, current=None, **options):
    """The plugin's plan, with all the time that it wants."""
    problem = Problem(
        (app,),
        ledger.copy(),
        GeneralOptions(**{"algorithm": "best", **options}),
        math.inf,
        {app.key: current} if current else {},
    )
    return General().plan(problem)


def _cluster(rng):
    sites = ["a", "b", "c"][: rng.choice([2, 3, 3])]
    nodes = []
    for index in range(rng.choice([3, 3, 4])):
        notes = {"speed": rng.choice([1, 1, 1, 2])}
        notes |= {"max-devices": rng.randint(1, 2)} if rng.random() < 0.15 else {}
        spec = {"unschedulable": True} if rng.random() < 0.08 else None
        site = sites[index] if index < 2 else rng.choice(sites)
        nodes.append(
            make.node(f"n{index}", site, rng.choice([2, 3, 3]), annotations=notes, spec=spec)
        )
    links = [
        (first, second, rng.randint(1, 6), *([f"{rng.randint(1, 8)}M"] * (rng.random() < 0.6)))
        for first, second in itertools.combinations(sites, 2)
        if rng.random() < 0.85
    ]
    described = [
        {
            "name": site,
            "localLatency": make.ms(rng.choice([0, 0.5, 3])),
            "location": {"latitude": 50 + index, "longitude": 8},
        }
        for index, site in enumerate(sites)
    ]
    return sites, [*nodes, make.network(*links, sites=described)]


def _device(rng, name, sites):
    form = rng.random()
    if form < 0.1:
        return make.device(name, location={"latitude": 50 + 2 * rng.random(), "longitude": 8})
    if form < 0.2:
        return make.device(name, latencies={s: make.ms(rng.randint(1, 4)) for s in sites[:2]})
    return make.device(name, rng.choice(sites[:2]), accessLatency=rng.choice(["0ms", "0ms", "1ms"]))


def _pod(rng, name, names):
    pod = {"labels": {"part": name}}
    term = {
        "labelSelector": {"matchLabels": {"part": rng.choice(names)}},
        "topologyKey": rng.choice([HOST, make.ZONE]),
    }
    rule = rng.random()
    if rule < 0.12:
        pod["container"] = {"ports": [{"containerPort": 80, "hostPort": 80}]}
    elif rule < 0.26:
        kind = "podAntiAffinity" if rule < 0.2 else "podAffinity"
        pod["affinity"] = {kind: {REQUIRED: [term]}}
    elif rule < 0.32:
        pod["topologySpreadConstraints"] = [{**term, "maxSkew": 1}]
    return pod


def _app(rng, sites, device_count, most_slots):
    components, slots = [], 0
    for name in "pqrs":
        scale = rng.choice(["Fixed", "Fixed", "OnDemand", "OnDemand", "PerDevice"])
        count = rng.choice([1, 1, 1, 2, 2, 3]) if scale == "Fixed" else device_count
        if slots + max(count, 1) > most_slots:
            continue
        slots += count
        spec = {"scale": scale, "processingTime": make.ms(rng.choice([0, 0, 2]))}
        if scale == "Fixed":
            spec |= {"replicas": count, "shared": rng.random() < 0.2}
        if scale != "PerDevice" and rng.random() < 0.3:
            spec["maxDevices"] = rng.randint(1, 2)
        components.append((name, spec))
    names = [name for name, _ in components]
    flows = [
        make.flow(
            source,
            target,
            rng.choice([None, "1M", "2M"]),
            dataSize=rng.choice([0, 0, 500]),
            perDevice=rng.random() < 0.3,
        )
        for source, target in itertools.permutations(["devices", *names], 2)
        if rng.random() < 0.55
    ]
    made = [
        make.component(
            name,
            rng.choice([0.5, 1, 1, 2]),
            on=rng.choice(sites[:2]) if rng.random() < 0.15 else None,
            pod=_pod(rng, name, names),
            **spec,
        )
        for name, spec in components
    ]
    traffic = rng.choice(["Concurrent", "Sequential"])
    return make.app("app", *made, flows=flows, role="camera", traffic=traffic)


def _slas(rng, flows):
    joined = [(f["from"], f["to"]) for f in flows] + [(f["to"], f["from"]) for f in flows]
    for index in range(rng.randint(0, 3) if flows else 0):
        path = list(rng.choice(joined))
        for _ in range(rng.randint(0, 4)):
            path.append(rng.choice([second for first, second in joined if first == path[-1]]))
        max_ms = rng.randint(2, 7) * len(path)
        wish = {"preferred": make.ms(max_ms * rng.random() / 2)} if rng.random() < 0.5 else {}
        yield make.sla(
            f"sla{index}", "app", path, max_ms, overhead=rng.choice(["0ms", "1ms"]), **wish
        )


def _running(app, current, topology):
    """The pods of a current placement."""
    for component in app.placed_components:
        nodes = [node for node in current[component.name].tolist() if node != UNPLACED]
        for index, node in enumerate(set(nodes) if component.scale == Scale.ON_DEMAND else nodes):
            metadata = {
                "name": f"{component.name}-{index}",
                "labels": dict(component.pod.labels),
                "annotations": {labels.TEMPLATE_DIGEST: component.template_digest},
            }
            spec = {**component.template["spec"], "nodeName": topology.nodes[node].name}
            yield {"apiVersion": "v1", "kind": "Pod", "metadata": metadata, "spec": spec}


def problem(seed, *, repair=False, most_slots=5):
    """A ledger, an app and, for a repair, where the app runs now."""
    rng = random.Random(seed)
    sites, objects = _cluster(rng)
    devices = [_device(rng, f"d{i}", sites) for i in range(rng.choice([0, 1, 2, 2, 2, 3, 3]))]
    manifest = _app(rng, sites, len(devices), most_slots)
    objects += [*devices, manifest, *_slas(rng, manifest["spec"]["flows"])]
    if rng.random() < 0.3:
        objects.append(make.pod("foreign", "n0", 1, **_pod(rng, "p", ["p", "q"])))
    snapshot = snapshot_of(objects)
    (app,), size = snapshot.apps, len(snapshot.topology.nodes)

    def anywhere(component):
        return np.array([rng.randrange(-1, size) for _ in range(app.slots(component))], dtype=int)

    current = {c.name: anywhere(c) for c in app.placed_components} if repair else None
    if current:
        snapshot = snapshot_of([*objects, *_running(app, current, snapshot.topology)])
        (app,) = snapshot.apps
    ledger = Ledger(snapshot)
    components = dict(app.components)
    for name, component in app.components.items():
        if component.shared:
            other = replace(app, key=app.key._replace(name=name), components={name: component})
            ledger.admit(replace(other, flows=(), slas=(), devices=()), {name: anywhere(component)})
        elif component.scale == Scale.FIXED and rng.random() < 0.15:
            zone = NodeChoice.labelled("volume", Selector.of({make.ZONE: rng.choice(sites[:2])}))
            components[name] = replace(component, volumes={component.replicas - 1: zone})
    return ledger, replace(app, components=components), current


def objective(ledger, app, placement, current=None):
    """Moves, new instances, reassigned devices; excess, instances, worst latency."""
    results = Usage.of(ledger.topology, app, placement).slas
    columns = {name: np.asarray(column).tolist() for name, column in placement.items()}
    return _objective(app, columns, results, current)


def _objective(app, columns, results, current):
    moves = new = reassigned = instances = 0
    for component in app.placed_components:
        after = columns[component.name]
        instances += len(set(after) if component.scale == Scale.ON_DEMAND else after)
        if not current:
            continue
        before = current[component.name].tolist()
        changed = sum(old not in (UNPLACED, node) for old, node in zip(before, after, strict=True))
        if component.scale == Scale.ON_DEMAND:
            opened, closed = set(after) - set(before), set(before) - set(after) - {UNPLACED}
            moves += min(len(opened), len(closed))
            new += len(opened)
            reassigned += changed
        else:
            moves += changed
    taken = [result for result in results if result.worst_ms is not None]
    wishes = [r.worst_ms - r.sla.preferred_ms for r in taken if r.sla.preferred_ms is not None]
    excess_ms = sum(max(0, over) for over in wishes)
    worst_ms = max((result.worst_ms for result in taken), default=0)
    return moves, new, reassigned, round(excess_ms, 4), instances, round(worst_ms, 4)


def _columns(ledger, app, component):
    """Its choices of nodes, but for those that the verifier faults whatever the others do."""
    alone = replace(app, components={component.name: component}, flows=(), slas=())
    lasting = {Reason.INSUFFICIENT_RESOURCES, Reason.CONFLICT, Reason.TOO_MANY_DEVICES}
    for column in itertools.product(range(len(ledger.topology.nodes)), repeat=app.slots(component)):
        violations = verify(ledger, alone, {component.name: column})
        if not lasting & {violation.reason for violation in violations}:
            yield column


def brute_force(ledger, app, current=None):
    """The least objective of all placements that the verifier accepts; None if there is none."""
    names = [component.name for component in app.placed_components]

    @functools.cache
    def latency(sla, *columns):
        nodes = {stop: np.array(c, dtype=int) for stop, c in zip(sla.path, columns, strict=True)}
        return sla_result(ledger.topology, app, sla, nodes)

    timely = []
    for choice in itertools.product(*(_columns(ledger, app, c) for c in app.placed_components)):
        columns = dict(zip(names, choice, strict=True))
        results = [latency(sla, *(columns.get(s, ()) for s in sla.path)) for sla in app.placed_slas]
        if all(result.met for result in results):
            timely.append((_objective(app, columns, results, current), columns))
    timely.sort(key=lambda entry: entry[0])
    return next((score for score, columns in timely if not verify(ledger, app, columns)), None)
