"""What all resource schemas share: the base class, field types, and readable validation errors."""

import math
from collections.abc import Callable
from typing import Annotated, Any, Literal, Self, TypeVar, get_args

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    StringConstraints,
    ValidationError,
    WithJsonSchema,
    model_validator,
)
from pydantic.alias_generators import to_camel

from shorthop.api import limits, units
from shorthop.api.errors import FieldError, suggest


class Schema(BaseModel):
    """An immutable part of a resource. Fields are camelCase in YAML; unknown ones are errors."""

    model_config = ConfigDict(
        alias_generator=to_camel,
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        use_attribute_docstrings=True,
    )


def _with_unit(parser: Callable[[object], float], pattern: str, *, integers: bool) -> list[Any]:
    schema: dict[str, Any] = {"pattern": pattern, "maxLength": 64}
    if integers:
        schema |= {"x-kubernetes-int-or-string": True, "minimum": 0}
    else:
        schema["type"] = "string"
    return [BeforeValidator(parser), WithJsonSchema(schema)]


_DURATION = _with_unit(units.parse_duration_ms, units.DURATION_PATTERN, integers=False)
_BANDWIDTH = _with_unit(units.parse_bandwidth, units.BANDWIDTH_PATTERN, integers=True)
_SIZE = _with_unit(units.parse_size, units.SIZE_PATTERN, integers=True)
_DISTANCE = _with_unit(units.parse_distance_m, units.DISTANCE_PATTERN, integers=False)

Duration = Annotated[float, *_DURATION]
"""Written with a unit, held in milliseconds."""
OptionalDuration = Annotated[float | None, *_DURATION]
"""May be left out, but not left blank: a blank latency is a mistake, never "unknown" or zero."""
Bandwidth = Annotated[float, *_BANDWIDTH]
"""Held in bit/s."""
OptionalBandwidth = Annotated[float | None, *_BANDWIDTH]
Size = Annotated[float, *_SIZE]
"""Held in bytes."""
OptionalSize = Annotated[float | None, *_SIZE]
Distance = Annotated[float, *_DISTANCE]
"""Held in metres."""
OptionalDistance = Annotated[float | None, *_DISTANCE]

DNS_LABEL = r"^[a-z0-9]([-a-z0-9]*[a-z0-9])?$"
Label = Annotated[str, StringConstraints(min_length=1, max_length=63, pattern=DNS_LABEL)]
Name = Annotated[str, StringConstraints(min_length=1, max_length=253)]


def _plain_json(value: Any, depth: int = 1) -> Any:
    """Refuse what could not be copied, hashed or sent to an API server later."""
    if isinstance(value, dict | list):
        if depth > limits.DEPTH:
            raise ValueError(f"is nested more than {limits.DEPTH} deep")
        if isinstance(value, dict) and not all(isinstance(key, str) for key in value):
            raise ValueError("has a key that is not text; put it in quotes")
        for item in value.values() if isinstance(value, dict) else value:
            if type(item) is not str:
                _plain_json(item, depth + 1)
    elif isinstance(value, float) and not math.isfinite(value):
        raise ValueError(f"holds {value}, which is not a number that JSON has")
    return value


Freeform = Annotated[
    dict[str, Any],
    AfterValidator(_plain_json),
    WithJsonSchema({"type": "object", "x-kubernetes-preserve-unknown-fields": True}),
]


def rules(*checks: tuple[str, str]) -> ConfigDict:
    """CEL rules, as (rule, message), by which the API server refuses what a validator would."""
    validations: Any = [{"rule": rule, "message": message} for rule, message in checks]
    return ConfigDict(json_schema_extra={"x-kubernetes-validations": validations})


def keyed_by(key: str) -> dict[str, Any]:
    """Schema markers by which the API server refuses two list entries with the same `key`."""
    return {"x-kubernetes-list-type": "map", "x-kubernetes-list-map-keys": [key]}


class Location(Schema):
    """A point on Earth."""

    latitude: float = Field(ge=-90, le=90)
    """Degrees north."""
    longitude: float = Field(ge=-180, le=180)
    """Degrees east."""


class LabelRequirement(Schema):
    """One condition on a label."""

    model_config = rules(
        (
            "(has(self.values) && size(self.values) > 0) == (self.operator in ['In', 'NotIn'])",
            "In and NotIn need values, and the other operators take none",
        )
    )

    key: str = Field(min_length=1, max_length=317)
    """The label's key."""
    operator: Literal["In", "NotIn", "Exists", "DoesNotExist"]
    """How the label relates to the values."""
    values: list[str] = []
    """Required for In and NotIn, and empty otherwise."""

    @model_validator(mode="after")
    def _values_suit_operator(self) -> Self:
        if bool(self.values) != (self.operator in ("In", "NotIn")):
            cause = "must be empty" if self.values else "must not be empty"
            raise FieldError("values", f"{cause} for operator {self.operator}")
        return self


class LabelSelector(Schema):
    """A Kubernetes label selector. An empty one matches everything."""

    match_labels: dict[str, str] = {}
    """Labels that must all be present with these values."""
    match_expressions: list[LabelRequirement] = Field([], max_length=limits.EXPRESSIONS)
    """Conditions that must all hold."""


SchemaT = TypeVar("SchemaT", bound=BaseModel)


def parse(schema: type[SchemaT], data: object, field: str = "spec") -> SchemaT:
    """Validate `data`, or raise a FieldError for the fault that best explains the rest."""
    try:
        return schema.model_validate({} if data is None else data)
    except ValidationError as failure:
        # A misspelt field also shows up as a missing one; the misspelling is the cause.
        error = min(failure.errors(), key=lambda error: error["type"] != "extra_forbidden")
    path = field + "".join(f"[{p}]" if isinstance(p, int) else f".{p}" for p in error["loc"])
    context = error.get("ctx", {})
    cause = error["msg"].removeprefix("Value error, ").removeprefix("Input ")
    if isinstance(inner := context.get("error"), FieldError):
        path, cause = ".".join(filter(None, (path, inner.field))), inner.cause
    elif error["type"] == "extra_forbidden":
        *parents, name = error["loc"]
        cause = "unknown field" + suggest(str(name), _fields_at(schema, parents))
    elif error["type"] == "missing":
        cause = "is required"
    elif error["input"] is None and error["type"] != "value_error":
        cause = "is blank; give it a value or leave it out"
    elif error["type"] in ("too_short", "too_long"):
        most = error["type"] == "too_long"
        limit = context["max_length" if most else "min_length"]
        cause = f"has {context['actual_length']:,} entries; "
        cause += f"the limit is {limit:,}" if most else f"it needs at least {limit}"
    elif error["type"] == "model_type":
        cause = "should be a mapping of fields"
    elif error["type"] == "greater_than":
        cause = f"should be greater than {context['gt']:g}"
    elif context.get("pattern") == DNS_LABEL:
        cause = f"{error['input']!r} may hold only lower-case letters, digits and inner dashes"
    elif error["type"] != "value_error" and isinstance(error["input"], str | int | float):
        cause += f", not {str(error['input'])[:80]!r}"
    raise FieldError(path, cause)


def _fields_at(schema: type[BaseModel], path: list[int | str]) -> list[str]:
    fields = {info.alias or name: info.annotation for name, info in schema.model_fields.items()}
    names = [part for part in path if isinstance(part, str)]
    if not names:
        return list(fields)
    pending: list[Any] = [fields.get(names[0])]
    while pending:
        annotation = pending.pop()
        if isinstance(annotation, type) and issubclass(annotation, BaseModel):
            return _fields_at(annotation, list(names[1:]))
        pending += get_args(annotation)
    return []
