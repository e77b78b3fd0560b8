"""The one list of reasons that conditions, Events, `shorthop plan` and metric labels share."""

from enum import StrEnum


class Reason(StrEnum):
    """Why an object is in the state it is in."""

    PLACED = "Placed"
    READY = "Ready"
    WITHIN_SLA = "WithinSLA"
    NO_SLA = "NoSLA"

    NO_MATCHING_NODE = "NoMatchingNode"
    INSUFFICIENT_RESOURCES = "InsufficientResources"
    INSUFFICIENT_BANDWIDTH = "InsufficientBandwidth"
    LATENCY_EXCEEDED = "LatencyExceeded"
    LATENCY_UNKNOWN = "LatencyUnknown"
    TOO_MANY_DEVICES = "TooManyDevices"
    NO_PLACEMENT_FOUND = "NoPlacementFound"
    PREEMPTED = "Preempted"

    INVALID_SPEC = "InvalidSpec"
    UNSUPPORTED = "Unsupported"
    TOO_LARGE = "TooLarge"
    PLUGIN_FAILED = "PluginFailed"
    MISSING_REFERENCE = "MissingReference"
    WRONG_SCHEDULER = "WrongScheduler"
    CONFLICT = "Conflict"
    APPLY_FAILED = "ApplyFailed"

    NOT_ADMITTED = "NotAdmitted"
    PODS_PENDING = "PodsPending"
    NODE_LOST = "NodeLost"
    MOVING = "Moving"
    MOVED = "Moved"
    UNUSED = "Unused"

    OUTSIDE_AREA = "OutsideArea"
    RESOLUTION_TOO_HIGH = "ResolutionTooHigh"
    TASK_FAILED = "TaskFailed"
    COMPLETED = "Completed"
