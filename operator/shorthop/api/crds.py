"""CRDs generated from the schemas. `python -m shorthop.api.crds` writes them."""

from pathlib import Path
from typing import Any, NamedTuple

import yaml
from pydantic import BaseModel

from shorthop.api import GROUP, PLURALS, VERSION
from shorthop.api.app import EdgeAppSpec
from shorthop.api.app_status import EdgeAppStatus
from shorthop.api.device import EdgeDeviceSpec
from shorthop.api.network import EdgeNetworkSpec
from shorthop.api.query import QUERY_COLUMNS, EdgeQuerySpec, EdgeQueryStatus
from shorthop.api.sla import LatencySLASpec
from shorthop.api.status import EdgeDeviceStatus, EdgeNetworkStatus, LatencySLAStatus

_HEADER = "# Generated from operator/shorthop/api by `make crds`. Do not edit.\n"


class _Kind(NamedTuple):
    spec: type[BaseModel]
    status: type[BaseModel]
    short_name: str
    columns: list[tuple[str, str, str]]


def _condition(name: str, kind: str, field: str = "status") -> tuple[str, str, str]:
    return name, "string", f'.status.conditions[?(@.type=="{kind}")].{field}'


_KINDS = {
    "EdgeNetwork": _Kind(
        EdgeNetworkSpec,
        EdgeNetworkStatus,
        "enet",
        [
            ("Sites", "integer", ".status.sites"),
            ("Links", "integer", ".status.links"),
            _condition("Ready", "Ready"),
        ],
    ),
    "EdgeDevice": _Kind(
        EdgeDeviceSpec,
        EdgeDeviceStatus,
        "edev",
        [
            ("Site", "string", ".spec.site"),
            ("App", "string", ".status.app"),
            ("Instance", "string", ".status.instance"),
            ("Node", "string", ".status.node"),
            ("Latency-ms", "number", ".status.latencyMs"),
            _condition("Reason", "Ready", "reason"),
        ],
    ),
    "EdgeApp": _Kind(
        EdgeAppSpec,
        EdgeAppStatus,
        "eapp",
        [
            _condition("Admitted", "Admitted"),
            ("Ready", "string", ".status.ready"),
            _condition("SLA-Met", "SLAMet"),
            ("Worst-ms", "number", ".status.worstLatencyMs"),
            ("Plugin", "string", ".status.plan.plugin"),
            _condition("Reason", "Admitted", "reason"),
        ],
    ),
    "LatencySLA": _Kind(
        LatencySLASpec,
        LatencySLAStatus,
        "sla",
        [
            ("App", "string", ".spec.app"),
            ("Max", "string", ".spec.max"),
            ("Worst-ms", "number", ".status.worstLatencyMs"),
            ("Met", "boolean", ".status.met"),
            _condition("Reason", "SLAMet", "reason"),
        ],
    ),
    "EdgeQuery": _Kind(EdgeQuerySpec, EdgeQueryStatus, "equery", QUERY_COLUMNS),
}


def _structural(node: dict[str, Any], definitions: dict[str, Any]) -> dict[str, Any]:
    """Turn JSON Schema into Kubernetes' dialect: no references, no null, boolean exclusivity.

    Defaults are dropped, so that stored objects hold only what their authors wrote.
    """
    node = {key: value for key, value in node.items() if key not in ("title", "default")}
    if "anyOf" in node:
        (inner,) = (option for option in node.pop("anyOf") if option.get("type") != "null")
        return _structural(inner | node, definitions)
    if "$ref" in node:
        return _structural(definitions[node.pop("$ref").rsplit("/", 1)[1]] | node, definitions)
    if isinstance(node.get("additionalProperties"), bool):
        del node["additionalProperties"]
    for bound in ("Minimum", "Maximum"):
        if f"exclusive{bound}" in node:
            node |= {bound.lower(): node[f"exclusive{bound}"], f"exclusive{bound}": True}
    for key in ("items", "additionalProperties"):
        if key in node:
            node[key] = _structural(node[key], definitions)
    if "properties" in node:
        fields = node["properties"].items()
        node["properties"] = {name: _structural(field, definitions) for name, field in fields}
    if "description" in node:
        node["description"] = " ".join(node["description"].split())
    return node


def _schema_of(model: type[BaseModel]) -> dict[str, Any]:
    schema = model.model_json_schema(by_alias=True)
    return _structural(schema, schema.pop("$defs", {}))


def definition(kind: str) -> dict[str, Any]:
    """The CRD of one kind."""
    entry = _KINDS[kind]
    spec = _schema_of(entry.spec)
    columns = [*entry.columns, ("Age", "date", ".metadata.creationTimestamp")]
    schema = {
        "type": "object",
        "description": spec["description"],
        "properties": {"spec": spec, "status": _schema_of(entry.status)},
    }
    if kind != "EdgeNetwork":
        schema["required"] = ["spec"]
    version = {
        "name": VERSION,
        "served": True,
        "storage": True,
        "subresources": {"status": {}},
        "additionalPrinterColumns": [
            {"name": name, "type": type_, "jsonPath": path} for name, type_, path in columns
        ],
        "schema": {"openAPIV3Schema": schema},
    }
    return {
        "apiVersion": "apiextensions.k8s.io/v1",
        "kind": "CustomResourceDefinition",
        "metadata": {
            "name": f"{PLURALS[kind]}.{GROUP}",
            # Deleting a CRD deletes its objects and their pods, so `helm uninstall` leaves it.
            "annotations": {"helm.sh/resource-policy": "keep"},
        },
        "spec": {
            "group": GROUP,
            "scope": "Cluster" if kind == "EdgeNetwork" else "Namespaced",
            "names": {
                "kind": kind,
                "plural": PLURALS[kind],
                "singular": kind.lower(),
                "shortNames": [entry.short_name],
                "categories": ["shorthop"],
            },
            "versions": [version],
        },
    }


class _Dumper(yaml.SafeDumper):
    def ignore_aliases(self, data: Any) -> bool:
        return True


def files() -> dict[str, str]:
    """The generated files' contents, by path from the repository's root."""
    texts = {PLURALS[kind]: yaml.dump(definition(kind), Dumper=_Dumper) for kind in _KINDS}
    result = {f"crds/{plural}.yaml": _HEADER + text for plural, text in texts.items()}
    # `helm upgrade` never touches a chart's crds/ folder, so the chart has them as a template.
    result["helm/shorthop/templates/crds.yaml"] = _HEADER + "---\n".join(texts.values())
    return result


if __name__ == "__main__":
    for name, content in files().items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(content, encoding="utf-8")
