"""How full nodes and links are, worked out from specs, plans and pods."""

from collections import Counter
from itertools import pairwise, product

from tests.cluster.soak import world
from tests.cluster.soak.state import assignments, key, millicores, plan_of, request_millicores


def node_loads(state):
    """By kind of load and node, the share of its CPU: of bound pods, and of stored plans."""
    bound, planned = Counter(), {}
    for pod in state.objects["Pod"].values():
        if "nodeName" in pod["spec"] and pod["status"]["phase"] not in ("Succeeded", "Failed"):
            bound[pod["spec"]["nodeName"]] += request_millicores(pod)
    for app in state.planned_apps():
        components = state.planned_components(app)
        for instance in plan_of(app)["instances"]:
            component = components[instance["component"]]
            workload = state.workload(app, component)
            template = workload["spec"]["template"] if workload else component["template"]
            owner = key(app)[0] if component.get("shared") else key(app)
            planned[instance["node"], owner, instance["name"]] = request_millicores(template)
    promised = Counter()
    for (node, *_), request in planned.items():
        promised[node] += request
    return {
        f"{kind} on node {node}": load / millicores(allocatable["cpu"])
        for kind, loads in (("pods", bound), ("plans", promised))
        for node, load in loads.items()
        for allocatable in [state.last_seen["Node"]["", node]["status"]["allocatable"]]
    }


def link_loads(state):
    """The same for links: of the layouts that traffic follows now, and of those it will follow."""
    serving, planned = Counter(), Counter()
    for app in state.planned_apps():
        plan = plan_of(app)
        planned.update(_traffic(state, app, plan))
        serving.update(_traffic(state, app, plan.get("previous", plan)))
    bandwidths = {
        frozenset(link["between"]): int(link["bandwidth"])
        for network in state.last_seen["EdgeNetwork"].values()
        for link in network["spec"]["links"]
    }
    return {
        f"{kind} on link {hop[0]} to {hop[1]}": load / bandwidths[frozenset(hop)]
        for kind, loads in (("traffic", serving), ("plans", planned))
        for hop, load in loads.items()
    }


def _traffic(state, app, layout):
    """Bit/s by hop. Every flow here counts once per device, split evenly over replicas."""
    loads = Counter()
    for device, own in assignments(layout).items() if "assignments" in layout else ():
        sites = {"devices": [state.last_seen["EdgeDevice"][key(app)[0], device]["spec"]["site"]]}
        for instance in layout["instances"]:
            if own.get(instance["component"], instance) == instance:
                sites.setdefault(instance["component"], []).append(state.site(instance["node"]))
        for flow in state.planned_spec(app)["flows"]:
            pairs = list(product(sites[flow["from"]], sites[flow["to"]]))
            for hop in (hop for ends in pairs for hop in pairwise(_route(*ends))):
                loads[hop] += int(flow["bandwidth"]) / len(pairs)
    return loads


def _route(source, target):
    up, down = _to_root(source), _to_root(target)
    meeting = next(site for site in up if site in down)
    return [*up[: up.index(meeting) + 1], *reversed(down[: down.index(meeting)])]


def _to_root(site):
    return [site, *_to_root(world.PARENTS[site])] if site in world.PARENTS else [site]
