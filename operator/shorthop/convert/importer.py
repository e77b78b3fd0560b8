"""Tell which format a network file has, and turn it into an EdgeNetwork."""

import re
from pathlib import Path

from shorthop import manifests
from shorthop.api.errors import FieldError, InputError
from shorthop.convert import diktyo
from shorthop.convert.graph import read_graph
from shorthop.convert.graph_files import from_graphml, from_node_link
from shorthop.convert.matrix import read_matrix
from shorthop.convert.network import Network, Options, render

_LABEL_KEY = r"([a-z0-9]([-a-z0-9.]{0,251}[a-z0-9])?/)?[A-Za-z0-9]([-\w.]{0,61}[A-Za-z0-9])?"


def import_network(
    path: str,
    *,
    unit: str | None = None,
    round_trip: bool | None = None,
    decimal: str | None = None,
    bandwidth_unit: str | None = None,
    latency_from: str | None = None,
    site_label: str | None = None,
    encoding: str | None = None,
) -> str:
    """An EdgeNetwork, as YAML, from a CSV matrix, GraphML, node-link JSON or a NetworkTopology.

    `path` may be `-`. Messages call each option by its flag: `latency_from` is `--latency-from`,
    and `round_trip` is `--round-trip` or `--one-way`. Assumptions head the result as comments.
    """
    for flag, value, choices in (
        ("--unit", unit, ("us", "ms", "s")),
        ("--decimal", decimal, (".", ",")),
        ("--bandwidth-unit", bandwidth_unit, ("bps", "kbps", "Mbps", "Gbps")),
    ):
        if value is not None and value not in choices:
            raise InputError("", flag, f"{value!r} is not one of {', '.join(map(repr, choices))}")
    if site_label is not None and not re.fullmatch(_LABEL_KEY, site_label, re.ASCII):
        raise InputError("", "--site-label", f"{site_label!r} is not a label key")
    options = Options(unit, round_trip, decimal, bandwidth_unit, latency_from, site_label)

    data, source = manifests.read_bytes(path), manifests.source_name(path)
    if not encoding and (declared := re.match(rb"""<\?xml[^>]*encoding=["']([-\w]+)""", data)):
        encoding = declared[1].decode()
    fix = "save the file as UTF-8, or name its code page, such as --encoding cp1252"
    text = manifests.decode(data, source, encoding, fix=fix)
    try:
        network = _read(text, source, options)
        network.site_label = network.site_label or site_label
        return render(network, Path(source).name)
    except FieldError as error:
        raise InputError("", error.field, error.cause, source) from None


def _read(text: str, source: str, options: Options) -> Network:
    suffix = Path(source).suffix.lower()
    if not text.strip():
        raise FieldError("", "is empty")
    if re.match(r"\s*<", text):
        return read_graph(from_graphml(text), options)
    structured = re.match(r"\s*{", text) or re.search(r"^(kind|nodes):", text, re.MULTILINE)
    if not structured and suffix not in (".json", ".yaml", ".yml"):
        return read_matrix(text, source, options)

    documents = manifests.parse(text, source)
    if len(documents) == 1 and isinstance(data := documents[0].value, dict) and "nodes" in data:
        return read_graph(from_node_link(data), options)
    topologies = [
        manifest.body
        for document in documents
        for manifest in manifests.objects_in(document, source)
        if manifest.body["kind"] == diktyo.KIND
    ]
    if len(topologies) != 1:
        found = f"has {len(topologies)}"
        raise FieldError(
            "", f"needs a graph with nodes and links, or one {diktyo.KIND}; it {found}"
        )
    return diktyo.read_topology(topologies[0], options)
