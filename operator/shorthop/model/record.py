"""An app's plan as it is stored in the app's status."""

import base64
import json
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from shorthop.api import DEVICES
from shorthop.api.app_status import PLAN_FORMAT, LayoutStatus, PlanStatus
from shorthop.api.errors import FieldError, reading
from shorthop.api.schema import parse
from shorthop.model import Json
from shorthop.model.node import format_time, read_time

_MAX_UNPACKED_BYTES = 64 * 2**20


class Instance(NamedTuple):
    """One planned pod."""

    name: str
    component: str
    node: str


@dataclass(frozen=True)
class Layout:
    """A placement by name, so that it outlives changes to the lists of nodes and devices."""

    instances: tuple[Instance, ...] = ()
    devices: tuple[str, ...] = ()
    """The devices that the app serves."""
    serving: Mapping[str, tuple[int, ...]] = field(default_factory=dict)
    """By OnDemand or PerDevice component: for each of `devices`, its index into `instances`."""

    def instances_of(self, component: str) -> list[Instance]:
        return [instance for instance in self.instances if instance.component == component]

    def assignments(self) -> dict[str, dict[str, Instance]]:
        """By device, then by component: the instance that serves it."""
        return {
            device: {name: self.instances[column[row]] for name, column in self.serving.items()}
            for row, device in enumerate(self.devices)
        }

    @cached_property
    def status(self) -> Json:
        status: Json = {"instances": [instance._asdict() for instance in self.instances]}
        if self.devices:
            text = json.dumps({DEVICES: self.devices, **self.serving}, separators=(",", ":"))
            status["assignments"] = base64.b64encode(zlib.compress(text.encode())).decode()
        return status


@dataclass(frozen=True)
class Record:
    """What an admitted app holds."""

    layout: Layout
    plugin: str
    generation: int = 0
    links: Mapping[tuple[str, str], float] = field(default_factory=dict)
    """Bit/s by sending and receiving site. They stay held while the app's spec is unusable."""
    workloads: Mapping[str, str] = field(default_factory=dict)
    """By workloadRef component: "Kind/name", so that its pods are bound whatever the spec says."""
    previous: Layout | None = None
    """During a move: the layout that serves until the new instances are Ready."""
    moved_at: float | None = None
    memo: Mapping[str, float] = field(default_factory=dict)

    @property
    def serving(self) -> Layout:
        """The layout that traffic follows now."""
        return self.previous or self.layout

    @cached_property
    def status(self) -> Json:
        """The `status.plan` that `read_record` reads back."""
        links = [
            {"from": source, "to": target, "bitsPerSecond": load}
            for (source, target), load in sorted(self.links.items())
        ]
        optional = {
            "links": links,
            "workloads": dict(self.workloads),
            "previous": self.previous and self.previous.status,
            "movedAt": self.moved_at and format_time(self.moved_at),
            "memo": dict(self.memo),
        }
        return {
            "format": PLAN_FORMAT,
            "plugin": self.plugin,
            "generation": self.generation,
            **self.layout.status,
            **{key: value for key, value in optional.items() if value},
        }


def _read_layout(status: LayoutStatus) -> Layout:
    instances = tuple(Instance(i.name, i.component, i.node) for i in status.instances)
    if not status.assignments:
        return Layout(instances)
    try:
        packed = base64.b64decode(status.assignments)
        table = json.loads(zlib.decompressobj().decompress(packed, _MAX_UNPACKED_BYTES))
        devices = tuple(map(str, table.pop(DEVICES)))
        for component, column in table.items():
            if len(column) != len(devices) or {instances[i].component for i in column} - {
                component
            }:
                raise ValueError
        return Layout(instances, devices, {name: tuple(column) for name, column in table.items()})
    except (ValueError, LookupError, TypeError, AttributeError, zlib.error):
        raise FieldError("status.plan.assignments", "is damaged") from None


def read_record(plan: Json) -> Record:
    status = parse(PlanStatus, plan, "status.plan")
    if status.format > PLAN_FORMAT:
        raise FieldError("status.plan.format", f"{status.format} needs a newer release of Shorthop")
    with reading("status.plan.movedAt"):
        moved_at = read_time(status.moved_at)
    return Record(
        layout=_read_layout(status),
        plugin=status.plugin,
        generation=status.generation,
        links={(link.source, link.target): link.bits_per_second for link in status.links},
        workloads=status.workloads,
        previous=_read_layout(status.previous) if status.previous else None,
        moved_at=moved_at,
        memo=status.memo,
    )
