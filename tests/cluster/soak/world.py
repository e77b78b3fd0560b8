"""The soak's cluster and its apps. There is too little room for all of them, on purpose.

The sites form a tree, so a route is the same whatever the latencies are.
"""

from shorthop.synthetic import app, component, device, flow, network, sla, workload
from tests.cluster.harness import node

PARENTS = {
    "east": "cloud",
    "west": "cloud",
    "store-1": "east",
    "store-2": "east",
    "store-3": "west",
    "store-4": "west",
}
STORES = [site for site in PARENTS if site.startswith("store")]
LATENCIES_MS = {site: 2 if site in STORES else 6 for site in PARENTS}
CPUS = {
    **{f"{store}-a": 2 for store in STORES},
    **{f"{metro}-{letter}": 3 for metro in ("east", "west") for letter in "ab"},
    "cloud-a": 4,
    "cloud-b": 4,
}
SIZES = ("250m", "500m", "750m", "1")
LIMITS_MS = (6, 12, 18, 24, 36)


def nodes():
    return [node(name, name.rpartition("-")[0], cpu=cpu) for name, cpu in CPUS.items()]


def edge_network(latencies_ms):
    bandwidths = {site: 60_000_000 if site in STORES else 80_000_000 for site in PARENTS}
    links = ((site, up, latencies_ms[site], str(bandwidths[site])) for site, up in PARENTS.items())
    return network(*links)


def random_app(rng, name):
    """The objects of one app: `detect` answers cameras, and calls one of three kinds of `store`."""
    scale = rng.choice(["OnDemand", "OnDemand", "PerDevice", "Fixed"])
    detect = component("detect", rng.choice(SIZES), scale=scale)
    objects = []
    kind = rng.choice(["template", "workloadRef", "shared"])
    replicas = rng.choice([1, 1, 2])
    if kind == "template":
        store = component("store", rng.choice(SIZES), replicas=replicas)
    elif kind == "shared":
        store = component("catalogue", "1", shared=True)
    else:
        reference = {"kind": rng.choice(["Deployment", "StatefulSet"]), "name": name}
        store = component("store", workloadRef=reference)
        objects.append(workload(reference["kind"], name, replicas, rng.choice(SIZES)))

    callee = store["name"]
    flows = [
        flow("devices", "detect", str(rng.choice([5, 10, 15, 25]) * 10**6)),
        flow("detect", callee, str(rng.choice([2, 10]) * 10**6), perDevice=True),
    ]
    onward = rng.choice([(), (callee, "detect")])
    priority = rng.choice([0, 0, 0, 5, 10])
    options = {"timeLimit": "200ms"}
    objects += [
        app(name, detect, store, flows=flows, role=name, priority=priority, options=options),
        sla(name, name, ["devices", "detect", *onward, "devices"], rng.choice(LIMITS_MS[2:])),
    ]
    for number, site in enumerate(rng.choices(STORES, k=rng.randint(1, 3))):
        objects.insert(0, device(f"{name}-cam-{number}", site, role=name))
    return objects
