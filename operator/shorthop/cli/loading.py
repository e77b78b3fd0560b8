"""Fills an Inventory from files, from a live cluster, or from files laid over a cluster."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

from shorthop import manifests
from shorthop.api.errors import InputError, suggest
from shorthop.cli import streams
from shorthop.cli.failure import CommandError
from shorthop.cli.flags import Input
from shorthop.manifests import Manifest
from shorthop.model import Json
from shorthop.model.app import Key
from shorthop.model.inventory import Inventory

Identity = tuple[str, Key]


@dataclass(frozen=True)
class Loaded:
    """The objects of one command."""

    inventory: Inventory
    supplied: frozenset[Identity]
    """Those that came from the user's files."""
    live: bool

    def is_own(self, identity: Identity) -> bool:
        """Whether a fault in this object is the user's to mend."""
        return not self.live or identity in self.supplied


def load(given: Input) -> Loaded:
    found = list(_named(manifests.read(given.paths)))
    if given.paths and not found:  # Such as the output of a command that has failed.
        names = ", ".join(map(manifests.source_name, given.paths))
        raise InputError("", "", "holds no Kubernetes object", names)
    if given.cluster:
        from shorthop.cli.live import LiveCluster

        cluster = LiveCluster(given.kubeconfig, given.context)
        inventory = Inventory(given.namespace or cluster.namespace)
        supplied = _distinct(inventory, found)
        _put_live(inventory, cluster.objects(), supplied)
        if cluster.lacks_crds:
            streams.remark("warning", ["Shorthop's CRDs are not installed in this cluster"])
    else:
        inventory = Inventory(given.namespace or "default")
        supplied = _distinct(inventory, found)
    for manifest in supplied.values():
        inventory.put(manifest.body, manifest.source)
    _lose_nodes(inventory, given.without_nodes)
    return Loaded(inventory, frozenset(supplied), given.cluster)


def _named(found: Iterable[Manifest]) -> Iterator[Manifest]:
    """Number the objects that leave their name to the API server, as queries often do."""
    counts: Counter[str] = Counter()
    for manifest in found:
        metadata = manifest.body.get("metadata")
        prefix = metadata.get("generateName") if isinstance(metadata, dict) else None
        if isinstance(prefix, str) and metadata and not metadata.get("name"):
            counts[prefix] += 1
            named = metadata | {"name": f"{prefix}{counts[prefix]}"}
            manifest = Manifest(manifest.body | {"metadata": named}, manifest.source)
        yield manifest


def _distinct(inventory: Inventory, found: Iterable[Manifest]) -> dict[Identity, Manifest]:
    """The objects that planning has a use for. One may be repeated, but not contradicted."""
    distinct: dict[Identity, Manifest] = {}
    problems = []
    for manifest in found:
        try:
            identity = inventory.identify(manifest.body, manifest.source)
        except InputError as error:
            problems.append(error)
            continue
        if identity is None:
            continue
        first = distinct.setdefault(identity, manifest)
        if first is not manifest and _content(first.body) != _content(manifest.body):
            cause = f"is also defined at {first.source}, with different content; keep one"
            problems.append(InputError(f"{identity[0]} {identity[1]}", "", cause, manifest.source))
    if problems:
        raise CommandError(*problems)
    return distinct


def _content(body: Json) -> Json:
    return body | {"metadata": body["metadata"] | {"namespace": None}}


def _put_live(
    inventory: Inventory, objects: Iterable[Json], supplied: dict[Identity, Manifest]
) -> None:
    for body in objects:
        inventory.put(body)
        if (identity := inventory.identify(body)) and identity in supplied:
            edit = supplied[identity]
            supplied[identity] = Manifest(_laid_over(body, edit.body), edit.source)


def _laid_over(live: Json, edit: Json) -> Json:
    """The status stays. A Node is mostly its kubelet's work, so it keeps all that is not edited."""
    merged = {"status": live.get("status") or {}} | edit
    return _merged(live, edit) if live["kind"] == "Node" else merged


def _merged(old: Json, new: Json) -> Json:
    """A JSON merge patch: maps are merged, null removes, and anything else replaces."""
    merged = dict(old)
    for key, value in new.items():
        if value is None:
            merged.pop(key, None)
        elif isinstance(value, dict) and isinstance(old.get(key), dict):
            merged[key] = _merged(old[key], value)
        else:
            merged[key] = value
    return merged


def _lose_nodes(inventory: Inventory, names: Sequence[str]) -> None:
    """Have nodes be long unreachable and empty. Their sites stay, with the devices there."""
    nodes = inventory.tables["Node"]
    for name in names:
        if (key := Key("", name)) in nodes:
            nodes[key] = replace(nodes[key], not_ready_since=0.0)
        elif ("Node", key) not in inventory.errors:
            hint = suggest(name, (known.name for known in nodes))
            raise InputError("", "--without-node", f"there is no Node {name!r}{hint}")
    for key, pod in list(inventory.tables["Pod"].items()):
        if pod.node in names:
            inventory.remove("Pod", key)
