"""`shorthop plan` and `shorthop validate` on files."""

import io
import json

import pytest

from shorthop import synthetic as make
from tests.cli.support import QUICKSTART, REPOSITORY, shop


def test_json_has_the_documented_form(shorthop):
    ran = shorthop("plan", shop(plugin="general"), "-o", "json")
    whole = ran.json
    assert (ran.status, ran.err) == (0, "")
    assert whole.pop("planningSeconds") > 0
    assert isinstance(whole["apps"][0].pop("optimal"), bool)
    app = {
        "namespace": "default",
        "name": "shop",
        "plugin": "general",
        "admitted": True,
        "reason": "Placed",
        "message": "",
        "instances": [
            {"name": "web-a", "component": "web", "node": "store-a"},
            {"name": "db-0", "component": "db", "node": "cloud-a"},
        ],
        "devices": {"cam": {"web": "web-a"}},
        "slas": [{"name": "answer", "worstLatencyMs": 15, "met": True}],
    }
    assert whole == {"apps": [app], "queries": [], "moves": []}


def test_the_table_shows_instances_and_slas(shorthop):
    rows = shorthop("plan", shop()).rows
    assert rows[0].startswith("default/shop admitted")
    assert {"web-a web store-a store cam", "answer 15 ms 20 ms met cam"} <= set(rows)
    assert rows[-1].startswith("1 of 1 app admitted in ")


def test_a_refused_app_holds_nothing_and_gives_status_1(shorthop):
    ran = shorthop("plan", shop(max_ms=10), "-o", "json")
    app = ran.apps["shop"]
    assert (ran.status, app["admitted"], app["reason"]) == (1, False, "LatencyExceeded")
    assert (app["instances"], app["devices"]) == ([], {})
    assert app["message"] in shorthop("plan", shop(max_ms=10)).out


def test_standard_input_and_the_namespace_flag(shorthop, monkeypatch):
    data = json.dumps({"kind": "List", "items": shop()}).encode()
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(data)))
    assert shorthop("plan", "-", "-n", "retail", "-o", "json").apps["shop"]["namespace"] == "retail"


def test_flags_override_each_apps_plugin_and_options(shorthop):
    objects = shop(plugin="general", options={"algorithm": "exact"})
    flags = ("--plugin", "db-apl", "--option", "seed=3", "--option", "timeLimit=30s")
    assert shorthop("plan", objects, *flags, "-o", "json").apps["shop"]["plugin"] == "db-apl"


@pytest.mark.parametrize("command", ["plan", "validate"])
def test_input_without_any_object_is_an_error(shorthop, command):
    ran = shorthop(command, [])
    assert ran.status == 2 and "input-1.yaml: holds no Kubernetes object" in ran.err
    assert shorthop(command, [], QUICKSTART).status == 0


def test_objects_with_a_generate_name_are_numbered(shorthop):
    query = make.resource("EdgeQuery", "", {"app": "town", "dataSize": "1M"})
    query["metadata"] = {"generateName": "ask-"}
    ran = shorthop("plan", REPOSITORY / "examples" / "in-situ-tabu", [query, query], "-o", "json")
    assert [query["name"] for query in ran.json["queries"]][-2:] == ["ask-1", "ask-2"]


def test_queries_are_listed_and_a_rejected_one_gives_status_1(shorthop):
    example = REPOSITORY / "examples" / "in-situ-tabu"
    huge = make.resource("EdgeQuery", "huge", {"app": "town", "dataSize": "1T"})
    ran = shorthop("plan", example, [huge], "-o", "json")
    refused = [query["name"] for query in ran.json["queries"] if not query["admitted"]]
    assert (ran.status, refused, ran.apps["town"]["admitted"]) == (1, ["huge"], True)
    table = " ".join(shorthop("plan", example, [huge]).rows)
    assert "default/huge rejected (TooLarge)" in table
    assert f"aggregate on {ran.json['queries'][0]['tasks'][-1]['node']}" in table


@pytest.mark.parametrize("command", ["plan", "validate"])
@pytest.mark.parametrize(
    ("extra", "expected"),
    [
        (make.device("d", "stroe"), "EdgeDevice default/d: spec.site: unknown site 'stroe'; did"),
        (make.sla("s", "shop", ["wbe"], 1), "LatencySLA default/s: spec.path[0]: app shop has no"),
        (
            make.app("a", make.component("c"), plugin="genral"),
            "EdgeApp default/a: spec.placement.plugin: unknown plugin 'genral'; did you mean",
        ),
        (
            make.app("a", make.component("c"), plugin="general", options={"sede": 1}),
            "EdgeApp default/a: spec.placement.options.sede: unknown field; did you mean 'seed'",
        ),
        (
            make.resource("EdgeQuery", "q", {"app": "shop", "dataSize": "-1"}),
            "EdgeQuery default/q: spec.dataSize: '-1' is negative",
        ),
        ({"apiVersion": "v1", "kind": "Node", "metadata": {}}, "Node: metadata.name: is required"),
    ],
)
def test_a_fault_names_file_object_and_field(shorthop, command, extra, expected):
    ran = shorthop(command, shop(), [extra])
    assert (ran.status, ran.out) == (2, "")
    assert f"input-2.yaml:2: {expected}" in ran.err


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        (["--plugin", "genral"], "--plugin: unknown plugin 'genral'; did you mean 'general'?"),
        (["--option", "seed"], "--option: 'seed' is not KEY=VALUE"),
        (["--option", "timeLimit=5"], "--option timeLimit: '5' has no unit"),
        (["--option", "seed=-1"], "--option seed: "),
        (["--option", "colour=red"], "--option colour: unknown field"),
        (["--plugin=general", "--option=algorithm=exakt"], "--option algorithm: plugin general"),
        (["--without-node", "store-b"], "--without-node: there is no Node 'store-b'; did you"),
        (["-n", "Retail"], "--namespace: 'Retail' is not a namespace"),
        (["--context", "prod"], "--context: has no effect on files alone"),
    ],
)
def test_a_bad_flag_is_blamed_and_not_the_files(shorthop, flags, expected):
    ran = shorthop("plan", shop(), *flags)
    assert (ran.status, ran.out, ran.err.count("\n")) == (2, "", 1)
    assert ran.err.startswith(f"error: {expected}")


