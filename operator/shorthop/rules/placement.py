"""The answer to "where does this app go?", in the form that plugins give and the rules check."""

from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np

from shorthop.api.app import Scale
from shorthop.model import Ints
from shorthop.model.app import App, Component

Placement = Mapping[str, Sequence[int] | Ints]
"""Node indices by component name.

A Fixed component has one node for each replica. An OnDemand or PerDevice component has one for
each of `app.devices`, in order; the devices given the same node share one OnDemand instance.
PerQuery components are left out.
"""

Nodes = Mapping[str, Ints]
"""A Placement that is known to have the right shape."""

UNPLACED = -1
"""In a current placement: a new replica or device, or one whose node is gone."""


def as_nodes(app: App, placement: Placement, node_count: int) -> dict[str, Ints]:
    """A copy as arrays. Raises ValueError if it does not name a node or UNPLACED for each slot."""
    if not isinstance(placement, Mapping):
        raise ValueError(f"a placement maps components to nodes; got {type(placement).__name__}")
    if extra := placement.keys() - {component.name for component in app.placed_components}:
        raise ValueError(f"there is no component {min(map(str, extra))!r} to place")
    nodes = {}
    for component in app.placed_components:
        column, slots = np.array(placement.get(component.name, ())), app.slots(component)
        if column.shape != (slots,):
            raise ValueError(f"`{component.name}` needs a list of {slots} nodes, not {column.size}")
        if slots and not (
            column.dtype.kind in "iu" and column.min() >= UNPLACED and column.max() < node_count
        ):
            raise ValueError(f"`{component.name}` is given something other than node indices")
        nodes[component.name] = column.astype(np.intp)
    return nodes


def instance_counts(component: Component, column: Ints) -> dict[int, int]:
    """How many pods of the component each node gets."""
    counts = Counter(column.tolist())
    counts.pop(UNPLACED, None)
    return dict.fromkeys(counts, 1) if component.scale == Scale.ON_DEMAND else dict(counts)
