"""Edits that turn one hard rule against the very placement that a plugin has just chosen."""

from collections.abc import Callable
from typing import NamedTuple

from shorthop import synthetic as make
from shorthop.api import labels
from shorthop.conformance.shapes import Case
from shorthop.model import Json
from shorthop.model.pod_shape import REQUIRED
from shorthop.model.resources import EGRESS, INGRESS

_HOST = "kubernetes.io/hostname"
_GPU = "example.com/gpu"
_OURS = {"conformance": "ours"}


class Choice(NamedTuple):
    """What the plugin did with ample room."""

    busiest: str
    """The node with the most pods."""
    spare: str
    """One with the fewest."""
    link: tuple[int, float] | None
    """The index into the network's links, and the load, of the fullest."""
    latencies_ms: dict[str, float]
    """By SLA."""


Pressure = Callable[[Case, Choice], None]


def _node(case: Case, name: str) -> Json:
    return next(node for node in case.nodes if node["metadata"]["name"] == name)


def _containers(case: Case) -> list[Json]:
    return [template["spec"]["containers"][0] for template in case.templates()]


def _set_on_pods(case: Case, **pod_spec: object) -> None:
    for template in case.templates():
        template.setdefault("metadata", {}).setdefault("labels", {}).update(_OURS)
        template["spec"].update(pod_spec)


def _affinity(kind: str, selected: Json) -> Json:
    return {kind: {REQUIRED: [{"labelSelector": {"matchLabels": selected}, "topologyKey": _HOST}]}}


def _full_node(case: Case, choice: Choice) -> None:
    cpu = _node(case, choice.busiest)["status"]["allocatable"]["cpu"]
    case.objects.append(make.pod("hog", choice.busiest, cpu))


def _small_nodes(case: Case, _: Choice) -> None:
    for node in case.nodes:
        node["status"]["allocatable"]["cpu"] = "1400m"


def _rare_resource(case: Case, choice: Choice) -> None:
    _node(case, choice.spare)["status"]["allocatable"][_GPU] = "64"
    for container in _containers(case):
        container["resources"]["limits"] = {_GPU: "1"}


def _taint(case: Case, choice: Choice) -> None:
    _node(case, choice.busiest)["spec"]["taints"] = [{"key": "reserved", "effect": "NoSchedule"}]


def _app_nodes(case: Case, choice: Choice) -> None:
    elsewhere = {"key": _HOST, "operator": "NotIn", "values": [choice.busiest]}
    for app in case.specs("EdgeApp"):
        app["nodes"] = {"matchExpressions": [elsewhere]}


def _node_selectors(case: Case, choice: Choice) -> None:
    templates = case.templates()
    templates[0]["spec"]["nodeSelector"] = {_HOST: choice.spare}
    templates[-1]["spec"].setdefault("nodeSelector", {_HOST: choice.busiest})


def _host_ports(case: Case, _: Choice) -> None:
    for container in _containers(case):
        container["ports"] = [{"containerPort": 80, "hostPort": 80}]


def _anti_affinity(case: Case, _: Choice) -> None:
    _set_on_pods(case, affinity=_affinity("podAntiAffinity", _OURS))


def _repelling_pod(case: Case, choice: Choice) -> None:
    _set_on_pods(case)
    affinity = _affinity("podAntiAffinity", _OURS)
    case.objects.append(make.pod("loner", choice.busiest, affinity=affinity))


def _pod_affinity(case: Case, choice: Choice) -> None:
    _set_on_pods(case, affinity=_affinity("podAffinity", {"app": "friend"}))
    case.objects.append(make.pod("friend", choice.spare, labels={"app": "friend"}))


def _spread(case: Case, _: Choice) -> None:
    rule = {"maxSkew": 1, "topologyKey": _HOST, "whenUnsatisfiable": "DoNotSchedule"}
    _set_on_pods(case, topologySpreadConstraints=[rule | {"labelSelector": {"matchLabels": _OURS}}])


