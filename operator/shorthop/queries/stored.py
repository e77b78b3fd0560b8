"""Reads the EdgeQueries of a snapshot, and the room that their recorded plans hold."""

from collections.abc import Iterator
from dataclasses import dataclass

from shorthop.api import labels as label
from shorthop.api import names
from shorthop.api.errors import FieldError, InputError
from shorthop.api.query import EdgeQuerySpec, EdgeQueryStatus, Phase, TaskStatus
from shorthop.api.schema import parse
from shorthop.model import Json
from shorthop.model.app import Key
from shorthop.model.snapshot import Snapshot
from shorthop.rules.neighbours import Resident


@dataclass(frozen=True)
class StoredQuery:
    """An EdgeQuery object."""

    key: Key
    spec: EdgeQuerySpec
    status: EdgeQueryStatus
    source: Json

    @property
    def app(self) -> Key:
        return Key(self.key.namespace, self.spec.app)

    def job(self, task: TaskStatus, attempt: int | None = None) -> str:
        """The name of the Job for an attempt at a task, by default the present one."""
        attempt = len(task.failed_on) if attempt is None else attempt
        uid = str(self.source["metadata"].get("uid", ""))
        readable = (self.key.name[:20], task.component[:16], str(task.shard))
        unique = (self.key.name, uid, task.component, str(attempt))
        return names.object_name(*readable, unique=unique)


def key_of(query: Json) -> Key:
    return Key(query["metadata"]["namespace"], str(query["metadata"]["name"]))


def read_query(query: Json) -> StoredQuery:
    """Raises FieldError."""
    spec = parse(EdgeQuerySpec, query.get("spec"))
    status = parse(EdgeQueryStatus, query.get("status"), "status")
    return StoredQuery(key_of(query), spec, status, query)


def check_queries(snapshot: Snapshot) -> dict[tuple[str, Key], InputError]:
    """The queries that cannot be read."""
    faults = {}
    for query in snapshot.queries:
        try:
            read_query(query)
        except FieldError as error:
            key = key_of(query)
            faults["EdgeQuery", key] = InputError(f"EdgeQuery {key}", error.field, error.cause)
    return faults


def reservations(snapshot: Snapshot) -> list[Resident]:
    """The tasks that have been promised room and have no pod in the snapshot yet."""
    return [resident for _, _, resident in reserved_tasks(snapshot)]


def reserved_tasks(snapshot: Snapshot) -> Iterator[tuple[Key, int, Resident]]:
    """`reservations`, each with its query and its index among that one's tasks."""
    if not (running := list(_running(snapshot))):
        return
    apps = {app.key: app for app in snapshot.apps}
    with_pod = {
        (pod.shape.namespace, pod.shape.labels.get(label.INSTANCE))
        for pod in snapshot.pods
        if label.QUERY in pod.shape.labels
    }
    for query in running:
        components = apps[query.app].components if query.app in apps else {}
        for index, task in enumerate(query.status.tasks):
            node = snapshot.topology.node_index.get(task.node)
            if task.phase.is_final or node is None or task.component not in components:
                continue
            if not task.job or (query.key.namespace, task.job) not in with_pod:
                yield query.key, index, Resident(node, components[task.component].pod)


def _running(snapshot: Snapshot) -> Iterator[StoredQuery]:
    for query in snapshot.queries:
        if isinstance(status := query.get("status"), dict) and status.get("phase") == Phase.RUNNING:
            try:
                yield read_query(query)
            except FieldError:
                continue  # `check_queries` reports it.
