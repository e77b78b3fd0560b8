"""What it costs to add load to elements, which are links and the resources of nodes.

Loads are shares of capacity. The equations are those of Wang, Zafer and Leung.
"""

import math
from typing import Protocol

import numpy as np

from shorthop.plugin import Floats

_GAMMA = 2
_LOG_BASE = math.log(1 + 1 / _GAMMA)
FULL = 1 + 1e-9


def beta(elements: int) -> float:
    """How many times the reference cost Algorithm 2 may load an element (Proposition 3)."""
    return math.log(_GAMMA * max(elements, 1) / (_GAMMA - 1)) / _LOG_BASE


class Cost(Protocol):
    """A price for each element, and the way in which prices make a total."""

    combine: np.ufunc

    def __call__(self, load: Floats, added: Floats) -> Floats: ...

    def flattened(self, factor: float) -> "Cost": ...


class Exponential:
    """Objective (12) with (13a) and (13b): the growth of a sum of exponentials."""

    combine: np.ufunc = np.add

    def __init__(self, reference: float) -> None:
        self._reference = reference
        self._rate = _LOG_BASE / reference

    def __call__(self, load: Floats, added: Floats) -> Floats:
        level = np.exp(self._rate * np.minimum(load, 1.0))
        return np.asarray(level * np.expm1(self._rate * np.minimum(added, 1.0)))

    def flattened(self, factor: float) -> "Exponential":
        """The cost with a reference that is `factor` times as large."""
        return Exponential(self._reference * factor)


class Peak:
    """Objective (11): the highest load among the elements that the app uses."""

    combine: np.ufunc = np.maximum

    def __call__(self, load: Floats, added: Floats) -> Floats:
        return np.where(added > 0, load + added, 0.0)

    def flattened(self, factor: float) -> "Peak":
        return self


def within_capacity(cost: Cost, load: Floats, added: Floats) -> Floats:
    """The cost, but infinite for an element that this would overfill."""
    prices = cost(load, added)
    prices[load > np.where(added > 0, FULL - added, np.inf)] = np.inf
    return prices
