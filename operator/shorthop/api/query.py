"""The EdgeQuery resource, and the service area that an EdgeApp answers queries in."""

from pydantic import Field

from shorthop.api.schema import (
    Distance,
    Location,
    Name,
    OptionalDistance,
    OptionalSize,
    Schema,
)
from shorthop.api.status import Status


class ServiceAreaSpec(Schema):
    """The circle whose nodes answer a regional service's queries."""

    center: Location
    """The middle of the area."""
    radius_m: Distance = Field(alias="radius")
    """The radius while demand is low, such as 400m or 2km."""
    max_radius_m: OptionalDistance = Field(None, alias="maxRadius")
    """How far the area may grow under load. Left out, there is no limit."""


class EdgeQuerySpec(Schema):
    """One request to a regional service."""

    app: Name
    """The EdgeApp that answers, in the same namespace."""
    data_bytes: OptionalSize = Field(None, alias="dataSize")
    """Bytes to collect, such as 12M."""
    device: Name | None = None
    """The EdgeDevice that gets the answer."""


class EdgeQueryStatus(Status):
    """How the query is doing."""

    phase: str | None = None
    """Pending, Running, Succeeded, Failed or Rejected."""


class ServiceAreaStatus(Schema):
    """A regional service's area as it is now."""

    radius_meters: float
    """The current radius."""


QUERY_COLUMNS = [("App", "string", ".spec.app"), ("Phase", "string", ".status.phase")]
