"""What the status of each EdgeDevice should say."""

from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from shorthop.api import DEVICES
from shorthop.api.errors import InputError
from shorthop.api.reasons import Reason
from shorthop.cluster import routing
from shorthop.cluster.conditions import Condition
from shorthop.cluster.statuses import Status
from shorthop.model import Json
from shorthop.model.app import Key, Refusal
from shorthop.model.record import Layout
from shorthop.planning.outcome import Outcome
from shorthop.rules.latency import TOLERANCE_MS, reported_ms
from shorthop.rules.usage import Usage

_HEADLINE = ("app", "instance", "node", "endpoint", "latencyMs")
_MAX_ASSIGNMENTS = 512


class _Part(NamedTuple):
    """What one app has to say about one device."""

    assignments: tuple[Json, ...] = ()
    problem: Refusal | None = None


def _parts(outcome: Outcome) -> dict[str, _Part]:
    app, record = outcome.app, outcome.record
    if not (app and record and outcome.usage):
        waiting = Refusal(Reason.NOT_ADMITTED, f"EdgeApp {outcome.key.name} is not admitted")
        return {device.name: _Part((), waiting) for device in (app.devices if app else ())}
    parts = dict.fromkeys(outcome.unserved, _Part((), outcome.trouble))
    # A device that the previous layout serves stays with it until the move ends.
    for layout, usage in ((record.layout, outcome.usage), (record.previous, outcome.serving)):
        if layout and usage:
            parts |= _served(usage, layout)
    return parts


def _served(usage: Usage, layout: Layout) -> Iterator[tuple[str, _Part]]:
    app, chains = usage.app, layout.assignments()
    components = [c for c in app.placed_components if c.follows_devices or app.faces_devices(c)]
    called = {flow.target for flow in app.flows if flow.source == DEVICES}
    components.sort(key=lambda c: (c.name not in called, not app.faces_devices(c)))
    fixed = {c.name: layout.instances_of(c.name) for c in components if not c.follows_devices}
    endpoints: dict[object, str] = {}
    results = [result for result in usage.slas if DEVICES in result.sla.path and result.devices]
    for row, device in enumerate(app.devices):
        latencies = [(float(result.latencies_ms[row]), result.sla) for result in results]
        latency_ms = reported_ms(max((ms for ms, _ in latencies), default=None))
        assignments = []
        for component in components:
            replicas = fixed.get(component.name, ())
            instance = (
                replicas[0] if len(replicas) == 1 else chains[device.name].get(component.name)
            )
            if (target := instance or component.name) not in endpoints:
                own = (
                    instance
                    and component.follows_devices
                    and routing.instance_service(app.key, instance)
                )
                endpoints[target] = routing.dns_name(
                    own or routing.component_service(app.key, component)
                )
            entry = {
                "app": app.key.name,
                "component": component.name,
                "instance": instance and instance.name,
                "node": instance and instance.node,
                "endpoint": endpoints[target],
                "latencyMs": latency_ms,
            }
            assignments.append({name: value for name, value in entry.items() if value is not None})
        problems = (
            Refusal(Reason.LATENCY_EXCEEDED, f"LatencySLA {sla.name} is not met")
            for ms, sla in latencies
            if ms > sla.max_ms + TOLERANCE_MS
        )
        yield device.name, _Part(tuple(assignments), next(problems, None))


def _status(parts: list[_Part], fault: InputError | None) -> Status:
    assignments = [entry for part in parts for entry in part.assignments][:_MAX_ASSIGNMENTS]
    fields = {name: assignments[0].get(name) if assignments else None for name in _HEADLINE}
    ready = Condition("Ready", True, Reason.PLACED)
    if fault:
        ready = Condition("Ready", False, Reason.INVALID_SPEC, fault.detail)
    elif problem := next((part.problem for part in parts if part.problem), None):
        ready = Condition("Ready", False, problem.reason, problem.message)
    elif not parts:
        ready = Condition("Ready", False, Reason.UNUSED, "no EdgeApp selects this device")
    return Status(fields | {"assignments": assignments or None}, (ready,))


class DeviceStatuses:
    """Works out again only the devices of apps that have changed."""

    def __init__(self) -> None:
        self._by_app: dict[Key, tuple[object, dict[str, _Part]]] = {}
        self._by_device: dict[Key, dict[str, _Part]] = {}
        self._faults: dict[Key, str] = {}

    def update(
        self,
        outcomes: Mapping[Key, Outcome],
        faults: Mapping[tuple[str, Key], InputError],
        new: Iterable[Key],
    ) -> dict[Key, Status]:
        """The statuses that may have changed, and those of the `new` devices."""
        touched = set(new)
        for key in self._by_app.keys() | outcomes.keys():
            outcome = outcomes.get(key)
            inputs = outcome and (outcome.app, outcome.record, outcome.usage, outcome.trouble)
            known, before = self._by_app.get(key, (None, {}))
            if inputs == known or (outcome and outcome.record and not outcome.admitted):
                continue
            parts = _parts(outcome) if outcome else {}
            self._by_app[key] = (inputs, parts)
            if not outcome:
                del self._by_app[key]
            for name in before.keys() | parts.keys():
                if before.get(name) != parts.get(name):
                    touched.add(device := Key(key.namespace, name))
                    others = {
                        a: p for a, p in self._by_device.pop(device, {}).items() if a != key.name
                    }
                    if by_app := others | ({key.name: parts[name]} if name in parts else {}):
                        self._by_device[device] = by_app

        now_faulty = {key: str(f) for (kind, key), f in faults.items() if kind == "EdgeDevice"}
        touched |= {key for key, _ in now_faulty.items() ^ self._faults.items()}
        self._faults = now_faulty
        # The devices of an app that keeps an earlier version keep their status too.
        frozen = {
            Key(key.namespace, name)
            for key, outcome in outcomes.items()
            if outcome.record and not outcome.admitted and key not in self._by_app
            for name in outcome.record.layout.devices
        }
        return {
            key: _status(
                [part for _, part in sorted(self._by_device.get(key, {}).items())],
                faults.get(("EdgeDevice", key)),
            )
            for key in touched - frozen
        }