def test_the_list_of_faults_is_bounded(shorthop):
    ran = shorthop("plan", shop(), [make.device(f"d{i}", "nowhere") for i in range(100)])
    assert ran.err.splitlines()[20:] == ["error: and 80 more"]


def test_a_broken_network_is_not_buried_under_unknown_sites(shorthop):
    network = make.resource("EdgeNetwork", "default", {"sites": [{"name": "a", "size": 1}]})
    ran = shorthop("plan", [network, make.node("n"), make.device("d", "a")])
    (line,) = ran.err.splitlines()
    assert "EdgeNetwork default: spec.sites[0].size" in line


def test_an_object_may_be_repeated_but_not_contradicted(shorthop):
    same = make.device("cam", "store", namespace="default", accessLatency="1ms")
    assert shorthop("validate", shop(), [same]).status == 0
    ran = shorthop("plan", shop(), [make.device("cam", "cloud")])
    assert ran.status == 2
    assert "input-2.yaml:2: EdgeDevice default/cam: is also defined at " in ran.err
    assert "input-1.yaml:8, with different content" in ran.err


@pytest.mark.parametrize(("files", "status"), [(["faces"], 2), (["faces", "network"], 1)])
def test_apps_without_nodes_get_a_hint(shorthop, files, status):
    ran = shorthop("plan", *(QUICKSTART / f"{name}.yaml" for name in files))
    assert ran.status == status
    assert "hint: the input has no Nodes" in ran.err


def test_validate_knows_sites_only_from_nodes_or_a_network(shorthop):
    ran = shorthop("validate", QUICKSTART / "faces.yaml")
    assert ran == (0, "Valid: 1 EdgeApp, 4 EdgeDevice, 1 LatencySLA.\n", "")
    ran = shorthop("validate", QUICKSTART / "faces.yaml", [make.network(("store-1", "metro", 1))])
    assert ran.status == 2
    assert "unknown site 'store-2'" in ran.err


def test_validate_warns_of_a_workload_that_is_not_in_the_files(shorthop):
    web = make.component("web", workloadRef={"kind": "Deployment", "name": "web"})
    ran = shorthop("validate", [make.app("shop", web)])
    assert ran.status == 0
    assert ran.err.startswith("warning: EdgeApp default/shop: component `web`")


def dumped(*nodes):
    """`shop` as a dump of a cluster has it, with `db` admitted on cloud-a."""
    app = make.app("shop", make.component("db", 2))
    instances = [{"name": "db-0", "component": "db", "node": "cloud-a"}]
    app["status"] = {"plan": {"format": 1, "plugin": "general", "instances": instances}}
    return [app, make.node("cloud-a"), *nodes]


def test_without_a_node_shows_what_would_move(shorthop):
    objects = dumped(make.node("cloud-b"))
    assert "Nothing that is admitted would move." in shorthop("plan", objects).rows
    ran = shorthop("plan", objects, "--without-node", "cloud-a", "-o", "json")
    (move,) = ran.json["moves"]
    assert "cloud-a" in move.pop("cause")
    names = {"namespace": "default", "app": "shop", "instance": "db-0", "component": "db"}
    assert (ran.status, move) == (0, names | {"from": "cloud-a", "to": "cloud-b"})
    table = shorthop("plan", objects, "--without-node", "cloud-a").rows
    assert any(row.startswith("default/shop db-0 cloud-a cloud-b") for row in table)


def test_an_app_with_nowhere_to_go_is_broken_and_gives_status_1(shorthop):
    ran = shorthop("plan", dumped(make.node("tiny", cpu=1)), "--without-node=cloud-a", "-ojson")
    assert (ran.status, ran.apps["shop"]["broken"], ran.json["moves"]) == (1, "NodeLost", [])


@pytest.mark.parametrize("command", [("plan",), ("explain", "shop"), ("plan", "-o", "html")])
def test_a_plan_on_a_node_that_is_gone_can_be_shown(shorthop, command):
    app, *_ = dumped()
    objects = [app, make.sla("quick", "shop", ["db"], 5)]
    ran = shorthop(*command, objects)
    assert ran.status == 1
    assert "unknown of 5 ms" in ran.out or "quick unknown 5 ms missed" in ran.rows
    assert shorthop("plan", objects, "-ojson").apps["shop"]["slas"][0]["worstLatencyMs"] is None


def test_names_stay_text_in_the_terminal(shorthop, monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    name = "[bold]x[/nope]:smile:\x1b[2J\n\u202e"
    spelled = "[bold]x[/nope]:smile:\\x1b[2J\\n\\u202e"
    objects = [make.node(name), make.app(name, make.component("c"))]
    for ran in (
        shorthop("plan", objects),
        shorthop("plan", [make.network(), make.device(name, "nowhere")]),
    ):
        assert spelled in ran.out + ran.err
        assert "\x1b[2J" not in ran.out + ran.err
