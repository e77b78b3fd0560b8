"""`shorthop operator` and `shorthop probe`, which run until they are stopped."""

from typing import Annotated, Any

import typer

from shorthop.cli import flags


def _duration(text: str) -> Any:
    return typer.Option(metavar="DURATION", help=text)


def operator(
    listen: Annotated[
        str, typer.Option(metavar="HOST:PORT", help="Serves /metrics, /healthz and /readyz.")
    ] = "127.0.0.1:8080",
    lease_namespace: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Where the Lease lives; by default the pod's."),
    ] = None,
    api_qps: Annotated[
        float, typer.Option(metavar="N", help="The most writes per second to the API server.")
    ] = 1000,
    node_grace: Annotated[
        str, _duration("How long a node may be not ready before its instances move.")
    ] = "60s",
    move_margin: Annotated[
        float,
        typer.Option(metavar="SHARE", help="The share of an SLA's max that a move must gain."),
    ] = 0.05,
    move_cooldown: Annotated[
        str, _duration("The least time between an app's moves for latency or bandwidth.")
    ] = "60s",
    max_moves: Annotated[
        int, typer.Option(metavar="N", help="The most apps that move at one time.")
    ] = 5,
    max_time_limit: Annotated[str, _duration("A cap on any app's timeLimit.")] = "60s",
    query_ttl: Annotated[str, _duration("How long a finished EdgeQuery is kept.")] = "10m",
    probe_key_file: Annotated[
        str | None, typer.Option(metavar="FILE", help="The probes' key. Turns measuring on.")
    ] = None,
    probe_interval: Annotated[str, _duration("The time between measurements.")] = "10s",
    verbose: Annotated[bool, typer.Option("--verbose", help="Log in detail.")] = False,
) -> int:
    """Run the operator, as the pod's ServiceAccount or by KUBECONFIG."""
    from shorthop.cluster.settings import Settings
    from shorthop.planning.policy import Policy
    from shorthop.probe import read_key

    host, port = flags.read_address("--listen", listen)
    flags.check_namespace("--lease-namespace", lease_namespace)
    settings = Settings(
        host=host,
        port=port,
        lease_namespace=lease_namespace,
        api_qps=flags.read_number("--api-qps", api_qps, 1),
        node_grace_s=flags.read_seconds("--node-grace", node_grace, may_be_zero=True),
        policy=Policy(
            move_margin=flags.read_number("--move-margin", move_margin, 0, 1),
            move_cooldown_s=flags.read_seconds("--move-cooldown", move_cooldown, may_be_zero=True),
            max_moves=flags.read_number("--max-moves", max_moves, 1),
            max_time_limit_s=flags.read_seconds("--max-time-limit", max_time_limit),
            round_s=3.0,
            live=True,
        ),
        query_ttl_s=flags.read_seconds("--query-ttl", query_ttl, may_be_zero=True),
        probe_key=None if probe_key_file is None else read_key(probe_key_file),
        probe_interval_s=flags.read_seconds("--probe-interval", probe_interval),
        verbose=verbose,
    )

    from shorthop.cluster.operator import run

    return run(settings)


def probe(
    key_file: Annotated[
        str, typer.Option(metavar="FILE", help="The key shared with the operator and other probes.")
    ],
    listen: Annotated[
        str, typer.Option(metavar="HOST:PORT", help="For both UDP and TCP.")
    ] = "127.0.0.1:7946",
) -> int:
    """Run a probe, which measures latency for the operator."""
    from shorthop.probe import run

    run(listen, key_file)
    return 0
