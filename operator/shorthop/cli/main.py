"""The entry point: the list of commands, and how each of them ends."""

import contextlib
import functools
import io
import os
import signal
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

from shorthop.api.errors import InputError
from shorthop.cli import streams
from shorthop.cli.commands import analysis, benchmarks, conversion, planning, plugins, servers
from shorthop.cli.failure import BAD_INPUT, CommandError

_COMMANDS: dict[str, Callable[..., int]] = {
    "plan": planning.plan,
    "explain": analysis.explain,
    "compare": analysis.compare,
    "validate": planning.validate,
    "init": conversion.init,
    "import-network": conversion.import_network,
    "plugins": plugins.plugins,
    "bench": benchmarks.bench,
    "operator": servers.operator,
    "probe": servers.probe,
}
_CLOSED_PIPE = 128 + 13
_INTERRUPTED = 128 + signal.SIGINT


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        streams.write(f"shorthop {version('shorthop')}\n")
        raise typer.Exit


def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Print the version."),
    ] = False,
) -> None:
    """Place whole apps on a multi-site Kubernetes cluster, within their latency SLAs."""


def _with_exit_status(command: Callable[..., int]) -> Callable[..., None]:
    @functools.wraps(command)
    def wrapper(**arguments: Any) -> None:
        try:
            status = command(**arguments)
            sys.stdout.flush()
        except InputError as error:
            streams.remark("error", [error])
            status = BAD_INPUT
        except CommandError as error:
            streams.remark("error", error.problems)
            streams.remark("hint", error.hints)
            status = BAD_INPUT
        except BrokenPipeError:
            status = _CLOSED_PIPE
        raise typer.Exit(status)

    return wrapper


def _application() -> typer.Typer:
    application = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    application.callback()(_root)
    for name, command in _COMMANDS.items():
        application.command(name)(_with_exit_status(command))
    return application


def run(arguments: Sequence[str], program: str = "shorthop") -> int:
    """Run one command in this process, and return its exit status."""
    try:
        typer.main.get_command(_application()).main(list(arguments), program)
    except SystemExit as end:
        return int(end.code or 0)
    except KeyboardInterrupt:
        return _INTERRUPTED
    return 0


def main() -> None:
    """Run the command line, as `shorthop` or as `kubectl shorthop`."""
    # OpenBLAS's threads spin, which on a busy node makes small products hundreds of times slower.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    through_kubectl = Path(sys.argv[0]).stem == "kubectl-shorthop"
    status = run(sys.argv[1:], "kubectl shorthop" if through_kubectl else "shorthop")
    with contextlib.suppress(OSError):
        sys.stdout.flush()
    # The output is complete. Whatever a solver still has in a buffer must not follow it.
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    sys.exit(status)
