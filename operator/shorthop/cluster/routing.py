"""The Services that make traffic follow the plan. Their names never depend on a callee's node."""

from collections.abc import Iterator, Mapping

from shorthop.api import labels as label
from shorthop.api import names
from shorthop.api.app import Scale
from shorthop.cluster.render import instance_labels, made_object
from shorthop.model import Json
from shorthop.model.app import App, Component, Key
from shorthop.model.components import own_labels
from shorthop.model.record import Instance, Record
from shorthop.model.resources import is_sidecar


def dns_name(service: Key) -> str:
    return f"{service.name}.{service.namespace}.svc"


def component_service(app: Key, component: Component) -> Key:
    """Reaches any instance of a component."""
    owner = label.SHARED if component.shared else app.name
    return Key(app.namespace, names.object_name(owner, component.name))


def instance_service(app: Key, instance: Instance) -> Key:
    """Reaches one OnDemand or PerDevice instance. It is its devices' endpoint."""
    unique = ("instance", instance.component)
    return Key(app.namespace, names.object_name(app.name, instance.name, unique=unique))


def _hop_service(app: Key, caller: Instance, callee: str) -> Key:
    unique = ("hop", caller.component)
    return Key(app.namespace, names.object_name(app.name, caller.name, "to", callee, unique=unique))


def _has_one_callee(caller: Component, callee: Component) -> bool:
    if caller.scale == Scale.PER_DEVICE:
        return callee.follows_devices
    return caller.scale == callee.scale == Scale.ON_DEMAND


def callees(app: App, caller: Component) -> list[Component]:
    """What a component calls. A shared one cannot call into any one of its apps."""
    targets = (flow.target for flow in app.placed_flows if flow.source == caller.name)
    found = (app.components[name] for name in targets if name in app.components)
    return [callee for callee in found if callee.shared or not caller.shared]


def hosts(app: App, instance: Instance) -> dict[str, str]:
    """The environment variables by which an instance finds its callees."""
    caller = app.components[instance.component]
    return {
        names.host_variable(callee.name): dns_name(
            _hop_service(app.key, instance, callee.name)
            if _has_one_callee(caller, callee)
            else component_service(app.key, callee)
        )
        for callee in callees(app, caller)
    }


def _ports(component: Component) -> list[Json]:
    spec = component.template["spec"]
    containers = (*spec["containers"], *filter(is_sidecar, spec.get("initContainers") or ()))
    ports: dict[tuple[int, str], Json] = {}
    for port in (port for container in containers for port in container.get("ports") or ()):
        number, protocol = port["containerPort"], port.get("protocol") or "TCP"
        name = port.get("name")
        if not name or any(name == other["name"] for other in ports.values()):
            name = f"{protocol.lower()}-{number}"
        ports.setdefault((number, protocol), {"name": name, "port": number, "protocol": protocol})
    return list(ports.values())


def _service(app: Key, key: Key, callee: Component, selector: Mapping[str, str]) -> Json:
    # A Service without ports has to be headless. Its name then resolves to the pod, on any port.
    address = {"ports": ports} if (ports := _ports(callee)) else {"clusterIP": "None"}
    labels = own_labels(app, callee.name, callee.shared)
    return made_object("Service", key, labels, {"selector": dict(selector), **address})


def services(app: App, record: Record) -> Iterator[Json]:
    """An app's Services. During a move those that exist already keep to the previous layout."""
    routes: dict[Key, tuple[Component, Mapping[str, str]]] = {}
    for layout in filter(None, (record.layout, record.previous)):
        assignments = layout.assignments().values()
        for component in app.placed_components:
            instances = layout.instances_of(component.name)
            selector: Mapping[str, str] = own_labels(app.key, component.name, component.shared)
            if component.workload:
                selector = component.workload.selector
            elif len(instances) == 1 and not (component.shared or component.follows_devices):
                selector = instance_labels(app.key, component, instances[0])
            routes[component_service(app.key, component)] = (component, selector)
            if not component.follows_devices:
                continue
            for instance in instances:
                selector = instance_labels(app.key, component, instance)
                routes[instance_service(app.key, instance)] = (component, selector)
            for callee in callees(app, component):
                ends = (component.name, callee.name)
                if _has_one_callee(component, callee) and layout.serving.keys() >= set(ends):
                    for caller, target in {
                        (chain[ends[0]], chain[ends[1]]) for chain in assignments
                    }:
                        selector = instance_labels(app.key, callee, target)
                        routes[_hop_service(app.key, caller, callee.name)] = (callee, selector)
    for key, (callee, selector) in routes.items():
        yield _service(app.key, key, callee, selector)
