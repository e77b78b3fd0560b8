"""The paper's figures 7 and 9: the distribution of delays, and the service areas."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from shorthop.bench.in_situ_tabu.simulation import Run
from shorthop.bench.in_situ_tabu.town import M_NODES, MAX_MS, PREFERRED_MS, SIDE_M, Town

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def draw(town: Town, runs: Mapping[str, Run], figure: "Figure") -> None:
    delays, areas = figure.subplots(1, 2)
    _delays(delays, runs)
    _areas(areas, town, runs["tabu with scale-out"])


def _delays(axes: "Axes", runs: Mapping[str, Run]) -> None:
    for name, run in runs.items():
        style = "--" if "scale-out" in name else "-"
        axes.ecdf([query.delay_s for query in run.served.values()], label=name, linestyle=style)
    axes.axvline(PREFERRED_MS / 1000, color="grey", linestyle=":", label="preferred")
    axes.set(xlabel="Delay (s)", ylabel="Share of accepted queries", xlim=(0, MAX_MS / 1000))
    axes.set_title("Delay")
    axes.legend(loc="lower right")


def _areas(axes: "Axes", town: Town, run: Run) -> None:
    from matplotlib.patches import Circle

    east, north = town.positions_m.T
    axes.scatter(east[M_NODES:], north[M_NODES:], s=1, color="silver", label="S-node")
    axes.scatter(east[:M_NODES], north[:M_NODES], s=3, color="dimgrey", label="M-node")
    for index, (center, radius_m) in enumerate(zip(town.centers_m, town.radii_m, strict=True)):
        radii_m = (query.radius_m for query in run.served.values() if query.service == index)
        for size_m, color, name in (
            (max(radii_m, default=radius_m), "tab:red", "widest"),
            (radius_m, "tab:blue", "declared"),
        ):
            label = None if index else name
            axes.add_patch(Circle(tuple(center), size_m, fill=False, color=color, label=label))
        axes.annotate(f"A{index}", tuple(center), ha="center", va="center", weight="bold")
    axes.set(xlabel="Metres east", ylabel="Metres north", xlim=(0, SIDE_M), ylim=(0, SIDE_M))
    axes.set(title="Service areas under scale-out", aspect="equal")
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
