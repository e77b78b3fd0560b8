"""Holds the size limits, so that what is past one is refused and the rest is still planned."""

from collections import Counter
from collections.abc import Callable, Collection, Iterable

from shorthop.api import limits
from shorthop.api.reasons import Reason
from shorthop.model.app import App, Key, Refusal


def excess(keys: Collection[Key], limit: int, age: Callable[[Key], float]) -> list[Key]:
    """The objects past a limit: the youngest of the namespaces that have the most."""
    if len(keys) <= limit:
        return []
    seen: Counter[str] = Counter()
    rank = {}
    for key in sorted(keys, key=lambda key: (age(key), key)):
        seen[key.namespace] += 1
        rank[key] = seen[key.namespace]
    return sorted(rank, key=rank.__getitem__)[limit:]


def too_large(app: App, sites: int) -> Refusal | None:
    """Why planning an app whose parts are each within their limit would still take too much."""
    components = app.components.values()
    fixed = sum(c.replicas for c in app.placed_components if not c.follows_devices)
    following = sum(c.follows_devices for c in components)
    resources = {resource for c in components for resource in c.pod.requests}
    tables = len({device.latencies_ms for device in app.devices} - {()})
    counts: Iterable[tuple[int, int, str]] = (
        (fixed, limits.APP_REPLICAS, "replicas in all"),
        (len(app.slas), limits.SLAS, "SLAs"),
        (len(resources), limits.RESOURCES, "kinds of resource in its requests"),
        (
            following * len(app.devices),
            limits.ASSIGNMENTS,
            "pairs of a device and an OnDemand or PerDevice component",
        ),
        (tables * sites, limits.DEVICE_LATENCIES, "pairs of a site and a device with `latencies`"),
    )
    for count, limit, what in counts:
        if count > limit:
            return Refusal(Reason.TOO_LARGE, f"it has {count:,} {what}; the limit is {limit:,}")
    return None
