"""The figures that map.js draws, and the page's tables of links and sites."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from xml.etree.ElementTree import Element

from shorthop.api.units import format_bandwidth, format_ms, format_number
from shorthop.model import Json
from shorthop.report import words
from shorthop.report.characters import printable
from shorthop.report.instances import placed
from shorthop.report.loads import LinkLoad, cpu_millicores, link_loads
from shorthop.report.page.markup import row, table, tag
from shorthop.report.page.positions import positions
from shorthop.report.planned import Planned

_MAX_IDLE_LINKS = 4000
_MAX_LISTED = 12


@dataclass
class _Site:
    name: str
    devices: int
    nodes: int = 0
    lost: int = 0
    requested: float = 0.0
    allocatable: float = 0.0
    instances: list[str] = field(default_factory=list)
    components: set[str] = field(default_factory=set)

    @property
    def share(self) -> float | None:
        return self.requested / self.allocatable if self.allocatable else None

    @property
    def cpu(self) -> str:
        cores = (format_number(amount / 1000, 2) for amount in (self.requested, self.allocatable))
        return " of ".join(cores) if self.allocatable else ""


class Drawing:
    """Sites and links with their load under one plan."""

    def __init__(self, planned: Planned) -> None:
        self._planned = planned
        topology = planned.snapshot.topology
        self._network = network = topology.network
        self.links = link_loads(planned.ledger, planned.outcomes)
        self.sites = [
            _Site(site.name, int(devices))
            for site, devices in zip(network.sites, planned.snapshot.device_sites, strict=True)
        ]
        for index, lost, requested, allocatable in zip(
            topology.site, topology.lost, *cpu_millicores(planned.ledger), strict=True
        ):
            site = self.sites[index]
            site.nodes += 1
            site.lost += bool(lost)
            site.requested += 0 if lost else float(requested)
            site.allocatable += 0 if lost else float(allocatable)
        self._apps: list[Json] = []
        for outcome in planned.outcomes:
            used = set()
            for instance in (each for each in placed(topology, outcome) if each.site):
                used.add(index := network.site_index[instance.site])
                line = f"{outcome.key.name}: {instance.name} on {instance.node}"
                self.sites[index].instances.append(line)
                self.sites[index].components.add(instance.component)
            loaded = {link // 2 for link in outcome.usage.link_bps} if outcome.usage else set()
            self._apps.append({"sites": sorted(used), "links": sorted(loaded)})
        for query in planned.queries:
            for task in (task for task in query["tasks"] if task["node"] in topology.node_index):
                site = self.sites[topology.site[topology.node_index[task["node"]]]]
                stage = task["component"]
                site.instances.append(f"{query['name']}: {stage}-{task['shard']} on {task['node']}")
                site.components.add(stage)

    def data(self) -> Json:
        points, degree_width = positions(self._network)
        all_links = len(self.links) <= _MAX_IDLE_LINKS
        return {
            "degreeWidth": degree_width,
            "sites": [
                self._site_data(site) | {"x": round(x, 6), "y": round(y, 6)}
                for site, (x, y) in zip(self.sites, points.tolist(), strict=True)
            ],
            "links": [
                self._link_data(link) | {"index": index}
                for index, link in enumerate(self.links)
                if all_links or link.peak_bps
            ],
            "apps": self._apps,
        }

    def _site_data(self, site: _Site) -> Json:
        nodes = words.counted(site.nodes, "node") + (f", {site.lost} lost" if site.lost else "")
        facts = [nodes if site.nodes else "no nodes"]
        facts += [f"{site.cpu} CPUs requested"] if site.cpu else []
        devices = [words.counted(site.devices, "device")] if site.devices else []
        facts += devices
        running = [words.some_of(sorted(site.components), 2)] if site.components else []
        more = len(site.instances) - _MAX_LISTED
        listed = [*site.instances[:_MAX_LISTED], *[f"and {more:,} more"] * (more > 0)]
        return {
            "name": printable(site.name),
            "notes": [*map(printable, running), *devices],
            "state": "lost"
            if site.lost
            else "used"
            if site.instances
            else "idle"
            if site.nodes
            else "bare",
            "instances": len(site.instances),
            "share": site.share or 0,
            "level": _level(site.share, site.requested),
            "details": [" · ".join(facts), *map(printable, listed)],
        }

    def _link_data(self, link: LinkLoad) -> Json:
        first, second = (self.sites[end].name for end in (link.source, link.target))
        load = words.percent(link.share) or format_bandwidth(link.peak_bps)
        details = [
            f"{format_ms(link.latency_ms)} one way · {_bandwidth(link) or 'no bandwidth declared'}",
            f"to {second}: {format_bandwidth(link.forward_bps)}",
            f"to {first}: {format_bandwidth(link.back_bps)}",
        ]
        return {
            "name": printable(f"{first} ↔ {second}"),
            "ends": [link.source, link.target],
            "label": [format_ms(link.latency_ms), *[load] * bool(link.peak_bps)],
            "share": link.share or 0,
            "level": _level(link.share, link.peak_bps),
            "details": list(map(printable, details)),
        }

    def link_table(self) -> Element:
        """The fullest first."""
        order = sorted(enumerate(self.links), key=lambda e: (-(e[1].share or 0), -e[1].peak_bps))
        rows = (
            row(
                self._direction(link),
                format_ms(link.latency_ms),
                format_bandwidth(link.peak_bps) if link.peak_bps else "",
                _bandwidth(link),
                _meter(link.share),
                data_link=index,
            )
            for index, link in order
        )
        return table("links", ("Link", "Latency", "Reserved", "Bandwidth", "Load"), rows)

    def _direction(self, link: LinkLoad) -> str:
        ends: Sequence[str] = [self.sites[end].name for end in (link.source, link.target)]
        if link.forward_bps == link.back_bps:
            return " ↔ ".join(ends)
        return " → ".join(ends if link.forward_bps > link.back_bps else ends[::-1])

    def site_table(self) -> Element:
        order = sorted(enumerate(self.sites), key=lambda entry: -(entry[1].share or 0))
        rows = (
            row(
                site.name,
                f"{site.nodes} ({site.lost} lost)" if site.lost else str(site.nodes),
                str(site.devices or ""),
                str(len(site.instances) or ""),
                site.cpu,
                _meter(site.share),
                data_site=index,
            )
            for index, site in order
        )
        return table("sites", ("Site", "Nodes", "Devices", "Instances", "CPUs", "Load"), rows)


def _bandwidth(link: LinkLoad) -> str:
    return format_bandwidth(link.bandwidth_bps) if math.isfinite(link.bandwidth_bps) else ""


def _level(share: float | None, amount: float) -> str:
    if not amount:
        return "none"
    return "low" if (share or 0) < 0.5 else "mid" if (share or 0) < 0.8 else "high"


def _meter(share: float | None) -> Element | None:
    if share is None:
        return None
    fill = tag(f"i.{_level(share, share)}", style=f"width:{min(share, 1):.1%}")
    return tag("span.load", tag("span.meter", fill), words.percent(share))
