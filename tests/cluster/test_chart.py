"""The chart, through the real helm and the real API server."""

import json
import shutil

import pytest
import yaml

from hack.localcluster import CHART, RELEASE, Api, Operator
from tests.cluster.harness import NAMESPACE, REPOSITORY, CommandError, node, wait_for

QUICKSTART = REPOSITORY / "examples" / "quickstart"


def render(cluster, *settings):
    text = cluster.helm("template", RELEASE, CHART, *(f"--set={each}" for each in settings))
    documents = filter(None, yaml.load_all(text, yaml.CSafeLoader))
    return {(each["kind"], each["metadata"]["name"]): each for each in documents}


def upgrade(cluster, chart, *settings):
    flags = (f"--set={each}" for each in settings)
    cluster.helm("upgrade", RELEASE, chart, "--namespace", NAMESPACE, "--reset-values", *flags)


def allowed(cluster, verb, resource, group="", namespace="", name=""):
    """Whether the operator's ServiceAccount may do this."""
    api = Api(cluster.port, cluster.certificate, cluster.account_token(RELEASE, NAMESPACE))
    resource, _, subresource = resource.partition("/")
    attributes = {"verb": verb, "group": group, "resource": resource, "subresource": subresource}
    attributes |= {"namespace": namespace, "name": name}
    review = {"resourceAttributes": attributes}
    answer = api.create({"kind": "SelfSubjectAccessReview", "metadata": {}, "spec": review})
    return answer["status"]["allowed"]


def test_the_chart_passes_lint_and_has_the_package_version(cluster):
    optional = ("probe", "serviceMonitor", "prometheusRule", "dashboard")
    cluster.helm("lint", "--strict", CHART, *(f"--set={each}.enabled=true" for each in optional))
    version = yaml.safe_load((CHART / "Chart.yaml").read_text())["appVersion"]
    assert f'\nversion = "{version}"\n' in (REPOSITORY / "pyproject.toml").read_text()


@pytest.mark.parametrize(
    ("setting", "named"),
    [
        ("replica=3", "replica"),
        ("operator.nodeGrace=60", "nodeGrace"),
        ("operator.moveMargin=5%", "moveMargin"),
        ("operator.apiQps=0", "apiQps"),
        ("probe.enable=true", "enable"),
        ("dashboard.label=x", "label"),
    ],
)
def test_a_bad_value_is_refused_by_name(cluster, setting, named):
    with pytest.raises(CommandError, match=f"(?s)schema.*{named}"):
        render(cluster, setting)


def test_values_reach_the_objects(cluster):
    objects = render(
        cluster,
        "operator.apiQps=2000000,operator.moveMargin=0.2,operator.queryTtl=1h",
        "operator.maxTimeLimit=5s",
        "probe.enabled=true,probe.existingSecret=mine",
        "serviceMonitor.enabled=true,serviceMonitor.labels.release=prometheus",
        "prometheusRule.enabled=true,prometheusRule.labels.release=prometheus",
        "dashboard.enabled=true,dashboard.namespace=monitoring",
    )
    operator = objects["Deployment", "shorthop"]["spec"]["template"]["spec"]
    assert set(operator["containers"][0]["args"]) > {
        "--api-qps=2000000",
        "--move-margin=0.2",
        "--max-time-limit=5s",
        "--query-ttl=1h",
        "--probe-key-file=/etc/shorthop/probe/key",
    }
    probe = objects["DaemonSet", "shorthop-probe"]["spec"]["template"]["spec"]
    for pod in (operator, probe):
        assert pod["volumes"][-1]["secret"]["secretName"] == "mine"
        assert pod["containers"][0]["securityContext"]["readOnlyRootFilesystem"]
    assert ("Secret", "shorthop-probe") not in objects

    assert objects["PrometheusRule", "shorthop"]["metadata"]["labels"]["release"] == "prometheus"
    dashboard = objects["ConfigMap", "shorthop-dashboard"]["metadata"]
    assert (dashboard["namespace"], dashboard["labels"]["grafana_dashboard"]) == ("monitoring", "1")

    monitor = objects["ServiceMonitor", "shorthop"]
    service = objects["Service", "shorthop-metrics"]
    assert monitor["metadata"]["labels"]["release"] == "prometheus"
    assert (
        monitor["spec"]["selector"]["matchLabels"].items() < service["metadata"]["labels"].items()
    )
    assert monitor["spec"]["endpoints"][0]["port"] == service["spec"]["ports"][0]["name"]


