"""What every part is given, and how it reports."""

import sys
import time
from dataclasses import dataclass

_STARTED = time.monotonic()


@dataclass(frozen=True)
class Options:
    """The command line's."""

    seed: int = 0
    quick: bool = False
    """Shrink the workload. Such figures only show that the part runs."""


def progress(message: str) -> None:
    print(f"[{time.monotonic() - _STARTED:4.0f} s] {message}", file=sys.stderr, flush=True)


def times(value: float, baseline: float) -> str:
    """A ratio for a table."""
    return f"{value / baseline:.2f}x" if baseline > 0 else "-"
