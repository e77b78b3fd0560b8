"""What all benchmarks share: a seed, a progress bar, the planner, and the form of their results."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, TypeVar

from rich.progress import Progress

from shorthop.api.reasons import Reason
from shorthop.model.snapshot import Snapshot
from shorthop.planning.outcome import Result
from shorthop.planning.planner import Planner, overridden

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_T = TypeVar("_T")


@dataclass(frozen=True)
class Table:
    """Figures ready to print. Where a paper has the same figure, it has a column beside ours."""

    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[str]]
    note: str = ""


@dataclass(frozen=True)
class Report:
    """A benchmark's tables, and a function that draws its plots on an empty figure."""

    tables: Sequence[Table]
    plot: Callable[["Figure"], None]


@dataclass(frozen=True)
class Bench:
    """One run of a benchmark."""

    seed: int = 0
    quick: bool = False
    """Shrink the workload to a few seconds. Such figures only show that the benchmark runs."""
    progress: Progress = field(default_factory=lambda: Progress(disable=True))

    def track(self, steps: Iterable[_T], description: str) -> Iterator[_T]:
        """Iterate under the progress bar."""
        yield from self.progress.track(list(steps), description=description)


def plan_with(snapshot: Snapshot, plugin: str, **options: object) -> Result:
    """Plan and verify every app with one plugin. A plugin's failure ends the benchmark."""
    result = Planner().plan(overridden(snapshot, plugin, options))
    for fault in result.faults.values():
        raise fault
    for outcome in result.outcomes.values():
        if outcome.reason in (Reason.PLUGIN_FAILED, Reason.UNSUPPORTED):
            raise RuntimeError(f"{outcome.key}: {outcome.message}")
    return result
