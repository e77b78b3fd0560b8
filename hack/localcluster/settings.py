"""What differs between the demo's, the tests' and a benchmark's cluster."""

from dataclasses import dataclass

LIFTED_CLIENT_LIMIT = ("--kube-api-qps=5000", "--kube-api-burst=5000")


@dataclass(frozen=True)
class Settings:
    """Extra flags for each program. The default is Kubernetes as it comes."""

    api_server_flags: tuple[str, ...] = ()
    controller_manager_flags: tuple[str, ...] = ()
    scheduler_flags: tuple[str, ...] = ()
    node_lease_s: int = 40  # kwok renews each node's Lease four times in this period

    @classmethod
    def for_tests(cls, not_ready_s: int = 20) -> "Settings":
        """No client limits, and a lost node is NotReady after `not_ready_s` instead of 50 s.

        With 10 s, an overloaded machine's stall can make a healthy node NotReady.
        """
        return cls(
            controller_manager_flags=(
                *LIFTED_CLIENT_LIMIT,
                "--node-monitor-period=1s",
                f"--node-monitor-grace-period={not_ready_s}s",
                "--node-eviction-rate=100",
                "--pvclaimbinder-sync-period=2s",
            ),
            scheduler_flags=LIFTED_CLIENT_LIMIT,
            node_lease_s=6,
        )
