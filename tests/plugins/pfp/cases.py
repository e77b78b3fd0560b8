"""A line of three sites with a node each, 1 ms apart, on which cases can be worked by hand."""

from shorthop import synthetic as make
from tests.builders import nodes_of

ALGORITHMS = ["best", "milp", "mupf", "ssdf"]


def line(edge_cpu=8, metro_cpu=8, uplink="1G"):
    """A copy costs 1 in `cloud`, 2 in `metro` and 3 at `edge`; a call takes 4, 2 and 0 ms."""
    return [
        make.network(("edge", "metro", 1), ("metro", "cloud", 1, uplink), root="cloud"),
        make.node("edge", "edge", edge_cpu),
        make.node("metro", "metro", metro_cpu),
        make.node("cloud", "cloud", 64),
    ]


def task(name, files, max_ms, algorithm="best", sites=("edge",), pod=None, cpu=1, **sla):
    """An app whose devices call each of `files`, one letter each, in turn."""
    path = ["devices", *(stop for file in files for stop in (file, "devices"))]
    return [
        *(make.device(f"{name}-{index}", site, role=name) for index, site in enumerate(sites)),
        make.app(
            name,
            *(make.component(file, cpu, pod=pod, scale="PerDevice") for file in files),
            flows=[make.flow("devices", file, "1M") for file in files],
            role=name,
            traffic="Sequential",
            plugin="pfp",
            options={"algorithm": algorithm, "timeLimit": "200s"},
        ),
        make.sla(name, name, path, max_ms, **sla),
    ]


def where(outcome):
    """By file, in order: the nodes of its pods."""
    return " ".join(node for file in outcome.app.components for node in nodes_of(outcome, file))
