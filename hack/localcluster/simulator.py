"""What kwok's stages cannot do: lose nodes, act on a node's label, and provision volumes.

The node label `sim.shorthop.dev/kubelet` takes a node away from kwok. Its Lease is still renewed,
so it keeps the status it has:

    none        nobody touches its pods; write their status yourself
    rejecting   it refuses every new pod, as a kubelet whose admission check fails
"""

import contextlib
import http.client
import threading
import time
from datetime import UTC, datetime

from hack.localcluster.api import Api, ApiError, Json
from hack.localcluster.reminders import Reminders
from hack.localcluster.stages import REJECTED
from hack.localcluster.waiting import wait_for

KUBELET = "sim.shorthop.dev/kubelet"
PROVISIONER = "sim.shorthop.dev/local"
LEASES = "kube-node-lease"
_LOST = "lost"


def lose_node(api: Api, name: str) -> None:
    """Stop a node's kubelet. The controller manager notices after its grace period.

    kwok leaves a node alone while someone else holds the node's Lease. The edit also renews the
    Lease, or the controller manager would take its own copy to be stale for ever. The label keeps
    kwok off the node's pods: it starts its controllers in random order, and in one order the pod
    controller ignores Leases.
    """

    def take() -> Json | None:
        seen = {"resourceVersion": api.get("lease", name, LEASES)["metadata"]["resourceVersion"]}
        spec = {"holderIdentity": _LOST, "leaseDurationSeconds": 10**9, "renewTime": _now()}
        with contextlib.suppress(ApiError):  # kwok has renewed it since.
            return api.patch("lease", name, {"metadata": seen, "spec": spec}, LEASES)
        return None

    wait_for(take, f"the Lease of node {name}")
    if _kubelet_of(api, name) is None:
        api.patch("node", name, {"metadata": {"labels": {KUBELET: _LOST}}})


def restore_node(api: Api, name: str) -> None:
    """Start a lost node's kubelet again."""
    api.patch("lease", name, {"spec": {"holderIdentity": None, "renewTime": _now()}}, LEASES)
    if (kubelet := _kubelet_of(api, name)) == _LOST:
        api.patch("node", name, {"metadata": {"labels": {KUBELET: None}}})
    elif kubelet:
        ready = {"type": "Ready", "status": "True", "lastHeartbeatTime": _now()}
        api.patch("node", f"{name}/status", {"status": {"conditions": [ready]}})


def _kubelet_of(api: Api, name: str) -> str | None:
    labels: dict[str, str] = api.get("node", name)["metadata"].get("labels", {})
    return labels.get(KUBELET)


class Simulator:
    """A thread that serves labelled nodes and claims of a class whose provisioner is ours."""

    def __init__(self, api: Api, heartbeat_s: float) -> None:
        self._api, self._heartbeat_s = api, heartbeat_s
        self._reminders = Reminders(api)
        self._stopped = threading.Event()
        self._thread = threading.Thread(target=self._run, name="simulator", daemon=True)
        self._thread.start()

    def stop(self) -> None:
        self._stopped.set()
        self._thread.join()

    def _run(self) -> None:
        last_heartbeat = 0.0
        while not self._stopped.wait(0.3):
            # Objects vanish and the API server restarts under us; the next round tries again.
            with contextlib.suppress(ApiError, OSError, http.client.HTTPException):
                nodes = self._api.list("nodes", labels=KUBELET)
                if time.monotonic() - last_heartbeat >= self._heartbeat_s:
                    for node in nodes:
                        self._renew_lease(node["metadata"]["name"])
                    self._reminders.send(self._leases_of_kwok(nodes))
                    last_heartbeat = time.monotonic()
                for node in nodes:
                    if node["metadata"]["labels"][KUBELET] == "rejecting":
                        self._reject_pods(node["metadata"]["name"])
                for claim in self._api.list("persistentvolumeclaims"):
                    with contextlib.suppress(ApiError):
                        self._provision(claim)

    def _leases_of_kwok(self, labelled: list[Json]) -> list[Json]:
        ours = {node["metadata"]["name"] for node in labelled}
        return [
            lease
            for lease in self._api.list("leases", LEASES)
            if lease["metadata"]["name"] not in ours
            and lease["spec"].get("holderIdentity") not in (None, _LOST)
        ]

    def _renew_lease(self, node: str) -> None:
        lease = self._api.find("lease", node, LEASES)
        renewed = {"spec": {"renewTime": _now()}}
        if lease is None:
            self._api.create({"kind": "Lease", "metadata": {"name": node}, **renewed}, LEASES)
        elif lease["spec"].get("holderIdentity") != _LOST:
            self._api.patch("lease", node, renewed, LEASES)

    def _reject_pods(self, node: str) -> None:
        for pod in self._api.list("pods", fields=f"spec.nodeName={node}"):
            name, namespace = pod["metadata"]["name"], pod["metadata"]["namespace"]
            if "deletionTimestamp" in pod["metadata"]:
                self._api.delete("pod", name, namespace, now=True)
            elif pod["status"]["phase"] == "Pending":
                self._api.patch("pod", f"{name}/status", {"status": REJECTED}, namespace)

    def _provision(self, claim: Json) -> None:
        """Make a volume on the selected node, as local-path does on k3s and kind."""
        metadata, spec = claim["metadata"], claim["spec"]
        annotations = metadata.get("annotations", {})
        node = annotations.get("volume.kubernetes.io/selected-node")
        ours = annotations.get("volume.kubernetes.io/storage-provisioner") == PROVISIONER
        if not (node and ours) or "volumeName" in spec or "deletionTimestamp" in metadata:
            return
        labels = self._api.get("node", node)["metadata"].get("labels", {})
        hostname = "kubernetes.io/hostname"
        term = {"key": hostname, "operator": "In", "values": [labels.get(hostname, node)]}
        volume = {
            "capacity": spec["resources"]["requests"],
            "accessModes": spec["accessModes"],
            "storageClassName": spec["storageClassName"],
            "claimRef": {key: metadata[key] for key in ("namespace", "name", "uid")},
            "local": {"path": f"/volumes/{metadata['uid']}"},
            "nodeAffinity": {"required": {"nodeSelectorTerms": [{"matchExpressions": [term]}]}},
        }
        name = f"pvc-{metadata['uid']}"
        self._api.create({"kind": "PersistentVolume", "metadata": {"name": name}, "spec": volume})


def _now() -> str:
    return datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%S.%fZ")
