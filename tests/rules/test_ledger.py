"""After any sequence of changes, a ledger's books equal a count from scratch."""

import pickle
from collections import Counter
from copy import deepcopy
from operator import methodcaller
from random import Random

import numpy as np
import pytest

from shorthop import synthetic as make
from shorthop.api import labels, names
from shorthop.model.app import Key
from shorthop.model.pod_shape import REQUIRED
from shorthop.rules.ledger import Ledger
from shorthop.rules.neighbours import Resident
from shorthop.rules.usage import Usage
from shorthop.rules.verifier import verify
from tests.rules.scene import Scene

C, F = make.component, make.flow
NODES, CPU = "abcd", 12
STORE = C("store", 3, shared=True, replicas=2)
AVOIDS_WEB = {"labelSelector": {"matchLabels": {labels.COMPONENT: "web"}}, "topologyKey": make.ZONE}
QUIRKS = [
    {},
    {},
    {"container": {"ports": [{"containerPort": 80, "hostPort": 80}]}},
    {"affinity": {"podAntiAffinity": {REQUIRED: [AVOIDS_WEB]}}},
]


def owner_of(app_name, component_name):
    return labels.SHARED if component_name == "store" else app_name


def pod_of(owner, component, node, name, digest=None):
    template = deepcopy(component["template"])
    template["spec"]["nodeName"] = node
    metadata = {
        "name": name,
        "labels": {labels.APP: owner, labels.COMPONENT: component["name"]},
        "annotations": {labels.TEMPLATE_DIGEST: digest or names.digest(component["template"])},
    }
    return {"kind": "Pod", "metadata": metadata, "spec": template["spec"]}


def random_scene(random):
    """The scene, and its running pods by (owner, component, millicores, node)."""
    objects = [make.node(name, name, CPU, annotations={"max-devices": 9}) for name in NODES]
    objects += [make.network(("a", "b", 1, "50M"), ("b", "c", 1, "50M"), ("b", "d", 1, "50M"))]
    objects += [make.device(f"cam-{i}", random.choice(NODES)) for i in range(3)]
    running = Counter()
    for app in ("p", "q", "r"):
        scale = random.choice(["OnDemand", "PerDevice", "Fixed"])
        parts = [C("web", 1, scale=scale), C("job", 2, pod=random.choice(QUIRKS)), STORE]
        flows = [F("devices", "web", "7M"), F("web", "store", "1M")]
        objects += [make.app(app, *parts, flows=flows, role="camera")]
        for part, cpu in random.choices(list(zip(parts, (1000, 2000, 3000), strict=True)), k=2):
            owner, node = owner_of(app, part["name"]), random.choice(NODES)
            objects += [pod_of(owner, part, node, f"pod-{len(objects)}")]
            running[owner, part["name"], cpu, NODES.index(node)] += 1
    return Scene(*objects), running


def random_usage(random, scene, app):
    nodes = {c.name: random.choices(range(4), k=app.slots(c)) for c in app.placed_components}
    return Usage.of(scene.topology, app, nodes)


def check_books(ledger, running, held, foreign):
    pods = Counter(running)
    for usage in held.values():
        for c in usage.app.placed_components:
            group = owner_of(usage.app.key.name, c.name), c.name, c.pod.requests["cpu"]
            pods |= Counter({(*group, node): k for node, k in usage.pods[c.name].items()})
    cpu, slots = np.full(4, CPU * 1000.0), np.full(4, 110.0)
    others = [(pod.shape.requests["cpu"], pod.node) for pod in foreign]
    for *_, millicores, node in (*pods.elements(), *others):
        cpu[node] -= millicores
        slots[node] -= 1
    links = sum((Counter(usage.link_bps) for usage in held.values()), Counter())
    devices = sum((Counter(usage.devices) for usage in held.values()), Counter())
    assert ledger.balance[:, 0].tolist() == cpu.tolist()
    assert ledger.balance[:, 2].tolist() == slots.tolist()
    assert ledger.link_free_bps.tolist() == pytest.approx([50e6 - links[i] for i in range(6)])
    assert ledger.devices_free.tolist() == [9 - devices[node] for node in range(4)]
    assert all((Key("default", name) in ledger) == (name in held) for name in "pqr")


