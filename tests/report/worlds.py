"""Clusters to draw."""

import random

import networkx as nx

from shorthop import synthetic as make


def backbone(size, *, located, tree=False, apps=12, seed=1):
    """Sites joined to those nearby, with apps that each serve a few of them."""
    rng = random.Random(seed)
    points = {f"site-{i}": (rng.uniform(42, 56), rng.uniform(-4, 22)) for i in range(size)}
    names = list(points)
    whole = nx.complete_graph(names)
    for a, b in whole.edges:
        offsets = (points[a][0] - points[b][0], 0.65 * (points[a][1] - points[b][1]))
        whole[a][b]["weight"] = round(1.1 * abs(complex(*offsets)), 1)
    graph = nx.minimum_spanning_tree(whole)
    if tree:
        graph = nx.Graph((names[i], names[(i - 1) // 6]) for i in range(1, size))
    else:
        for a in names:
            graph.add_edges_from(
                (a, b) for b in sorted(whole[a], key=lambda b: whole[a][b]["weight"])[:3]
            )
    sites = [
        {"name": name, "location": {"latitude": latitude, "longitude": longitude}}
        for name, (latitude, longitude) in points.items()
    ]
    links = [(a, b, whole[a][b]["weight"], "100M") for a, b in graph.edges]
    objects = [make.network(*links, sites=sites if located else [])]
    objects += [make.node(f"{name}-a", name, cpu=4) for name in names]
    for index in range(apps):
        name = f"app-{index}"
        around = list(nx.bfs_tree(graph, rng.choice(names)))[:5]
        objects += [make.device(f"cam-{index}-{site}", site, role=name) for site in around]
        objects += [
            make.app(
                name,
                make.component("detect", 1, scale="OnDemand", maxDevices=3, processingTime="4ms"),
                make.component("store", 1.5, processingTime="2ms"),
                flows=[
                    make.flow("devices", "detect", f"{rng.randint(10, 45)}M", dataSize="20k"),
                    make.flow("detect", "store", "5M"),
                ],
                role=name,
                plugin="general",
                options={"algorithm": "greedy", "timeLimit": "60s"},
            ),
            make.sla(
                name, name, ["devices", "detect", "store", "detect", "devices"], 60 if tree else 20
            ),
        ]
    return objects
