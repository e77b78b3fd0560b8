"""Seeded nodes, pods and pod templates, for holding the fit rules to kube-scheduler's verdict."""

from shorthop.synthetic import ZONE
from tests.cluster.harness import objects

REQUIRED = "requiredDuringSchedulingIgnoredDuringExecution"
HOSTNAME = "kubernetes.io/hostname"
GPU, HUGE_PAGES = "example.com/gpu", "hugepages-2Mi"
NODES = [f"n{index}" for index in range(10)]
CORDONED, NOT_READY, FULL = NODES[-3:]
CLAIMS = ["local", "zonal", "two-zones", "old-zonal", "sole-free", "sole-used", "unbound", "absent"]
_UNITS = {"cpu": "00m", "memory": "00Mi", "ephemeral-storage": "Gi"}


def some(random, **fields):
    """About half of the fields."""
    return {name: value for name, value in fields.items() if random.random() < 0.5}


def ticket(node):
    """A resource that only this node has. Unlike affinity, asking for it leaves spread alone."""
    return f"example.com/{node}"


def nodes(random):
    taints = ["a=1:NoSchedule", "a=2:NoExecute", "b:NoSchedule", "c=1:PreferNoSchedule"]
    for index, name in enumerate(NODES):
        allocatable = {
            ticket(name): 1000,
            "pods": 1 if name == FULL else 110,
            "ephemeral-storage": f"{random.randint(2, 12)}Gi",
            **some(random, **{GPU: random.randint(1, 4), HUGE_PAGES: "8Mi"}),
        }
        generation = random.choice(["1", "2", "07", "1_0", "new"])
        labels = some(random, disk="ssd", generation=generation)
        labels |= {"disk": "ssd"} if index in (1, 3) else {}  # The RuntimeClass needs one.
        node = objects.node(
            name,
            f"z{index % 3}" if index != 4 else None,
            cpu=f"{random.randint(6, 20)}00m",
            memory=f"{random.randint(6, 20)}00Mi",
            labels={HOSTNAME: f"host-{name}", **labels},
            taints=random.sample(taints, random.randint(1, 2)) if index in (5, 6) else (),
            allocatable=allocatable,
            kubelet="none",
        )
        node["spec"]["unschedulable"] = name == CORDONED
        node["status"]["conditions"][0]["status"] = str(name != NOT_READY)
        yield node


def surroundings(namespaces):
    """A LimitRange in the second namespace, a RuntimeClass, and the claims of the first."""
    limit = {"type": "Container", "defaultRequest": {"cpu": "200m"}, "min": {"memory": "100Mi"}}
    yield {
        "kind": "LimitRange",
        "metadata": {"name": "defaults", "namespace": namespaces[1]},
        "spec": {"limits": [limit]},
    }
    yield {
        "apiVersion": "node.k8s.io/v1",
        "kind": "RuntimeClass",
        "metadata": {"name": "sandbox"},
        "handler": "sandbox",
        "overhead": {"podFixed": {"cpu": "300m", "memory": "200Mi"}},
        "scheduling": {
            "nodeSelector": {"disk": "ssd"},
            "tolerations": [{"key": "a", "operator": "Exists"}],
        },
    }
    hosts = {"key": HOSTNAME, "operator": "In", "values": ["host-n1", "host-n2"]}
    local = {"nodeAffinity": {"required": {"nodeSelectorTerms": [{"matchExpressions": [hosts]}]}}}
    zones = {
        "zonal": {ZONE: "z0"},
        "two-zones": {ZONE: "z1__z2"},
        "old-zonal": {"failure-domain.beta.kubernetes.io/zone": "z2"},
    }
    for name in CLAIMS[:-1]:
        modes = {"accessModes": ["ReadWriteOncePod" if "sole" in name else "ReadWriteMany"]}
        if name != "unbound":
            yield {
                "kind": "PersistentVolume",
                "metadata": {"name": name, "labels": zones.get(name, {})},
                "spec": {
                    "capacity": {"storage": "1Gi"},
                    "csi": {"driver": "example.com", "volumeHandle": name},
                    "claimRef": {"namespace": namespaces[0], "name": name},
                    **modes,
                    **(local if name == "local" else {}),
                },
            }
        yield {
            "kind": "PersistentVolumeClaim",
            "metadata": {"name": name, "namespace": namespaces[0]},
            "spec": {"resources": {"requests": {"storage": "1Gi"}}, **modes},
        }


def blank(random):
    labels = {"app": random.choice("xyz"), **some(random, tier=random.choice("12"))}
    return {"metadata": {"labels": labels}, "spec": {"containers": [_container("main")]}}


