"""What a pod asks of a node, counted as kube-scheduler counts it.

CPU is in millicores and everything else in whole units. Pod slots and the bandwidth annotations
are resources like any other.
"""

import math
from collections.abc import Iterable, Mapping

from shorthop.api import units
from shorthop.api.errors import FieldError
from shorthop.model import Json

CPU = "cpu"
MEMORY = "memory"
PODS = "pods"
INGRESS = "kubernetes.io/ingress-bandwidth"
EGRESS = "kubernetes.io/egress-bandwidth"

Amounts = dict[str, float]


def read_amounts(quantities: Json | None, field: str) -> Amounts:
    """A ResourceList, rounded up."""
    amounts = {}
    for name, quantity in (quantities or {}).items():
        try:
            value = units.parse_quantity(quantity)
        except ValueError as error:
            raise FieldError(f"{field}.{name}", str(error)) from None
        amounts[name] = float(math.ceil(value * 1000 if name == CPU else value))
    return amounts


def format_amount(resource: str, amount: float) -> str:
    """`500m CPU`, for messages."""
    if resource == CPU:
        return f"{amount:.0f}m CPU" if amount % 1000 else f"{amount / 1000:.0f} CPU"
    if resource == PODS:
        return f"{amount:.0f} pod slot" + "s" * (amount != 1)
    if resource in (INGRESS, EGRESS):
        return f"{units.format_bandwidth(amount)} of {resource.split('/')[1]}"
    if resource in (MEMORY, "ephemeral-storage") or resource.startswith("hugepages-"):
        return f"{units.format_bytes(amount)} {resource}"
    return f"{amount:.0f} {resource}"


def _total(parts: Iterable[Amounts]) -> Amounts:
    total: Amounts = {}
    for part in parts:
        for name, amount in part.items():
            total[name] = total.get(name, 0.0) + amount
    return total


def _largest(parts: Iterable[Amounts]) -> Amounts:
    largest: Amounts = {}
    for part in parts:
        for name, amount in part.items():
            largest[name] = max(largest.get(name, 0.0), amount)
    return largest


def is_sidecar(init_container: Json) -> bool:
    """Whether an init container goes on running beside the others."""
    return init_container.get("restartPolicy") == "Always"


def pod_requests(spec: Json, status: Json, defaults: Mapping[str, float]) -> Amounts:
    """The pod's effective requests. A missing request is the limit, then the `defaults` entry."""
    reported = {
        entry.get("name"): entry
        for key in ("containerStatuses", "initContainerStatuses")
        for entry in status.get(key) or ()
    }

    def requests_of(container: Json, field: str) -> Amounts:
        resources = container.get("resources") or {}
        asked = {
            **defaults,
            **read_amounts(resources.get("limits"), f"{field}.resources.limits"),
            **read_amounts(resources.get("requests"), f"{field}.resources.requests"),
        }
        if not (entry := reported.get(container.get("name"))):
            return asked
        # During a resize the node may hold more than the spec now asks for.
        actual = (entry.get("resources") or {}).get("requests")
        held = (read_amounts(part, field) for part in (entry.get("allocatedResources"), actual))
        return _largest((asked, *held))

    sidecars: Amounts = {}
    peaks = []
    for index, container in enumerate(spec.get("initContainers") or ()):
        peak = _total((sidecars, requests_of(container, f"initContainers[{index}]")))
        peaks.append(peak)
        if is_sidecar(container):
            sidecars = peak
    running = [
        requests_of(container, f"containers[{index}]")
        for index, container in enumerate(spec.get("containers") or ())
    ]
    requests = _largest((_total((sidecars, *running)), *peaks))

    if whole_pod := spec.get("resources"):
        limits = read_amounts(whole_pod.get("limits"), "resources.limits")
        asked = read_amounts(whole_pod.get("requests"), "resources.requests")
        requests = limits | requests | asked
    return _total((requests, read_amounts(spec.get("overhead"), "overhead"), {PODS: 1.0}))
