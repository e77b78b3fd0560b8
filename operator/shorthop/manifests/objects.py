"""Find the Kubernetes objects in a document."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from shorthop.api import GROUP, PLURALS
from shorthop.api.errors import InputError, suggest
from shorthop.manifests.documents import Document
from shorthop.manifests.field_types import settle_types

_TELLTALE_FIELDS = (
    {"components", "flows"},
    {"sites", "links"},
    {"app", "path", "max"},
    {"accessLatency"},
    {"latencies"},
)


@dataclass(frozen=True, slots=True)
class Manifest:
    """One object, which has a `kind`."""

    body: dict[str, Any]
    source: str
    """Where it starts, as `file:line`."""


def objects_in(document: Document, file: str) -> Iterator[Manifest]:
    """The document's object, or those of its list, in order. Anything else is skipped."""
    if isinstance(document.value, dict | list):
        try:
            settle_types(document.value)
        except ValueError as error:
            raise InputError("", "", str(error), f"{file}:{document.line}") from None
    return _unwrap(document.value, document.line, document.item_lines, file)


def _unwrap(value: Any, line: int, item_lines: dict[int, int], file: str) -> Iterator[Manifest]:
    if isinstance(value, list):
        for item in value:
            yield from _unwrap(item, item_lines.get(id(item), line), item_lines, file)
    elif isinstance(value, dict):
        kind, source = value.get("kind"), f"{file}:{line}"
        if _is_list(value):
            yield from _unwrap(_items(value, source), line, item_lines, file)
        elif not kind or not isinstance(kind, str):
            if _is_meant_for_shorthop(value):
                cause = f"is required; choose from {', '.join(PLURALS)}"
                raise InputError(_subject("object", value), "kind", cause, source)
        elif kind not in PLURALS and _in_our_group(value):
            cause = f"{GROUP} has no such kind{suggest(kind, PLURALS)}"
            raise InputError(_subject(kind, value), "kind", cause, source)
        else:
            yield Manifest(value, source)


def _is_list(body: dict[str, Any]) -> bool:
    """By its kind or, should that be missing or misspelt, by the objects that it holds."""
    kind, items = str(body.get("kind")), body.get("items")
    if kind == "List" or (kind.endswith("List") and "items" in body):
        return True
    first = items[0] if isinstance(items, list) and items else None
    return isinstance(first, dict) and "kind" in first and "apiVersion" in first


def _items(body: dict[str, Any], source: str) -> list[dict[str, Any]]:
    """A list's items. The API server leaves out their kind, as `NodeList` already says it."""
    kind, items = str(body.get("kind") or "List"), body.get("items") or []
    if not isinstance(items, list) or not all(isinstance(item, dict | None) for item in items):
        raise InputError(kind, "items", "must be a list of objects", source)
    items = [item for item in items if item]
    if kind.endswith("List") and (kind := kind.removesuffix("List")):
        for item in items:
            item["kind"] = item.get("kind") or kind
            if "apiVersion" in body:
                item.setdefault("apiVersion", body["apiVersion"])
    return items


def _in_our_group(body: dict[str, Any]) -> bool:
    return str(body.get("apiVersion")).partition("/")[0] == GROUP


def _is_meant_for_shorthop(body: dict[str, Any]) -> bool:
    if _in_our_group(body):
        return True
    if "apiVersion" in body or not isinstance(spec := body.get("spec"), dict):
        return False
    misspelt_key = any(isinstance(value, str) and value in PLURALS for value in body.values())
    return misspelt_key or any(fields <= spec.keys() for fields in _TELLTALE_FIELDS)


def _subject(kind: str, body: dict[str, Any]) -> str:
    metadata = body.get("metadata")
    name = metadata.get("name") if isinstance(metadata, dict) else None
    return f"{kind} {name}" if name else kind
