"""Results go to standard output, and everything else to standard error."""

import contextlib
import io
import json
import os
import sys
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

from shorthop.cli.failure import CommandError
from shorthop.report.characters import printable

if TYPE_CHECKING:
    from rich.text import Text

_MAX_REMARKS = 20
_MAX_REMARK_LENGTH = 1500


def write(text: str) -> None:
    try:
        sys.stdout.write(text)
        sys.stdout.flush()
    except BrokenPipeError:
        raise
    except OSError as error:
        raise CommandError(f"cannot write the output: {error.strerror}") from None


def write_file(text: str) -> None:
    """Write what will be saved as a file: in UTF-8, whatever the terminal's encoding."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")
    write(text)


def write_json(value: object) -> None:
    write(json.dumps(value, indent=2, allow_nan=False) + "\n")


def write_lines(lines: Iterable["Text"]) -> None:
    """In colour on a terminal. Lines are never wrapped or cut, so that `grep` finds them whole."""
    from rich.console import Console

    console = Console(soft_wrap=True, highlight=False)
    if not console.is_terminal:
        write("".join(f"{line.plain}\n" for line in lines))
        return
    with console.capture() as capture:
        for line in lines:
            console.print(line)
    write(capture.get())


def remark(label: str, remarks: Iterable[object]) -> None:
    """Print "label: remark" lines on standard error: each only once, and not too many."""
    distinct = list(dict.fromkeys(map(str, remarks)))
    if (more := len(distinct) - _MAX_REMARKS) > 0:
        distinct[_MAX_REMARKS:] = [f"and {more} more"]
    for text in distinct:
        if len(text) > _MAX_REMARK_LENGTH:
            half = _MAX_REMARK_LENGTH // 2
            text = f"{text[:half]} ... {text[-half:]}"
        print(f"{label}: {printable(text)}", file=sys.stderr)


@contextlib.contextmanager
def stdout_diverted() -> Iterator[None]:
    """Send what plugins print to standard error, even if a solver's C code prints it."""
    real = sys.stdout
    real.flush()
    saved = os.dup(1)
    try:
        os.dup2(2, 1)
        with contextlib.redirect_stdout(sys.stderr):
            yield
    finally:
        real.flush()
        os.dup2(saved, 1)
        os.close(saved)
