"""`shorthop plan` and `shorthop validate`."""

from collections import Counter
from enum import StrEnum
from typing import Annotated

import typer

from shorthop.cli import flags, streams


class PlanFormat(StrEnum):
    TABLE = "table"
    JSON = "json"
    HTML = "html"


def plan(
    paths: flags.Paths = None,
    output: Annotated[
        PlanFormat, typer.Option("--output", "-o", help="The form of the output.")
    ] = PlanFormat.TABLE,
    plugin: flags.Plugin = None,
    options: flags.Options = None,
    namespace: flags.Namespace = None,
    cluster: flags.Cluster = False,
    without_nodes: flags.WithoutNodes = None,
    context: flags.Context = None,
    kubeconfig: flags.Kubeconfig = None,
) -> int:
    """Show where apps would be placed, and what would move.

    Exit status: 0 if all are admitted, 1 if some are not, 2 for bad input.
    """
    given = flags.Input(paths or (), namespace, cluster, context, kubeconfig, without_nodes or ())
    overrides = flags.read_options(options)

    from shorthop.cli import scenario

    prepared = scenario.prepare(given, plugin, overrides)
    planned = scenario.plan(prepared.snapshot, prepared.focus)
    if output == PlanFormat.JSON:
        from shorthop.report.plan_json import plan_json

        streams.write_json(plan_json(planned))
    elif output == PlanFormat.HTML:
        from shorthop.report.page import page

        streams.write_file(page(planned))
    else:
        from shorthop.report.plan_table import plan_table

        streams.write_lines(plan_table(planned))
    return 0 if planned.all_well else 1


def validate(
    paths: flags.RequiredPaths,
    namespace: flags.Namespace = None,
) -> int:
    """Check manifests without planning. Nodes are optional.

    Exit status: 0 if they are valid, 2 if not.
    """
    from shorthop import synthetic
    from shorthop.cli import loading, scenario
    from shorthop.model.sites import named_sites

    loaded = loading.load(flags.Input(paths, namespace))
    kinds = Counter(kind for kind, _ in loaded.supplied)
    if not (kinds["Node"] or kinds["EdgeNetwork"]):
        # Nothing says which sites there are, so the devices are taken at their word.
        devices = loaded.inventory.tables["EdgeDevice"].values()
        for site in {site for device in devices for site in named_sites(device)}:
            loaded.inventory.put(synthetic.node(site))
    snapshot = scenario.checked(loaded, None, {})
    streams.remark(
        "warning", (f"EdgeApp {key}: {why.message}" for key, why in snapshot.unusable.items())
    )
    counts = ", ".join(f"{count} {kind}" for kind, count in sorted(kinds.items()))
    streams.write(
        f"Valid: {counts}.\n" if kinds else "The input has nothing that Shorthop reads.\n"
    )
    return 0
