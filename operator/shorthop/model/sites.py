"""Joins the EdgeNetwork with the Nodes' labels, and checks what names a site."""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence

from shorthop.api import limits
from shorthop.api.errors import FieldError, Hints, suggest
from shorthop.api.network import EdgeNetworkSpec
from shorthop.model.device import Device
from shorthop.model.geo import Point
from shorthop.model.network import NetworkFacts, Site
from shorthop.model.node import Node
from shorthop.model.slips import Spellings

_DEFAULTS = EdgeNetworkSpec.model_validate({})


def site_of(node: Node, spec: EdgeNetworkSpec | None) -> str:
    return node.labels.get((spec or _DEFAULTS).site_label) or node.name


def check_size(spec: EdgeNetworkSpec, nodes: Sequence[Node]) -> FieldError | None:
    names = {site.name for site in spec.sites} | {site_of(node, spec) for node in nodes}
    names.update(*(link.between for link in spec.links))
    cause = f"with its links and the Nodes, {len(names):,} sites; the limit is {limits.SITES:,}"
    return FieldError("spec.sites", cause) if len(names) > limits.SITES else None


def network_facts(
    spec: EdgeNetworkSpec | None,
    nodes: Sequence[Node],
    measured_ms: tuple[tuple[str, str, float], ...],
    more_sites: Collection[str] = (),
) -> tuple[NetworkFacts, FieldError | None]:
    """The network, and the first faulty entry. Such entries are left out; the rest still counts."""
    errors = []
    sites = {name: Site(name) for name in more_sites}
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


def check_device(device: Device, sites: Collection[str], hints: Hints) -> FieldError | None:
    for site in named_sites(device):
        if site not in sites:
            field = "spec.site" if device.site else f"spec.latencies.{site}"
            return FieldError(field, f"unknown site {site!r}{hints(site, sites)}")
    return None


def check_site_names(
    spec: EdgeNetworkSpec, node_sites: set[str], device_sites: set[str]
) -> FieldError | None:
    """The first site that looks misspelt.

    A name that only links know is a router if it has two of them, and a dead end if it has one.
    """
    degree = Counter(name for link in spec.links for name in link.between)
    listed = {site.name for site in spec.sites}
    known = node_sites | device_sites | listed
    known |= {name for name, links in degree.items() if links > 1 or name == spec.root}
    if spec.root and spec.root not in known:
        return FieldError("spec.root", f"unknown site {spec.root!r}{suggest(spec.root, known)}")
    for field, name in _link_ends(spec, degree.keys() - known):
        cause = f"unknown site {name!r}, which has no node and is not in spec.sites"
        return FieldError(field, cause + suggest(name, known))

    # A slip may be made twice. It shows in that the site that was meant is left without links.
    unlinked = Spellings((node_sites | listed) - degree.keys())
    for field, name in _link_ends(spec, degree.keys() - node_sites - listed):
        if meant := unlinked.meant_by(name):
            cause = f"unknown site {name!r}; did you mean {meant!r}, which has no link?"
            return FieldError(field, f"{cause} If not, add {name!r} to spec.sites")
    if unused := listed - node_sites - device_sites - degree.keys():
        unlisted = Spellings((node_sites | degree.keys()) - listed)
        for index, site in enumerate(spec.sites):
            if site.name in unused and (meant := unlisted.meant_by(site.name)):
                cause = f"{site.name!r} has no node, device or link; did you mean {meant!r}?"
                return FieldError(f"spec.sites[{index}].name", cause)
    return None


def _link_ends(spec: EdgeNetworkSpec, among: Collection[str]) -> Iterator[tuple[str, str]]:
    for index, link in enumerate(spec.links):
        yield from ((f"spec.links[{index}].between", end) for end in link.between if end in among)
