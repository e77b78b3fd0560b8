"""Devices, and how far each is from a site."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from shorthop.api.device import EdgeDeviceSpec
from shorthop.api.schema import parse
from shorthop.model import Floats, Ints, Json
from shorthop.model.geo import NOWHERE, Point, directions
from shorthop.model.network import Network
from shorthop.model.selectors import strings


@dataclass(frozen=True, slots=True)
class Device:
    """A camera, sensor or robot. It has exactly one of `site`, `latencies_ms` and `location`."""

    name: str
    labels: Mapping[str, str]
    site: str | None = None
    latencies_ms: tuple[tuple[str, float], ...] = ()
    location: Point | None = None
    access_ms: float = 0.0


def read_device(device: Json) -> Device:
    spec = parse(EdgeDeviceSpec, device.get("spec"))
    return Device(
        name=str(device["metadata"]["name"]),
        labels=strings(device["metadata"].get("labels")),
        site=spec.site,
        latencies_ms=tuple(sorted((spec.latencies_ms or {}).items())),
        location=Point.of(spec.location),
        access_ms=spec.access_latency_ms,
    )


def devices_by_site(network: Network, namespaces: Iterable[Mapping[str, Device]]) -> Floats:
    """By site: how many devices are attached there, or have it nearest."""
    counts = np.zeros(len(network.sites))
    points = []
    for device in (device for devices in namespaces for device in devices.values()):
        if device.location:
            points.append(device.location)
        else:
            site = device.site or min(device.latencies_ms, key=lambda entry: entry[1])[0]
            counts[network.site_index[site]] += 1
    located = np.flatnonzero([site.location is not None for site in network.sites])
    if points and len(located):
        # On a sphere, the nearest site is the one whose direction is most like the device's.
        sites = directions([network.sites[index].location for index in located])
        for chunk in np.array_split(directions(points), 1 + len(points) * len(sites) // 1_000_000):
            np.add.at(counts, located[(chunk @ sites.T).argmax(axis=1)], 1)
    return counts


class Reach:
    """For a list of devices: the latency to a site, and where their traffic enters the network."""

    def __init__(self, network: Network, devices: Sequence[Device]) -> None:
        self._network = network
        self._access_ms = np.array([device.access_ms for device in devices])
        self._points = np.array([device.location or NOWHERE for device in devices]).reshape(-1, 2)
        sites = [network.site_index[device.site] if device.site else -1 for device in devices]
        self._site = np.array(sites, dtype=np.intp)

        tables: dict[tuple[tuple[str, float], ...], int] = {}
        rows = [
            tables.setdefault(d.latencies_ms, len(tables)) if d.latencies_ms else -1
            for d in devices
        ]
        self._table = np.array(rows, dtype=np.intp)
        self._table_ms = np.empty((len(tables), len(network.sites)))
        self._table_entry = np.empty(self._table_ms.shape, dtype=np.intp)
        for table, row in tables.items():
            self._table_ms[row], self._table_entry[row] = self._through_listed_sites(table)

        self.route_class: Ints = np.where(self._table >= 0, -2 - self._table, self._site)
        """Equal for devices whose traffic takes the same links to any site."""

    def _through_listed_sites(self, table: tuple[tuple[str, float], ...]) -> tuple[Floats, Ints]:
        listed = np.array([self._network.site_index[site] for site, _ in table])
        measured_ms = np.array([latency_ms for _, latency_ms in table])
        everywhere = np.arange(len(self._network.sites))
        via = measured_ms[:, None] + self._network.latency_ms(listed[:, None], everywhere)
        latency_ms, entry = via.min(axis=0), listed[via.argmin(axis=0)]
        latency_ms[listed], entry[listed] = measured_ms, listed
        return latency_ms, entry

    def entry(self, devices: ArrayLike, sites: ArrayLike) -> Ints:
        """The first site on the way. A located device reaches every site directly."""
        devices, sites = np.asarray(devices, dtype=np.intp), np.asarray(sites, dtype=np.intp)
        entry = np.where(self._site[devices] >= 0, self._site[devices], sites)
        if len(self._table_ms):
            table = self._table[devices]
            entry = np.where(table >= 0, self._table_entry[table, sites], entry)
        return entry

    def latency_ms(self, devices: ArrayLike, sites: ArrayLike, data_bytes: float = 0.0) -> Floats:
        """One way, with the access latency and the time that `data_bytes` take."""
        devices, sites = np.asarray(devices, dtype=np.intp), np.asarray(sites, dtype=np.intp)
        home, table = self._site[devices], self._table[devices]
        latency = np.zeros(np.broadcast_shapes(devices.shape, sites.shape))
        if (located := (home < 0) & (table < 0)).any():
            estimate = self._network.estimate_ms(self._points[devices], sites)
            latency = np.where(located, estimate, latency)
        if (home >= 0).any():
            latency = np.where(home >= 0, self._network.latency_ms(home.clip(0), sites), latency)
        if (table >= 0).any():
            latency = np.where(table >= 0, self._table_ms[table, sites], latency)
        if data_bytes and not located.all():
            latency += self._network.transfer_ms(self.entry(devices, sites), sites, data_bytes)
        return np.asarray(latency + self._access_ms[devices])
