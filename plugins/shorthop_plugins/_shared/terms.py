"""The terms of pod affinity, anti-affinity and spread."""

from typing import Any

from shorthop.plugin import Component


def may_select(term: Any, component: Component) -> bool:
    """Whether a term selects the component's pods, if its `namespaceSelector` matches theirs."""
    pod = component.pod
    in_scope = pod.namespace in term.namespaces or term.namespace_selector is not None
    return bool(in_scope and term.selector is not None and term.selector.matches(pod.labels))
