"""A stranger's plugin that goes wrong is named in its app's status, and harms no other app."""

from shorthop.synthetic import app, component
from tests.cluster.harness import node, wait_for
from tests.cluster.scenes import message, of, uids
from tests.cluster.strangers import PLUGIN, install

SEGFAULT = "resource.setrlimit(resource.RLIMIT_CORE, (0, 0)); os.kill(os.getpid(), signal.SIGSEGV)"

# By name: the module, and what the app's status then says of the plugin.
BROKEN = {
    "unimportable": ("import no_such_module", "failed to load: ModuleNotFoundError"),
    "dies-on-import": ("import os; os._exit(3)", "crashed its process (exit code 3)"),
    "raises": (PLUGIN.format("1 / 0"), "raised ZeroDivisionError"),
    "exits": (PLUGIN.format("sys.exit(0)"), "raised SystemExit"),
    "no-plan": (PLUGIN.format("return 42"), "returned int instead of a Plan"),
    "overcommits": (PLUGIN.format("return Plan(on('tiny'))"), "returned an invalid plan"),
    "hangs": (PLUGIN.format("signal.pause()"), "did not answer within"),
    "segfaults": (PLUGIN.format(SEGFAULT), "crashed its process (signal 11"),
}


def test_a_broken_plugin_costs_only_its_own_plan(kube, operators, tmp_path):
    sources = {name: source for name, (source, _) in BROKEN.items()}
    env = install(tmp_path, sources | {"sound": PLUGIN.format("return Plan(on('big'))")})
    operator = operators.start(env=env)
    kube.add_nodes(node("big", cpu=8), node("tiny", cpu="500m"))
    kube.create(app("earlier", component("main")))
    kube.wait_condition("edgeapp", "earlier", "Ready")
    pods = uids(kube)

    options = {"timeLimit": "100ms"}
    kube.create(*(app(name, component("main"), plugin=name, options=options) for name in BROKEN))
    kube.create(app("with-sound", component("main"), plugin="sound"))
    kube.create(app("with-auto", component("main")))
    for name, (_, cause) in BROKEN.items():
        refused = kube.wait_condition("edgeapp", name, "Admitted", "False", "PluginFailed")
        assert f"plugin {name} {cause}" in message(refused, "Admitted")
        assert not kube.list("deployments", of(name))
    for name in ("with-sound", "with-auto"):
        kube.wait_condition("edgeapp", name, "Ready")
    assert uids(kube, of("earlier")) == pods
    assert operator.get("/readyz")[0] == operator.get("/healthz")[0] == 200

    # Later rounds do not wait for the broken plugins again, and an edit gets its app going.
    kube.patch("edgeapp", "hangs", {"spec": {"placement": None}})
    kube.wait_condition("edgeapp", "hangs", "Ready")
    wait_for(lambda: operator.metric("shorthop_apps", state="admitted") == 4)
    assert operator.metric("shorthop_plans_total", outcome="PluginFailed") == len(BROKEN)
