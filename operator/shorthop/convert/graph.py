"""Sites and links from a graph whose attributes go by the names that are usual in the field."""

import re
from collections import Counter
from collections.abc import Iterable
from typing import Any

from shorthop.api.errors import FieldError, reading, suggest
from shorthop.api.units import format_number, parse_bandwidth, parse_distance_m, parse_duration_ms
from shorthop.convert.graph_files import Attributes, Graph
from shorthop.convert.names import site_name
from shorthop.convert.network import Link, Network, Options, Site

_LATENCY = r"(latency|delay|rtt)(ms|us|s)?"
_DISTANCE = r"(dist|distance|length)(km|m)?"
_BANDWIDTH = r"(bandwidth|capacity|bw|linkspeedraw)([kmg]?bps)?"
_LATITUDE, _LONGITUDE = "latitude|lat", "longitude|long|lon|lng"
_BIT_RATES = {"bps": "", "kbps": "k", "mbps": "M", "gbps": "G"}
_LEAST_PLAUSIBLE_BPS = 1_000_000
_METRES_PER_MS = 100_000  # the default of latencyPer100km
_LOCATIONS = "locations"


def read_graph(graph: Graph, options: Options) -> Network:
    if not graph.nodes:
        raise FieldError("", "the graph has no nodes")
    network = Network()
    names = _add_sites(graph, network)
    offered = {key for *_, data in graph.edges for key in data} - {"source", "target", "id", "key"}
    if options.latency_from not in (None, _LOCATIONS, *offered):
        cause = f"no link has {options.latency_from!r}"
        choices = suggest(str(options.latency_from), {_LOCATIONS, *offered})
        raise FieldError("--latency-from", cause + choices)

    unknown = []
    for source_id, target_id, data in graph.edges:
        ends = [names[source_id], names[target_id]]
        with reading(f"link from {ends[0]} to {ends[1]}"):
            latency_ms = _latency_ms(data, options, network)
            bandwidth_bps = _bandwidth_bps(data, options)
        source, target = ends if graph.directed else sorted(ends)
        network.links.append(Link(source, target, latency_ms, bandwidth_bps))
        if latency_ms is None and all(network.sites[end].location for end in ends):
            network.note("A link without a latency is estimated from its sites' locations.")
        elif latency_ms is None:
            unknown.append(" to ".join(ends))
    if unknown and len(unknown) == len(graph.edges):
        cause = "no link has a latency, a distance or two ends with locations"
        fix = f"; give --latency-from one of: {', '.join(sorted(offered))}" if offered else ""
        raise FieldError("", cause + fix)
    if unknown:
        network.note(
            f"No SLA can use the links whose latency is unknown ({len(unknown)}, such as "
            f"{unknown[0]}). Give each a latency, or its sites locations."
        )
    return network


def _add_sites(graph: Graph, network: Network) -> dict[str, str]:
    """The site name of each node id."""
    labels = {
        node: str(data[key]) if (key := _find(data, "name") or _find(data, "label")) else node
        for node, data in graph.nodes.items()
    }
    names = {node: site_name(label) or site_name(node) for node, label in labels.items()}
    uses = Counter(names.values())
    for node, data in graph.nodes.items():
        if uses[names[node]] > 1:
            names[node] = site_name(f"{names[node][:40]}-{site_name(node)}")
            network.note("Sites that share a name have their id added to it.")
        with reading(f"node {labels[node]!r}"):
            if not names[node] or names[node] in network.sites:
                raise ValueError("needs a name of its own, in Latin letters or digits")
            network.sites[names[node]] = Site(labels[node], _location(data))
    _add_positions(zip(network.sites.values(), graph.nodes.values(), strict=True), network)
    return names


def _location(data: Attributes) -> tuple[float, float] | None:
    keys = _find(data, _LATITUDE), _find(data, _LONGITUDE)
    if not any(keys):
        return None
    if not (keys[0] and keys[1]):
        raise ValueError("has only one of latitude and longitude")
    for key, limit in ((keys[0], 90), (keys[1], 180)):
        if (degrees := _number(data[key])) is None or abs(degrees) > limit:
            raise FieldError(key, f"{data[key]!r} is not a number from -{limit} to {limit}")
    return float(data[keys[0]]), float(data[keys[1]])


def _add_positions(nodes: Iterable[tuple[Site, Attributes]], network: Network) -> None:
    """`pos` is [longitude, latitude] in topohub, but a drawing's x and y in other files."""
    placed = []
    for site, data in nodes:
        if site.location is None and isinstance(pos := data.get("pos"), list):
            longitude, latitude = map(_number, pos) if len(pos) == 2 else (None, None)
            if latitude is None or longitude is None or abs(latitude) > 90 or abs(longitude) > 180:
                network.note("pos is not [longitude, latitude] throughout, so it is left out.")
                return
            placed.append((site, (latitude, longitude)))
    for site, location in placed:
        site.location = location
        network.note("pos is read as [longitude, latitude].")


def _latency_ms(data: Attributes, options: Options, network: Network) -> float | None:
    key = options.latency_from or _find(data, _LATENCY) or _find(data, _DISTANCE)
    if key is None or key == _LOCATIONS or (value := data.get(key)) in (None, ""):
        return None
    with reading(key):
        if distance := re.fullmatch(_DISTANCE, _plain(key)):
            network.note(
                f"Latency is 1 ms for each 100 km of {key!r}, read as {distance[2] or 'km'}. To "
                f"estimate it from coordinates instead, give --latency-from {_LOCATIONS}."
            )
            return parse_distance_m(_with_unit(value, distance[2] or "km")) / _METRES_PER_MS
        latency = re.fullmatch(_LATENCY, _plain(key))
        unit = options.unit or (latency and latency[2]) or "ms"
        round_trip = "rtt" in _plain(key) if options.round_trip is None else options.round_trip
        reading_as = "a round trip (--one-way)" if round_trip else "one-way (--round-trip)"
        network.note(f"{key!r} is read as {reading_as}, a bare number as {unit} (--unit).")
        return parse_duration_ms(_with_unit(value, unit)) / (2 if round_trip else 1)


def _bandwidth_bps(data: Attributes, options: Options) -> float | None:
    if not (key := _find(data, _BANDWIDTH)):
        return None
    named = re.fullmatch(_BANDWIDTH, _plain(key))
    assert named
    unit = options.bandwidth_unit or named[2] or ("bps" if named[1] == "linkspeedraw" else None)
    with reading(key):
        if not unit and 0 < (_number(data[key]) or 0) < _LEAST_PLAUSIBLE_BPS:
            raise ValueError(f"{data[key]!r} has no unit; give one, such as --bandwidth-unit Mbps")
        return parse_bandwidth(_with_unit(data[key], _BIT_RATES[(unit or "bps").lower()]))


def _find(data: Attributes, pattern: str) -> str | None:
    """The one attribute with a value whose name, whatever its case and punctuation, matches."""
    keys = [
        key for key in data if re.fullmatch(pattern, _plain(key)) and data[key] not in (None, "")
    ]
    if len(keys) > 1 and pattern in (_LATENCY, _DISTANCE):
        raise ValueError(f"has both {keys[0]!r} and {keys[1]!r}; choose with --latency-from")
    return keys[0] if keys else None


def _plain(key: str) -> str:
    return re.sub(r"[\W_]", "", key.lower())


def _number(value: Any) -> float | None:
    text = str(value).strip()
    is_number = re.fullmatch(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]{1,2})?", text)
    return float(text) if is_number else None


def _with_unit(value: Any, unit: str) -> Any:
    return value if (number := _number(value)) is None else format_number(number, 9) + unit
