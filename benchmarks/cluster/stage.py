"""Sets the scene on a local cluster, and times what then happens to its pods."""

import contextlib
import http.client
import json
import socket
import ssl
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from queue import Empty, SimpleQueue
from urllib.parse import urlencode

from hack.localcluster import Json, LocalCluster, Settings, wait_for
from hack.localcluster.settings import LIFTED_CLIENT_LIMIT

NAMESPACE = "default"
PATIENCE_S = 1800

UNTHROTTLED = Settings(
    controller_manager_flags=(*LIFTED_CLIENT_LIMIT, "--node-monitor-grace-period=2h"),
    scheduler_flags=LIFTED_CLIENT_LIMIT,
    node_lease_s=3600,
)
"""No client limits, and rare node Leases, whose renewal would take much of a small machine."""


@contextlib.contextmanager
def cluster_of(objects: Sequence[Json], settings: Settings = UNTHROTTLED) -> Iterator[LocalCluster]:
    """A fresh cluster with the chart and these objects, once its nodes take pods."""
    with LocalCluster(settings) as cluster:
        cluster.install_chart()
        create_all(cluster, objects)

        def usable() -> bool:
            nodes = cluster.api.list("nodes")
            return all(holds(node, "Ready") and not node["spec"].get("taints") for node in nodes)

        poll(usable, "the nodes to be Ready")
        yield cluster


def create_all(cluster: LocalCluster, objects: Iterable[Json]) -> None:
    """Create objects over several connections, so in no particular order."""

    def create(obj: Json) -> None:
        cluster.api.create(obj, NAMESPACE)

    with ThreadPoolExecutor(8) as pool:
        list(pool.map(create, objects))


def poll(condition: Callable[[], object], what: str) -> None:
    """`wait_for` a costly condition, which gets at most a quarter of the time."""

    def spaced() -> object:
        started = time.monotonic()
        if not (value := condition()):
            time.sleep(3 * (time.monotonic() - started))
        return value

    wait_for(spaced, what, timeout_s=PATIENCE_S)


def count(cluster: LocalCluster, kind: str) -> int:
    """How many objects the namespace has, without listing them."""
    page = cluster.api.request("GET", cluster.api.path(kind, "", NAMESPACE) + "?limit=1")
    return len(page["items"] or ()) + int(page["metadata"].get("remainingItemCount", 0))


def condition_of(obj: Json, kind: str) -> Json:
    conditions = obj.get("status", {}).get("conditions", ())
    return next((entry for entry in conditions if entry["type"] == kind), {})


def holds(obj: Json, kind: str) -> bool:
    return condition_of(obj, kind).get("status") == "True"


def fetch(cluster: LocalCluster, path: str) -> http.client.HTTPSConnection:
    """A connection of its own on which a GET has been sent."""
    tls = ssl.create_default_context(cafile=cluster.certificate)
    connection = http.client.HTTPSConnection("127.0.0.1", cluster.port, context=tls)
    connection.request("GET", path, headers={"Authorization": f"Bearer {cluster.token}"})
    return connection


class Watch:
    """The changes to a kind from now on, each with the `time.monotonic()` of its arrival.

    Its thread only reads lines, so that the clock costs those who are timed little.
    """

    def __init__(self, cluster: LocalCluster, kind: str, fields: str = "") -> None:
        self._cluster, self._path = cluster, cluster.api.path(kind, "", NAMESPACE)
        self._fields = fields
        listed = cluster.api.request("GET", f"{self._path}?limit=1")
        self._version = listed["metadata"]["resourceVersion"]
        self._lines: SimpleQueue[tuple[float, bytes]] = SimpleQueue()
        self._open()

    def _open(self) -> None:
        query = {"watch": "1", "resourceVersion": self._version, "fieldSelector": self._fields}
        self._connection = fetch(self._cluster, f"{self._path}?{urlencode(query)}")
        response = self._connection.getresponse()

        def read() -> None:
            with contextlib.suppress(OSError, http.client.HTTPException):
                while (line := response.readline()).endswith(b"\n"):
                    self._lines.put((time.monotonic(), line))
            self._lines.put((0.0, b""))

        self._reader = threading.Thread(target=read, daemon=True)
        self._reader.start()

    def close(self) -> None:
        if self._connection.sock:
            with contextlib.suppress(OSError):
                self._connection.sock.shutdown(socket.SHUT_RDWR)
        self._reader.join()
        self._connection.close()

    def __iter__(self) -> Iterator[tuple[float, str, Json]]:
        while True:
            try:
                at, line = self._lines.get(timeout=300)
            except Empty:
                raise TimeoutError(f"nothing has happened to {self._path} for 300 s") from None
            if not line:  # The server ends a watch whose reader is slow.
                self.close()
                self._open()
                continue
            event = json.loads(line)
            if event["type"] not in ("ADDED", "MODIFIED", "DELETED"):
                raise RuntimeError(f"the watch of {self._path} failed: {event}")
            self._version = event["object"]["metadata"]["resourceVersion"]
            yield at, event["type"], event["object"]


class Bindings(Watch):
    """Sees each binding as a pod leaving the set of unbound pods."""

    def __init__(self, cluster: LocalCluster) -> None:
        super().__init__(cluster, "pods", "spec.nodeName=")

    def next(self, pods: int) -> list[float]:
        """The times of so many more bindings."""
        found = (at for at, change, _ in self if change == "DELETED")
        return [next(found) for _ in range(pods)]
