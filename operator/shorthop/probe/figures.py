"""From noisy rounds to figures that change only when the network does."""

from collections import deque
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from statistics import median

from shorthop.probe.pairs import MAX_PAIRS, Pair

_WINDOW = 5
_FIRST_FIGURE_AFTER = 3
_SIGNIFICANT_SHARE = 0.1
_SIGNIFICANT_MS = 0.1
_RESOLUTION_MS = 0.001


@dataclass(slots=True)
class _History:
    heard_at_s: float
    published_ms: float | None = None
    rounds_ms: deque[float] = field(default_factory=lambda: deque(maxlen=_WINDOW))

    def add(self, latency_ms: float, now_s: float) -> None:
        self.heard_at_s = now_s
        self.rounds_ms.append(latency_ms)
        if len(self.rounds_ms) < _FIRST_FIGURE_AFTER:
            return
        smoothed_ms = max(round(median(self.rounds_ms), 3), _RESOLUTION_MS)
        if self.published_ms is None or abs(smoothed_ms - self.published_ms) > max(
            _SIGNIFICANT_MS, _SIGNIFICANT_SHARE * self.published_ms
        ):
            self.published_ms = smoothed_ms


class Figures:
    """One-way latency by pair: the median of the last rounds, held until it moves significantly."""

    def __init__(self, stale_s: float) -> None:
        self._stale_s = stale_s
        self._histories: dict[Pair, _History] = {}

    def seed(self, latencies_ms: Mapping[Pair, float], now_s: float) -> None:
        """Trust earlier figures for the pairs that have none, as if they had just been measured."""
        for pair, latency_ms in latencies_ms.items():
            if pair in self._histories or len(self._histories) < MAX_PAIRS:
                history = self._histories.setdefault(pair, _History(now_s))
                if history.published_ms is None:
                    history.published_ms = latency_ms
                    history.rounds_ms.extend([latency_ms] * _WINDOW)

    def record(
        self, wanted: Collection[Pair], round_ms: Mapping[Pair, float], now_s: float
    ) -> None:
        """Take one round's results for the `wanted` pairs, and forget what has gone stale."""
        for pair in wanted:
            if pair in round_ms:
                if pair not in self._histories:
                    self._histories[pair] = _History(now_s)
                self._histories[pair].add(round_ms[pair], now_s)
        keep = set(wanted)
        for pair, history in list(self._histories.items()):
            in_the_way = len(self._histories) > MAX_PAIRS and pair not in keep
            if in_the_way or now_s - history.heard_at_s > self._stale_s:
                del self._histories[pair]

    def published(self) -> dict[Pair, float]:
        return {
            pair: history.published_ms
            for pair, history in sorted(self._histories.items())
            if history.published_ms is not None
        }

    def known(self) -> dict[Pair, float]:
        """The published figures, and a first impression of the pairs that have none yet."""
        return {
            pair: history.rounds_ms[0] if history.published_ms is None else history.published_ms
            for pair, history in self._histories.items()
        }
