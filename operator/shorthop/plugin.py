"""The public plugin API. A placement plugin imports this module and nothing else of Shorthop.

A plugin is a subclass of `Plugin`, registered in the entry-point group `shorthop.plugins`. It is
a pure function from a `Problem` to a `Plan`. Nodes, sites, links and devices are indices; arrays
are NumPy's. The verifier checks every placement again before anything is done with it.
"""

import time
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import ClassVar, Generic, TypeVar

from pydantic import Field

from shorthop.api import DEVICES
from shorthop.api.app import Scale
from shorthop.api.reasons import Reason
from shorthop.api.schema import Duration, Schema
from shorthop.model import Floats, Ints, Mask
from shorthop.model.app import App, Component, Flow, Hop, Key, Refusal, Sla
from shorthop.model.query import Query, Task
from shorthop.model.query_service import stages_of
from shorthop.model.topology import Topology
from shorthop.rules.latency import TOLERANCE_MS, hop_ms
from shorthop.rules.ledger import Ledger
from shorthop.rules.placement import UNPLACED, Placement
from shorthop.rules.query import verify_query
from shorthop.rules.usage import Usage
from shorthop.rules.verifier import TOLERANCE_BPS, Violation, verify

__all__ = [
    "DEVICES",
    "TOLERANCE_BPS",
    "TOLERANCE_MS",
    "UNPLACED",
    "App",
    "Component",
    "Floats",
    "Flow",
    "Hop",
    "Ints",
    "Key",
    "Ledger",
    "Mask",
    "Options",
    "Placement",
    "Plan",
    "Plugin",
    "Problem",
    "Query",
    "QueryPlugin",
    "QueryProblem",
    "Reason",
    "Refusal",
    "Scale",
    "Sla",
    "Task",
    "Topology",
    "Usage",
    "Violation",
    "hop_ms",
    "stages_of",
    "verify",
    "verify_query",
]


class Options(Schema):
    """An app's `placement.options`. Subclass it to add a plugin's own, camelCase in YAML."""

    algorithm: str = ""
    """One of the plugin's `algorithms`. The planner fills in the default."""
    time_limit_ms: Duration = Field(2000.0, alias="timeLimit", gt=0)
    seed: int = Field(0, ge=0, lt=2**31)


OptionsT = TypeVar("OptionsT", bound=Options)


@dataclass(frozen=True)
class Problem(Generic[OptionsT]):
    """Apps to place, and the room that there is for them."""

    apps: tuple[App, ...]
    """One app; for a `batch` plugin, all that wait at one priority, oldest first."""
    ledger: Ledger
    """The plugin's own copy, which does not hold these apps. It may change it freely."""
    options: OptionsT
    deadline: float
    """The `time.monotonic()` by which to return the best plan found so far."""
    current: Mapping[Key, Placement] = field(default_factory=dict)
    """For a plugin that `repairs`: where an admitted app is now, with UNPLACED for gaps."""
    memo: Mapping[str, float] = field(default_factory=dict)
    """For each name, the largest value in the `Plan.memo` of this plugin's admitted apps."""

    @property
    def topology(self) -> Topology:
        return self.ledger.topology

    @property
    def seconds_left(self) -> float:
        return max(0.0, self.deadline - time.monotonic())


@dataclass(frozen=True)
class Plan:
    """A plugin's answer: for each app of the problem, a placement or a refusal."""

    placements: Mapping[Key, Placement] = field(default_factory=dict)
    """They are verified in the order of `Problem.apps`."""
    refusals: Mapping[Key, Refusal] = field(default_factory=dict)
    """For apps that do not fit. The planner adds numbers where it can. To fail, raise instead."""
    optimal: bool = False
    """True only if proven for the plugin's first objective, under all the hard rules."""
    memo: Mapping[str, float] = field(default_factory=dict)
    """A few figures to store with the admitted apps. They survive a restart of the operator."""


class Plugin(ABC, Generic[OptionsT]):
    """A way to place apps. It is made without arguments and must keep no state between plans."""

    summary: ClassVar[str] = ""
    """One line for `shorthop plugins`."""
    algorithms: ClassVar[tuple[str, ...]] = ("default",)
    """The values of the `algorithm` option. The first is the default."""
    options: ClassVar[type[Options]] = Options
    batch: ClassVar[bool] = False
    """Whether it plans all waiting apps of one priority together."""
    repairs: ClassVar[bool] = False
    """Whether it mends `Problem.current` with the fewest moves. If not, `general` does that."""

    def unsupported(self, app: App, topology: Topology) -> str | None:
        """Why this plugin cannot plan such an app, or None if it can."""
        return None

    def suits(self, app: App, topology: Topology) -> bool:
        """Whether `auto` should pick it for a supported app. Asked only of built-in plugins."""
        return False

    def prepare(self, options: OptionsT) -> None:
        """Import what these options need. It comes before each plan, outside the time limit."""
        return

    @abstractmethod
    def plan(self, problem: Problem[OptionsT]) -> Plan:
        """Place the apps. For one input and seed, a search that ends in time gives one plan."""


@dataclass(frozen=True)
class QueryProblem(Generic[OptionsT]):
    """One query to a regional service, and the room that there is for its tasks."""

    query: Query
    ledger: Ledger
    """The plugin's own copy. It holds every earlier query, and this one's pinned tasks."""
    options: OptionsT
    deadline: float
    """The `time.monotonic()` by which to return the best plan found so far."""


class QueryPlugin(Plugin[OptionsT]):
    """A plugin that also assigns the tasks of the EdgeQueries to the apps that name it."""

    @abstractmethod
    def plan_query(self, problem: QueryProblem[OptionsT]) -> Sequence[int] | Refusal:
        """A node for each of `query.tasks`, or why the query is rejected. To fail, raise."""
