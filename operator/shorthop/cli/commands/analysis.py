"""`shorthop explain` and `shorthop compare`. Without paths, both read the live cluster."""

from typing import Annotated

import typer

from shorthop.api.errors import InputError, suggest
from shorthop.cli import flags, streams


def explain(
    app: Annotated[str, typer.Argument(metavar="APP", help="NAME or NAMESPACE/NAME.")],
    paths: flags.Paths = None,
    output: flags.Output = flags.Format.TABLE,
    plugin: flags.Plugin = None,
    options: flags.Options = None,
    namespace: flags.Namespace = None,
    cluster: flags.Cluster = False,
    context: flags.Context = None,
    kubeconfig: flags.Kubeconfig = None,
) -> int:
    """Show an app's SLAs hop by hop, or why it waits.

    Without paths it reads the live cluster. Exit status: as for plan, of this app alone.
    """
    given = flags.Input(paths or (), namespace, cluster or not paths, context, kubeconfig)
    overrides = flags.read_options(options)

    from shorthop.cli import scenario
    from shorthop.model.app import Key
    from shorthop.report.explanation import explanation, explanation_json

    prepared = scenario.prepare(given, plugin, overrides)
    named, _, name = app.rpartition("/")
    key = Key(named or prepared.namespace, name)
    known = [*(each.key for each in prepared.snapshot.apps), *prepared.snapshot.unusable]
    namesakes = [each for each in known if each.name == name]
    if len(namesakes) == 1 and not (named or namespace or given.cluster):
        key = namesakes[0]
    if key not in known:
        hint = suggest(str(key), map(str, namesakes or known))
        raise InputError("", "", f"there is no EdgeApp {key}{hint}")

    planned = scenario.plan(prepared.snapshot)
    outcome = next(outcome for outcome in planned.outcomes if outcome.key == key)
    if output == flags.Format.JSON:
        streams.write_json(explanation_json(planned, outcome))
    else:
        streams.write_lines(explanation(planned, outcome, live=given.cluster))
    return 0 if outcome.admitted and not outcome.trouble else 1


def compare(
    paths: flags.Paths = None,
    output: flags.Output = flags.Format.TABLE,
    options: Annotated[
        list[str] | None,
        typer.Option("--option", metavar="KEY=VALUE", help="timeLimit or seed, for every plugin."),
    ] = None,
    namespace: flags.Namespace = None,
    cluster: flags.Cluster = False,
    context: flags.Context = None,
    kubeconfig: flags.Kubeconfig = None,
) -> int:
    """Plan afresh with every plugin that fits, side by side.

    Without paths it reads the live cluster. Exit status: 0 if some plugin admits every app, 1 if
    none does, 2 for bad input.
    """
    given = flags.Input(paths or (), namespace, cluster or not paths, context, kubeconfig)
    overrides = flags.read_options(options)

    from shorthop.cli import contest, scenario
    from shorthop.planning.search import budget_options
    from shorthop.report.comparison import comparison, comparison_json

    for key in sorted(overrides.keys() - budget_options(overrides).keys()):
        raise InputError("", f"--option {key}", "the plugins share only timeLimit and seed")
    prepared = scenario.prepare(given, None, overrides)
    left_out = [
        f"EdgeApp {key} is left out: {refusal.message}"
        for key, refusal in prepared.snapshot.unusable.items()
        if prepared.focus is None or key in prepared.focus
    ]
    streams.remark("warning", left_out)
    if not any(prepared.focus is None or a.key in prepared.focus for a in prepared.snapshot.apps):
        raise InputError("", "", "there is no EdgeApp to compare plugins on")
    plans, skipped = contest.run(prepared, overrides)
    if output == flags.Format.JSON:
        streams.write_json(comparison_json(plans, skipped))
    else:
        streams.write_lines(comparison(plans, skipped))
    return 0 if not left_out and any(planned.all_well for planned in plans.values()) else 1
