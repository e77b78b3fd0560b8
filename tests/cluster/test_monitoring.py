"""The chart's dashboard and alerts, against a real Prometheus that scrapes the operator."""

import http.client
import json
import re
from urllib.parse import urlencode

import pytest
import yaml
from prometheus_client.parser import text_string_to_metric_families

from hack.localcluster import CHART, RELEASE, Process, free_port
from hack.localcluster.process import run
from shorthop.synthetic import app, flow, network, workload
from tests.cluster.harness import NAMESPACE, REPOSITORY, node, wait_for
from tests.cluster.scenes import refer, viewer
from tests.cluster.test_probes import add_probe_pod, probe_node
from tests.probe.rig import Rig
from tests.queries import town

ALERTS = CHART / "monitoring" / "alerts.yaml"
RULES = yaml.safe_load(ALERTS.read_text())["groups"][0]["rules"]
SELECTOR = re.compile(r"shorthop_\w+(?:\{[^}]*\})?")
MANUAL = REPOSITORY / "docs" / "metrics.md"


class Prometheus:
    def __init__(self, folder, rules, target_port):
        self.port = free_port()
        job = {"job_name": "shorthop", "honor_labels": True}
        configuration = {
            "global": {"scrape_interval": "1s", "evaluation_interval": "1s"},
            "rule_files": ["rules.yaml"],
            "scrape_configs": [
                job | {"static_configs": [{"targets": [f"127.0.0.1:{target_port}"]}]}
            ],
        }
        (folder / "rules.yaml").write_text(json.dumps(rules))
        (folder / "prometheus.yaml").write_text(json.dumps(configuration))
        flags = (
            "--config.file=prometheus.yaml",
            "--storage.tsdb.path=data",
            f"--web.listen-address=127.0.0.1:{self.port}",
        )
        self.process = Process(["prometheus", *flags], folder / "prometheus.log")

    def get(self, path, **parameters):
        self.process.check()
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=30)
        try:
            connection.request("GET", f"/api/v1/{path}?{urlencode(parameters)}")
            response = connection.getresponse()
            text = response.read()
        except ConnectionError as error:
            raise AssertionError(error) from None
        finally:
            connection.close()
        assert response.status == 200, text
        return json.loads(text)["data"]

    def query(self, expression):
        """The labels of each series, but for those without a number."""
        found = self.get("query", query=expression)["result"]
        return [each["metric"] for each in found if each["value"][1] != "NaN"]

    def finds(self, expression):
        __tracebackhide__ = True
        return wait_for(lambda: self.query(expression), expression)


@pytest.fixture
def chart(cluster):
    on = "--set=probe.enabled=true,dashboard.enabled=true,prometheusRule.enabled=true"
    text = cluster.helm("template", RELEASE, CHART, on)
    return {each["kind"]: each for each in yaml.load_all(text, yaml.CSafeLoader) if each}


@pytest.fixture
def watched(kube, operators, chart, tmp_path):
    """An operator with probes at two sites, and the Prometheus that scrapes it."""
    with Rig(tmp_path) as rig:
        flags = (f"--probe-key-file={rig.key_file}", "--probe-interval=300ms")
        operator = operators.start(*flags, wait=False)
        prometheus = Prometheus(tmp_path, chart["PrometheusRule"]["spec"], operator.port)
        try:
            kube.create(network(("store", "town", 2, "100M")))
            for target in rig.start("store", "town"):
                kube.add_nodes(probe_node(target))
                add_probe_pod(kube, chart["DaemonSet"]["spec"]["template"], target, NAMESPACE)
            yield operator, prometheus
        finally:
            prometheus.process.kill()
            operator.kill()  # Before the rig gives up its addresses.
            kube.api.delete("pods", namespace=NAMESPACE, now=True)


