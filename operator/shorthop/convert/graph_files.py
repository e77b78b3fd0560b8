"""GraphML and node-link JSON, read into one plain form."""

import re
import warnings
from typing import Any, NamedTuple
from xml.etree.ElementTree import ParseError

import networkx as nx

from shorthop.api.errors import FieldError, reading

Attributes = dict[str, Any]


class Graph(NamedTuple):
    nodes: dict[str, Attributes]
    edges: list[tuple[str, str, Attributes]]
    directed: bool


def from_graphml(text: str) -> Graph:
    if "<!ENTITY" in text:
        raise FieldError("", "XML entity definitions are not accepted; remove the DOCTYPE")
    text = re.sub(r"^\s+(?=<\?xml)", "", text)
    try:
        with warnings.catch_warnings(action="ignore"):
            graph = nx.parse_graphml(text, force_multigraph=True)
    except (ParseError, nx.NetworkXError, ValueError) as error:
        raise FieldError("", f"invalid GraphML: {error}") from None
    except (KeyError, TypeError, AttributeError, RecursionError) as error:
        raise FieldError("", f"invalid GraphML: a key or value is malformed ({error})") from None
    node_defaults, edge_defaults = (graph.graph.get(f"{k}_default", {}) for k in ("node", "edge"))
    return Graph(
        {node: node_defaults | data for node, data in graph.nodes(data=True)},
        [(source, target, edge_defaults | data) for source, target, data in graph.edges(data=True)],
        graph.is_directed(),
    )


def from_node_link(data: dict[str, Any]) -> Graph:
    """Unlike networkx's reader, this one does not invent a node for a misspelt end of a link."""
    graph = Graph({}, [], data.get("directed") is True)
    links = "edges" if "edges" in data else "links"
    for field in ("nodes", links):
        if not isinstance(data.get(field), list):
            raise FieldError(field, "is required, and must be a list")
    for index, node in enumerate(data["nodes"]):
        with reading(f"nodes[{index}]"):
            if (node_id := str(node.get("id", index))) in graph.nodes:
                raise ValueError(f"duplicate id {node_id!r}")
            graph.nodes[node_id] = node
    by_name = {str(node.get("name")): key for key, node in graph.nodes.items() if "id" not in node}
    for index, link in enumerate(data[links]):
        with reading(f"{links}[{index}]"):
            source, target = (by_name.get(str(link[k]), str(link[k])) for k in ("source", "target"))
            for end in (source, target):
                if end not in graph.nodes:
                    raise ValueError(f"no node has the id {end!r}")
            graph.edges.append((source, target, link))
    return graph
