"""The hard rules by enumeration, on plain dicts. It shares no code or data with the verifier."""

import math
from collections import Counter
from itertools import pairwise, permutations, product


class Oracle:
    """For a `world` of tests/rules/worlds.py. A placement maps components to node names."""

    def __init__(self, world):
        self.world, self.sites, self.nodes = world, world["sites"], world["nodes"]
        self.links = {pair: v for ends, v in world["links"].items() for pair in permutations(ends)}

    # Rule 4.

    def estimate(self, first, second):
        if first is None or second is None:
            return math.inf

        def on_sphere(point):
            north, east = map(math.radians, point)
            return (
                math.cos(north) * math.cos(east),
                math.cos(north) * math.sin(east),
                math.sin(north),
            )

        angle = 2 * math.asin(math.dist(on_sphere(first), on_sphere(second)) / 2)
        return 6371 * angle / 100 * self.world["per_100km"]

    def link_ms(self, link):
        estimate = self.estimate(*(self.sites[end]["location"] for end in link))
        return estimate if self.links[link]["ms"] is None else self.links[link]["ms"]

    def between_sites(self, source, target):
        """The latency and the links."""
        if source == target:
            return self.sites[source]["local"], []
        if not self.links:
            return self.estimate(self.sites[source]["location"], self.sites[target]["location"]), []
        if (source, target) in self.links:
            return self.link_ms((source, target)), [(source, target)]
        others = self.sites.keys() - {source, target}
        middles = (m for size in range(1, len(others) + 1) for m in permutations(others, size))
        chains = [list(pairwise((source, *middle, target))) for middle in middles]
        chains = [chain for chain in chains if all(link in self.links for link in chain)]
        if not chains:
            return math.inf, []
        best = min(chains, key=lambda chain: sum(min(self.link_ms(link), 1e9) for link in chain))
        return sum(map(self.link_ms, best)), best

    def from_device(self, device, site):
        if "location" in device:
            latency, links = self.estimate(device["location"], self.sites[site]["location"]), []
        elif "site" in device:
            latency, links = self.between_sites(device["site"], site)
        elif site in device["latencies"]:
            latency, links = device["latencies"][site], []
        else:
            ways = [
                (ms, *self.between_sites(s, site)) for s, ms in sorted(device["latencies"].items())
            ]
            measured, onward, links = min(ways, key=lambda way: way[0] + way[1])
            latency = measured + onward
        return latency + device["access"], links

    def hop(self, source, target):
        """Each end is a device (a dict) or a node's name."""
        if isinstance(source, dict):
            return self.from_device(source, self.nodes[target]["site"])
        if isinstance(target, dict):
            latency, links = self.hop(target, source)
            return latency, [link[::-1] for link in links]
        if source == target:
            return 0.0, []
        return self.between_sites(self.nodes[source]["site"], self.nodes[target]["site"])

    # Who talks to which.

    def reachable(self, app, placement, stop, index):
        if stop == "devices":
            return [self.world["devices"][index]]
        is_fixed = app["components"][stop]["scale"] == "Fixed"
        return placement[stop] if is_fixed else [placement[stop][index]]

    def scale(self, app, stop):
        return "devices" if stop == "devices" else app["components"][stop]["scale"]

    # Rule 3.

    def latencies(self, app, placement, sla):
        stops = sorted(set(sla["path"]))
        is_personal = any(self.scale(app, stop) != "Fixed" for stop in stops)
        found = []
        for index in range(len(self.world["devices"]) if is_personal else 1):
            choices = product(*(self.reachable(app, placement, stop, index) for stop in stops))
            found += [
                max(self.path_ms(app, sla, dict(zip(stops, c, strict=True))) for c in choices)
            ]
        return found

    def path_ms(self, app, sla, at):
        total = sla["overhead"]
        for source, target in pairwise(sla["path"]):
            latency, links = self.hop(at[source], at[target])
            declared = [bps for link in links if (bps := self.links[link]["bps"])]
            size = app["flows"].get((source, target), {}).get("bytes", 0)
            total += latency + (size * 8 / min(declared) * 1000 if declared else 0)
        for stop in at.keys() - {"devices"}:
            total += app["components"][stop]["processing"] / self.nodes[at[stop]]["speed"]
        return total

    # Rule 5.

    def flow_loads(self, app, placement, ends, index):
        pairs = list(product(*(self.reachable(app, placement, end, index) for end in ends)))
        loads = Counter()
        for pair in pairs:
            for link in self.hop(*pair)[1]:
                loads[link] += app["flows"][ends]["bps"] / len(pairs)
        return loads

    def link_loads(self, app, placement):
        total, own = Counter(), [Counter() for _ in self.world["devices"]]
        for ends, flow in app["flows"].items():
            scales = {self.scale(app, end) for end in ends}
            if flow["per_device"] or scales & {"devices", "PerDevice"}:
                for index in range(len(own)):
                    loads = self.flow_loads(app, placement, ends, index)
                    own[index] = own[index] | loads if app["sequential"] else own[index] + loads
            elif scales == {"Fixed"}:
                total += self.flow_loads(app, placement, ends, None)
            else:
                talking = {
                    str([self.reachable(app, placement, end, index) for end in ends]): index
                    for index in range(len(own))
                }
                for index in talking.values():
                    total += self.flow_loads(app, placement, ends, index)
        return sum(own, total)

    # Rule 6.

    def device_counts(self, app, placement):
        count, counts = len(self.world["devices"]), Counter()
        for node in self.nodes:
            own, shares = set(), 0
            for name, nodes in placement.items():
                if self.scale(app, name) != "Fixed":
                    own |= {index for index in range(count) if nodes[index] == node}
                elif {("devices", name), (name, "devices")} & app["flows"].keys():
                    shares += math.ceil(count * nodes.count(node) / len(nodes))
            counts[node] = min(count, len(own) + shares)
        return +counts

    def busiest(self, app, placement, name):
        nodes = placement[name]
        return {
            "Fixed": math.ceil(len(self.world["devices"]) / len(nodes)),
            "OnDemand": max(Counter(nodes).values()),
            "PerDevice": 1,
        }[self.scale(app, name)]

    # All six.

    def cpu(self, app, placement):
        used = Counter()
        for name, nodes in placement.items():
            for node in set(nodes) if self.scale(app, name) == "OnDemand" else nodes:
                used[node] += app["components"][name]["cpu"]
        return used

    def reasons(self, app, placement, admitted):
        """The kinds of violation, given the (app, placement) pairs that are there already."""

        def over(measure, limit_of):
            others = sum((measure(*pair) for pair in admitted), Counter())
            own = measure(app, placement)
            return any(own[key] + others[key] > limit_of(key) + 1e-3 for key in own)

        worst = [(max(self.latencies(app, placement, sla)), sla["max"]) for sla in app["slas"]]
        broken = {
            "NoPlacementFound": any(
                len(set(zip(placement[a], placement[b], strict=True))) > len(set(placement[a]))
                for a, b in app["flows"]
                if self.scale(app, a) == self.scale(app, b) == "OnDemand"
            ),
            "InsufficientResources": over(self.cpu, lambda node: self.nodes[node]["cpu"]),
            "LatencyUnknown": any(ms == math.inf for ms, _ in worst),
            "LatencyExceeded": any(limit < ms < math.inf for ms, limit in worst),
            "InsufficientBandwidth": over(
                self.link_loads, lambda link: self.links[link]["bps"] or math.inf
            ),
            "TooManyDevices": over(self.device_counts, lambda node: self.nodes[node]["max_devices"])
            or any(
                self.busiest(app, placement, name) > (component["max_devices"] or math.inf)
                for name, component in app["components"].items()
            ),
        }
        return {reason for reason, holds in broken.items() if holds}
