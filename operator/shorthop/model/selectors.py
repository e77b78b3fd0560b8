"""Label and node selectors, evaluated as Kubernetes does."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple, Self

from shorthop.api.errors import suggest
from shorthop.api.schema import LabelSelector
from shorthop.model import Json

_OPERATORS = ("In", "NotIn", "Exists", "DoesNotExist", "Gt", "Lt")
_INTEGER = re.compile(r"[-+]?[0-9]{1,19}")


def _string(value: object) -> str:
    return value if isinstance(value, str) else "" if value is None else str(value).lower()


def strings(mapping: Json | None) -> dict[str, str]:
    """A map of labels or annotations, in which hand-written files may have left numbers."""
    return {key: _string(value) for key, value in mapping.items()} if mapping else {}


class Requirement(NamedTuple):
    """One condition on one label."""

    key: str
    operator: str
    values: frozenset[str] = frozenset()

    def matches(self, labels: Mapping[str, str]) -> bool:
        value = labels.get(self.key)
        match self.operator:
            case "In":
                return value in self.values
            case "NotIn":
                return value not in self.values
            case "Exists":
                return value is not None
            case "DoesNotExist":
                return value is None
        numbers = [value or "", *self.values]
        if len(numbers) != 2 or not all(map(_INTEGER.fullmatch, numbers)):
            return False
        difference = int(numbers[0]) - int(numbers[1])
        return difference > 0 if self.operator == "Gt" else difference < 0

    def __str__(self) -> str:
        values = ", ".join(sorted(self.values))
        if self.operator == "In" and len(self.values) == 1:
            return f"{self.key}={values}"
        return f"{self.key} {self.operator}" + (f" ({values})" if values else "")


@dataclass(frozen=True, slots=True)
class Selector:
    """Conditions that must all hold. With none, it matches everything."""

    requirements: tuple[Requirement, ...] = ()

    @classmethod
    def of(cls, labels: Json | None = None, expressions: list[Json] | None = None) -> Self:
        found = [Requirement(k, "In", frozenset([v])) for k, v in sorted(strings(labels).items())]
        for expression in expressions or ():
            if (operator := expression["operator"]) not in _OPERATORS:
                raise ValueError(f"unknown operator {operator!r}{suggest(operator, _OPERATORS)}")
            values = frozenset(map(_string, expression.get("values") or ()))
            found.append(Requirement(str(expression["key"]), operator, values))
        return cls(tuple(found))

    @classmethod
    def read(cls, selector: Json | LabelSelector) -> Self:
        if isinstance(selector, LabelSelector):
            selector = selector.model_dump(by_alias=True)
        return cls.of(selector.get("matchLabels"), selector.get("matchExpressions"))

    def matches(self, labels: Mapping[str, str]) -> bool:
        return all(requirement.matches(labels) for requirement in self.requirements)

    def __and__(self, other: "Selector") -> "Selector":
        return Selector(tuple(dict.fromkeys(self.requirements + other.requirements)))

    def __str__(self) -> str:
        return ", ".join(map(str, self.requirements))


@dataclass(frozen=True, slots=True)
class NodeChoice:
    """Alternative (labels, fields) selectors, of which a node must match one."""

    origin: str
    """What asks for it, such as "nodeSelector" or "volume data-db-0"."""
    terms: tuple[tuple[Selector, Selector], ...]

    @classmethod
    def labelled(cls, origin: str, selector: Selector) -> tuple[Self, ...]:
        """The choice of nodes with these labels; none at all if the selector is empty."""
        return (cls(origin, ((selector, Selector()),)),) if selector.requirements else ()

    @classmethod
    def named(cls, origin: str, node: str) -> Self:
        return cls(origin, ((Selector(), Selector.of({"metadata.name": node})),))

    @classmethod
    def read(cls, origin: str, node_selector: Json) -> Self:
        """From a NodeSelector, in which an empty term matches nothing."""
        terms = (
            (
                Selector.of(None, term.get("matchExpressions")),
                Selector.of(None, term.get("matchFields")),
            )
            for term in node_selector.get("nodeSelectorTerms") or ()
        )
        return cls(origin, tuple(term for term in terms if (term[0] & term[1]).requirements))

    def matches(self, name: str, labels: Mapping[str, str]) -> bool:
        return any(
            by_label.matches(labels) and by_field.matches({"metadata.name": name})
            for by_label, by_field in self.terms
        )

    def __str__(self) -> str:
        return f"{self.origin} ({' or '.join(str(a & b) for a, b in self.terms)})"
