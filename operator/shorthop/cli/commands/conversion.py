"""`shorthop init` and `shorthop import-network`, which print YAML to edit."""

from typing import Annotated, Any

import typer

from shorthop.cli import flags, streams


def _text(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text)


def init(
    paths: flags.RequiredPaths,
    name: Annotated[
        str | None, _text("APP", "By default, that of the component where requests enter.")
    ] = None,
) -> int:
    """Draft an EdgeApp and a LatencySLA from ordinary manifests."""
    from shorthop import convert, manifests

    streams.write_file(convert.scaffold(manifests.read(paths), name))
    return 0


def import_network(
    path: Annotated[
        str,
        typer.Argument(
            metavar="FILE", help="A CSV matrix, GraphML, node-link JSON or a NetworkTopology; or -."
        ),
    ],
    site_label: Annotated[
        str | None, _text("KEY", "The Node label whose values are the site names.")
    ] = None,
    unit: Annotated[str | None, _text("us|ms|s", "Of latencies that have none.")] = None,
    round_trip: Annotated[
        bool | None,
        typer.Option("--round-trip/--one-way", help="Round trips are halved.", show_default=False),
    ] = None,
    latency_from: Annotated[
        str | None, _text("NAME", "A link attribute, `locations`, or one of Diktyo's weights.")
    ] = None,
    bandwidth_unit: Annotated[
        str | None, _text("bps|kbps|Mbps|Gbps", "Of bandwidths that have none.")
    ] = None,
    decimal: Annotated[str | None, _text(".|,", "A matrix's decimal mark.")] = None,
    encoding: Annotated[str | None, _text("NAME", "A code page, such as cp1252.")] = None,
) -> int:
    """Make an EdgeNetwork from a latency matrix or a graph."""
    from shorthop import convert

    network = convert.import_network(
        path,
        unit=unit,
        round_trip=round_trip,
        decimal=decimal,
        bandwidth_unit=bandwidth_unit,
        latency_from=latency_from,
        site_label=site_label,
        encoding=encoding,
    )
    streams.write_file(network)
    return 0
