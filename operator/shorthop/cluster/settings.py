"""The operator's settings, as `shorthop operator` takes them."""

from dataclasses import dataclass, field

from shorthop.model.builder import DEFAULT_NODE_GRACE_S
from shorthop.planning.policy import Policy


@dataclass(frozen=True)
class Settings:
    """See `shorthop operator --help`."""

    host: str = "127.0.0.1"
    port: int = 8080
    lease_namespace: str | None = None
    api_qps: float = 1000.0
    node_grace_s: float = DEFAULT_NODE_GRACE_S
    policy: Policy = field(default_factory=lambda: Policy(live=True))
    query_ttl_s: float = 600.0
    probe_key: bytes | None = field(default=None, repr=False)
    probe_interval_s: float = 10.0
    verbose: bool = False
