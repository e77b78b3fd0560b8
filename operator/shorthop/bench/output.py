"""Runs a benchmark by name, prints its tables and saves its plot."""

from importlib import import_module
from pathlib import Path

from rich import box
from rich.console import Console
from rich.progress import Progress
from rich.table import Table as RichTable
from rich.text import Text

from shorthop.bench.harness import Bench, Report


def run(name: str, seed: int = 0, quick: bool = False) -> Report:
    """Run one of BENCHMARKS, with a progress bar on standard error."""
    module = import_module(f"shorthop.bench.{name.replace('-', '_')}")
    with Progress(console=Console(stderr=True), transient=True, refresh_per_second=2) as progress:
        report: Report = module.run(Bench(seed, quick, progress))
    return report


def print_tables(report: Report) -> None:
    """Print the tables in a form that is also Markdown."""
    console = Console(width=400)
    for table in report.tables:
        grid = RichTable(*table.columns, box=box.MARKDOWN)
        for row in table.rows:
            grid.add_row(*map(Text, row))
        console.print(Text(table.title, "bold"), grid)
        if table.note:
            console.print(Text(table.note + "\n"), soft_wrap=True)


def save_plot(report: Report, path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(11, 4.2), layout="constrained")
    report.plot(figure)
    figure.savefig(path, dpi=90)
