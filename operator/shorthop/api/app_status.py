"""An EdgeApp's status, which is also where its plan is stored."""

from pydantic import Field

from shorthop.api.query import ServiceAreaStatus
from shorthop.api.status import Reported, Status

PLAN_FORMAT = 1


class InstanceStatus(Reported):
    """One planned pod."""

    name: str
    """The instance's name, which it keeps when it moves."""
    component: str
    """Its component."""
    node: str
    """Its node."""


class LayoutStatus(Reported):
    """Where an app's instances are, and which serves which device."""

    instances: list[InstanceStatus] = []
    """The planned pods. Those of a Fixed component are in the order of its replicas."""
    assignments: str = ""
    """The served devices' names and, by component, each one's index into instances: JSON,
    compressed with zlib, in base64. Each EdgeDevice's status has its own part in plain text."""


class LinkReservation(Reported):
    """Bandwidth held on one direction of a link."""

    source: str = Field(alias="from")
    """The sending site."""
    target: str = Field(alias="to")
    """The receiving site."""
    bits_per_second: float = Field(ge=0)
    """The bandwidth held."""


class PlanStatus(LayoutStatus):
    """The plan. It is recorded here before it is acted on, and read back after a restart."""

    format: int = PLAN_FORMAT
    """The version of this record's format."""
    plugin: str = ""
    """The plugin that admitted the app."""
    generation: int = 0
    """The generation of the spec that the plan is for."""
    links: list[LinkReservation] = []
    """The bandwidth that the app holds."""
    workloads: dict[str, str] = {}
    """By workloadRef component: its workload, as Kind/name."""
    previous: LayoutStatus | None = None
    """During a move: the layout that serves until the new instances are Ready."""
    moved_at: str | None = None
    """When the last move began."""
    memo: dict[str, float] = {}
    """Figures that the plugin keeps from one plan to the next."""


class EdgeAppStatus(Status):
    """The app's plan and its conditions: Admitted, Ready and SLAMet."""

    ready: str | None = None
    """Ready instances out of those planned, such as 3/4."""
    worst_latency_ms: float | None = None
    """The worst predicted latency over the app's SLAs."""
    plan: PlanStatus | None = None
    """Present while the app holds anything."""
    hosts: dict[str, str] = {}
    """By component: the DNS name that reaches any of its instances."""
    service_area: ServiceAreaStatus | None = None
    """A regional service's current area."""
