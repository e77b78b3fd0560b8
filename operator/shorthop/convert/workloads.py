"""What `init` needs from ordinary manifests: workloads, their Services and their settings."""

import base64
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from shorthop.api import SCHEDULER_NAME, labels
from shorthop.api.errors import FieldError, InputError, reading
from shorthop.manifests import Manifest

_WORKLOADS = ("Deployment", "StatefulSet")
_NOT_PLACED = ("DaemonSet", "Job", "CronJob")
_ROUTES = ("Ingress", "HTTPRoute", "GRPCRoute")
_OBJECT_NAME = r"[a-z0-9]([-a-z0-9.]{0,251}[a-z0-9])?"


class Setting(NamedTuple):
    """Text that may hold an address."""

    origin: str
    """Where the user finds it: a variable's name, "args" or a file. Never the value."""
    text: str
    secret: bool = False


@dataclass(eq=False)
class Workload:
    kind: str
    name: str
    pod_labels: dict[str, str]
    uses_shorthop: bool
    settings: list[Setting]


@dataclass
class Service:
    workloads: list[Workload]
    ports: set[str]


@dataclass
class Namespace:
    is_stated: bool = False
    """Whether any workload names it, as opposed to leaving it to kubectl."""
    workloads: list[Workload] = field(default_factory=list)
    services: dict[str, Service] = field(default_factory=dict)
    exposed: set[str] = field(default_factory=set)
    """Services that are reached from outside the cluster."""
    left_out: list[str] = field(default_factory=list)


_Config = dict[tuple[str, str], dict[str, str]]
"""The data of a namespace's ConfigMaps and Secrets, by kind and name."""


def survey(objects: Sequence[Manifest]) -> dict[str, Namespace]:
    namespaces: defaultdict[str, Namespace] = defaultdict(Namespace)
    configs: defaultdict[str, _Config] = defaultdict(dict)
    for manifest in _of_kind(objects, "ConfigMap", "Secret"):
        with _opened(manifest) as (namespace, name, body):
            configs[namespace][body["kind"], name] = _data(body)
    seen: set[tuple[str, str, str]] = set()
    for manifest in _of_kind(objects, *_WORKLOADS):
        with _opened(manifest) as (namespace, name, body):
            for key, value in (("name", name), ("namespace", namespace)):
                if not re.fullmatch(_OBJECT_NAME, value):
                    raise FieldError(f"metadata.{key}", f"{value!r} is not a valid {key}")
            if (namespace, body["kind"], name) in seen:
                raise ValueError("is given twice; for overlays, pipe in `kubectl kustomize`")
            seen.add((namespace, body["kind"], name))
            if labels.COMPONENT not in (body["metadata"].get("labels") or {}):
                namespaces[namespace].is_stated |= bool(body["metadata"].get("namespace"))
                namespaces[namespace].workloads.append(_workload(name, body, configs[namespace]))
    for manifest in _of_kind(objects, "Service", *_ROUTES, *_NOT_PLACED):
        with _opened(manifest) as (namespace, name, body):
            if body["kind"] == "Service":
                _add_service(namespaces[namespace], name, body.get("spec") or {})
            elif body["kind"] in _ROUTES:
                namespaces[namespace].exposed.update(_backends(body.get("spec")))
            else:
                namespaces[namespace].left_out.append(f"{body['kind']} {name}")
    return dict(namespaces)


def _of_kind(objects: Sequence[Manifest], *kinds: str) -> list[Manifest]:
    return [manifest for manifest in objects if manifest.body["kind"] in kinds]


@contextmanager
def _opened(manifest: Manifest) -> Iterator[tuple[str, str, dict[str, Any]]]:
    """Namespace, name and body; a fault in the block is reported as the object's."""
    subject = manifest.body["kind"]
    try:
        with reading("metadata"):
            metadata = manifest.body.get("metadata") or {}
            namespace = str(metadata.get("namespace") or "default")
            name = str(metadata.get("name") or "")
        subject += f" {namespace}/{name}"
        with reading(""):
            yield namespace, name, manifest.body
    except FieldError as error:
        raise InputError(subject, error.field, error.cause, manifest.source) from None


