"""Shows kwok the pods that it may have missed while it took over their node.

On taking a node's Lease, kwok looks at the node's pods once. If its cache still shows the former
holder, it passes over them until they next change, so they neither start nor finish ending.
"""

import contextlib
import time

from hack.localcluster.api import Api, Json, NotFoundError

_REMINDED = "sim.shorthop.dev/reminded"


class Reminders:
    """Annotates a node's waiting pods once for each holder of its Lease."""

    def __init__(self, api: Api) -> None:
        self._api = api
        self._first_seen: dict[tuple[str, int], str] = {}
        """By a Lease's uid and count of transitions: its `renewTime` when we first saw it."""
        self._done: set[tuple[str, int]] = set()

    def send(self, leases: list[Json]) -> None:
        """Take kwok's Leases. It renews one from its cache, so a renewal shows that is current."""
        due = {}
        for lease in leases:
            metadata, spec = lease["metadata"], lease["spec"]
            term = (metadata["uid"], spec.get("leaseTransitions", 0))
            first = self._first_seen.setdefault(term, spec["renewTime"])
            if spec["renewTime"] != first and term not in self._done:
                due[metadata["name"]] = term
        if not due:
            return
        changes = {"metadata": {"annotations": {_REMINDED: str(time.time())}}}
        for pod in self._api.list("pods"):
            if pod["spec"].get("nodeName") in due and _waits_for_its_kubelet(pod):
                metadata = pod["metadata"]
                with contextlib.suppress(NotFoundError):
                    self._api.patch("pod", metadata["name"], changes, metadata["namespace"])
        self._done.update(due.values())


def _waits_for_its_kubelet(pod: Json) -> bool:
    status = pod["status"]
    ready = any(
        c["type"] == "Ready" and c["status"] == "True" for c in status.get("conditions", [])
    )
    starting = status["phase"] in ("Pending", "Running") and not ready
    return starting or "deletionTimestamp" in pod["metadata"]