def _container(name, **more):
    return {"name": name, "image": "example:1", **more}


def _resources(random, most):
    """Limits are above requests, and stand alone as often as not."""
    found = {"requests": {}, "limits": {}}
    for resource, unit in _UNITS.items():
        amount = random.randint(1, most)
        found["requests"] |= some(random, **{resource: f"{amount}{unit}"})
        found["limits"] |= some(random, **{resource: f"{amount + 2}{unit}"})
    return found


def requests(random, spec, namespaces):
    spec["containers"] += [_container("second") for _ in range(random.randint(0, 1))]
    for container in spec["containers"]:
        container["resources"] = _resources(random, 7)


def init_containers(random, spec, namespaces):
    spec["containers"][0]["resources"] = _resources(random, 3)
    spec["initContainers"] = [
        _container(f"i{i}", resources=_resources(random, 6), **some(random, restartPolicy="Always"))
        for i in range(random.randint(1, 3))
    ]


def pod_level_resources(random, spec, namespaces):
    spec["containers"][0]["resources"] = {"requests": some(random, cpu="100m", memory="100Mi")}
    amount = random.randint(4, 18)
    spec["resources"] = {
        "requests": some(random, cpu=f"{amount}00m", memory=f"{amount}00Mi"),
        "limits": some(random, cpu=f"{amount + 3}00m", memory=f"{amount + 3}00Mi"),
    }
    if random.random() < 0.3:
        spec["resources"]["limits"] |= {HUGE_PAGES: random.choice(["8Mi", "10Mi"]), "cpu": "30"}
        spec["containers"][0]["resources"] = {"limits": {HUGE_PAGES: "2Mi", "cpu": "100m"}}


def extended_resources(random, spec, namespaces):
    limits = random.choice([{GPU: random.randint(0, 4)}, {HUGE_PAGES: "6Mi", "cpu": "100m"}])
    spec["containers"][0]["resources"] = {"limits": limits}


def runtime_class(random, spec, namespaces):
    spec["runtimeClassName"] = "sandbox"
    spec["containers"][0]["resources"] = _resources(random, 9)


def tolerations(random, spec, namespaces):
    keys = ["a", "a", "b", "node.kubernetes.io/unschedulable"]
    spec["tolerations"] = [
        {
            "key": random.choice(keys),
            **random.choice([{"operator": "Exists"}, {"value": random.choice("12")}, {}]),
            **some(random, effect=random.choice(["NoSchedule", "NoExecute"])),
        }
        for _ in range(random.randint(1, 4))
    ]


def node_selector(random, spec, namespaces):
    spec["nodeSelector"] = {ZONE: f"z{random.randint(0, 2)}", **some(random, disk="ssd")}


def node_affinity(random, spec, namespaces):
    def expression():
        return random.choice(
            [
                {"key": ZONE, "operator": random.choice(["In", "NotIn"]), "values": ["z0", "z2"]},
                {"key": "disk", "operator": random.choice(["Exists", "DoesNotExist"])},
                {"key": "generation", "operator": random.choice(["Gt", "Lt"]), "values": ["2"]},
            ]
        )

    def term():
        operator = random.choice(["In", "NotIn"])
        by_name = {"key": "metadata.name", "operator": operator, "values": [random.choice(NODES)]}
        expressions = [expression() for _ in range(random.randint(0, 2))]
        return {"matchExpressions": expressions, **some(random, matchFields=[by_name])}

    terms = [term() for _ in range(random.randint(1, 2))]
    spec.setdefault("affinity", {})["nodeAffinity"] = {REQUIRED: {"nodeSelectorTerms": terms}}


def host_ports(random, spec, namespaces):
    port = {"containerPort": 80, **some(random, protocol=random.choice(["TCP", "UDP"]))}
    if random.random() < 0.3:
        spec["hostNetwork"] = True
    else:
        port |= {"hostPort": 80, **some(random, hostIP=random.choice(["192.0.2.1", "192.0.2.2"]))}
    if random.random() < 0.6:
        spec["containers"][0]["ports"] = [port]
    else:
        listener = _container("listener", ports=[port], **some(random, restartPolicy="Always"))
        spec.setdefault("initContainers", []).append(listener)


def _selection(random):
    others = {"key": "app", "operator": "NotIn", "values": [random.choice("xyz")]}
    selectors = [{"matchLabels": {"app": app}} for app in "xyzxyz"]
    selector = random.choice([*selectors, {"matchExpressions": [others]}, {}, None])
    term = {"topologyKey": random.choice([ZONE, HOSTNAME, HOSTNAME, "disk"])}
    if selector is None:
        return term
    return term | {"labelSelector": selector} | some(random, matchLabelKeys=["tier"])


