"""The Deployments and Services that the recorded plans call for."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from shorthop.cluster import render, routing
from shorthop.cluster.roster import Roster
from shorthop.cluster.views import PodView, essence_of, key_of
from shorthop.model import Json
from shorthop.model.app import App, Key
from shorthop.model.record import Instance, Record
from shorthop.planning.outcome import Outcome

Name = tuple[str, Key]
"""A kind, and an object's key."""


@dataclass(frozen=True)
class Wanted:
    """An object as it should be, apart from its owners."""

    body: Json
    essence: object

    @classmethod
    def by_name(cls, bodies: Iterable[Json]) -> dict[Name, "Wanted"]:
        return {(body["kind"], key_of(body)): cls(body, essence_of(body)) for body in bodies}


@dataclass
class Desired:
    """All that should exist."""

    objects: dict[Name, Wanted] = field(default_factory=dict)
    owners: dict[Name, list[Key]] = field(default_factory=dict)
    """A shared component's objects have several, and the garbage collector waits for the last."""
    leaving: dict[Name, str] = field(default_factory=dict)
    """Deployments that serve until a move ends, if they still have this template digest."""


def objects_of(
    app: App,
    record: Record,
    shared_hosts: Mapping[str, Mapping[str, str]] | None = None,
    held_back: frozenset[Instance] = frozenset(),
) -> dict[Name, Wanted]:
    """One app's Services and Deployments."""
    deployments = (
        render.deployment(
            app.key,
            component,
            instance,
            (shared_hosts or {}).get(component.name) or routing.hosts(app, instance),
            held_back=instance in held_back,
        )
        for instance in record.layout.instances
        if not (component := app.components[instance.component]).workload
    )
    return Wanted.by_name((*routing.services(app, record), *deployments))


def _may_serve(app: App, pod: PodView) -> bool:
    """Whether a pod runs or is starting. An unbound one could take room that is now another's."""
    starting = pod.alive and bool(pod.node) and pod.node not in app.avoid
    return starting or pod.phase == "Running"


class Renderer:
    """Renders an app again only when something about it has changed."""

    def __init__(self) -> None:
        self._known: dict[Key, tuple[object, dict[Name, Wanted]]] = {}

    def desired(self, outcomes: Iterable[Outcome], roster: Roster) -> Desired:
        admitted = [(o.app, o.record) for o in outcomes if o.admitted and o.app and o.record]
        # Shared pods are told of every shared component that any of their apps has them call.
        hosts: dict[Key, dict[str, str]] = {}
        for app, _ in admitted:
            for component in (c for c in app.placed_components if c.shared):
                found = routing.hosts(app, Instance("", component.name, ""))
                hosts.setdefault(Key(app.key.namespace, component.name), {}).update(found)

        desired, known = Desired(), {}
        for app, record in admitted:
            shared_hosts = {
                component.name: dict(sorted(hosts[Key(app.key.namespace, component.name)].items()))
                for component in app.placed_components
                if component.shared
            }
            held_back = frozenset(
                instance
                for instance in (record.layout.instances if app.avoid else ())
                if instance.node in app.avoid
                and not any(pod.phase == "Running" for pod in roster.of_instance(app, instance))
            )
            inputs = (app, record, shared_hosts, held_back)
            entry = self._known.get(app.key)
            known[app.key] = (
                entry if entry and entry[0] == inputs else (inputs, objects_of(*inputs))
            )
            for name, wanted in known[app.key][1].items():
                desired.objects.setdefault(name, wanted)
                desired.owners.setdefault(name, []).append(app.key)
            for instance in record.previous.instances if record.previous else ():
                old = app.components.get(instance.component)
                if old and any(_may_serve(app, pod) for pod in roster.of_instance(app, instance)):
                    name = ("Deployment", render.deployment_key(app.key, old, instance))
                    desired.leaving[name] = old.template_digest
        self._known = known
        return desired