def answers(ledger, usage):
    app, found = usage.app, [verify(ledger, usage.app, usage), ledger.is_running(usage)]
    for c in app.placed_components:
        found += [ledger.room(app, c).tolist(), ledger.existing(app, c), str(ledger.pinned(app, c))]
        found += [ledger.holding(c.pod.images[0]).tolist(), ledger.minds_neighbours([c.pod])]
    return found


def change(random, scene, ledger, running, held, foreign):
    name = random.choice("pqr")
    app = scene.apps[name]
    match random.choice(["admit", "admit", "admit", "release", "evict", "occupy", "vacate"]):
        case "admit":
            held[name] = random_usage(random, scene, app)
            ledger.admit(app, held[name])
        case "release":
            held.pop(name, None)
            ledger.release(app.key)
        case "evict":
            held.pop(name, None)
            ledger.evict(app)
            for key in [k for k in running if k[0] == name or (k[1] == "store" and not held)]:
                del running[key]
        case "occupy":
            foreign.append(Resident(random.randrange(4), app.components["job"].pod))
            ledger.occupy(foreign[-1:])
        case "vacate" if foreign:
            ledger.vacate([foreign.pop(random.randrange(len(foreign)))])


@pytest.mark.parametrize("seed", range(25))
def test_the_books_stay_right_and_copies_are_independent(seed):
    random = Random(seed)
    scene, running = random_scene(random)
    branches = [(scene.ledger, running, {}, [])]
    for _ in range(25):
        ledger, *model = random.choice(branches)
        if random.random() < 0.15:
            branches.append((ledger.copy(), *(part.copy() for part in model)))
        probe = random_usage(random, scene, scene.apps[random.choice("pqr")])
        bystander = random.choice(branches)[0]
        before = answers(bystander, probe)
        change(random, scene, ledger, *model)
        assert bystander is ledger or answers(bystander, probe) == before
        for branch in branches:
            check_books(*branch)

        whole, narrow = ledger.copy(), pickle.loads(pickle.dumps(ledger.narrowed([probe.app])))
        assert answers(narrow, probe) == answers(whole, probe)
        for step in methodcaller("release", probe.app.key), methodcaller("admit", probe.app, probe):
            step(whole)
            step(narrow)
            assert answers(narrow, probe) == answers(whole, probe)


def test_an_absurd_edit_leaves_the_books_as_they_were():
    greedy = make.app("app", C("x", "1e30"), C("y"), flows=[F("x", "y", "1e30")])
    nodes = make.node("a"), make.node("b")
    scene = Scene(*nodes, make.network(("a", "b", 1, "50M")), make.pod("p", "a"), greedy)
    scene.admit(x="a", y="b")
    assert scene.ledger.balance[0, 0] < 0 and scene.ledger.link_free_bps[0] < 0
    scene.ledger.release(Key("default", "app"))
    assert (scene.ledger.balance[0, 0], scene.ledger.link_free_bps[0]) == (3000, 50e6)


def test_freezing_holds_the_outdated_pods_once():
    web = C("web", 1)
    scene = Scene(make.node("a"), make.app("app", web), pod_of("app", web, "a", "old", "earlier"))
    twin = scene.ledger.copy()
    assert scene.room("web") == [4]
    for ledger in (scene.ledger, scene.ledger, twin):
        ledger.freeze(Key("default", "app"), {}, {})
        assert ledger.free[0, 0] == 3000


def test_a_node_expects_an_image_until_the_last_app_that_would_bring_it_is_released():
    apps = [make.app(name, C("web")) for name in "pq"]
    scene = Scene(make.node("a"), make.node("b"), *apps)
    ledger, (p, q) = Ledger(scene.snapshot), (scene.apps[name] for name in "pq")
    (image,) = p.components["web"].pod.images
    ledger.admit(p, {"web": [0]})
    ledger.admit(q, {"web": [0]})
    before = ledger.copy()
    ledger.admit(p, {"web": [1]})
    assert ledger.holding(image).tolist() == [True, True]
    alone = ledger.narrowed([q])
    alone.release(q.key)
    assert alone.holding(image).tolist() == [False, True]
    ledger.release(q.key)
    assert ledger.holding(image).tolist() == [False, True]
    assert before.holding(image).tolist() == [True, False]
