"""A yardstick for chains: what an idealised scheduler would admit."""

import networkx as nx

from benchmarks.cluster.baselines import device_node_ms, in_reach
from shorthop.model.snapshot import Snapshot


def ideally_admitted(snapshot: Snapshot) -> int:
    """How many apps fit, in their order, if CPU can be split at will and moved at any time.

    An app may use every node whose round trip from its devices is within the SLA, and the hops
    between its components are free. This is no strict bound: refusing a large app that fits can
    leave room for two small ones.
    """
    topology = snapshot.topology
    graph: nx.DiGraph[object] = nx.DiGraph()
    for node, millicores in enumerate(topology.allocatable("cpu").tolist()):
        graph.add_edge(node, "sink", capacity=round(millicores))
    admitted, held = 0, 0
    for app in snapshot.apps:
        asked = round(sum(component.pod.requests["cpu"] for component in app.placed_components))
        near = in_reach(2 * device_node_ms(topology, app).max(axis=0), app.slas)
        graph.add_edge("source", app.key, capacity=asked)
        graph.add_edges_from((app.key, node) for node in near.tolist())
        if nx.maximum_flow_value(graph, "source", "sink") == held + asked:
            admitted, held = admitted + 1, held + asked
        else:
            graph.remove_node(app.key)
    return admitted
