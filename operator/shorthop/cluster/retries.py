"""Backoff for failed writes, one object at a time, so that one failure holds up nothing else."""

import logging
import math
import time
from collections.abc import Awaitable, Callable
from typing import NamedTuple

from shorthop.cluster.api import ApiError

_MAX_TRANSIENT_S = 8.0
_MAX_REFUSED_S = 60.0

_log = logging.getLogger(__name__)


class _Failure(NamedTuple):
    error: ApiError
    delay_s: float
    due: float


class Retries:
    """Remembers what failed. `next_due` says when the cycle should run again for it."""

    def __init__(self) -> None:
        self._failures: dict[object, _Failure] = {}

    async def attempt(
        self, name: object, write: Callable[[], Awaitable[object]]
    ) -> ApiError | None:
        """Make a write unless it is backing off. Return the error that stands, if one does."""
        known = self._failures.get(name)
        if known and time.time() < known.due:
            return known.error
        try:
            await write()
        except ApiError as error:
            ceiling_s = _MAX_REFUSED_S if error.is_refusal else _MAX_TRANSIENT_S
            delay_s = min(2 * known.delay_s if known else 0.25, ceiling_s)
            self._failures[name] = _Failure(
                error.with_traceback(None), delay_s, time.time() + delay_s
            )
            routine = error.status in (404, 409) or (known and str(known.error) == str(error))
            _log.log(logging.DEBUG if routine else logging.WARNING, "%s: %s", name, error)
            return error
        self._failures.pop(name, None)
        return None

    def next_due(self, since: float) -> float:
        """The Unix time of the next retry. Those due before `since` were not wanted, and expire."""
        self._failures = {n: f for n, f in self._failures.items() if f.due > since - _MAX_REFUSED_S}
        return min((f.due for f in self._failures.values() if f.due > since), default=math.inf)
