"""The LatencySLA resource."""

from typing import Self

from pydantic import Field, model_validator

from shorthop.api import limits
from shorthop.api.errors import FieldError
from shorthop.api.schema import Duration, Label, Name, OptionalDuration, Schema


class LatencySLASpec(Schema):
    """A limit on the latency along one path through an app. An app may have several."""

    app: Name
    """The EdgeApp, in the same namespace."""
    path: list[Label] = Field(min_length=1, max_length=limits.PATH_LENGTH)
    """Components, or "devices", in the order of a request. Each hop follows a flow, either way."""
    max_ms: Duration = Field(alias="max")
    """The hard limit for every device, such as 60ms."""
    preferred_ms: OptionalDuration = Field(None, alias="preferred")
    """The latency to aim for where there is room. At most max."""
    overhead_ms: Duration = Field(0.0, alias="overhead")
    """Time spent outside the cluster, added once. Default 0ms."""

    @model_validator(mode="after")
    def _preferred_within_max(self) -> Self:
        if self.preferred_ms is not None and self.preferred_ms > self.max_ms:
            raise FieldError("preferred", "must not be above max")
        return self
