"""Hard rule 3 as tables: what each device, and the database, would see at each server."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from shorthop.plugin import DEVICES, TOLERANCE_MS, App, Component, Floats, Ints, Sla, Topology

_CELLS_AT_ONCE = 100_000


class Groups(NamedTuple):
    """A partition of the kinds of device."""

    of_kind: Ints
    example: Ints
    """By group: one of its kinds."""
    size: Ints
    """By group: the number of devices."""

    @classmethod
    def by(cls, keys: np.ndarray, kind_sizes: Ints) -> "Groups":
        _, example, of_kind = np.unique(keys, return_index=True, return_inverse=True)
        return cls(of_kind, example, np.bincount(of_kind, kind_sizes).astype(np.intp))

    def split(self, keys: Ints, kind_sizes: Ints) -> "Groups":
        """A finer partition, in which a group's kinds also agree on `keys`."""
        return Groups.by((keys - keys.min()) * len(self.size) + self.of_kind, kind_sizes)


class DeviceTable:
    """By kind of device and server: the worst of the SLAs that include `devices`.

    It is infinite where one of them is over its `max`. Servers that are alike share a column.
    """

    def __init__(self, latency_ms: Floats, column: Ints, kind_sizes: Ints) -> None:
        self.latency_ms = latency_ms
        self.column = column
        self.kind_sizes = kind_sizes
        self._groups: dict[float, Groups] = {}

    @cached_property
    def least_ms(self) -> float:
        """The worst latency if every device had its nearest server."""
        return float(self.latency_ms.min(axis=1).max())

    @cached_property
    def thresholds_ms(self) -> Floats:
        """In order, the entries that could be the worst of a placement."""
        table = self.latency_ms
        return np.unique(table[(table >= self.least_ms) & (table < np.inf)])

    def groups(self, threshold_ms: float) -> Groups:
        """Devices that reach the same servers within the threshold."""
        if threshold_ms not in self._groups:
            if len(self._groups) >= 32:
                self._groups.clear()
            bits = np.packbits(self.latency_ms <= threshold_ms, axis=1)
            words = np.zeros((len(bits), max(8, bits.shape[1])), dtype=np.uint8)
            words[:, : bits.shape[1]] = bits
            keys = words.view(np.uint64 if words.shape[1] == 8 else f"V{words.shape[1]}")
            self._groups[threshold_ms] = Groups.by(keys.ravel(), self.kind_sizes)
        return self._groups[threshold_ms]

    def rows_ms(self, kinds: Ints) -> Floats:
        """By each of these kinds, then by server."""
        return self.latency_ms[kinds][:, self.column]


class Delays:
    """An app's latencies for any place of the database. Devices that are alike are one kind."""

    def __init__(
        self, topology: Topology, app: App, database: Component, server: Component, servers: Ints
    ) -> None:
        self._topology, self._app = topology, app
        self._database, self._server, self._servers = database, server, servers
        kinds: dict[object, int] = {}
        traits = ((d.site, d.latencies_ms, d.location, d.access_ms) for d in app.devices)
        self.kind: Ints = np.array([kinds.setdefault(t, len(kinds)) for t in traits], dtype=np.intp)
        """By device."""
        _, self.example, self.kind_sizes = np.unique(
            self.kind, return_index=True, return_counts=True
        )
        _, first, self._site = np.unique(
            topology.site[servers], return_index=True, return_inverse=True
        )
        self._site_nodes = servers[first]
        self._legs_ms: dict[float, Floats] = {}
        self._table: tuple[object, DeviceTable] | None = None
        self._device_slas = [sla for sla in app.slas if DEVICES in sla.path]
        self.separable = not any(database.name in sla.path for sla in self._device_slas)
        """Whether the devices' latencies are the same wherever the database is."""

    def database_ms(self, replicas: Ints) -> Floats:
        """By server: the worst of the SLAs without `devices`; infinite if one is over its `max`."""
        worst_ms = np.zeros(len(self._servers))
        for sla in self._app.slas:
            if DEVICES not in sla.path:
                for node in set(replicas.tolist()):
                    worst_ms = np.maximum(worst_ms, _within(sla, self._inner_ms(sla, node)))
        return worst_ms

    def device_table(self, replicas: Ints) -> DeviceTable:
        nodes = (int(replicas[0]),) if self.separable else tuple(np.unique(replicas).tolist())
        key = () if self.separable else nodes
        if self._table is None or self._table[0] != key:
            self._table = key, self._tabulate(nodes)
        return self._table[1]

    def _tabulate(self, replicas: tuple[int, ...]) -> DeviceTable:
        cases = [(sla, node) for sla in self._device_slas for node in replicas]
        inner_ms = [self._inner_ms(sla, node) for sla, node in cases]
        traits = np.stack([self._site, *inner_ms], axis=1)
        _, first, column = np.unique(traits, axis=0, return_index=True, return_inverse=True)
        worst_ms = np.zeros((len(self.example), len(first)))
        for (sla, node), inner in zip(cases, inner_ms, strict=True):
            total_ms = np.tile(inner[first], (len(self.example), 1))
            for source, target, data_bytes in self._app.hops(sla):
                if {source, target} == {DEVICES, self._server.name}:
                    total_ms += self._leg_ms(data_bytes).take(self._site[first], axis=1)
                elif DEVICES in (source, target):
                    devices = self.example[:, None]
                    total_ms += self._topology.device_ms(self._app, devices, node, data_bytes)
            np.maximum(worst_ms, _within(sla, total_ms), out=worst_ms)
        return DeviceTable(worst_ms, column.ravel(), self.kind_sizes)

    def _leg_ms(self, data_bytes: float) -> Floats:
        """One hop, by kind of device and by site."""
        if data_bytes not in self._legs_ms:
            nodes = self._site_nodes
            chunks = np.array_split(
                self.example[:, None], 1 + len(self.example) * len(nodes) // _CELLS_AT_ONCE
            )
            self._legs_ms[data_bytes] = np.concatenate(
                [self._topology.device_ms(self._app, chunk, nodes, data_bytes) for chunk in chunks]
            )
        return self._legs_ms[data_bytes]

    def _inner_ms(self, sla: Sla, replica: int) -> Floats:
        """By server: all of an SLA's latency but the hops from and to devices."""
        topology, servers = self._topology, self._servers
        total_ms = np.full(len(servers), sla.overhead_ms)
        if self._server.name in sla.path:
            total_ms += self._server.processing_ms / topology.speed[servers]
        if self._database.name in sla.path:
            total_ms += self._database.processing_ms / topology.speed[replica]
        for source, target, data_bytes in self._app.hops(sla):
            if DEVICES not in (source, target):
                total_ms += topology.node_ms(replica, servers, data_bytes)
        return total_ms


def _within(sla: Sla, latency_ms: Floats) -> Floats:
    # Half the tolerance, as the verifier adds the same terms in another order.
    latency_ms[latency_ms > sla.max_ms + TOLERANCE_MS / 2] = np.inf
    return latency_ms