def _pod_terms(random, namespaces):
    def term():
        found = _selection(random)
        if "matchLabelKeys" in found and random.random() < 0.5:
            found["mismatchLabelKeys"] = found.pop("matchLabelKeys")
        scopes = [
            {"namespaces": [random.choice(namespaces)]},
            {"namespaceSelector": {}},
            {"namespaceSelector": {"matchLabels": {"team": "second"}}},
        ]
        return found | random.choice([{}, {}, *scopes])

    return {REQUIRED: [term() for _ in range(random.choice([1, 1, 2]))]}


def pod_affinity(random, spec, namespaces):
    spec.setdefault("affinity", {})["podAffinity"] = _pod_terms(random, namespaces)


def pod_anti_affinity(random, spec, namespaces):
    spec.setdefault("affinity", {})["podAntiAffinity"] = _pod_terms(random, namespaces)


def spread(random, spec, namespaces):
    constraints = {}
    for _ in range(random.choice([1, 1, 2])):
        constraint = _selection(random) | {"maxSkew": random.choice([1, 1, 2])}
        constraint |= some(
            random,
            nodeAffinityPolicy=random.choice(["Honor", "Ignore"]),
            nodeTaintsPolicy=random.choice(["Honor", "Ignore"]),
        )
        constraint |= {"whenUnsatisfiable": "DoNotSchedule", **some(random, minDomains=4)}
        constraints[constraint["topologyKey"]] = constraint
    spec["topologySpreadConstraints"] = list(constraints.values())
    if random.random() < 0.3:
        node_affinity(random, spec, namespaces)


def volumes(random, spec, namespaces, claim=None):
    source = {"claimName": claim or random.choice(CLAIMS)}
    spec["volumes"] = [{"name": "data", "persistentVolumeClaim": source}]


def nothing(random, spec, namespaces):
    """Leaves the verdict to the node, and to the anti-affinity of the pods that are there."""


FEATURES = [
    *(requests, init_containers, pod_level_resources, extended_resources, runtime_class),
    *(tolerations, node_selector, node_affinity, host_ports),
    *(pod_affinity, pod_anti_affinity, spread, volumes, nothing),
]
STATES = ["running"] * 4 + ["terminating", "Succeeded", "Failed", "resizing", "infeasible"]


def residents(random, namespaces):
    """Pods that are on a node already, each with the state to put it in."""
    for index in range(27):
        pod, state = blank(random), STATES[index % len(STATES)]
        spec = pod["spec"]
        spec["containers"][0]["resources"] = {"requests": {"cpu": "100m", "memory": "100Mi"}}
        if state == "infeasible":
            spec["containers"][0]["resources"]["requests"]["cpu"] = "900m"
        if state == "resizing":
            spec["containers"] += [_container("second", resources={"requests": {"cpu": "300m"}})]
        if index % 2:
            host_ports(random, spec, namespaces)
        if index in (2, 13):
            pod_anti_affinity(random, spec, namespaces)
            for term in spec["affinity"]["podAntiAffinity"][REQUIRED]:
                term["topologyKey"] = HOSTNAME if index == 2 else ZONE
                term["labelSelector"] = {"matchLabels": {"app": "x" if index == 2 else "y"}}
                term["namespaceSelector"] = {}
        if index == 1:
            volumes(random, spec, namespaces, "sole-used")
        spec["nodeName"] = random.choice(NODES[:-2]) if index else FULL
        spec["tolerations"] = [{"operator": "Exists"}]
        namespace = namespaces[index > 1 and random.random() < 0.3]
        pod["metadata"] |= {"name": f"resident-{index}", "namespace": namespace}
        yield {"kind": "Pod", **pod}, state


def status_of(pod, state):
    """What its kubelet would report."""
    if state in ("Succeeded", "Failed"):
        return {"phase": state}
    if state not in ("resizing", "infeasible"):
        return {"phase": "Running"}
    # In "resizing", CPU is on its way from the first container to the second.
    statuses = [
        {
            **_container(container["name"], imageID="", ready=True, restartCount=0),
            "allocatedResources": {"cpu": cpu, "memory": "100Mi"},
            "resources": {"requests": {"cpu": cpu, "memory": "300Mi"}},
        }
        for container, cpu in zip(pod["spec"]["containers"], ["400m", "100m"], strict=False)
    ]
    reason = "Infeasible" if state == "infeasible" else "Deferred"
    conditions = [{"type": "PodResizePending", "status": "True", "reason": reason}]
    return {"phase": "Running", "containerStatuses": statuses, "conditions": conditions}
