"""What the status of an app, an SLA and the network should say."""

from collections.abc import Iterable
from typing import NamedTuple

from shorthop.api.errors import InputError
from shorthop.api.reasons import Reason
from shorthop.api.units import format_ms
from shorthop.cluster import routing
from shorthop.cluster.conditions import Condition
from shorthop.cluster.roster import Unready
from shorthop.model import Json
from shorthop.model.app import Refusal
from shorthop.model.network import Network
from shorthop.planning.outcome import Outcome
from shorthop.rules.latency import SlaResult, reported_ms


class Status(NamedTuple):
    """Status fields, where None means absent, and conditions."""

    fields: Json
    conditions: tuple[Condition, ...]


def _failing(kind: str, problem: Refusal) -> Condition:
    return Condition(kind, False, problem.reason, problem.message)


def _worst_ms(results: Iterable[SlaResult]) -> float | None:
    return reported_ms(max((r.worst_ms for r in results if r.worst_ms is not None), default=None))


def app_status(
    outcome: Outcome, unready: list[Unready], problem: Refusal | None, ignored: InputError | None
) -> Status:
    """`problem` is what the operator could not do for the app, `ignored` a bad SLA or device."""
    app, record = outcome.app, outcome.record
    if outcome.refusal:
        holds = None if record else False
        note = "an earlier version of the app is running" if record else ""
        conditions = (
            Condition(kind, holds, Reason.NOT_ADMITTED, note) for kind in ("Ready", "SLAMet")
        )
        fields = dict.fromkeys(() if record else ("ready", "hosts"))
        return Status(
            fields | {"worstLatencyMs": None}, (_failing("Admitted", outcome.refusal), *conditions)
        )
    assert app and record
    planned, nodes = len(record.serving.instances), {i.node for i in record.layout.instances}
    placed = f"{_count(len(record.layout.instances), 'instance')} on {_count(len(nodes), 'node')}"
    hosts = {
        c.name: routing.dns_name(routing.component_service(app.key, c))
        for c in app.placed_components
    }
    return Status(
        {
            "ready": f"{planned - len(unready)}/{planned}",
            "worstLatencyMs": _worst_ms(outcome.serving_slas),
            "hosts": hosts or None,
        },
        (
            Condition("Admitted", True, Reason.PLACED, placed),
            _ready(outcome, unready, problem),
            _sla_met(outcome, ignored),
        ),
    )


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'s' * (number != 1)}"


def _ready(outcome: Outcome, unready: list[Unready], problem: Refusal | None) -> Condition:
    assert outcome.record and outcome.usage
    if problem and problem.reason != Reason.MOVING:
        return _failing("Ready", problem)
    incomplete = any((nodes < 0).any() for nodes in outcome.usage.nodes.values())
    if outcome.trouble and (unready or incomplete):
        return _failing("Ready", outcome.trouble)
    if unready:
        instance, cause = max(unready, key=lambda entry: bool(entry.cause))
        message = f"waiting for {instance.name} on {instance.node}" + f": {cause}" * bool(cause)
        return Condition("Ready", False, Reason.PODS_PENDING, message)
    if problem:
        return Condition("Ready", True, Reason.MOVING, problem.message)
    if outcome.record.previous:
        return Condition(
            "Ready", True, Reason.MOVING, "the old instances serve until the new are Ready"
        )
    return Condition("Ready", True, Reason.READY)


def _sla_met(outcome: Outcome, ignored: InputError | None) -> Condition:
    for result in outcome.serving_slas:
        if breach := outcome.breach(result):
            return _failing("SLAMet", breach)
    if outcome.trouble and not outcome.serving_slas:
        return _failing("SLAMet", outcome.trouble)
    assert outcome.app
    if ignored and (outcome.app.slas or ignored.subject.startswith("LatencySLA")):
        return Condition(
            "SLAMet", None, Reason.INVALID_SPEC, f"{ignored.subject} is invalid, and left out"
        )
    return Condition("SLAMet", True, Reason.WITHIN_SLA if outcome.app.slas else Reason.NO_SLA)


def sla_status(name: str, outcome: Outcome | None, fault: InputError | None) -> Status:
    """`outcome` is that of the SLA's app."""
    fields: Json = dict.fromkeys(("met", "worstLatencyMs", "worstDevice"))
    if fault or not outcome:
        reason = (
            Reason.MISSING_REFERENCE if fault and fault.field == "spec.app" else Reason.INVALID_SPEC
        )
        return Status(fields, (Condition("SLAMet", False, reason, fault.detail if fault else ""),))
    if outcome.refusal:
        holds = None if outcome.record else False
        condition = Condition("SLAMet", holds, Reason.NOT_ADMITTED, outcome.message)
        return Status(fields | {"met": holds}, (condition,))
    if (result := next((r for r in outcome.serving_slas if r.sla.name == name), None)) is None:
        condition = Condition("SLAMet", True, Reason.WITHIN_SLA, "it is checked for each EdgeQuery")
        return Status(fields | {"met": True}, (condition,))
    breach = outcome.breach(result)
    message = "nothing takes this path yet"
    if result.worst_ms is not None:
        message = f"{format_ms(result.worst_ms)} of {format_ms(result.sla.max_ms)}"
    return Status(
        {
            "met": breach is None,
            "worstLatencyMs": _worst_ms([result]),
            "worstDevice": result.worst_device,
        },
        (
            _failing("SLAMet", breach)
            if breach
            else Condition("SLAMet", True, Reason.WITHIN_SLA, message),
        ),
    )


def network_status(network: Network | None, fault: InputError | None) -> Status:
    """`network` is None for an EdgeNetwork that is not the one in use."""
    if network is None:
        unused = Condition("Ready", False, Reason.UNUSED, 'only the EdgeNetwork "default" is used')
        return Status({}, (unused,))
    ready = Condition("Ready", True, Reason.READY)
    if fault:
        ready = Condition("Ready", False, Reason.INVALID_SPEC, fault.detail)
    return Status({"sites": len(network.sites), "links": len(network.links) // 2}, (ready,))
