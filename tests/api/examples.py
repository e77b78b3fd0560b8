"""The examples on the resource pages of the manual, and objects that a schema has to refuse."""

import re
from pathlib import Path

import yaml

from shorthop import synthetic as make

REPOSITORY = Path(__file__).parents[2]
PAGES = ["edgenetwork", "edgedevice", "edgeapp", "latencysla"]


def documented():
    texts = ((REPOSITORY / "docs" / "resources" / f"{page}.md").read_text() for page in PAGES)
    blocks = (block for text in texts for block in re.findall(r"```yaml\n(.*?)```", text, re.S))
    return [body for block in blocks for body in yaml.safe_load_all(block) if "kind" in body]


def app(*more, flows=(), **spec):
    return make.app("shop", make.component("web"), *more, flows=flows, **spec)


def component(**spec):
    return app(make.component("db") | spec, role="camera")


def flow(**spec):
    return app(make.component("db"), flows=[make.flow("web", "db") | spec])


def link(**spec):
    return make.resource("EdgeNetwork", "default", {"links": [{"between": ["a", "b"]} | spec]})


def sla(**spec):
    return make.resource(
        "LatencySLA", "fast", {"app": "shop", "path": ["web"], "max": "9ms"} | spec
    )


_REFERENCE = {"workloadRef": {"kind": "Deployment", "name": "db"}}
_NO_VALUES = {"matchExpressions": [{"key": "a", "operator": "In"}]}
_NORTH = {"latitude": 91, "longitude": 0}

# The object, the field that is named, and a part of the cause. The API server refuses these too.
AGAINST_THE_SCHEMA = [
    (component(replica=2), "spec.components[1].replica", "unknown field; did you mean 'replicas'"),
    (link(latancy="1ms"), "spec.links[0].latancy", "did you mean 'latency'?"),
    (app() | {"sepc": {}}, "sepc", "did you mean 'spec'?"),
    (app(make.component("web")), "spec.components[1].name", "duplicate component 'web'"),
    (component(name="devices"), "spec.components[1].name", "reserved"),
    (component(name="Db"), "spec.components[1].name", "lower-case"),
    (component(scale="Ondemand"), "spec.components[1].scale", "'OnDemand'"),
    (component(replicas=-1), "spec.components[1].replicas", "greater than or equal to 0"),
    (component(replicas=5001), "spec.components[1].replicas", "5000"),
    (component(maxDevices=0), "spec.components[1].maxDevices", "equal to 1"),
    (component(**_REFERENCE), "spec.components[1]", "exactly one of template and workloadRef"),
    (app({"name": "db"}), "spec.components[1]", "exactly one of template and workloadRef"),
    (app({"name": "db", "replicas": 2, **_REFERENCE}), "spec.components[1].replicas", "own count"),
    (component(scale="OnDemand", shared=True), "spec.components[1].shared", "needs scale Fixed"),
    (component(scale="PerDevice", replicas=2), "spec.components[1].replicas", "needs scale Fixed"),
    (app(make.component("db", scale="OnDemand")), "spec.components[1].scale", "needs spec.devices"),
    (component(processingTime=8), "spec.components[1].processingTime", "'8' has no unit"),
    (make.app("shop"), "spec.components", "has 0 entries; it needs at least 1"),
    (app(nodes=_NO_VALUES), "spec.nodes.matchExpressions[0].values", "must not be empty"),
    (flow(to="web"), "spec.flows[0]", "to itself"),
    (flow(to="devices"), "spec.flows[0].to", "needs spec.devices"),
    (flow(perDevice=True), "spec.flows[0].perDevice", "needs spec.devices"),
    (flow(bandwidth="4MB"), "spec.flows[0].bandwidth", "not a bandwidth in bit/s"),
    (flow(bandwidth=-4), "spec.flows[0].bandwidth", "is negative"),
    (flow(dataSize="20kbit"), "spec.flows[0].dataSize", "not a size in bytes"),
    (link(latency="5"), "spec.links[0].latency", "has no unit; write 5ms"),
    (link(latency="-5ms"), "spec.links[0].latency", "is negative"),
    (link(latency=""), "spec.links[0].latency", "is blank"),
    (link(latency="0,5ms"), "spec.links[0].latency", "has a comma"),
    (link(between=["a"]), "spec.links[0].between", "it needs at least 2"),
    (link(between=["a", "a"]), "spec.links[0].between", "to itself"),
    (make.network(sites=[{"name": "a"}] * 2), "spec.sites[1].name", "duplicate site 'a'"),
    (make.device("cam"), "spec", "exactly one of site, latencies and location"),
    (make.device("cam", "a", latencies={"a": "1ms"}), "spec", "exactly one of"),
    (make.device("cam", latencies={"a": "-1ms"}), "spec.latencies.a", "is negative"),
    (make.device("cam", location=_NORTH), "spec.location.latitude", "equal to 90"),
    (sla(max=60), "spec.max", "has no unit"),
    (sla(path=[]), "spec.path", "it needs at least 1"),
    (make.resource("LatencySLA", "fast", {"app": "a", "path": ["a"]}), "spec.max", "is required"),
]
