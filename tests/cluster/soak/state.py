"""The cluster at one revision, read from raw objects. No rule here uses the operator's code."""

import base64
import json
import zlib
from collections import defaultdict

from tests.cluster.harness import is_true

APP, COMPONENT, INSTANCE = (f"shorthop.dev/{name}" for name in ("app", "component", "instance"))
SHARED = "Shared"


def key(body):
    return body["metadata"].get("namespace", ""), body["metadata"]["name"]


def labels(body):
    return body["metadata"].get("labels", {})


def deployment_of(pod):
    """The key of a pod's Deployment, or None."""
    for owner in pod["metadata"].get("ownerReferences", ()):
        if owner["kind"] == "ReplicaSet":
            return key(pod)[0], owner["name"].rpartition("-")[0]
    return None


def millicores(quantity):
    return int(quantity[:-1]) if quantity.endswith("m") else 1000 * int(quantity)


def container(pod):
    """The one container of a pod or a template."""
    return pod["spec"]["containers"][0]


def request_millicores(pod):
    return millicores(container(pod)["resources"]["requests"]["cpu"])


def plan_of(app):
    return app.get("status", {}).get("plan")


def assignments(layout):
    """By device, then by component: the instance that serves it."""
    table = json.loads(zlib.decompress(base64.b64decode(layout["assignments"])))
    return {
        device: {name: layout["instances"][column[row]] for name, column in table.items()}
        for row, device in enumerate(table.pop("devices"))
    }


def is_going(body):
    return "deletionTimestamp" in body["metadata"]


class State:
    """`objects[kind][namespace, name]`, and what must be remembered of earlier revisions."""

    def __init__(self):
        self.objects = defaultdict(dict)
        self.last_seen = defaultdict(dict)  # Deleted objects too. Users' names are never reused.
        self._specs = {}

    def apply(self, change, body):
        kind = body["kind"]
        self.objects[kind][key(body)] = self.last_seen[kind][key(body)] = body
        if change == "DELETED":
            del self.objects[kind][key(body)]
        elif kind == "EdgeApp":
            self._specs[key(body), body["metadata"]["generation"]] = body["spec"]

    def planned_apps(self):
        return [app for app in self.objects["EdgeApp"].values() if plan_of(app)]

    def planned_spec(self, app):
        """The spec that the app's plan was made for, which an edit may have replaced since."""
        return self._specs[key(app), plan_of(app)["generation"]]

    def planned_components(self, app):
        return {each["name"]: each for each in self.planned_spec(app)["components"]}

    def workload(self, app, component):
        """The Deployment or StatefulSet of a workloadRef component, or None."""
        reference = component.get("workloadRef")
        return reference and self.last_seen[reference["kind"]][key(app)[0], reference["name"]]

    def is_up(self, node):
        return is_true(self.objects["Node"].get(("", node), {}), "Ready")

    def site(self, node):
        return labels(self.last_seen["Node"]["", node])["topology.kubernetes.io/zone"]

    def serves(self, pod):
        """Whether a pod is Ready, on a Ready node, and not being deleted."""
        return is_true(pod, "Ready") and not is_going(pod) and self.is_up(pod["spec"]["nodeName"])

    def users(self, body):
        """The apps that a pod, Deployment or Service is for, and its component's name there.

        A workload has the name of its app.
        """
        namespace, found = key(body)[0], labels(body)
        owner, name = found.get(APP) or found.get("app"), found.get(COMPONENT, "store")
        return [
            app
            for (space, app_name), app in self.objects["EdgeApp"].items()
            if space == namespace and owner in (app_name, SHARED)
            if any(each["name"] == name for each in app["spec"]["components"])
        ], name
