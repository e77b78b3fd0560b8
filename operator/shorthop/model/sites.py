"""Joins the EdgeNetwork with the Nodes' labels, and checks what names a site."""

from collections import Counter
from collections.abc import Collection, Sequence

from shorthop.api import limits
from shorthop.api.errors import FieldError, suggest
from shorthop.api.network import EdgeNetworkSpec
from shorthop.model.device import Device
from shorthop.model.geo import Point
from shorthop.model.network import NetworkFacts, Site
from shorthop.model.node import Node

_DEFAULTS = EdgeNetworkSpec.model_validate({})


def site_of(node: Node, spec: EdgeNetworkSpec | None) -> str:
    return node.labels.get((spec or _DEFAULTS).site_label) or node.name


def network_facts(
    spec: EdgeNetworkSpec | None,
    nodes: Sequence[Node],
    measured_ms: tuple[tuple[str, str, float], ...],
) -> tuple[NetworkFacts, FieldError | None]:
    """The network, and the first faulty entry. Such entries are left out; the rest still counts."""
    errors = []
    sites: dict[str, Site] = {}
    links = {}
    for index, entry in enumerate((spec or _DEFAULTS).sites):
        if entry.name in sites:
            errors.append(FieldError(f"spec.sites[{index}].name", f"duplicate site {entry.name!r}"))
        sites.setdefault(
            entry.name, Site(entry.name, Point.of(entry.location), entry.local_latency_ms)
        )
    for index, link in enumerate((spec or _DEFAULTS).links):
        first, second = link.between
        field = f"spec.links[{index}].between"
        if first == second:
            errors.append(FieldError(field, f"joins {first!r} to itself; use its localLatency"))
        elif frozenset(link.between) in links:
            cause = f"a second link between {first!r} and {second!r}; one covers both directions"
            errors.append(FieldError(field, cause))
        else:
            links[frozenset(link.between)] = (first, second, link.latency_ms, link.bandwidth_bps)
            for name in link.between:
                sites.setdefault(name, Site(name))
    for node in nodes:
        name = site_of(node, spec)
        site = sites.get(name) or Site(name)
        sites[name] = site._replace(location=site.location or node.location)
    if len(sites) > limits.SITES:
        raise FieldError("spec.sites", f"{len(sites)} sites; the limit is {limits.SITES}")
    facts = NetworkFacts(
        sites=tuple(sites[name] for name in sorted(sites)),
        links=tuple(links.values()),
        measured_ms=measured_ms,
        root=spec.root if spec else None,
        ms_per_km=spec.latency_per_100km_ms / 100 if spec else None,
    )
    return facts, errors[0] if errors else None


def named_sites(device: Device) -> list[str]:
    return [device.site] if device.site else [site for site, _ in device.latencies_ms]


def check_device(device: Device, sites: Collection[str]) -> FieldError | None:
    for site in named_sites(device):
        if site not in sites:
            field = "spec.site" if device.site else f"spec.latencies.{site}"
            return FieldError(field, f"unknown site {site!r}{suggest(site, sites)}")
    return None


def check_site_names(spec: EdgeNetworkSpec, inhabited: set[str]) -> FieldError | None:
    """Find a misspelt site: a link's dead end that no node, device or `sites` entry knows."""
    degree = Counter(name for link in spec.links for name in link.between)
    known = inhabited | {site.name for site in spec.sites}
    known |= {name for name, links in degree.items() if links > 1 or name == spec.root}
    if spec.root and spec.root not in known:
        return FieldError("spec.root", f"unknown site {spec.root!r}{suggest(spec.root, known)}")
    for index, link in enumerate(spec.links):
        for name in link.between:
            if name not in known:
                cause = f"unknown site {name!r}, which has no node and is not in spec.sites"
                return FieldError(f"spec.links[{index}].between", cause + suggest(name, known))
    return None
