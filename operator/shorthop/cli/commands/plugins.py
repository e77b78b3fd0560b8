"""`shorthop plugins`."""

from typing import Annotated

import typer

from shorthop.api.errors import InputError
from shorthop.cli import flags, streams


def plugins(
    output: flags.Output = flags.Format.TABLE,
    check: Annotated[
        str | None, typer.Option(metavar="NAME", help="Run the conformance check on this plugin.")
    ] = None,
    options: Annotated[
        list[str] | None,
        typer.Option("--option", metavar="KEY=VALUE", help="An option for --check. Repeatable."),
    ] = None,
) -> int:
    """List the installed plugins, or check one.

    Exit status with --check: 0 if the plugin passes, 1 if it fails.
    """
    if check is not None:
        return _check(check, flags.read_options(options), output)
    if options:
        raise InputError("", "--option", "has no effect without --check")

    from shorthop.report import catalogue

    with streams.stdout_diverted():
        entries = catalogue.entries()
    if output == flags.Format.JSON:
        streams.write_json({"plugins": entries})
    else:
        streams.write_lines(catalogue.table(entries))
    return 0


def _check(name: str, options: dict[str, object], output: flags.Format) -> int:
    from shorthop import conformance
    from shorthop.cli import scenario
    from shorthop.report.conformity import verdict_json, verdict_table

    scenario.check_plugin_name("--check", name)
    scenario.check_flags(name, options)
    with streams.stdout_diverted():
        verdict = conformance.check(name, options)
    if output == flags.Format.JSON:
        streams.write_json(verdict_json(verdict))
    else:
        streams.write_lines(verdict_table(verdict))
    return 0 if verdict.passed else 1
