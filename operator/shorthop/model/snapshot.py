"""The cluster at one moment: all that the planner and the verifier may know."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from shorthop.api.errors import InputError
from shorthop.model import Floats, Json
from shorthop.model.app import App, Key, Refusal
from shorthop.model.device import Device
from shorthop.model.pod import Pod, WorkloadKey
from shorthop.model.record import Record
from shorthop.model.topology import Topology


@dataclass(frozen=True)
class Snapshot:
    """Everything that a plan depends on. Nothing in it is ever changed."""

    topology: Topology
    apps: tuple[App, ...]
    """The apps that can be planned: higher priority first, then older."""
    unusable: Mapping[Key, Refusal] = field(default_factory=dict)
    """The apps that cannot. They keep whatever they hold."""
    records: Mapping[Key, Record] = field(default_factory=dict)
    """The stored plans of admitted apps."""
    preempted: frozenset[Key] = frozenset()
    """Waiting apps whose pods, if any are left, have to go."""
    pods: tuple[Pod, ...] = ()
    images: Mapping[str, frozenset[str]] = field(default_factory=dict)
    """By node: the images that it reports."""
    namespaces: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    """Each namespace's labels."""
    devices: Mapping[str, Mapping[str, Device]] = field(default_factory=dict)
    """The valid devices, by namespace and name."""
    device_sites: Floats = field(default_factory=lambda: np.zeros(0))
    """By site: how many devices are attached there, or have it nearest."""
    queries: tuple[Json, ...] = ()
    """EdgeQuery objects as they are stored, oldest first."""
    service_areas: Mapping[Key, Json] = field(default_factory=dict)
    """The `status.serviceArea` of each app that has one."""
    faults: Mapping[tuple[str, Key], InputError] = field(default_factory=dict)
    """Bad input, by kind and key. A faulty device or SLA is left out of its app."""
    network_is_sound: bool = True
    """False while the EdgeNetwork cannot be read: nothing is placed or moved on a guess."""
    now: float = 0.0

    def pods_of(self, workload: WorkloadKey) -> list[Pod]:
        """A workload's pods, less those that are terminating. This reads every pod."""
        return [pod for pod in self.pods if pod.workload == workload and not pod.terminating]
