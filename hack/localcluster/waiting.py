"""Waiting on a condition instead of a clock."""

import inspect
import reprlib
import time
from collections.abc import Callable
from typing import TypeVar

Value = TypeVar("Value")


def wait_for(
    condition: Callable[[], Value | None], what: str = "", *, timeout_s: float = 60
) -> Value:
    """Call `condition` until it returns something true, and return that.

    An AssertionError or LookupError (a missing key, index or object) means "not yet". The
    TimeoutError shows `what`, or else the condition's source, and its last outcome.
    """
    __tracebackhide__ = True
    deadline = time.monotonic() + timeout_s
    pause_s = 0.02
    while True:
        try:
            value = condition()
        except (AssertionError, LookupError) as error:
            outcome = f"raised {type(error).__name__}: {error}"
        else:
            if value:
                return value
            outcome = f"returned {reprlib.repr(value)}"
        if time.monotonic() > deadline:
            what = what or _source(condition)
            raise TimeoutError(f"waited {timeout_s:g} s for: {what}\nIt last {outcome}")
        time.sleep(pause_s)
        pause_s = min(pause_s * 1.3, 0.2)


def _source(condition: Callable[[], object]) -> str:
    try:
        return inspect.getsource(condition).strip()
    except (OSError, TypeError):
        return repr(condition)
