"""Give Kubernetes fields their types by name, as YAML's look-alike scalars cannot."""

import re
from typing import Any

from shorthop.manifests.documents import MAX_DEPTH, TOO_DEEP

_TEXT_MAPS = {"labels", "annotations", "nodeSelector", "matchLabels", "selector", "data"}
_SELECTOR_PARTS = {"matchLabels", "matchExpressions", "nodeSelectorTerms"}
_TEXT_LISTS = {"values", "between", "path", "command", "args"}
_TEXT = """name namespace key site root app device from to nodeName claimName volumeName
    storageClassName priorityClassName serviceName"""
_BOOLEAN = """hostNetwork hostPID hostIPC hostUsers unschedulable readOnly optional controller
    paused suspend globalDefault privileged allowPrivilegeEscalation readOnlyRootFilesystem
    runAsNonRoot automountServiceAccountToken enableServiceLinks shareProcessNamespace stdin tty
    immutable publishNotReadyAddresses allowVolumeExpansion shared perDevice"""
_NUMBER = """replicas priority port targetPort containerPort hostPort maxSkew minDomains weight
    tolerationSeconds defaultMode mode maxDevices"""
_TRUTH = dict.fromkeys(("true", "yes", "y", "on"), True) | dict.fromkeys(
    ("false", "no", "n", "off"), False
)


def _text(value: Any) -> Any:
    if isinstance(value, bool):
        return "true" if value else "false"
    return str(value) if isinstance(value, int | float) else value


def _boolean(value: Any) -> Any:
    return _TRUTH.get(value.lower(), value) if isinstance(value, str) else value


def _integer(value: Any) -> Any:
    """As kubectl reads it: `0644` is octal."""
    if isinstance(value, str) and (match := re.fullmatch(r"0o?([0-7]{1,20})", value)):
        return int(match[1], 8)
    if isinstance(value, str) and re.fullmatch(r"[-+]?[0-9]{1,20}", value):
        return int(value)
    return int(value) if isinstance(value, float) and value.is_integer() else value


_CONVERTERS = {
    name: converter
    for names, converter in ((_TEXT, _text), (_BOOLEAN, _boolean), (_NUMBER, _integer))
    for name in names.split()
}


def settle_types(value: dict[str, Any] | list[Any], field: str = "", depth: int = 1) -> None:
    """Convert, in place, the scalars of an object's `field`. Too deep a value is a ValueError."""
    if depth > MAX_DEPTH:
        raise ValueError(TOO_DEEP)
    if isinstance(value, list):
        for index, item in enumerate(value):
            if type(item) is dict or type(item) is list:
                settle_types(item, "", depth + 1)
            elif field in _TEXT_LISTS:
                value[index] = _text(item)
        return
    for key, item in value.items():
        if type(item) is dict or type(item) is list:
            settle_types(item, key, depth + 1)
        elif field in _TEXT_MAPS:
            if type(item) is not str and key not in _SELECTOR_PARTS:
                value[key] = "" if item is None else _text(item)
        elif key in _CONVERTERS:
            value[key] = _CONVERTERS[key](item)
        elif key == "value" and ("key" in value or "name" in value):
            value[key] = _text(item)  # of a taint, toleration or variable; not a PriorityClass
