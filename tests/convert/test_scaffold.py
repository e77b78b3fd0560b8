"""From ordinary manifests to an EdgeApp and a LatencySLA."""

import base64
import json
import re
import shlex
from itertools import pairwise

import pytest
import yaml

from shorthop.api.app import EdgeAppSpec
from shorthop.api.errors import InputError
from shorthop.api.schema import parse
from shorthop.api.sla import LatencySLASpec
from shorthop.convert import scaffold
from shorthop.manifests import Manifest


def other(kind, name, namespace=None, **body):
    metadata = {"name": name} | ({"namespace": namespace} if namespace else {})
    return Manifest({"kind": kind, "metadata": metadata, **body}, "shop.yaml:1")


def workload(name, kind="Deployment", namespace=None, pod=None, service=None, **container):
    """A workload and its Service, of the same name, on port 80."""
    pod = {"containers": [container], **(pod or {})}
    template = {"metadata": {"labels": {"app": name}}, "spec": pod}
    spec = {"selector": {"app": name}, "ports": [{"port": 80}], **(service or {})}
    return [
        other(kind, name, namespace, spec={"template": template}),
        other("Service", name, namespace, spec=spec),
    ]


def env(**values):
    return [{"name": name, "value": value} for name, value in values.items()]


def checked(text):
    """Components, flows and SLA path of each app, which must be valid as it stands."""
    documents, results = list(yaml.safe_load_all(text)), []
    for app_body, sla_body in zip(documents[::2], documents[1::2], strict=True):
        app, sla = parse(EdgeAppSpec, app_body["spec"]), parse(LatencySLASpec, sla_body["spec"])
        flows = {(flow.source, flow.target) for flow in app.flows}
        assert sla.app == app_body["metadata"]["name"]
        assert len(sla.path) >= 2
        assert all(hop in flows or hop[::-1] in flows for hop in pairwise(sla.path))
        results.append(({c.name: c.workload_ref.name for c in app.components}, flows, sla.path))
    return results


def calls_db(*more, **container):
    [(_, flows, _)] = checked(scaffold([*workload("api", **container), *workload("db"), *more]))
    return ("api", "db") in flows


@pytest.mark.parametrize(
    "container",
    [
        {"env": env(STORE="db:80")},
        {"env": env(PGHOST="db")},
        {"env": env(SEEDS="first, db")},
        {"env": env(DSN="postgres://me:pw@db/shop")},
        {"env": env(X="dns:///db:9000")},
        {"env": env(X="db.default")},
        {"env": env(X="db-0.db:7000")},
        {"env": env(X="db-0.db.default.svc.cluster.local.")},
        {"env": env(X="db", Y="http://$(X)/")},
        {"args": ["--upstream", "db"]},
        {"args": ["--store=$(DB_SERVICE_HOST)"]},
        {"command": ["sh", "-c", "until pg_isready -h db; do sleep 1; done"]},
        {"pod": {"initContainers": [{"args": ["http://db"]}]}},
    ],
    ids=str,
)
def test_addresses_are_calls(container):
    assert calls_db(**container)


@pytest.mark.parametrize(
    "value",
    ["db", "db:15", "/var/db", "http://web/db", "db://web", "x://db:80@web", "db.example.com:80"],
)
def test_mentions_are_not(value):
    assert not calls_db(env=env(OTEL_SERVICE_NAME=value), command=["db", "migrate"])


def test_config_maps_and_secrets_are_read_but_never_shown():
    config = other("ConfigMap", "c", data={"HOST": "db"})
    assert calls_db(config, envFrom=[{"configMapRef": {"name": "c"}}])
    source = {"configMapKeyRef": {"name": "c", "key": "HOST"}}
    assert calls_db(config, env=[{"name": "DB_HOST", "valueFrom": source}])
    assert not calls_db(config)
    mounted = {"volumes": [{"configMap": {"name": "c"}}]}
    assert calls_db(other("ConfigMap", "c", data={"a.conf": "proxy_pass http://db;"}), pod=mounted)
    assert not calls_db(other("ConfigMap", "c", data={"a.conf": "# http://db"}), pod=mounted)

    url = base64.b64encode(b"x://me:hunter2@db,y://hidden:5").decode()
    api = workload("api", envFrom=[{"secretRef": {"name": "s"}}])
    text = scaffold([*api, *workload("db"), other("Secret", "s", data={"URL": url})])
    assert checked(text)[0][1] == {("api", "db")}
    assert not re.search("hunter2|hidden", text)


