"""Real backbone networks, from the `topohub` package (Piotr Jurkiewicz; SNDlib's data)."""

import re
from typing import NamedTuple

from shorthop.model.geo import Point

GEOGRAPHIC = {"nobel-eu": 28, "cost266": 37, "germany50": 50}
"""European SNDlib networks whose positions are real, and their numbers of sites."""


class Backbone(NamedTuple):
    """Sites by name, and links as (site, site, kilometres)."""

    sites: dict[str, Point]
    links: list[tuple[str, str, float]]


def backbone(name: str) -> Backbone:
    """An SNDlib network, with site names that serve as label values and node names."""
    import topohub

    def plain(site: str) -> str:
        return re.sub(r"[^a-z0-9]+", "-", site.lower()).strip("-")

    graph = topohub.get(f"sndlib/{name}", use_names=True)
    return Backbone(
        {plain(node["id"]): Point(node["pos"][1], node["pos"][0]) for node in graph["nodes"]},
        [(plain(e["source"]), plain(e["target"]), float(e["dist"])) for e in graph["edges"]],
    )
