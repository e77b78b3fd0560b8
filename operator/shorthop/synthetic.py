"""Short ways to write manifests, for benchmarks, the conformance check and tests. Not public."""

from collections.abc import Iterable, Mapping
from typing import Any

from shorthop.api import API_VERSION, GROUP, NETWORK_NAME, SCHEDULER_NAME
from shorthop.model import Json

ZONE = "topology.kubernetes.io/zone"


def ms(milliseconds: float) -> str:
    """A duration as a manifest spells it."""
    return f"{milliseconds:.9f}".rstrip("0").rstrip(".") + "ms"


def resource(
    kind: str, name: str, spec: Json, namespace: str | None = None, labels: Json | None = None
) -> Json:
    optional = {"namespace": namespace, "labels": labels}
    metadata = {"name": name} | {key: value for key, value in optional.items() if value}
    return {"apiVersion": API_VERSION, "kind": kind, "metadata": metadata, "spec": spec}


def node(
    name: str,
    site: str | None = None,
    cpu: float | str = 4,
    memory: str = "8Gi",
    labels: Mapping[str, str] | None = None,
    annotations: Mapping[str, object] | None = None,
    spec: Json | None = None,
    **allocatable: str,
) -> Json:
    """`annotations` are given without the `shorthop.dev/` prefix."""
    metadata = {
        "name": name,
        "labels": {
            "kubernetes.io/hostname": name,
            **({ZONE: site} if site else {}),
            **(labels or {}),
        },
        "annotations": {f"{GROUP}/{key}": str(value) for key, value in (annotations or {}).items()},
    }
    status = {"allocatable": {"cpu": str(cpu), "memory": memory, "pods": "110", **allocatable}}
    return {
        "apiVersion": "v1",
        "kind": "Node",
        "metadata": metadata,
        "spec": spec or {},
        "status": status,
    }


def network(*links: tuple[Any, ...], **spec: object) -> Json:
    """Each link is (site, site, one-way ms) or (site, site, one-way ms, bandwidth)."""
    entries = [
        {"between": [first, second], "latency": ms(latency_ms)}
        | ({"bandwidth": rest[0]} if rest else {})
        for first, second, latency_ms, *rest in links
    ]
    return resource("EdgeNetwork", NETWORK_NAME, {"links": entries, **spec})


def device(
    name: str,
    site: str | None = None,
    role: str = "camera",
    namespace: str | None = None,
    **spec: object,
) -> Json:
    """An app selects it by `role`."""
    return resource(
        "EdgeDevice", name, ({"site": site} if site else {}) | spec, namespace, {"role": role}
    )


def template(
    cpu: float | str = 1,
    image: str = "example:1",
    labels: Json | None = None,
    container: Json | None = None,
    annotations: Json | None = None,
    **pod_spec: object,
) -> Json:
    """A pod template with one container, whose fields `container` adds to or replaces."""
    main = {"name": "main", "image": image, "resources": {"requests": {"cpu": str(cpu)}}}
    metadata = {
        key: value for key, value in (("labels", labels), ("annotations", annotations)) if value
    }
    spec = {"containers": [main | (container or {})], **pod_spec}
    return {"metadata": metadata, "spec": spec} if metadata else {"spec": spec}


def component(
    name: str, cpu: float | str = 1, on: str | None = None, pod: Json | None = None, **spec: object
) -> Json:
    """`on` confines it to a site; `pod` is more arguments for `template`."""
    more: Json = {
        "image": f"{name}:1",
        **({"nodeSelector": {ZONE: on}} if on else {}),
        **(pod or {}),
    }
    source = {} if "workloadRef" in spec else {"template": template(cpu, **more)}
    return {"name": name, **source, **spec}


def flow(source: str, target: str, bandwidth: float | str | None = None, **spec: object) -> Json:
    return {"from": source, "to": target, **({"bandwidth": bandwidth} if bandwidth else {}), **spec}


def app(
    name: str,
    *components: Json,
    flows: Iterable[Json] = (),
    role: str | None = None,
    plugin: str | None = None,
    options: Json | None = None,
    namespace: str | None = None,
    **spec: object,
) -> Json:
    """`role` selects the devices that `device` made with that role."""
    spec = {"components": list(components), "flows": list(flows), **spec}
    if role:
        spec["devices"] = {"matchLabels": {"role": role}}
    if plugin or options:
        spec["placement"] = {"plugin": plugin or "auto", "options": options or {}}
    return resource("EdgeApp", name, spec, namespace)


def sla(
    name: str,
    app_name: str,
    path: Iterable[str],
    max_ms: float,
    namespace: str | None = None,
    **spec: object,
) -> Json:
    spec = {"app": app_name, "path": list(path), "max": ms(max_ms), **spec}
    return resource("LatencySLA", name, spec, namespace)


def pod(name: str, on: str, cpu: float | str = 1, namespace: str = "default", **more: Any) -> Json:
    """A pod that is not Shorthop's, running on the node `on`."""
    made = template(cpu, nodeName=on, **more)
    metadata = made.get("metadata", {}) | {"name": name, "namespace": namespace}
    return {"apiVersion": "v1", "kind": "Pod", "metadata": metadata, "spec": made["spec"]}


def workload(
    kind: str,
    name: str,
    replicas: int = 1,
    cpu: float | str = 1,
    spec: Json | None = None,
    **more: Any,
) -> Json:
    """A Deployment or StatefulSet whose pods name Shorthop as their scheduler."""
    labels = {"app": name}
    more.setdefault("schedulerName", SCHEDULER_NAME)
    pods = template(cpu, labels=labels, **more)
    spec = {
        "replicas": replicas,
        "selector": {"matchLabels": labels},
        "template": pods,
        **(spec or {}),
    }
    return {"apiVersion": "apps/v1", "kind": kind, "metadata": {"name": name}, "spec": spec}
