"""Starts, restarts and stops the control plane, and runs kubectl and helm against it."""

import http.client
import json
import os
import shutil
import tempfile
import time
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import Self

from hack.localcluster import commands, simulator
from hack.localcluster.api import Api, ApiError
from hack.localcluster.process import Process, free_port, run
from hack.localcluster.programs import REPOSITORY, build
from hack.localcluster.settings import Settings
from hack.localcluster.waiting import wait_for

CHART = REPOSITORY / "helm" / "shorthop"
RELEASE = "shorthop"
NAMESPACE = "shorthop-system"
_NEW_CRD_S = 2
_CONTROLLERS = ("kube-controller-manager", "kube-scheduler", "kwok")
_START_TIMEOUT_S = 180


class LocalCluster:
    """One cluster on a free loopback port, with its state and logs in a temporary `folder`.

    Use it in a `with` block, or call `start` and `stop`.
    """

    def __init__(self, settings: Settings | None = None) -> None:
        self.settings = settings or Settings()
        self.programs = build()
        self.folder = Path(tempfile.mkdtemp(prefix="shorthop-"))
        self.port = free_port()
        self.certificate = self.folder / "apiserver.crt"  # also its own authority
        self.certificate_key = self.folder / "apiserver.key"
        self.token = commands.write_credentials(self.folder)
        self.kubeconfig = self.write_kubeconfig("admin", self.token)
        self.processes: dict[str, Process] = {}
        self._arguments = commands.commands(self.folder, self.port, self.settings)
        self._simulator: simulator.Simulator | None = None

    def __enter__(self) -> Self:
        return self.start()

    def __exit__(self, *_: object) -> None:
        self.stop()

    @cached_property
    def api(self) -> Api:
        """A client with the administrator's rights."""
        return Api(self.port, self.certificate, self.token)

    def start(self) -> Self:
        """Start every program and wait until pods can be created."""
        try:
            self._start("etcd")
            self.start_api_server()
            self._simulator = simulator.Simulator(self.api, self.settings.node_lease_s / 4)
        except BaseException:
            self.stop()
            raise
        return self

    def stop(self) -> None:
        """End every program and remove the folder."""
        if self._simulator:
            self._simulator.stop()
        self._kill(*reversed(self.processes))
        shutil.rmtree(self.folder, ignore_errors=True)

    def stop_api_server(self) -> None:
        """Kill the API server, and the controllers with it.

        Left running, they would come back with long back-offs and take every node for lost.
        """
        self._kill(*_CONTROLLERS, "kube-apiserver")

    def start_api_server(self) -> None:
        """Start the API server, on the same port and data each time, and then the controllers."""
        self._start("kube-apiserver")
        wait_for(self._is_ready, "the API server", timeout_s=_START_TIMEOUT_S)
        self._start(*_CONTROLLERS)
        self._wait_for_controller_manager()

    def restart_api_server(self) -> None:
        self.stop_api_server()
        self.start_api_server()

    def restart_scheduler(self, *flags: str) -> None:
        """Run kube-scheduler with these flags on top of the settings' own."""
        self._kill("kube-scheduler")
        self._start("kube-scheduler", flags=flags)

    def install_chart(self, *helm_arguments: str) -> None:
        """`helm install` the chart. It gets no pods: they would take room and could not run."""
        where = ("--namespace", NAMESPACE, "--create-namespace")
        self.helm(
            "upgrade", "--install", RELEASE, CHART, *where, "--set=replicas=0", *helm_arguments
        )
        for definition in self.api.list("customresourcedefinitions"):
            plural = definition["spec"]["names"]["plural"]
            wait_for(lambda: self.api.list(plural) is not None, plural)  # noqa: B023
        # A running garbage collector would learn of the new kinds up to 40 s late.
        self._kill("kube-controller-manager")
        self._start("kube-controller-manager")
        self._wait_for_controller_manager()
        wait_for(self._creates_promptly, "the CRDs to settle")

    def _creates_promptly(self) -> bool:
        """While a CRD is new, each create is held up, which could part an app from its SLA."""
        return all(
            time.time()
            > datetime.fromisoformat(each["lastTransitionTime"]).timestamp() + _NEW_CRD_S
            for definition in self.api.list("customresourcedefinitions")
            for each in definition["status"]["conditions"]
            if each["type"] == "Established"
        )

    def kubectl(self, *arguments: str | Path, stdin: str = "") -> str:
        """Run kubectl as the administrator; return its output or raise CommandError."""
        __tracebackhide__ = True
        return run([self.programs / "kubectl", *arguments], env=self._environment(), stdin=stdin)

    def helm(self, *arguments: str | Path, stdin: str = "") -> str:
        """Run helm as the administrator; return its output or raise CommandError."""
        __tracebackhide__ = True
        return run([self.programs / "helm", *arguments], env=self._environment(), stdin=stdin)

    def lose_node(self, name: str) -> None:
        """Stop a node's kubelet: no heartbeat, and its pods neither start nor finish ending."""
        simulator.lose_node(self.api, name)

    def restore_node(self, name: str) -> None:
        simulator.restore_node(self.api, name)

    def account_token(self, account: str, namespace: str) -> str:
        """A day's token for a ServiceAccount."""
        path = self.api.path("serviceaccount", f"{account}/token", namespace)
        answer = self.api.request("POST", path, {"spec": {"expirationSeconds": 86400}})
        return str(answer["status"]["token"])

    def write_kubeconfig(self, name: str, token: str, port: int | None = None) -> Path:
        """A kubeconfig for this cluster, or for a proxy in front of it on another `port`."""
        server = {
            "server": f"https://127.0.0.1:{port or self.port}",
            "certificate-authority": str(self.certificate),
        }
        configuration = {
            "apiVersion": "v1",
            "kind": "Config",
            "clusters": [{"name": "local", "cluster": server}],
            "users": [{"name": name, "user": {"token": token}}],
            "contexts": [{"name": "local", "context": {"cluster": "local", "user": name}}],
            "current-context": "local",
        }
        path = self.folder / f"{name}.kubeconfig"
        path.touch(0o600)
        path.write_text(json.dumps(configuration))
        return path

    def client_environment(self, kubeconfig: Path | None = None) -> dict[str, str]:
        """This process's environment, in which a client can find no cluster but this one."""
        kept = {
            name: value
            for name, value in os.environ.items()
            if not name.startswith("KUBE") and not name.lower().endswith("_proxy")
        }
        return {**kept, "KUBECONFIG": str(kubeconfig or self.kubeconfig)}

    def check(self) -> None:
        """Raise CommandError if a program has ended by itself."""
        for process in self.processes.values():
            process.check()

    def _environment(self) -> dict[str, str]:
        path = os.environ.get("PATH", os.defpath)
        return {"PATH": path, "HOME": str(self.folder), "KUBECONFIG": str(self.kubeconfig)}

    def _start(self, *names: str, flags: tuple[str, ...] = ()) -> None:
        for name in names:
            command = [str(self.programs / name), *self._arguments[name], *flags]
            self.processes[name] = Process(
                command, self.folder / f"{name}.log", self._environment()
            )

    def _kill(self, *names: str) -> None:
        for name in names:
            if process := self.processes.pop(name, None):
                process.kill()

    def _is_ready(self) -> bool:
        self.check()
        try:
            return bool(self.api.request("GET", "/readyz"))
        except (ApiError, OSError, http.client.HTTPException):
            return False

    def _wait_for_controller_manager(self) -> None:
        """It is at work once it has given the default namespace a new ServiceAccount."""

        def account() -> object:
            self.check()
            return self.api.get("serviceaccount", "default", "default")

        self.api.delete("serviceaccount", "default", "default")
        wait_for(account, "the controller manager", timeout_s=_START_TIMEOUT_S)