def test_the_sla_follows_the_longest_chain_from_the_exposed_workload():
    route = other("HTTPRoute", "r", spec={"rules": [{"backendRefs": [{"name": "web"}]}]})
    objects = [
        *workload("load", env=env(A="web:80")),
        *workload("web", env=env(A="db:80", B="api:80", C="api:80", D="web:80", E_URL="ads:80")),
        *workload("api", env=env(A="db:80", B="web:80")),
        *workload("db", "StatefulSet"),
        other("CronJob", "backup"),
    ]
    text = scaffold([*objects, route])
    [(_, flows, path)] = checked(text)
    assert flows == {("load", "web"), ("web", "db"), ("web", "api"), ("api", "db"), ("api", "web")}
    assert path == ["web", "api", "db", "api", "web"]
    assert "web calls ads (E_URL)" in text
    assert "CronJob backup" in text
    uncommented = re.sub(r"# (devices:|- \{from|preferred)", r"\1", text)
    assert checked(uncommented)[0][1] == flows | {("devices", "web")}


def test_awkward_names_become_distinct_labels():
    names = ["devices", "a.b", "a-b", "no", "001", "x" * 70, "x" * 71]
    objects = [each for name in names for each in workload(name, env=env(A="no:80"))]
    objects.append(other("ConfigMap", "c", data={"a\nkind: X": "no:80"}))
    objects += workload("z", envFrom=[{"configMapRef": {"name": "c"}}])
    [(components, flows, _)] = checked(scaffold(objects, "007"))
    assert list(components.values()) == [*names, "z"]
    assert list(components)[:5] == ["devices-2", "a-b", "a-b-2", "no", "001"]
    assert ("z", "no") in flows


def test_each_namespace_gets_an_app_and_a_patch_command():
    text = scaffold(
        [
            *workload("api", namespace="shop", env=env(A="db.data:80")),
            *workload("done", namespace="shop", pod={"schedulerName": "shorthop"}),
            *workload("db", "StatefulSet", "data"),
        ]
    )
    assert [path for *_, path in checked(text)] == [
        ["devices", "api", "devices"],
        ["devices", "db", "devices"],
    ]
    assert "which is in namespace data" in text
    commands = [shlex.split(line) for line in re.findall(r"#   (kubectl .*)", text)]
    assert [command[:-1] for command in commands] == [
        ["kubectl", "-n", "shop", "patch", "deployment/api", "--type=merge", "-p"],
        ["kubectl", "-n", "data", "patch", "statefulset/db", "--type=merge", "-p"],
    ]
    assert json.loads(commands[0][-1])["spec"]["template"] == {
        "spec": {"schedulerName": "shorthop"}
    }


@pytest.mark.parametrize(
    ("objects", "name", "message"),
    [
        ([other("Service", "a")], None, "no Deployment or StatefulSet"),
        (workload("a"), "My App", "--name: 'My App' must be"),
        (workload("a; reboot"), None, "metadata.name: 'a; reboot' is not a valid name"),
        (workload("a") * 2, None, "shop.yaml:1: Deployment default/a: is given twice"),
        ([other("Deployment", "a", spec={})], None, "default/a: spec: 'template' is required"),
        (workload("a", env={"A": "b"}), None, "spec.template: has the wrong type"),
        ([workload(f"w{n}")[0] for n in range(257)], None, "has 257 workloads"),
    ],
)
def test_bad_input_is_named(objects, name, message):
    with pytest.raises(InputError, match=re.escape(message)):
        scaffold(objects, name)
