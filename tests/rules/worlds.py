"""Small random clusters as plain dicts, and as the manifests that say the same."""

from itertools import combinations, permutations

from shorthop import synthetic as make


def _ms(random, most=9):
    """So many digits that no two chains are equally long."""
    return round(random.uniform(0, most), 5)


def _point(random):
    return round(random.uniform(45, 55), 3), round(random.uniform(0, 15), 3)


def _device(random, sites):
    forms = [
        {"site": random.choice(sites)},
        {"site": sites[0]},
        {"latencies": {site: _ms(random) for site in random.sample(sites, 2)}},
        {"location": _point(random)},
    ]
    return random.choice(forms) | {"access": random.choice([0, 0, 1.5])}


def _app(random):
    components = {
        name: {
            "scale": random.choice(["Fixed", "Fixed", "OnDemand", "OnDemand", "PerDevice"]),
            "replicas": random.randint(1, 3),
            "cpu": random.randint(1, 2),
            "processing": random.choice([0, 4]),
            "max_devices": random.choice([None, None, None, 2, 3]),
        }
        for name in "abcd"[: random.randint(1, 4)]
    }
    pairs = list(permutations(["devices", *components], 2))
    flows = {
        ends: {
            "bps": random.choice([0, 1, 2, 5]) * 10**6,
            "bytes": random.choice([0, 5000]),
            "per_device": random.random() < 0.2,
        }
        for ends in random.sample(pairs, random.randint(1, min(7, len(pairs))))
    }
    hops = [*flows, *(ends[::-1] for ends in flows)]
    slas = []
    for _ in range(random.randint(1, 2)):
        path = list(random.choice(hops))
        for _ in range(random.randint(0, 4)):
            path.append(random.choice([target for source, target in hops if source == path[-1]]))
        slas.append({"path": path, "max": _ms(random, 120), "overhead": random.choice([0, 2])})
    sequential = random.random() < 0.4
    return {"components": components, "flows": flows, "slas": slas, "sequential": sequential}


def world(random):
    sites = {
        f"s{index}": {
            "local": random.choice([0, 0.25]),
            "location": _point(random) if random.random() < 0.85 else None,
        }
        for index in range(random.randint(2, 5))
    }
    density = random.choice([0, 0.5, 0.6, 0.8])
    links = {
        ends: {"ms": _ms(random), "bps": random.choice([None, 8 * 10**6, 30 * 10**6])}
        for ends in combinations(sites, 2)
        if random.random() < density
    }
    if links and random.random() < 0.4:
        links[random.choice(list(links))]["ms"] = None
    nodes = {
        f"n{index}": {
            "site": random.choice(list(sites)),
            "cpu": random.randint(5, 16),
            "speed": random.choice([0.5, 1, 2]),
            "max_devices": random.choice([3, 6, 99, 99]),
        }
        for index in range(random.randint(2, 6))
    }
    return {
        "sites": sites,
        "links": links,
        "per_100km": random.choice([1, 0.5]),
        "nodes": nodes,
        "devices": [_device(random, list(sites)) for _ in range(random.randint(1, 5))],
        "apps": [_app(random), _app(random)],
    }


def placement(random, world, app):
    nodes = random.sample(list(world["nodes"]), random.randint(2, len(world["nodes"])))
    return {
        name: random.choices(
            nodes, k=c["replicas"] if c["scale"] == "Fixed" else len(world["devices"])
        )
        for name, c in app["components"].items()
    }


def _given(**fields):
    return {name: value for name, value in fields.items() if value is not None}


def _location(point):
    return point and {"latitude": point[0], "longitude": point[1]}


def manifests(world):
    sites = [
        _given(name=name, localLatency=make.ms(site["local"]), location=_location(site["location"]))
        for name, site in world["sites"].items()
    ]
    links = [
        _given(
            between=list(ends), latency=link["ms"] and make.ms(link["ms"]), bandwidth=link["bps"]
        )
        for ends, link in world["links"].items()
    ]
    yield make.network(sites=sites, links=links, latencyPer100km=make.ms(world["per_100km"]))
    for name, node in world["nodes"].items():
        annotations = {"speed": node["speed"], "max-devices": node["max_devices"]}
        yield make.node(name, node["site"], node["cpu"], annotations=annotations)
    for index, device in enumerate(world["devices"]):
        table = {site: make.ms(ms) for site, ms in device.get("latencies", {}).items()}
        form = _given(latencies=table or None, location=_location(device.get("location")))
        access = make.ms(device["access"])
        yield make.device(f"d{index}", device.get("site"), accessLatency=access, **form)
    for index, app in enumerate(world["apps"]):
        yield from _app_manifests(f"app{index}", app)


def _app_manifests(name, app):
    components = (
        make.component(
            component_name,
            c["cpu"],
            scale=c["scale"],
            replicas=c["replicas"] if c["scale"] == "Fixed" else 1,
            processingTime=make.ms(c["processing"]),
            **_given(maxDevices=c["max_devices"]),
        )
        for component_name, c in app["components"].items()
    )
    flows = (
        make.flow(*ends, flow["bps"], dataSize=flow["bytes"], perDevice=flow["per_device"])
        for ends, flow in app["flows"].items()
    )
    traffic = "Sequential" if app["sequential"] else "Concurrent"
    yield make.app(name, *components, flows=flows, role="camera", traffic=traffic)
    for index, sla in enumerate(app["slas"]):
        overhead = make.ms(sla["overhead"])
        yield make.sla(f"{name}-{index}", name, sla["path"], sla["max"], overhead=overhead)
