"""`shorthop plan -o json`. Its keys are a public contract."""

from shorthop.model import Json
from shorthop.planning.outcome import Outcome
from shorthop.report.planned import Move, Planned, layout
from shorthop.rules.latency import SlaResult, reported_ms


def plan_json(planned: Planned) -> Json:
    return {
        "planningSeconds": round(planned.seconds, 6),
        "apps": [app_json(outcome) for outcome in planned.outcomes],
        "queries": list(planned.queries),
        "moves": [move_json(move) for move in planned.moves],
    }


def app_json(outcome: Outcome) -> Json:
    held = layout(outcome)
    return {
        "namespace": outcome.key.namespace,
        "name": outcome.key.name,
        "plugin": outcome.plugin,
        "admitted": outcome.admitted,
        "reason": str(outcome.reason),
        "message": outcome.message,
        "optimal": outcome.optimal,
        **({"broken": str(outcome.trouble.reason)} if outcome.trouble else {}),
        "instances": [instance._asdict() for instance in held.instances],
        "devices": {
            device: {component: instance.name for component, instance in serving.items()}
            for device, serving in held.assignments().items()
            if serving
        },
        "slas": [sla_json(result) for result in outcome.slas],
    }


def sla_json(result: SlaResult) -> Json:
    return {
        "name": result.sla.name,
        "worstLatencyMs": reported_ms(result.worst_ms),
        "met": result.met,
    }


def move_json(move: Move) -> Json:
    return {
        "namespace": move.app.namespace,
        "app": move.app.name,
        "instance": move.instance,
        "component": move.component,
        "from": move.source,
        "to": move.target,
        "cause": move.cause,
    }
