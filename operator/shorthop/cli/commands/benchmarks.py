"""`shorthop bench`."""

import os
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated

import typer

from shorthop.api.errors import InputError, suggest
from shorthop.bench import BENCHMARKS
from shorthop.cli import streams
from shorthop.cli.failure import CommandError

_EXTRA = ("matplotlib", "simpy", "topohub")
_PLOT_TYPES = (".png", ".svg", ".pdf")


def bench(
    name: Annotated[str, typer.Argument(metavar="NAME", help=f"One of {', '.join(BENCHMARKS)}.")],
    seed: Annotated[
        int, typer.Option(metavar="N", min=0, max=2**31 - 1, help="Of the workload.")
    ] = 0,
    quick: Annotated[
        bool, typer.Option("--quick", help="A few seconds' worth, only to see that it runs.")
    ] = False,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Where the plot goes; by default NAME.png.")
    ] = None,
) -> int:
    """Run a plugin's benchmark, with the paper's figures beside ours."""
    if name not in BENCHMARKS:
        raise InputError("", "", f"unknown benchmark {name!r}{suggest(name, BENCHMARKS)}")
    if missing := [package for package in _EXTRA if not find_spec(package)]:
        hint = "install Shorthop with its `bench` extra, as in `pip install '.[bench]'`"
        raise CommandError(f"the benchmarks need {', '.join(missing)}", hints=[hint])
    plot = plot or Path(f"{name}.png")
    if plot.suffix.lower() not in _PLOT_TYPES:
        raise InputError("", "--plot", f"{str(plot)!r} must end in {', '.join(_PLOT_TYPES)}")
    if plot.is_dir() or not os.access(plot.parent, os.W_OK):
        raise InputError(
            "", "--plot", f"cannot write {str(plot)!r}; name a file in a writable folder"
        )

    from shorthop.bench import output

    with streams.stdout_diverted():
        report = output.run(name, seed, quick)
    output.print_tables(report)
    try:
        output.save_plot(report, plot)
    except OSError as error:
        raise InputError("", "--plot", f"cannot write {str(plot)!r}: {error.strerror}") from None
    streams.remark("plot", [f"saved as {plot}"])
    return 0
