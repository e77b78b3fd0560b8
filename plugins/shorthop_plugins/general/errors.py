"""The two ways in which a line of search ends early."""

from shorthop.plugin import Reason, Refusal

_MESSAGES = {
    Reason.NO_MATCHING_NODE: "no node may run `{}`",
    Reason.INSUFFICIENT_RESOURCES: "the nodes that could run `{}` lack the room",
    Reason.INSUFFICIENT_BANDWIDTH: "the links to `{}` lack the bandwidth",
    Reason.LATENCY_EXCEEDED: "no nodes with room are near enough to meet `{}`",
    Reason.TOO_MANY_DEVICES: "`{}` would serve more devices than its limits allow",
    Reason.NO_PLACEMENT_FOUND: "no placement was found for `{}`",
}


class OutOfTimeError(Exception):
    """The deadline has passed."""


class DeadEndError(Exception):
    """A partial placement cannot be completed. `subject` names a component, an SLA or the app."""

    def __init__(self, reason: Reason, subject: str, parts: tuple[int, ...] = ()) -> None:
        self.reason, self.subject, self.parts = reason, subject, parts

    @property
    def refusal(self) -> Refusal:
        return Refusal(self.reason, _MESSAGES[self.reason].format(self.subject))
