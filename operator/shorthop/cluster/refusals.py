"""Notices nodes that will not run an app's pods, so that the planner goes around them."""

import math
from collections.abc import Mapping

from shorthop.cluster.roster import Roster
from shorthop.model.app import Key
from shorthop.planning.outcome import Outcome

_STRIKES = 3
_AVOID_S = 300.0
_UNSCHEDULABLE_S = 60.0
"""Longer than a terminating pod takes by default to give up its room."""


class Refusals:
    """By app and node. It is not stored: after a restart each node gets another chance."""

    def __init__(self) -> None:
        self._strikes: dict[tuple[Key, str], dict[object, float]] = {}
        self._until: dict[tuple[Key, str], float] = {}
        self._next_check = math.inf

    def strike(self, app: Key, node: str, incident: object, now: float) -> None:
        """Count one refusal. The same incident counts once."""
        incidents = self._strikes.setdefault((app, node), {})
        incidents.setdefault(incident, now)
        if len(incidents) >= _STRIKES:
            self.avoid(app, node, now)

    def avoid(self, app: Key, node: str, now: float) -> None:
        self._until.setdefault((app, node), now + _AVOID_S)

    def observe(self, outcomes: Mapping[Key, Outcome], roster: Roster, now: float) -> None:
        """Look for pods that a kubelet has rejected, or that kube-scheduler will not place."""
        self._next_check = math.inf
        if not roster.has_troubled_pods:
            return
        for key, outcome in outcomes.items():
            if not (outcome.admitted and outcome.app and outcome.record):
                continue
            for instance in outcome.record.layout.instances:
                for pod in roster.of_instance(outcome.app, instance):
                    if pod.phase == "Failed" and not pod.terminating:
                        self.strike(key, instance.node, pod.uid, now)
                    elif pod.alive and pod.trouble and not pod.node:
                        if now >= (deadline := pod.created + _UNSCHEDULABLE_S):
                            self.avoid(key, instance.node, now)
                        else:
                            self._next_check = min(self._next_check, deadline)

    def avoided(self, now: float) -> dict[Key, frozenset[str]]:
        """The nodes that each app should keep off for now."""
        self._until = {place: until for place, until in self._until.items() if until > now}
        self._strikes = {
            place: recent
            for place, incidents in self._strikes.items()
            if place not in self._until
            and (recent := {name: at for name, at in incidents.items() if at > now - _AVOID_S})
        }
        found: dict[Key, frozenset[str]] = {}
        for app, node in self._until:
            found[app] = found.get(app, frozenset()) | {node}
        return found

    def next_change(self) -> float:
        return min([self._next_check, *self._until.values()])
