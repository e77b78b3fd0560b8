"""Queries as planning sees them: graphs of tasks."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from shorthop.api.errors import suggest
from shorthop.api.query import AreaOfInterest, EdgeQuerySpec, ServiceAreaSpec
from shorthop.api.reasons import Reason
from shorthop.api.units import format_number
from shorthop.model import Floats, Ints
from shorthop.model.app import Component, Key, Refusal
from shorthop.model.device import Device, Reach
from shorthop.model.geo import distance_km
from shorthop.model.query_service import Service
from shorthop.model.topology import Topology

MAX_TASKS = 500
_MB = 1e6


class Transfer(NamedTuple):
    """Data that a task reads from another, which is an index into `Query.tasks`."""

    source: int
    data_bytes: float


@dataclass(frozen=True, slots=True)
class Task:
    """One shard of one stage."""

    stage: int
    """An index into `Service.stages`."""
    shard: int
    work_ms: float
    """The time that it takes on a node of speed 1."""
    input_bytes: float
    output_bytes: float
    inputs: tuple[Transfer, ...] = ()
    pinned: int | None = None
    """In a retry: the node that it has to keep. It needs no more room there."""
    avoid: frozenset[int] = frozenset()
    """In a retry: the nodes where it has failed."""


@dataclass(frozen=True, eq=False)
class Query:
    """One request to a service."""

    key: Key
    service: Service
    tasks: tuple[Task, ...]
    """Stage by stage, so a task comes after its inputs."""
    device: Device | None = None
    spent_ms: float = 0.0
    """The time that has passed since the query arrived."""

    @property
    def budget_ms(self) -> float:
        """The most time that the tasks and their transfers may take."""
        return self.service.sla.max_ms - self.service.sla.overhead_ms - self.spent_ms

    def component(self, task: Task) -> Component:
        return self.service.stages[task.stage]

    def answer_ms(self, topology: Topology, nodes: Ints) -> Floats:
        """The time from a task of the last stage on each of these nodes to the device."""
        if self.device is None:
            return np.zeros(len(nodes))
        reach = Reach(topology.network, [self.device])
        return reach.latency_ms(0, topology.site[nodes], self.tasks[-1].output_bytes)


def build_query(
    key: Key, spec: EdgeQuerySpec, service: Service, devices: Mapping[str, Device]
) -> Query | Refusal:
    """The query's task graph, or why the service does not take such a query."""
    if spec.device and spec.device not in devices:
        message = f"there is no valid EdgeDevice {Key(key.namespace, spec.device)}"
        return Refusal(Reason.MISSING_REFERENCE, message + suggest(spec.device, devices))
    data_bytes = spec.data_bytes or 0.0
    if interest := spec.area_of_interest:
        if refusal := _beyond(interest, service.area):
            return refusal
        points = math.pi * interest.radius_m**2 * interest.spatial_resolution
        samples = points * interest.temporal_resolution * interest.window_ms / 1000
        data_bytes = samples * service.area.sample_bytes
    if (tasks := _split(service, data_bytes)) is None:
        message = f"it would take over {MAX_TASKS} tasks; ask for less data, or raise maxInput"
        return Refusal(Reason.TOO_LARGE, message)
    return Query(key, service, tasks, devices[spec.device] if spec.device else None)


def _beyond(interest: AreaOfInterest, area: ServiceAreaSpec) -> Refusal | None:
    centers = [(point.latitude, point.longitude) for point in (interest.center, area.center)]
    reach_m = round(1000 * float(distance_km(*centers)) + interest.radius_m, 3)
    if reach_m > area.radius_m:
        return Refusal(
            Reason.OUTSIDE_AREA,
            f"the area of interest reaches {format_number(reach_m, 1)} m from the service's "
            f"center, beyond its radius of {format_number(area.radius_m, 1)} m",
        )
    for field, asked, limit in (
        ("spatialResolution", interest.spatial_resolution, area.max_spatial_resolution),
        ("temporalResolution", interest.temporal_resolution, area.max_temporal_resolution),
    ):
        if limit is not None and asked > limit:
            message = f"{field} is {asked:g}, and the service offers at most {limit:g}"
            return Refusal(Reason.RESOLUTION_TOO_HIGH, message)
    return None


def _split(service: Service, data_bytes: float) -> tuple[Task, ...] | None:
    """Each stage in equal shards of at most its `maxInput`; None if those are too many."""
    tasks: list[Task] = []
    earlier = range(0)
    for index, stage in enumerate(service.stages):
        # Rounded, or 30 MB at an outputRatio of 0.1 could be a hair over three shards of 1 MB.
        parts = round(data_bytes / (stage.max_input_bytes or math.inf), 9)
        if not math.isfinite(parts) or len(tasks) + max(parts, 1) > MAX_TASKS:
            return None
        shards, first = max(1, math.ceil(parts)), len(tasks)
        size = data_bytes / shards
        work_ms = size / _MB * stage.time_per_mb_ms + stage.processing_ms
        for shard in range(shards):
            inputs = tuple(_overlaps(shard, shards, earlier, data_bytes))
            tasks.append(Task(index, shard, work_ms, size, size * stage.output_ratio, inputs))
        earlier, data_bytes = range(first, len(tasks)), data_bytes * stage.output_ratio
    return tuple(tasks)


def _overlaps(shard: int, shards: int, earlier: range, data_bytes: float) -> Iterator[Transfer]:
    """In units of 1 / (shards * len(earlier)) of the data, every boundary is a whole number."""
    count = len(earlier)
    start, end = shard * count, (shard + 1) * count
    for other in range(start // shards, -(-end // shards)):
        units = min(end, (other + 1) * shards) - max(start, other * shards)
        yield Transfer(earlier[other], data_bytes * units / (shards * count))
