"""What a pod asks of a node, counted as kube-scheduler counts it.

CPU is in millicores and everything else in whole units. Pod slots and the bandwidth annotations
are resources like any other.
"""

import math
from collections.abc import Callable, Iterable, Mapping
from functools import lru_cache

from shorthop.api import units
from shorthop.api.errors import FieldError
from shorthop.model import Json

CPU = "cpu"
MEMORY = "memory"
PODS = "pods"
INGRESS = "kubernetes.io/ingress-bandwidth"
EGRESS = "kubernetes.io/egress-bandwidth"

Amounts = dict[str, float]


@lru_cache(maxsize=4096, typed=True)
def _amount(quantity: object, scale: int) -> float:
    return float(math.ceil(units.parse_quantity(quantity) * scale))


def read_amounts(quantities: Json | None, field: str) -> Amounts:
    """A ResourceList, rounded up."""
    amounts = {}
    for name, quantity in (quantities or {}).items():
        try:
            amounts[name] = _amount(quantity, 1000 if name == CPU else 1)
        except ValueError as error:
            raise FieldError(f"{field}.{name}", str(error)) from None
    return amounts


def format_amount(resource: str, amount: float) -> str:
    """`500m CPU`, for messages."""
    if resource == CPU:
        return f"{amount:.0f}m CPU" if amount % 1000 else f"{amount / 1000:.0f} CPU"
    if resource == PODS:
        return "1 pod slot" if amount == 1 else f"{amount:.0f} pod slots"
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


def largest(parts: Iterable[Amounts]) -> Amounts:
    """Of each resource, the most that any part has."""
    most: Amounts = {}
    for part in parts:
        for name, amount in part.items():
            most[name] = max(most.get(name, 0.0), amount)
    return most


def is_sidecar(init_container: Json) -> bool:
    """Whether an init container goes on running beside the others."""
    return init_container.get("restartPolicy") == "Always"


def _of_containers(spec: Json, requests_of: Callable[[Json, str], Amounts]) -> Amounts:
    """The most that the pod's containers ask for at any one time."""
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
    total = _total((sidecars, *running))
    return largest((total, *peaks)) if peaks else total


def _held(entry: Json, field: str) -> tuple[Amounts, Amounts]:
    """From the status of a pod or container: what is allocated, and what is in force."""
    allocated = read_amounts(entry.get("allocatedResources"), f"{field}.allocatedResources")
    actual = read_amounts((entry.get("resources") or {}).get("requests"), f"{field}.resources")
    return allocated, actual or allocated


def _is_resizing(spec: Json, entry: Json) -> bool:
    """Whether a container's status gives other requests than its spec, which is rare."""
    held = entry.get("allocatedResources"), (entry.get("resources") or {}).get("requests")
    for container in (*(spec.get("containers") or ()), *(spec.get("initContainers") or ())):
        if container.get("name") == entry.get("name"):
            asked = (container.get("resources") or {}).get("requests")
            return any(part and part != asked for part in held)
    return False


def _is_pod_level(resource: str) -> bool:
    return resource in (CPU, MEMORY) or resource.startswith("hugepages-")


def pod_requests(spec: Json, status: Json, defaults: Mapping[str, float]) -> Amounts:
    """The pod's effective requests. A missing request is the limit, then the `defaults` entry.

    During a resize the largest of the spec's, the allocated and the actual totals counts. The
    spec's does not if the kubelet has found it infeasible.
    """

    def asked(container: Json, field: str) -> Amounts:
        resources = container.get("resources") or {}
        return {
            **defaults,
            **read_amounts(resources.get("limits"), f"{field}.resources.limits"),
            **read_amounts(resources.get("requests"), f"{field}.resources.requests"),
        }

    infeasible = any(
        (condition.get("type"), condition.get("reason")) == ("PodResizePending", "Infeasible")
        for condition in status.get("conditions") or ()
    )
    reported = {
        entry.get("name"): _held(entry, key)
        for key in ("containerStatuses", "initContainerStatuses")
        for entry in status.get(key) or ()
        if infeasible or _is_resizing(spec, entry)
    }

    def held(part: int) -> Amounts:
        def requests_of(container: Json, field: str) -> Amounts:
            found = reported.get(container.get("name"), ({}, {}))[part]
            return found or ({} if infeasible else asked(container, field))

        return _of_containers(spec, requests_of)

    requests = {} if infeasible else _of_containers(spec, asked)
    whole = _held(status, "status") if status.get("resources") else ({}, {})
    if all(whole):
        requests = largest((requests, *whole))
    elif reported:
        requests = largest((requests, held(0), held(1)))

    if whole_pod := spec.get("resources"):
        limits = read_amounts(whole_pod.get("limits"), "resources.limits")
        # A limit stands in for a request that no container makes. Huge pages equal their limit.
        own = {r: limits[r] for r in limits if r not in requests or r not in (CPU, MEMORY)}
        own |= read_amounts(whole_pod.get("requests"), "resources.requests")
        if own and any(whole):
            own = largest(whole if infeasible else (own, *whole))
        requests |= {resource: own[resource] for resource in own if _is_pod_level(resource)}
    return _total((requests, read_amounts(spec.get("overhead"), "overhead"), {PODS: 1.0}))