def _data(body: dict[str, Any]) -> dict[str, str]:
    data = {key: str(value) for key, value in (body.get("data") or {}).items()}
    if body["kind"] == "Secret":
        for key, value in data.items():
            try:
                data[key] = base64.b64decode(value).decode(errors="replace")
            except ValueError:  # a placeholder, or encrypted at rest
                data[key] = ""
    return data | {key: str(value) for key, value in (body.get("stringData") or {}).items()}


def _workload(name: str, body: dict[str, Any], config: _Config) -> Workload:
    with reading("spec"):
        template = body["spec"]["template"]
    with reading("spec.template"):
        pod, pod_labels = template["spec"], (template.get("metadata") or {}).get("labels")
        containers = [*pod["containers"], *(pod.get("initContainers") or [])]
        settings = [each for container in containers for each in _settings(container, config)]
        for volume in pod.get("volumes") or []:
            config_map = (volume.get("configMap") or {}).get("name", "")
            for file, text in config.get(("ConfigMap", config_map), {}).items():
                uncommented = re.sub(r"(?m)^[ \t]*#.*", "", text)
                settings.append(Setting(f"{file} of ConfigMap {config_map}", uncommented))
        uses_shorthop = pod.get("schedulerName") == SCHEDULER_NAME
        return Workload(body["kind"], name, dict(pod_labels or {}), uses_shorthop, settings)


def _settings(container: dict[str, Any], config: _Config) -> list[Setting]:
    """The variables as `NAME=value`, and the command line, with `$(NAME)` filled in."""
    values: dict[str, str] = {}
    secrets: set[str] = set()

    def setting(origin: str, text: str) -> Setting:
        used = re.findall(r"\$\((\w+)\)", text)
        if sum(len(values.get(name, "")) for name in used) < 10_000:
            text = re.sub(r"\$\((\w+)\)", lambda match: values.get(match[1], match[0]), text)
        return Setting(origin, text, not secrets.isdisjoint([origin, *used]))

    for source in container.get("envFrom") or []:
        for kind, key in (("ConfigMap", "configMapRef"), ("Secret", "secretRef")):
            for name, value in config.get(
                (kind, (source.get(key) or {}).get("name", "")), {}
            ).items():
                values[name := (source.get("prefix") or "") + name] = value
                secrets.update([name] if kind == "Secret" else [])
    for variable in container.get("env") or []:
        name = variable["name"]
        _, values[name], secret = setting(name, str(variable.get("value") or ""))
        for kind, key in (("ConfigMap", "configMapKeyRef"), ("Secret", "secretKeyRef")):
            if ref := (variable.get("valueFrom") or {}).get(key):
                values[name] = config.get((kind, ref.get("name")), {}).get(ref.get("key"), "")
                secret = kind == "Secret"
        secrets.update([name] if secret else [])
    settings = [Setting(name, f"{name}={text}", name in secrets) for name, text in values.items()]
    for key in ("command", "args"):
        settings.append(setting(key, " ".join(map(str, container.get(key) or []))))
    return settings


def _add_service(namespace: Namespace, name: str, spec: dict[str, Any]) -> None:
    with reading("spec"):
        selector = spec.get("selector") or {}
        namespace.services[name] = Service(
            [
                w
                for w in namespace.workloads
                if selector and selector.items() <= w.pod_labels.items()
            ],
            {
                str(port.get(key))
                for port in spec.get("ports") or []
                for key in ("port", "targetPort")
            },
        )
        if spec.get("type") in ("LoadBalancer", "NodePort"):
            namespace.exposed.add(name)


def _backends(value: Any, parent: str = "") -> Iterator[str]:
    """The Services named anywhere in an Ingress or a Gateway API route."""
    if isinstance(value, list):
        for item in value:
            yield from _backends(item, parent)
    elif isinstance(value, dict):
        if parent in ("service", "backendRefs"):
            yield str(value.get("name"))
        for key, item in value.items():
            yield from _backends(item, key)