def test_the_operator_may_do_its_job_and_no_more(cluster):
    leases = ("leases", "coordination.k8s.io")
    assert allowed(cluster, "create", "pods/binding", namespace="tenant")
    assert allowed(cluster, "patch", "edgeapps/status", "shorthop.dev", "tenant")
    assert allowed(cluster, "update", *leases, NAMESPACE, "shorthop")
    for request in [
        ("get", "secrets", "", NAMESPACE),
        ("create", "pods"),
        ("create", "pods/exec"),
        ("patch", "nodes"),
        ("patch", "statefulsets", "apps"),
        ("patch", "edgeapps", "shorthop.dev"),
        ("create", "edgenetworks", "shorthop.dev"),
        ("update", *leases, NAMESPACE, "another"),
        ("update", *leases, "kube-system", "shorthop"),
    ]:
        assert not allowed(cluster, *request), request


@pytest.fixture
def release(kube, cluster):
    """For tests that change the release: puts it back as the other tests expect it."""
    yield
    cluster.install_chart("--reset-values")


@pytest.mark.usefixtures("release")
def test_upgrade_uninstall_and_install_again(kube, cluster, tmp_path):
    def pods(name):
        found = cluster.api.list("pods", NAMESPACE, labels=f"app.kubernetes.io/name={name}")
        return {pod["spec"]["nodeName"]: pod for pod in found if "nodeName" in pod["spec"]}

    def key():
        return cluster.api.get("secret", "shorthop-probe", NAMESPACE)["data"]["key"]

    kube.add_nodes(node("a"), node("b"), node("tainted", taints=["edge:NoSchedule"]))
    kube.apply(QUICKSTART / "faces.yaml")
    cluster.kubectl(
        "label", "namespace", NAMESPACE, "pod-security.kubernetes.io/enforce=restricted"
    )

    upgrade(cluster, CHART, "probe.enabled=true")
    wait_for(lambda: set(pods("shorthop")) == {"a", "b"})
    wait_for(lambda: set(pods("shorthop-probe")) == {"a", "b", "tainted"})
    assert "serviceAccountToken" not in json.dumps(pods("shorthop-probe")["a"]["spec"])
    assert allowed(cluster, "create", "edgenetworks", "shorthop.dev")
    with pytest.raises(ValueError, match="must not be dialled"):
        Operator(cluster)

    first_key = key()
    newer = shutil.copytree(CHART, tmp_path / "newer")
    crds = newer / "templates" / "crds.yaml"
    crds.write_text(crds.read_text().replace("- shorthop\n", "- newer\n"))
    upgrade(cluster, newer, "probe.enabled=true", "replicas=0")
    assert key() == first_key
    definition = cluster.api.get("customresourcedefinition", "edgeapps.shorthop.dev")
    assert definition["spec"]["names"]["categories"] == ["newer"]

    with pytest.raises(CommandError, match="cannot be imported"):
        cluster.helm("install", "second", CHART, "--namespace", kube.namespace)

    cluster.helm("uninstall", RELEASE, "--namespace", NAMESPACE)
    wait_for(lambda: not cluster.api.list("pods", NAMESPACE))
    assert cluster.api.find("clusterrole", "shorthop") is None
    cluster.install_chart()
    assert kube.find("edgeapp", "faces")


def test_kind_has_a_worker_at_each_site_of_the_first_example():
    zone = "topology.kubernetes.io/zone"
    kind = yaml.safe_load((REPOSITORY / "kind-config.yaml").read_text())["nodes"]
    simulated = yaml.safe_load_all((QUICKSTART / "nodes.yaml").read_text())
    network = yaml.safe_load((QUICKSTART / "network.yaml").read_text())
    sites = {site["name"] for site in network["spec"]["sites"]}
    assert {each["labels"][zone] for each in kind if each["role"] == "worker"} == sites
    assert {each["metadata"]["labels"][zone] for each in simulated} == sites
