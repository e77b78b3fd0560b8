"""The operator as a process, with the identity and arguments the installed chart gives its pods."""

import http.client
import secrets
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Self

from prometheus_client.parser import text_string_to_metric_families

from hack.localcluster.cluster import NAMESPACE, RELEASE, LocalCluster
from hack.localcluster.process import Process, free_port
from hack.localcluster.waiting import wait_for


class Operator:
    """One replica. Use it in a `with` block, or call `start` and `stop`.

    `flags` follow the chart's, so they win. `command` is how to run shorthop, `env` adds to its
    environment, and `api_port` is that of a proxy in front of the API server. Its `name`
    (POD_NAME), `port` and `log` stay the same across restarts, as a container's do.
    """

    def __init__(
        self,
        cluster: LocalCluster,
        *flags: str,
        command: Sequence[str | Path] = (sys.executable, "-m", "shorthop"),
        env: Mapping[str, str] | None = None,
        api_port: int | None = None,
    ) -> None:
        self.name = f"operator-{secrets.token_hex(3)}"
        self.flags = flags
        self.port = free_port()
        self.log = cluster.folder / f"{self.name}.log"
        self.log.touch()
        self.process: Process | None = None
        pod = cluster.api.get("deployment", RELEASE, NAMESPACE)["spec"]["template"]["spec"]
        arguments = pod["containers"][0]["args"]
        if any(argument.startswith("--probe-key-file") for argument in arguments):
            raise ValueError("the chart has probes on, and simulated pods must not be dialled")
        listen = f"--listen=127.0.0.1:{self.port}"
        arguments = [listen if word.startswith("--listen=") else word for word in arguments]
        self._command = [*command, *arguments]
        token = cluster.account_token(pod["serviceAccountName"], NAMESPACE)
        self.kubeconfig = cluster.write_kubeconfig(self.name, token, api_port)
        self._env = {
            **cluster.client_environment(self.kubeconfig),
            "POD_NAME": self.name,
            "POD_NAMESPACE": NAMESPACE,
            "PYTHONUNBUFFERED": "1",
            **(env or {}),
        }

    def __enter__(self) -> Self:
        try:
            return self.start()
        except BaseException:
            self.kill()
            raise

    def __exit__(self, *_: object) -> None:
        self.stop()

    @property
    def running(self) -> bool:
        return self.process is not None and self.process.exit_code is None

    def start(self, *, wait: bool = True) -> Self:
        """Start it unless it runs, and wait until /readyz answers 200."""
        if not self.running:
            self.kill()
            self.process = Process([*self._command, *self.flags], self.log, self._env)
        if wait:
            wait_for(self._is_ready, f"/readyz of {self.name}", timeout_s=120)
        return self

    def stop(self) -> int | None:
        """SIGTERM, and wait for the end. Gives the exit code."""
        process, self.process = self.process, None
        return process.stop() if process else None

    def kill(self) -> None:
        """`kill -9`, worker processes included."""
        process, self.process = self.process, None
        if process:
            process.kill()

    def restart(self, *flags: str) -> Self:
        """Stop it, add these flags, and start it."""
        self.stop()
        self.flags += flags
        return self.start()

    def get(self, path: str) -> tuple[int, str]:
        """The status and text of /healthz, /readyz or /metrics; status 0 without an answer."""
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=30)
        try:
            connection.request("GET", path)
            response = connection.getresponse()
            return response.status, response.read().decode()
        except (OSError, http.client.HTTPException) as error:
            return 0, str(error)
        finally:
            connection.close()

    def metric(self, name: str, /, **labels: str) -> float | None:
        """The sum of the samples with this name and at least these labels; None if none exists."""
        status, text = self.get("/metrics")
        assert status == 200, f"/metrics answered {status}: {text}"
        values = [
            sample.value
            for family in text_string_to_metric_families(text)
            for sample in family.samples
            if sample.name == name and labels.items() <= sample.labels.items()
        ]
        return sum(values) if values else None

    def _is_ready(self) -> bool:
        if self.process:
            self.process.check()
        status, text = self.get("/readyz")
        assert status == 200, text
        return True
