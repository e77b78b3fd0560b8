"""The planner's settings."""

import math
from dataclasses import dataclass

MOVE_TIMEOUT_S = 600.0
"""How long the new pods of a move have to become Ready, image pulls over slow links included."""
PLUGIN_RETRY_S = 300.0
"""How long a plugin that has failed on an app is left alone, unless the app is edited."""


@dataclass(frozen=True)
class Policy:
    """How readily admitted apps are moved, and how long planning may take."""

    move_margin: float = 0.05
    """A move for latency alone must gain at least this share of the SLA's `max`."""
    move_cooldown_s: float = 60.0
    """After a move, the app does not move again for latency or bandwidth until this has passed."""
    max_moves: float = math.inf
    """The most apps that are on the move at one time."""
    max_time_limit_s: float = math.inf
    """A cap on any app's `timeLimit`."""
    round_s: float = math.inf
    """After this long, the waiting apps not yet tried are left for the next round."""
    live: bool = False
    """The decisions will be carried out. Two things that are only remarks in a what-if then refuse
    an app: a workloadRef whose pods do not name Shorthop, and a plan too large to store."""
