"""`shorthop plugins`."""

from shorthop.cli import flags, streams


def plugins(output: flags.Output = flags.Format.TABLE) -> int:
    """List the installed plugins."""
    from shorthop.report import catalogue

    with streams.stdout_diverted():
        entries = catalogue.entries()
    if output == flags.Format.JSON:
        streams.write_json({"plugins": entries})
    else:
        streams.write_lines(catalogue.table(entries))
    return 0
