"""GraphML, node-link JSON and Diktyo's NetworkTopology."""

import json

import networkx as nx
import pytest
import topohub

from shorthop.api.errors import InputError

ZONE, REGION = "topology.kubernetes.io/zone", "topology.kubernetes.io/region"


def node_link(*links, nodes=({"id": "a"}, {"id": "b"}), **more):
    links = [{"source": "a", "target": "b"} | link for link in links]
    return json.dumps({"nodes": nodes, "links": links, **more})


@pytest.mark.parametrize(
    ("link", "options", "latency_ms", "bandwidth_bps"),
    [
        ({"latency": 3, "distance": 900, "bandwidth": "1Gbps"}, {}, 3, 1e9),
        ({"Delay": "250us", "capacity_mbps": 2.5}, {}, 0.25, 2.5e6),
        ({"rtt_us": 500, "LinkSpeedRaw": 64000.0}, {}, 0.25, 64e3),
        ({"length_m": 50_000, "bw": 100}, {"bandwidth_unit": "Mbps"}, 0.5, 1e8),
        ({"weight": 0.01}, {"latency_from": "weight", "unit": "s", "round_trip": True}, 5, None),
    ],
)
def test_link_attributes(imported, link, options, latency_ms, bandwidth_bps):
    [result] = imported(node_link(link), **options).spec.links
    assert (result.latency_ms, result.bandwidth_bps) == (latency_ms, bandwidth_bps)


def test_directions_and_parallel_links_become_one(imported):
    there, back = (
        {"latency": 2, "bw": "1G"},
        {"source": "b", "target": "a", "latency": 4, "bw": "5M"},
    )
    loop = {"target": "a", "latency": 0.1}
    directed = imported(node_link(there, back, loop, directed=True))
    assert (directed.latencies_ms, directed.links["a b"].bandwidth_bps) == ({"a b": 3}, 5e6)
    assert directed.sites["a"].local_latency_ms == 0.1
    parallel = imported(node_link(back, there))
    assert (parallel.latencies_ms, parallel.links["a b"].bandwidth_bps) == ({"a b": 2}, 1e9)


@pytest.mark.filterwarnings("ignore::ResourceWarning")
def test_topohub(imported):
    topology = topohub.get("sndlib/germany50", use_names=True)
    network = imported(json.dumps(topology))
    assert (len(network.sites), len(network.links)) == (50, 88)
    berlin = network.sites["Berlin"].location
    assert (berlin.latitude, berlin.longitude) == pytest.approx((52.5, 13.4), abs=0.1)
    total_km = sum(edge["dist"] for edge in topology["edges"])
    assert sum(network.latencies_ms.values()) == pytest.approx(total_km / 100)
    estimated = imported(json.dumps(topology), latency_from="locations")
    assert set(estimated.latencies_ms.values()) == {None}


def test_a_drawings_positions_are_no_locations(imported):
    nodes = [{"id": "a", "pos": [10, 20]}, {"id": "b", "pos": [300, 400]}]
    network = imported(node_link({"dist": 100}, nodes=nodes))
    assert [site.location for site in network.spec.sites] == [None, None]


def test_graphml_with_repeated_labels_and_a_node_without_coordinates(imported):
    graph = nx.Graph([(0, 1, {"LinkSpeedRaw": 1e10}), (1, 2)])
    graph.add_node(0, label="São Paulo", Latitude=-23.5, Longitude=-46.6)
    graph.add_node(1, label="Hub", Latitude=-22.9, Longitude=-43.2)
    graph.add_node(2, label="Hub")
    text = '<?xml version="1.0" encoding="ISO-8859-1"?>' + "".join(nx.generate_graphml(graph))
    network = imported(text.replace("&#227;", "ã").encode("latin-1"))
    assert network.latencies_ms == {"Hub-1 Sao-Paulo": None, "Hub-1 Hub-2": None}
    assert network.links["Hub-1 Sao-Paulo"].bandwidth_bps == 1e10
    assert network.sites["Sao-Paulo"].location.latitude == -23.5
    assert "unknown (1, such as Hub-1 to Hub-2)" in network.notes


TOPOLOGY = f"""
apiVersion: networktopology.diktyo.x-k8s.io/v1alpha1
kind: NetworkTopology
spec:
  weights:
  - name: UserDefined
    topologyList:
    - topologyKey: {ZONE}
      originList:
      - {{origin: n1, costList: [{{destination: n2, networkCost: 2}}]}}
      - {{origin: s1, costList: [{{destination: s2, networkCost: 3}}]}}
    - topologyKey: {REGION}
      originList:
      - origin: north
        costList: [{{destination: south, networkCost: 30, bandwidthCapacity: 1Gi}}]
"""


def test_diktyo_regions_bound_their_zones(imported):
    network = imported(TOPOLOGY)
    assert (network.spec.site_label, network.latencies_ms) == (REGION, {"north south": 30})
    assert network.links["north south"].bandwidth_bps == 2**30
    assert [site.local_latency_ms for site in network.spec.sites] == [3, 3]
    assert "networkCost has no unit" in network.notes
    zones = imported(TOPOLOGY, site_label=ZONE, round_trip=True)
    assert (zones.spec.site_label, zones.latencies_ms) == (ZONE, {"n1 n2": 1, "s1 s2": 1.5})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (node_link({"weight": 1}), "give --latency-from one of: weight"),
        (node_link({"latency": 1, "rtt": 2}), "has both 'latency' and 'rtt'"),
        (node_link({"latency": -1}), "link from a to b.latency: '-1ms' is negative"),
        (node_link({"latency": 1, "bw": 100}), "100 has no unit"),
        (node_link({"target": "c"}), "links[0]: no node has the id 'c'"),
        (node_link(nodes=[{"id": 1}, {"id": 1}]), "nodes[1]: duplicate id '1'"),
        (node_link(nodes=[{"id": 1, "lat": 139, "lon": 35}]), "139 is not a number from -90 to 90"),
        ('{"nodes": [{"id": 1}], "arcs": []}', "links: is required"),
        ('{"sites": []}', "needs a graph with nodes and links"),
        ("<graphml><graph>", "invalid GraphML: no element found: line 1"),
        ('<!DOCTYPE g [<!ENTITY a "b">]><graphml/>', "entity definitions"),
        (TOPOLOGY + "  - {name: Measured}", "one of: UserDefined, Measured"),
        (TOPOLOGY.replace("networkCost: 30", "cost: 30"), "'networkCost' is required"),
    ],
)
def test_doubts_are_errors(imported, text, message):
    with pytest.raises(InputError) as caught:
        imported(text)
    assert message in str(caught.value)
