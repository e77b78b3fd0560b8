"""The EdgeDevice resource."""

from typing import Self

from pydantic import Field, model_validator

from shorthop.api import limits
from shorthop.api.schema import Duration, Location, Name, Schema, rules

_ONE_FORM = "give exactly one of site, latencies and location"


class EdgeDeviceSpec(Schema):
    """A camera, sensor or robot that uses an app. It is not a Node."""

    model_config = rules(
        ("[has(self.site), has(self.latencies), has(self.location)].exists_one(x, x)", _ONE_FORM)
    )

    site: Name | None = None
    """The site that the device is attached to."""
    latencies_ms: dict[str, Duration] | None = Field(
        None, alias="latencies", min_length=1, max_length=limits.SITES
    )
    """Measured one-way latency by site. Other sites are reached through the best listed one."""
    location: Location | None = None
    """Where the device is. Its latency is estimated directly to every site with a location."""
    access_latency_ms: Duration = Field(0.0, alias="accessLatency")
    """One-way latency of the device's own connection, added in all three forms. Default 0ms."""

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if [self.site, self.latencies_ms, self.location].count(None) != 2:
            raise ValueError(_ONE_FORM)
        return self
