"""Why a healthy pod may go, and what must be left when the cluster has settled."""

from collections import Counter

from tests.cluster.soak.state import (
    APP,
    INSTANCE,
    assignments,
    container,
    is_going,
    key,
    labels,
    plan_of,
)


def why_it_went(state, pod, preempted):
    """The good reason why this pod, which served until now, is going; None if it has none.

    `preempted` are the apps that have given way since the pod was made.
    """
    apps, name = state.users(pod)
    planned = [app for app in apps if plan_of(app)]
    if any(key(app) in preempted for app in apps) and (len(apps) == 1 or not planned):
        return "preempted"
    if not apps or (labels(pod).get(APP) == "Shared" and not planned):
        return "deleted"
    if not planned:
        return None
    node = pod["spec"]["nodeName"]
    component = state.planned_components(planned[0])[name]
    others = [
        other
        for other in state.objects["Pod"].values()
        if key(other)[0] == key(pod)[0] and key(other) != key(pod) and not is_going(other)
        if all(labels(other).get(label) == labels(pod).get(label) for label in (APP, "app"))
        if "nodeName" in other["spec"]
    ]
    if "workloadRef" in component:
        places = [i for i in _instances(plan_of(planned[0]), name) if i["node"] == node]
        stay = [other for other in others if other["spec"]["nodeName"] == node]
        return "evicted to move" if len(places) <= len(stay) else None
    if container(pod)["image"] != container(component["template"])["image"]:
        return "edited"

    def is_covered(instance):
        return not state.is_up(instance["node"]) or any(
            _place(other) == (instance["name"], instance["node"]) and state.serves(other)
            for other in others
        )

    for plan in map(plan_of, planned):
        serving = _instances(plan.get("previous", plan), name)
        # Without an instance of the same name, its devices have gone to the others.
        successors = [i for i in serving if i["name"] == labels(pod)[INSTANCE]] or serving
        if not all(map(is_covered, successors)):
            return None
    return None if _strands_a_service(state, pod, others) else "replaced"


def is_planned(state, pod):
    """Whether a plan has a place for a pod made from a template."""
    apps, name = state.users(pod)
    pin = pod["spec"]["affinity"]["nodeAffinity"]["requiredDuringSchedulingIgnoredDuringExecution"]
    (node,) = pin["nodeSelectorTerms"][0]["matchFields"][0]["values"]
    instance = {"name": labels(pod)[INSTANCE], "component": name, "node": node}
    plans = filter(None, map(plan_of, apps))
    return any(instance in p["instances"] + p.get("previous", p)["instances"] for p in plans)


def _instances(layout, component):
    return [instance for instance in layout["instances"] if instance["component"] == component]


def _place(pod):
    return labels(pod).get(INSTANCE), pod["spec"].get("nodeName")


def _selects(service, pod):
    selector = service["spec"].get("selector", {})
    return key(service)[0] == key(pod)[0] and selector and selector.items() <= labels(pod).items()


def _strands_a_service(state, pod, others):
    """Whether a Service still leads only to this pod, though its instance lives on elsewhere."""
    moved = any(_place(other)[0] == _place(pod)[0] for other in others)
    return moved and any(
        _selects(service, pod) and not any(_selects(service, other) for other in others)
        for service in state.objects["Service"].values()
        if "-to-" not in key(service)[1]
    )


def unsettled(state):
    """Each way in which an app is neither whole nor without a thing, and each orphan."""
    wanted = Counter()
    for app in state.objects["EdgeApp"].values():
        (namespace, name), plan = key(app), plan_of(app)
        if app.get("status", {}).get("observedGeneration") != app["metadata"]["generation"]:
            yield f"{name} has no status for its present spec"
        if not plan:
            continue
        yield from (f"{name} {fault}" for fault in _gaps(state, app, plan))
        components, own = state.planned_components(app), Counter()
        for instance in plan["instances"]:
            component = components[instance["component"]]
            owner = "Shared" if component.get("shared") else name
            image = "template" in component and container(component["template"])["image"]
            own[namespace, owner, image and instance["name"], instance["node"], image] += 1
        wanted |= own

    running = Counter()
    for pod in state.objects["Pod"].values():
        is_made = APP in labels(pod)
        if is_made or "nodeName" in pod["spec"]:
            if not state.serves(pod):
                yield f"pod {key(pod)[1]} does not serve"
            owner = labels(pod).get(APP) or labels(pod)["app"]
            instance, node = _place(pod)
            image = is_made and container(pod)["image"]
            running[key(pod)[0], owner, image and instance, node, image] += 1
    yield from (f"no pod for {place}" for place in wanted - running)
    yield from (f"orphan pod {place}" for place in running - wanted)

    pods = state.objects["Pod"].values()
    for kind in ("Deployment", "Service"):
        for body in (body for body in state.objects[kind].values() if APP in labels(body)):
            selector = body["spec"]["selector"]
            selecting = body | {"spec": {"selector": selector.get("matchLabels", selector)}}
            used = any(map(plan_of, state.users(body)[0]))
            if not (used and any(_selects(selecting, pod) for pod in pods)):
                yield f"orphan {kind} {key(body)[1]}"


def _gaps(state, app, plan):
    if "previous" in plan:
        yield "is still moving"
    served = assignments(plan) if "assignments" in plan else {}
    devices = {
        name
        for (namespace, name), device in state.objects["EdgeDevice"].items()
        if (namespace, labels(device)["role"]) == key(app)
    }
    if set(served) != devices:
        yield f"serves {sorted(served)} of {sorted(devices)}"
    for name, component in state.planned_components(app).items():
        workload, instances = state.workload(app, component), _instances(plan, name)
        if component.get("scale", "Fixed") == "Fixed":
            if len(instances) != (workload["spec"] if workload else component).get("replicas", 1):
                yield f"has {len(instances)} instances of {name}"
        elif not all(name in own for own in served.values()):
            yield f"leaves a device without {name}"
