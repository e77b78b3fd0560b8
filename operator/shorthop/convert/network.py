"""What every network format is read into, and how that is written as an EdgeNetwork."""

import re
from collections import defaultdict
from dataclasses import dataclass, field
from statistics import fmean

from shorthop.api import API_VERSION, NETWORK_NAME, limits
from shorthop.api.errors import FieldError
from shorthop.api.units import format_number
from shorthop.convert.yaml_text import comment, remark, scalar

ZONE_LABEL = "topology.kubernetes.io/zone"
REGION_LABEL = "topology.kubernetes.io/region"

_CLOUD_REGION = r"[a-z]+(-[a-z]+)+-?[0-9]"
_LONGEST_MS = 3_600_000
_WIDEST_BPS = 1e18
_CLIENT_SIDE_APPLY_BYTES = 200_000
_OBJECT_BYTES = 1_200_000


@dataclass(frozen=True)
class Options:
    """What a file may leave unsaid. None takes the file's word, or the format's custom."""

    unit: str | None = None
    round_trip: bool | None = None
    decimal: str | None = None
    bandwidth_unit: str | None = None
    latency_from: str | None = None
    site_label: str | None = None


@dataclass
class Site:
    original: str
    """What the file calls it."""
    location: tuple[float, float] | None = None
    """Latitude and longitude."""
    local_latency_ms: float | None = None


@dataclass(frozen=True)
class Link:
    """One direction of a link, or all of it if the file gives no other."""

    source: str
    target: str
    latency_ms: float | None
    bandwidth_bps: float | None = None


@dataclass
class Network:
    sites: dict[str, Site] = field(default_factory=dict)
    links: list[Link] = field(default_factory=list)
    site_label: str | None = None
    notes: list[str] = field(default_factory=list)
    """Every assumption made in reading. They head the output."""

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)


def render(network: Network, source: str) -> str:
    links = _both_ways(network)
    for count, limit, what in (
        (len(network.sites), limits.SITES, "sites"),
        (len(links), limits.LINKS, "links"),
    ):
        if count > limit:
            raise FieldError("", f"has {count:,} {what}; the limit is {limit:,}")
    label = network.site_label or ZONE_LABEL
    if not network.site_label and all(re.fullmatch(_CLOUD_REGION, site) for site in network.sites):
        network.note(f"These sites look like regions. If they are: --site-label {REGION_LABEL}")
    body = [
        f"apiVersion: {API_VERSION}",
        "kind: EdgeNetwork",
        f"metadata: {{name: {NETWORK_NAME}}}",
        "spec:",
        f"  siteLabel: {scalar(label)}{remark('on each node, its value must be a site below')}",
        "  sites:",
        *(_site_line(name, site) for name, site in network.sites.items()),
        "  links:" if links else "  links: []",
        *map(_link_line, links),
    ]
    if (size := sum(map(len, body))) > _OBJECT_BYTES:
        network.note("This is more than a cluster stores in one object; it serves offline plans.")
    elif size > _CLIENT_SIDE_APPLY_BYTES:
        network.note("This is too large for a plain `kubectl apply`; add --server-side.")
    notes = [
        f"Imported from {source}. The flags named below change how it is read.",
        *network.notes,
    ]
    return "\n".join([*(line for note in notes for line in comment(note)), *body, ""])


def _both_ways(network: Network) -> list[Link]:
    """One link for each pair of sites."""
    fastest: dict[tuple[str, str], Link] = {}
    for link in network.links:
        if (link.latency_ms or 0) > _LONGEST_MS or (link.bandwidth_bps or 0) > _WIDEST_BPS:
            cause = "is slower or wider than any real link; check the value and its unit"
            raise FieldError(f"{link.source} to {link.target}", cause)
        if link.source == link.target:
            network.sites[link.source].local_latency_ms = link.latency_ms
            continue
        rival = fastest.setdefault((link.source, link.target), link)
        if rival is not link:
            network.note("Of parallel links, the one with the least latency is kept.")
            fastest[link.source, link.target] = min(rival, link, key=_slowness)
    directions: defaultdict[frozenset[str], list[Link]] = defaultdict(list)
    for ends, link in fastest.items():
        directions[frozenset(ends)].append(link)
    merged = []
    for links in directions.values():
        latencies = {link.latency_ms for link in links if link.latency_ms is not None}
        bandwidths = {link.bandwidth_bps for link in links if link.bandwidth_bps is not None}
        if len(latencies) > 1:
            network.note("Where the two directions differ, the latency is their mean.")
        if len(bandwidths) > 1:
            network.note("Where the two directions differ, the bandwidth is the lesser.")
        latency_ms = fmean(latencies) if latencies else None
        merged.append(
            Link(links[0].source, links[0].target, latency_ms, min(bandwidths, default=None))
        )
    return merged


def _slowness(link: Link) -> tuple[bool, float, float]:
    return link.latency_ms is None, link.latency_ms or 0, -(link.bandwidth_bps or 0)


def _site_line(name: str, site: Site) -> str:
    fields = [f"name: {scalar(name)}"]
    if site.location:
        latitude, longitude = (format_number(degrees, 6) for degrees in site.location)
        fields.append(f"location: {{latitude: {latitude}, longitude: {longitude}}}")
    if site.local_latency_ms:
        fields.append(f"localLatency: {format_number(site.local_latency_ms, 6)}ms")
    return f"    - {{{', '.join(fields)}}}{remark(site.original) if site.original != name else ''}"


def _link_line(link: Link) -> str:
    fields = [f"between: [{scalar(link.source)}, {scalar(link.target)}]"]
    if link.latency_ms is not None:
        fields.append(f"latency: {format_number(link.latency_ms, 6)}ms")
    if link.bandwidth_bps is not None:
        amount, suffix = round(link.bandwidth_bps), ""
        for prefix in "kMGT":
            if not amount or amount % 1000:
                break
            amount, suffix = amount // 1000, prefix
        fields.append(f"bandwidth: {amount}{suffix}")
    return f"    - {{{', '.join(fields)}}}"