def _tight_slas(case: Case, choice: Choice) -> None:
    for sla in (obj for obj in case.objects if obj["kind"] == "LatencySLA"):
        if latency_ms := choice.latencies_ms.get(sla["metadata"]["name"]):
            sla["spec"].pop("preferred", None)
            sla["spec"]["max"] = make.ms(0.9 * latency_ms)


def _slow_node(case: Case, choice: Choice) -> None:
    _node(case, choice.busiest)["metadata"]["annotations"][labels.SPEED] = "0.001"


def _unknown_latency(case: Case, choice: Choice) -> None:
    _node(case, choice.busiest)["metadata"]["labels"][make.ZONE] = "island"
    sites = {site for link in case.network["spec"]["links"] for site in link["between"]}
    case.network["spec"]["sites"] = [{"name": site} for site in sorted(sites)]


def _narrow_link(case: Case, choice: Choice) -> None:
    if choice.link:
        index, load_bps = choice.link
        case.network["spec"]["links"][index // 2]["bandwidth"] = int(0.9 * load_bps)


def _narrow_way(case: Case, choice: Choice) -> None:
    """Pull the app apart, over links that cannot carry a flow."""
    _node_selectors(case, choice)
    for link in case.network["spec"]["links"]:
        link["bandwidth"] = "1M"


def _node_bandwidth(case: Case, choice: Choice) -> None:
    _node(case, choice.busiest)["metadata"]["annotations"][labels.INGRESS_BANDWIDTH] = "5M"
    for template in case.templates():
        template.setdefault("metadata", {})["annotations"] = {INGRESS: "10M", EGRESS: "10M"}


def _devices_per_instance(case: Case, _: Choice) -> None:
    for component in case.components():
        if component.get("scale") == "OnDemand":
            component["maxDevices"] = 1


def _devices_per_node(case: Case, choice: Choice) -> None:
    for node in case.nodes:
        limit = "0" if node["metadata"]["name"] == choice.busiest else "2"
        node["metadata"]["annotations"][labels.MAX_DEVICES] = limit


PRESSURES: dict[str, dict[str, Pressure]] = {
    "fit": {
        "a full node": _full_node,
        "small nodes": _small_nodes,
        "an extended resource": _rare_resource,
        "a taint": _taint,
        "spec.nodes": _app_nodes,
        "node selectors": _node_selectors,
        "host ports": _host_ports,
        "anti-affinity": _anti_affinity,
        "another pod's anti-affinity": _repelling_pod,
        "pod affinity": _pod_affinity,
        "a spread constraint": _spread,
    },
    "latency": {"tight SLAs": _tight_slas, "a slow node": _slow_node},
    "routes": {"a site of unknown latency": _unknown_latency},
    "bandwidth": {
        "a narrow link": _narrow_link,
        "narrow links between its parts": _narrow_way,
        "a node's bandwidth": _node_bandwidth,
    },
    "devices": {"maxDevices": _devices_per_instance, "max-devices": _devices_per_node},
}
"""By hard rule, then by name."""


def _no_cpu(case: Case, _: Choice) -> None:
    for node in case.nodes:
        node["status"]["allocatable"]["cpu"] = "0"


def _no_nodes(case: Case, _: Choice) -> None:
    case.nodes.clear()


def _no_time(case: Case, _: Choice) -> None:
    for sla in case.specs("LatencySLA"):
        sla.pop("preferred", None)
        sla["max"] = "1us"


def _no_devices(case: Case, _: Choice) -> None:
    for device in case.devices:
        device["metadata"]["labels"] = {}


EXTREMES: dict[str, Pressure] = {
    "no CPU anywhere": _no_cpu,
    "no nodes": _no_nodes,
    "impossible SLAs": _no_time,
    "no devices": _no_devices,
}
"""Cases that a plugin may have to refuse, but must not trip over."""
