"""The NetworkTopology of Diktyo, the network-aware plugins of Kubernetes' scheduler-plugins.

Each entry of `spec.weights` has costs between zones and between regions. Which zone lies in which
region is not in it, but in the nodes' labels.
"""

from typing import Any

from shorthop.api.errors import FieldError, reading, suggest
from shorthop.api.units import parse_bandwidth, parse_duration_ms
from shorthop.convert.names import site_name
from shorthop.convert.network import REGION_LABEL, ZONE_LABEL, Link, Network, Options, Site

KIND = "NetworkTopology"


def read_topology(body: dict[str, Any], options: Options) -> Network:
    with reading("spec"):
        weights = {str(entry["name"]): entry for entry in body["spec"]["weights"] or []}
    if not weights:
        raise FieldError("spec.weights", "is empty")
    name = options.latency_from or next(iter(weights))
    if name not in weights or (len(weights) > 1 and not options.latency_from):
        raise FieldError("spec.weights", f"give --latency-from one of: {', '.join(weights)}")
    with reading(f"spec.weights[{name}]"):
        levels = {
            str(level["topologyKey"]): _links(level, options)
            for level in weights[name]["topologyList"]
        }
        levels = {key: links for key, links in levels.items() if links}
        if not levels:
            raise ValueError("has no costs")

    label = options.site_label or (REGION_LABEL if REGION_LABEL in levels else next(iter(levels)))
    if label not in levels:
        raise FieldError("--site-label", f"{label!r} has no costs{suggest(label, levels)}")
    network = Network(links=levels[label], site_label=label)
    network.note(
        f"networkCost has no unit. It is read as {options.unit or 'ms'} (--unit) and as "
        + ("a round trip (--one-way)." if options.round_trip else "one-way (--round-trip).")
    )
    local_ms = None
    if label == REGION_LABEL and ZONE_LABEL in levels:
        local_ms = max(link.latency_ms or 0 for link in levels[ZONE_LABEL])
        network.note(
            "The file does not say which zone lies in which region, so sites are regions and "
            "localLatency is the highest cost between zones. "
            f"For zones: --site-label {ZONE_LABEL}"
        )
    elif len(levels) > 1:
        network.note(f"Only the costs of {label} are used (--site-label).")
    for link in network.links:
        for site in (link.source, link.target):
            network.sites.setdefault(site, Site(site, local_latency_ms=local_ms))
    return network


def _links(level: dict[str, Any], options: Options) -> list[Link]:
    links = []
    for origin in level["originList"] or []:
        for cost in origin.get("costList") or []:
            source, target = str(origin["origin"]), str(cost["destination"])
            with reading(f"{source} to {target}"):
                for site in (source, target):
                    if not site or site_name(site) != site:
                        raise ValueError(f"{site!r} is not a label value")
                latency_ms = parse_duration_ms(f"{cost['networkCost']}{options.unit or 'ms'}")
                capacity = cost.get("bandwidthCapacity")
                bandwidth_bps = parse_bandwidth(capacity or 0) or None  # 0 means unset
            links.append(
                Link(source, target, latency_ms / (2 if options.round_trip else 1), bandwidth_bps)
            )
    return links
