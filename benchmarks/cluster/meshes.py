"""Apps that affinities cannot describe: not trees, with an OnDemand part, on narrow links."""

import random
from itertools import count

from shorthop import synthetic
from shorthop.api import DEVICES
from shorthop.bench.general_workloads import Arrival, Workload, backbone_network, latencies_ms

_CPUS = 6
_LINK = "100M"
_FIXED = ("track", "identify", "decide")


def meshes(network: str, seed: int, load: float = 1.3) -> Workload:
    """Cameras at three neighbouring sites feed `detect`, then a diamond of Fixed components.

    Each side of the diamond has an SLA. The load counts one `detect` for each camera site.
    """
    rng, between = random.Random(seed), latencies_ms(network)
    names = sorted(between)
    cluster = [backbone_network(network, _LINK)]
    cluster += (synthetic.node(name, name, _CPUS, "64Gi") for name in names)
    arrivals: list[Arrival] = []
    asked, capacity = 0, _CPUS * 1000 * len(names)
    for name in (f"app-{number:03}" for number in count()):
        if asked >= load * capacity:
            break
        homes = sorted(names, key=between[rng.choice(names)].__getitem__)[:3]
        best_ms = min(2 * max(between[home][site] for home in homes) for site in names)
        detect, *fixed = (rng.randrange(200, 1501, 50) for _ in range(1 + len(_FIXED)))
        objects = [
            synthetic.device(f"{name}-{home}-{camera}", home, role=name)
            for home in homes
            for camera in range(rng.randint(1, 3))
        ]
        for side in ("track", "identify"):
            path = (DEVICES, "detect", side, "decide", DEVICES)
            max_ms = best_ms + rng.uniform(4, 16)
            objects.append(synthetic.sla(f"{name}-{side}", name, path, max_ms))
        flows = [
            synthetic.flow(DEVICES, "detect", f"{rng.randint(8, 25)}M"),
            synthetic.flow("detect", "track", f"{rng.randint(1, 4)}M", perDevice=True),
            synthetic.flow("detect", "identify", f"{rng.randint(1, 4)}M", perDevice=True),
            synthetic.flow("track", "decide", f"{rng.randint(2, 10)}M"),
            synthetic.flow("identify", "decide", f"{rng.randint(2, 10)}M"),
            synthetic.flow("decide", DEVICES, "100k"),
        ]
        components = [synthetic.component("detect", f"{detect}m", scale="OnDemand")]
        components += (synthetic.component(c, f"{m}m") for c, m in zip(_FIXED, fixed, strict=True))
        objects.append(synthetic.app(name, *components, flows=flows, role=name))
        asked += detect * len(homes) + sum(fixed)
        arrivals.append(Arrival(name, objects, asked / capacity))
    return Workload(cluster, arrivals)
