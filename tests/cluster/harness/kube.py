"""One test's view of the cluster: a fresh namespace, kubectl for changes, raw JSON for reads."""

import json
import textwrap
import time
import uuid
from pathlib import Path

from hack.localcluster import wait_for
from hack.localcluster.stages import BEHAVIOUR
from tests.cluster.harness.objects import condition, is_true


class Kube:
    """Creates a namespace and works in it. A `kind` is a Kind, a singular or a plural."""

    def __init__(self, cluster):
        self.cluster, self.api = cluster, cluster.api
        self.namespace = f"test-{uuid.uuid4().hex[:8]}"
        self.api.create({"kind": "Namespace", "metadata": {"name": self.namespace}})
        wait_for(lambda: self.get("serviceaccount", "default"))

    def another_namespace(self):
        """A second tenant, cleaned up with the test."""
        return Kube(self.cluster)

    # Through the real kubectl, as a user would. A refusal raises CommandError with its text.

    def kubectl(self, *arguments, stdin=""):
        __tracebackhide__ = True
        return self.cluster.kubectl("--namespace", self.namespace, *arguments, stdin=stdin)

    def apply(self, *manifests):
        """One `kubectl apply` of dicts, YAML texts, and Paths of files or folders, in order."""
        __tracebackhide__ = True
        return self.kubectl("apply", "-f", "-", stdin="\n---\n".join(map(_text, manifests)))

    def delete(self, kind, *names):
        """`kubectl delete`, without waiting for the objects to go."""
        __tracebackhide__ = True
        return self.kubectl("delete", kind, *names, "--wait=false")

    # Straight to the API server, for reads and for setting the scene.

    def get(self, kind, name):
        """One object. If it is missing this raises a LookupError, which `wait_for` waits out."""
        return self.api.get(kind, name, self.namespace)

    def find(self, kind, name):
        """One object, or None."""
        return self.api.find(kind, name, self.namespace)

    def list(self, kind, labels="", fields=""):
        return self.api.list(kind, self.namespace, labels=labels, fields=fields)

    def create(self, *bodies):
        for body in bodies:
            self.api.create(body, self.namespace)

    def patch(self, kind, name, changes):
        """A JSON merge patch. A name such as "web-0/status" patches that subresource."""
        return self.api.patch(kind, name, changes, self.namespace)

    def pods(self, labels=""):
        """The pods that match, less those that are being deleted."""
        pods = self.list("pods", labels)
        return [pod for pod in pods if "deletionTimestamp" not in pod["metadata"]]

    def nodes_of(self, labels=""):
        """The sorted nodes of those of `pods(labels)` that are bound, one entry a pod."""
        specs = (pod["spec"] for pod in self.pods(labels))
        return sorted(spec["nodeName"] for spec in specs if "nodeName" in spec)

    def events(self, name):
        """The Events about the object with this name."""
        return self.list("events", fields=f"involvedObject.name={name}")

    def wait_condition(self, kind, name, type, status="True", reason=None, **timeout):
        """Wait for a condition of an object's present generation; return the object."""
        __tracebackhide__ = True

        def reached():
            body = self.get(kind, name)
            found, generation = condition(body, type), body["metadata"].get("generation")
            assert found["status"] == status and reason in (None, found.get("reason")), found
            assert found.get("observedGeneration", generation) == generation, found
            return body

        return wait_for(reached, f"{type}={status} {reason or ''} on {kind}/{name}", **timeout)

    # Simulated nodes and pods.

    def add_nodes(self, *nodes):
        """Create nodes and wait until pods can be scheduled on them."""
        self.create(*nodes)
        self._wait_until_usable({node["metadata"]["name"] for node in nodes})

    def lose_node(self, name):
        """Cut a node off, and wait the 20 s until it is NotReady."""
        self.cluster.lose_node(name)
        self.wait_condition("node", name, "Ready", "Unknown")

    def restore_node(self, name):
        """Bring a lost node back, and wait until pods can be scheduled on it."""
        self.cluster.restore_node(name)
        self._wait_until_usable({name})

    def behave(self, behaviour, labels=""):
        """Change what the matching pods do now: "unready", "run", "fail" or "normal"."""
        changes = {"metadata": {"annotations": {BEHAVIOUR: behaviour}}}
        for pod in self.pods(labels):
            self.patch("pod", pod["metadata"]["name"], changes)

    def release(self, labels=""):
        """Let the matching pods become Ready or, if they are a Job's, succeed."""
        self.behave("normal", labels)

    def _wait_until_usable(self, names):
        down = {"node.kubernetes.io/not-ready", "node.kubernetes.io/unreachable"}

        def usable():
            found = {
                node["metadata"]["name"]
                for node in self.list("nodes")
                if is_true(node, "Ready")
                and not any(taint["key"] in down for taint in node["spec"].get("taints", []))
            }
            assert names <= found, sorted(names - found)
            return True

        wait_for(usable, "nodes to be Ready and untainted")


def stays(holds, seconds):
    """Assert that `holds()` is true all through a period, to show that nothing happens."""
    __tracebackhide__ = True
    started = time.monotonic()
    while True:
        elapsed = time.monotonic() - started
        assert holds(), f"no longer true after {elapsed:.1f} s"
        if elapsed >= seconds:
            return
        time.sleep(0.1)


def _text(manifest):
    if isinstance(manifest, dict):
        return f"# JSON\n{json.dumps(manifest)}"  # The comment makes kubectl read a YAML stream.
    if isinstance(manifest, Path):
        files = sorted(manifest.glob("*.yaml")) if manifest.is_dir() else [manifest]
        return "\n---\n".join(file.read_text() for file in files)
    return textwrap.dedent(manifest)
