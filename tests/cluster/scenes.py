"""A small cluster and a small app that many tests of the operator start from."""

from shorthop.synthetic import app, component, device, flow, network, sla
from tests.cluster.harness import condition, node

PORTS = {"container": {"ports": [{"containerPort": 8080}]}}


def three_sites(kube, store_cpu=4, bandwidth="1G"):
    """store --2 ms-- metro --9 ms-- cloud, with one node each."""
    kube.add_nodes(
        node("store-a", "store", cpu=store_cpu), node("metro-a", "metro"), node("cloud-a", "cloud")
    )
    kube.create(network(("store", "metro", 2, bandwidth), ("metro", "cloud", 9, bandwidth)))


def viewer(name="faces", max_ms=10, site="store", detect=None, **spec):
    """One component, `detect`, that one camera calls. The app, its SLA and the camera."""
    detect = detect or component("detect", pod=PORTS)
    return (
        app(name, detect, flows=[flow("devices", "detect")], role=name, **spec),
        sla(name, name, ["devices", "detect", "devices"], max_ms),
        device(f"{name}-cam", site, role=name),
    )


def refer(name, kind="Deployment", to=None):
    return component(name, workloadRef={"kind": kind, "name": to or name})


def of(app_name, component_name=None):
    """The label selector of an app's pods."""
    own = f",shorthop.dev/component={component_name}" if component_name else ""
    return f"shorthop.dev/app={app_name}{own}"


def uids(kube, labels=""):
    return {pod["metadata"]["uid"] for pod in kube.pods(labels)}


def behind(kube, host):
    """The pods that the Service with this DNS name selects."""
    selector = kube.get("service", host.split(".")[0])["spec"]["selector"]
    return kube.pods(",".join(f"{key}={value}" for key, value in selector.items()))


def nodes_behind(kube, host):
    return sorted(pod["spec"].get("nodeName", "") for pod in behind(kube, host))


def env(pod):
    return {entry["name"]: entry["value"] for entry in pod["spec"]["containers"][0].get("env", [])}


def message(body, kind):
    return condition(body, kind)["message"]


def reasons(kube, name):
    """The reasons of the Events about an object."""
    return {event["reason"] for event in kube.events(name)}
