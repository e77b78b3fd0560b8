"""Makes room for an app by taking it from as few apps of lower priority as can be found."""

import time
from collections.abc import Callable, Sequence
from itertools import combinations

from shorthop.api.reasons import Reason
from shorthop.model.app import App, Refusal
from shorthop.planning.outcome import Outcome
from shorthop.planning.round import Round
from shorthop.planning.search import Answer, time_limit_s
from shorthop.rules.ledger import Ledger
from shorthop.rules.verifier import verify

Placer = Callable[[Ledger], Answer]

_MAX_TRIALS = 64


def lower_apps(round_: Round, app: App) -> list[App]:
    """The admitted apps that `app` may preempt, the most expendable (lowest, youngest) first."""
    apps = round_.snapshot.apps
    if app.priority <= apps[-1].priority:
        return []
    outcomes = (round_.outcomes.get(other.key) for other in reversed(apps))
    return [o.app for o in outcomes if o and o.app and o.usage and o.app.priority < app.priority]


def preempt(round_: Round, app: App, place: Placer) -> Answer | None:
    """A placement whose victims are already taken out of the round, or None and no change."""
    if not (candidates := lower_apps(round_, app)):
        return None

    def without(victims: Sequence[App]) -> Ledger:
        ledger = round_.ledger.copy()
        for victim in victims:
            ledger.evict(victim)
        return ledger

    def needed(answer: Answer, victims: Sequence[App]) -> list[App]:
        """The victims that this placement needs: spare them by halves, the most valued first."""
        kept, pending = list(victims), [list(victims)]
        while pending and answer.usage:
            group = pending.pop()
            rest = [victim for victim in kept if victim not in group]
            if not verify(without(rest), app, answer.usage):
                kept = rest
            elif len(group) > 1:
                pending += [group[: len(group) // 2], group[len(group) // 2 :]]
        return kept

    best = place(without(candidates))
    if not best.usage:
        return None
    victims = needed(best, candidates)

    # The plugin saw all the room as free. Look for a smaller set, or one of lower priority.
    def cost(apps: Sequence[App]) -> tuple[int, list[int]]:
        return len(apps), sorted((victim.priority for victim in apps), reverse=True)

    deadline = time.monotonic() + min(2 * time_limit_s(app.options), round_.policy.max_time_limit_s)
    shortlist = candidates[:_MAX_TRIALS]
    trials = (g for size in range(1, len(victims) + 1) for g in combinations(shortlist, size))
    tried = 0
    for looked_at, group in enumerate(trials):
        if tried >= _MAX_TRIALS or looked_at > _MAX_TRIALS**2 or time.monotonic() > deadline:
            break
        if cost(group) < cost(victims):
            tried += 1
            if (answer := place(without(group))).usage:
                best, victims = answer, needed(answer, group)

    for victim in victims:
        round_.ledger.evict(victim)
        refusal = Refusal(Reason.PREEMPTED, f"gave way to an app of priority {app.priority}")
        round_.settle(
            Outcome(victim.key, round_.outcomes[victim.key].plugin, victim, refusal=refusal)
        )
        round_.wake_at(round_.snapshot.now)
    return Answer(best.plugin, best.usage, memo=best.memo)
