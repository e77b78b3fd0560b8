"""What the operator reports on networks, devices and SLAs, and what every status shares."""

from typing import Literal

from pydantic import ConfigDict, Field

from shorthop.api.schema import Schema, keyed_by


class Reported(Schema):
    """A part of a status. Fields written by a later release are passed over."""

    model_config = ConfigDict(extra="ignore", populate_by_name=True)


class Condition(Reported):
    """One aspect of an object's state."""

    type: str
    """The aspect."""
    status: Literal["True", "False", "Unknown"]
    """Whether it holds."""
    reason: str
    """The cause, as one word."""
    message: str = ""
    """The cause, for people."""
    observed_generation: int | None = None
    """The generation of the spec that this describes."""
    last_transition_time: str = Field(json_schema_extra={"format": "date-time"})
    """When the status last changed."""


class Status(Reported):
    """What the operator has observed."""

    observed_generation: int | None = None
    """The generation of the spec that this describes."""
    conditions: list[Condition] = Field([], json_schema_extra=keyed_by("type"))
    """The object's state."""


class Measurement(Reported):
    """The latency that probes measured between two sites."""

    between: list[str] = Field(min_length=2, max_length=2)
    """The two sites."""
    latency_ms: float = Field(ge=0)
    """Half the smoothed round trip. Planning uses it instead of the declared figure."""
    declared_latency_ms: float | None = None
    """The declared or estimated figure, if there is one."""


class EdgeNetworkStatus(Status):
    """The network as the operator sees it."""

    sites: int | None = None
    """The number of sites, those of Nodes included."""
    links: int | None = None
    """The number of links."""
    measurements: list[Measurement] = []
    """Fresh measurements. A stale one is removed."""


class Assignment(Reported):
    """An instance that serves the device."""

    app: str
    """The EdgeApp."""
    component: str
    """The component."""
    instance: str | None = None
    """The instance. Absent if any of several replicas may answer."""
    node: str | None = None
    """The instance's node."""
    endpoint: str
    """The DNS name to call. It stays the same when the instance moves."""
    latency_ms: float | None = None
    """The device's predicted latency: the worst over the app's SLAs that pass through devices."""


class EdgeDeviceStatus(Status):
    """Where the device is served. The top-level fields repeat the first assignment."""

    app: str | None = None
    """The EdgeApp."""
    instance: str | None = None
    """The instance that the device calls."""
    node: str | None = None
    """That instance's node."""
    endpoint: str | None = None
    """The DNS name to call."""
    latency_ms: float | None = None
    """The predicted latency."""
    assignments: list[Assignment] = []
    """One entry for each component that the device talks to, in each app that selects it."""


class LatencySLAStatus(Status):
    """Whether the SLA holds."""

    met: bool | None = None
    """Whether every device is within max."""
    worst_latency_ms: float | None = None
    """The predicted latency of the worst-off device. Absent if it is unknown."""
    worst_device: str | None = None
    """That device."""
