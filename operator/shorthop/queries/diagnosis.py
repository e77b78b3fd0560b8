"""Adds the numbers to a plugin's rejection of a query."""

import math

import numpy as np

from shorthop.api.reasons import Reason
from shorthop.api.units import format_number
from shorthop.model.app import Refusal
from shorthop.model.query import Query
from shorthop.model.resources import PODS, format_amount
from shorthop.rules.ledger import Ledger
from shorthop.rules.verifier import why_not_eligible


def explained(ledger: Ledger, query: Query, refusal: Refusal) -> Refusal:
    """The refusal with its root cause, where that can be told."""
    if refusal.reason == Reason.INSUFFICIENT_RESOURCES:
        return _lack_of_room(ledger, query, refusal)
    if refusal.reason == Reason.LATENCY_UNKNOWN:
        return _unknown_route(ledger, query, refusal)
    return refusal


def _unknown_route(ledger: Ledger, query: Query, refusal: Refusal) -> Refusal:
    topology, service = ledger.topology, query.service
    distances_m = service.distances_m(topology)
    near = np.flatnonzero(np.isfinite(distances_m) & (distances_m <= service.max_radius_m))
    message = refusal.message
    if query.device and np.isinf(query.answer_ms(topology, near)).all():
        message = f"the latency to EdgeDevice `{query.device.name}` is unknown from every node"
    return Refusal(refusal.reason, f"{message}; give the EdgeNetwork links or sites' locations")


def _lack_of_room(ledger: Ledger, query: Query, refusal: Refusal) -> Refusal:
    """The stage that no node would take, or else what each task asks for."""
    service = query.service
    distances_m = service.distances_m(ledger.topology)
    if not (located := np.isfinite(distances_m)).any():
        message = "no node has a location; annotate nodes with shorthop.dev/location"
        return Refusal(Reason.NO_MATCHING_NODE, message)
    nearest = int(distances_m.argmin())
    name, limit_m = ledger.topology.nodes[nearest].name, service.max_radius_m
    if not (near := located & (distances_m <= limit_m)).any():
        return Refusal(
            Reason.NO_MATCHING_NODE,
            f"no node is within the maxRadius of {format_number(limit_m, 1)} m; "
            f"the nearest, {name}, is {format_number(distances_m[nearest], 1)} m away",
        )
    asked = []
    for index in sorted({task.stage for task in query.tasks if task.pinned is None}):
        stage = service.stages[index]
        if not (ledger.eligible(service.app, stage) & near).any():
            within = f" within {format_number(limit_m, 1)} m" * math.isfinite(limit_m)
            cause = why_not_eligible(ledger, service.app, stage, nearest)
            message = f"no node{within} takes `{stage.name}`; the nearest, {name}, {cause}"
            return Refusal(Reason.NO_MATCHING_NODE, message)
        amounts = [format_amount(r, n) for r, n in stage.pod.requests.items() if r != PODS]
        asked.append(f"`{stage.name}` {' and '.join(amounts) or format_amount(PODS, 1)}")
    message = f"{refusal.message}; each task asks for: {', '.join(asked)}"
    if unused := np.count_nonzero(~located):
        message += f"; {unused} of {len(located)} nodes cannot be used for want of a location"
    return Refusal(refusal.reason, message)
