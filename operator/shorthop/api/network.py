"""The EdgeNetwork resource."""

from pydantic import Field

from shorthop.api import limits
from shorthop.api.schema import (
    Duration,
    Location,
    Name,
    OptionalBandwidth,
    OptionalDuration,
    Schema,
    keyed_by,
    rules,
)


class SiteSpec(Schema):
    """A place with nodes or devices. A site without nodes is a router."""

    name: Name
    """The value of the site label on the site's nodes."""
    location: Location | None = None
    """Where the site is. Latencies that are not declared are estimated from locations."""
    local_latency_ms: Duration = Field(0.0, alias="localLatency")
    """One-way latency between two nodes of the site. Default 0ms."""


class LinkSpec(Schema):
    """A connection between two sites."""

    model_config = rules(
        ("self.between[0] != self.between[1]", "a link joins two sites; use localLatency in one")
    )

    between: list[Name] = Field(min_length=2, max_length=2)
    """The two sites."""
    latency_ms: OptionalDuration = Field(None, alias="latency")
    """One-way latency, such as 9ms. Left out, it is estimated from the sites' locations."""
    bandwidth_bps: OptionalBandwidth = Field(None, alias="bandwidth")
    """Bit/s in each direction, such as 100M. Left out, the link is not a limit."""


class EdgeNetworkSpec(Schema):
    """The cluster's sites and the links between them. The one named "default" is used."""

    site_label: str = Field("topology.kubernetes.io/zone", min_length=1, max_length=317)
    """The Node label that names its site. A node without it is a site of its own name."""
    root: Name | None = None
    """The site at the top of the hierarchy, for the pfp and online-tree plugins."""
    latency_per_100km_ms: Duration = Field(1.0, alias="latencyPer100km")
    """One-way latency per 100 km of great circle, where only locations are known. Default 1ms."""
    sites: list[SiteSpec] = Field([], max_length=limits.SITES, json_schema_extra=keyed_by("name"))
    """Sites that have a location or a local latency, or that have no nodes."""
    links: list[LinkSpec] = Field([], max_length=limits.LINKS)
    """Two sites without a link are reached by the least-latency chain of links."""
