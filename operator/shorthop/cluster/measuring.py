"""Pulls latencies from the probe pods, and stores them where the planner reads them."""

import asyncio
import contextlib
import logging

from shorthop.api import API_VERSION, NETWORK_NAME
from shorthop.api.errors import FieldError
from shorthop.cluster.api import ApiError
from shorthop.cluster.context import Context
from shorthop.model import Json
from shorthop.model.app import Key
from shorthop.model.network import Network
from shorthop.model.sites import network_facts, site_of
from shorthop.probe import Collector, Target
from shorthop.rules.latency import reported_ms

_NETWORK = Key("", NETWORK_NAME)

_log = logging.getLogger(__name__)


class Measuring:
    """Keeps `status.measurements` of the EdgeNetwork. With probes off, it keeps that empty."""

    def __init__(self, context: Context, namespace: str) -> None:
        self._context = context
        self._namespace = namespace
        self._tables = context.store.inventory.tables
        self._declared: Network | None = None

    def _targets(self) -> list[Target]:
        """Only pods of the operator's own namespace count, whatever labels others give theirs."""
        spec, nodes = self._tables["EdgeNetwork"].get(_NETWORK), self._tables["Node"]
        return [
            Target(site_of(node, spec), *pod.address)
            for pod in self._context.store.pods.values()
            if pod.address and pod.key.namespace == self._namespace and pod.alive
            if pod.phase == "Running" and (node := nodes.get(Key("", pod.node)))
        ]

    def _links(self) -> list[tuple[str, str]]:
        spec = self._tables["EdgeNetwork"].get(_NETWORK)
        return [(link.between[0], link.between[1]) for link in (spec.links if spec else ())]

    async def run(self) -> None:
        """Run for as long as this replica leads."""
        settings, changed = self._context.settings, asyncio.Event()
        async with asyncio.TaskGroup() as tasks:
            collector = None
            if settings.probe_key:
                collector = Collector(
                    settings.probe_key,
                    self._targets,
                    self._links,
                    changed.set,
                    settings.probe_interval_s,
                )
                collector.seed(
                    {(a, b): ms for a, b, ms in self._tables["measurements"].get(_NETWORK, ())}
                )
                tasks.create_task(collector.run())
            while True:
                changed.clear()
                try:
                    await self._store(collector.published() if collector else {})
                except (ApiError, FieldError) as error:
                    _log.warning("Cannot store the measured latencies: %s", error)
                with contextlib.suppress(TimeoutError):
                    await asyncio.wait_for(changed.wait(), settings.probe_interval_s)

    async def _store(self, measured_ms: dict[tuple[str, str], float]) -> None:
        context = self._context
        entries = []
        if measured_ms:
            declared = self._declared_network()
            entries = [_entry(declared, *pair, ms) for pair, ms in sorted(measured_ms.items())]
        context.metrics.measurements = entries
        if entries and _NETWORK not in context.store.objects["EdgeNetwork"]:
            metadata = {"name": NETWORK_NAME}
            await context.create(
                {"apiVersion": API_VERSION, "kind": "EdgeNetwork", "metadata": metadata, "spec": {}}
            )
        if network := context.store.live("EdgeNetwork", _NETWORK):
            await context.patch_status(network, {"measurements": entries or None})

    def _declared_network(self) -> Network:
        """The network as it would be without measurements."""
        spec, nodes = self._tables["EdgeNetwork"].get(_NETWORK), self._tables["Node"]
        facts, _ = network_facts(spec, [nodes[key] for key in sorted(nodes)], ())
        if not self._declared or self._declared.facts != facts:
            self._declared = Network(facts)
        return self._declared


def _entry(declared: Network, first: str, second: str, latency_ms: float) -> Json:
    entry: Json = {"between": [first, second], "latencyMs": reported_ms(latency_ms)}
    index = declared.site_index
    if first in index and second in index:
        declared_ms = reported_ms(float(declared.latency_ms(index[first], index[second])))
        entry |= {} if declared_ms is None else {"declaredLatencyMs": declared_ms}
    return entry
