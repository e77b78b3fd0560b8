"""The EdgeQuery resource, and the service area that an EdgeApp answers queries in."""

from enum import StrEnum
from typing import Self

from pydantic import Field, model_validator

from shorthop.api.errors import FieldError
from shorthop.api.schema import (
    Distance,
    Duration,
    Location,
    Name,
    OptionalDistance,
    OptionalSize,
    Schema,
    Size,
    rules,
)
from shorthop.api.status import Reported, Status

_ONE_SIZE = "give exactly one of dataSize and areaOfInterest"


class ServiceAreaSpec(Schema):
    """The circle whose nodes answer a regional service's queries."""

    center: Location
    """The middle of the area."""
    radius_m: Distance = Field(alias="radius")
    """The radius while demand is low, such as 400m or 2km."""
    max_radius_m: OptionalDistance = Field(None, alias="maxRadius")
    """How far the area may grow under load. Left out, there is no limit."""
    max_spatial_resolution: float | None = Field(None, gt=0)
    """The most measuring points per square metre that a query may ask for."""
    max_temporal_resolution: float | None = Field(None, gt=0)
    """The most samples per second that a query may ask for."""
    sample_bytes: Size = Field(1000.0, alias="sampleSize")
    """Bytes in one sample of one measuring point. Default 1k."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.max_radius_m is not None and self.max_radius_m < self.radius_m:
            raise FieldError("maxRadius", "must not be below radius")
        if not self.sample_bytes:
            raise FieldError("sampleSize", "must be above zero")
        return self


class AreaOfInterest(Schema):
    """The samples that a query is about."""

    center: Location
    """The middle of the circle, which must lie wholly within the service's radius."""
    radius_m: Distance = Field(alias="radius")
    """Its radius, such as 100m."""
    spatial_resolution: float = Field(gt=0)
    """Measuring points per square metre."""
    temporal_resolution: float = Field(gt=0)
    """Samples per second at each point."""
    window_ms: Duration = Field(1000.0, alias="window")
    """The span of time that the samples cover. Default 1s."""

    @model_validator(mode="after")
    def _not_empty(self) -> Self:
        for field, value in (("radius", self.radius_m), ("window", self.window_ms)):
            if not value:
                raise FieldError(field, "must be above zero")
        return self


class EdgeQuerySpec(Schema):
    """One request to a regional service."""

    model_config = rules(
        ("has(self.dataSize) != has(self.areaOfInterest)", _ONE_SIZE),
        ("self == oldSelf", "a query cannot be changed; create another"),
    )

    app: Name
    """The EdgeApp that answers, in the same namespace."""
    data_bytes: OptionalSize = Field(None, alias="dataSize")
    """Bytes to collect, such as 12M."""
    area_of_interest: AreaOfInterest | None = None
    """Instead of dataSize: the samples to collect, from which the size follows."""
    device: Name | None = None
    """The EdgeDevice that gets the answer."""

    @model_validator(mode="after")
    def _has_one_size(self) -> Self:
        if (self.data_bytes is None) == (self.area_of_interest is None):
            raise ValueError(_ONE_SIZE)
        if self.data_bytes == 0:
            raise FieldError("dataSize", "must be above zero")
        return self


class Phase(StrEnum):
    """How far a query, or one of its tasks, has come."""

    PENDING = "Pending"
    RUNNING = "Running"
    SUCCEEDED = "Succeeded"
    FAILED = "Failed"
    REJECTED = "Rejected"

    @property
    def is_final(self) -> bool:
        return self not in (Phase.PENDING, Phase.RUNNING)


class TaskStatus(Reported):
    """One shard of one stage."""

    component: str
    """The stage."""
    shard: int
    """Counted from 0."""
    node: str
    """The node that it has reserved, runs on or ran on."""
    phase: Phase = Phase.PENDING
    """Pending until its inputs are done; then Running, and Succeeded or Failed."""
    job: str | None = None
    """Its Job, once it has one."""
    started_at: str | None = None
    """When that Job was made."""
    failed_on: list[str] = []
    """The nodes of its earlier attempts."""


class EdgeQueryStatus(Status):
    """How the query is doing. Its plan is recorded here before it is acted on."""

    phase: Phase | None = None
    """Pending, Running, Succeeded, Failed or Rejected."""
    reason: str | None = None
    """The cause of the phase, as one word."""
    message: str | None = None
    """The cause, for people."""
    tasks: list[TaskStatus] = []
    """Stage by stage, then by shard."""
    radius_meters: float | None = None
    """The radius of the service area that its tasks need."""
    predicted_delay_ms: float | None = None
    """The delay that the plan gives."""
    predicted_qoe: float | None = None
    """The quality of experience at that delay, from 0 to 1."""
    delay_ms: float | None = None
    """The actual delay, from arrival to the answer."""
    qoe: float | None = None
    """The quality of experience at the actual delay."""
    arrived_at: str | None = None
    """When the query was made, to the millisecond."""
    finished_at: str | None = None
    """When it succeeded, failed or was rejected. Its time to live starts then."""


class ServiceAreaStatus(Reported):
    """A regional service's area as it is now."""

    radius_meters: float
    """The current radius."""


QUERY_COLUMNS = [
    ("App", "string", ".spec.app"),
    ("Phase", "string", ".status.phase"),
    ("Reason", "string", ".status.reason"),
    ("Predicted-ms", "number", ".status.predictedDelayMs"),
    ("Delay-ms", "number", ".status.delayMs"),
    ("QoE", "number", ".status.qoe"),
]