def test_every_query_finds_its_series_until_the_objects_go(kube, chart, watched):
    operator, prometheus = watched
    centre = {"shorthop.dev/location": "34.7,135.7"}
    kube.add_nodes(node("town-a", "town", cpu=16, annotations=centre))
    kube.create(*town.service(max_ms=600_000, sla={"preferred": "5m"}))
    prometheus.finds("shorthop_queries_total")  # A rate needs a sample from before the work.
    kube.create(workload("Deployment", "web"), app("web", refer("web")), town.query())
    faces, *rest = viewer(max_ms=60_000)
    faces["spec"]["flows"] = [flow("devices", "detect", "95M")]
    kube.create(*rest, faces)

    dashboard = json.loads(chart["ConfigMap"]["data"]["shorthop.json"])
    targets = [target for panel in dashboard["panels"] for target in panel.get("targets", ())]
    assert len(targets) > 20
    for target in targets:
        expression = target["expr"].replace("$__rate_interval", "10m")
        labels = prometheus.finds(expression.replace("$namespace", kube.namespace))[0]
        assert set(re.findall(r"{{(\w+)}}", target.get("legendFormat", ""))) <= set(labels)
    variable = dashboard["templating"]["list"][1]["query"]
    metric, label = re.fullmatch(r"label_values\((\w+), (\w+)\)", variable).groups()
    assert {each[label] for each in prometheus.finds(metric)} == {kube.namespace}

    for rule in RULES:
        for selector in SELECTOR.findall(rule["expr"]):
            prometheus.finds(selector)
    prometheus.finds('ALERTS{alertname="ShorthopLinkNearlyFull", source="store", target="town"}')
    loaded = prometheus.get("rules")["groups"][0]["rules"]
    assert [(r["name"], r["health"]) for r in loaded] == [(r["alert"], "ok") for r in RULES]

    text = operator.get("/metrics")[1]
    run(["promtool", "check", "metrics"], stdin=text)
    exposed = {
        family.name + "_total" * (family.type == "counter")
        for family in text_string_to_metric_families(text)
    }
    assert exposed == set(re.findall(r"`(shorthop_\w+)`", MANUAL.read_text()))

    for kind in ("edgequeries", "edgeapps", "latencyslas", "edgenetworks"):
        kube.api.delete(kind, namespace=kube.namespace)
    prometheus.finds('absent({__name__=~"shorthop_.+", app!=""})')
    prometheus.finds("absent(shorthop_link_reserved_ratio)")
    prometheus.finds("sum(shorthop_apps) == 0")


# For each alert: a series, its values while all is well, and its values when not.
TROUBLES = {
    "ShorthopNoLeader": ("shorthop_leader", "1x60", "0x60"),
    "ShorthopWatchDown": ('shorthop_watch_up{kind="Pod"}', "1x60", "0x60"),
    "ShorthopSLANotMet": ('shorthop_sla_met{app="faces"}', "1x58 0 0", "0x60"),
    "ShorthopAppsDegraded": ('shorthop_apps{state="degraded"}', "0x60", "1x60"),
    "ShorthopAppsNotAdmitted": ('shorthop_apps{state="waiting"}', "0x50 1x9", "1x60"),
    "ShorthopLinkNearlyFull": ("shorthop_link_reserved_ratio", "0.9x60", "0.95x60"),
    "ShorthopPluginFailing": ('shorthop_plans_total{outcome="PluginFailed"}', "1x60", "0x58 1 1"),
    "ShorthopBindingsFailing": ('shorthop_bindings_total{outcome="failed"}', "0x58 1 1", "0+1x60"),
    "ShorthopQueriesUnanswered": ('shorthop_queries_total{outcome="failed"}', "0+1x60", "0+9x60"),
}


def test_each_alert_fires_on_its_trouble_alone(tmp_path):
    def case(troubled):
        values = {s: bad if name == troubled else good for name, (s, good, bad) in TROUBLES.items()}
        values['shorthop_queries_total{outcome="succeeded"}'] = "0+9x60"
        firing = [{"labels": f'{{alertname="{troubled}"}}', "value": 1}] if troubled else []
        expression = 'count by (alertname) (ALERTS{alertstate="firing"})'
        return {
            "interval": "1m",
            "input_series": [{"series": s, "values": v} for s, v in values.items()],
            "promql_expr_test": [{"expr": expression, "eval_time": "1h", "exp_samples": firing}],
        }

    names = [rule["alert"] for rule in RULES]
    assert set(names) == set(TROUBLES) == set(re.findall(r"`(Shorthop\w+)`", MANUAL.read_text()))
    cases = {"rule_files": [str(ALERTS)], "tests": [case(name) for name in (None, *names)]}
    (tmp_path / "cases.yaml").write_text(json.dumps(cases))
    run(["promtool", "check", "rules", "--lint-fatal", ALERTS])
    run(["promtool", "test", "rules", tmp_path / "cases.yaml"])
