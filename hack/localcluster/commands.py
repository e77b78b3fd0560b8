"""The command line of each control-plane program, and the files it needs."""

import json
import secrets
from pathlib import Path

import yaml

from hack.localcluster.process import free_port, run
from hack.localcluster.settings import Settings
from hack.localcluster.simulator import KUBELET
from hack.localcluster.stages import stages

# Both lie in the range reserved for benchmarking (RFC 2544). They are never dialled.
_POD_RANGE = "198.18.0.1/16"
_SERVICE_RANGE = "198.19.0.0/16"


def write_credentials(folder: Path) -> str:
    """Write the ServiceAccount signing key and the token file; return the administrator's token."""
    token = secrets.token_hex(16)
    (folder / "tokens.csv").write_text(f"{token},admin,admin,system:masters\n")
    run(["openssl", "genrsa", "-out", folder / "accounts.key", "2048"])
    return token


def commands(folder: Path, port: int, settings: Settings) -> dict[str, list[str]]:
    """Each program's arguments, for an API server on `port` and state in `folder`."""
    (folder / "stages.yaml").write_text(yaml.safe_dump_all(stages()))
    clients, peers = (f"http://127.0.0.1:{free_port()}" for _ in range(2))
    kubeconfig = f"--kubeconfig={folder}/admin.kubeconfig"
    controller = [kubeconfig, "--leader-elect=false", "--secure-port=0"]
    return {
        "etcd": [
            f"--data-dir={folder}/etcd",
            "--unsafe-no-fsync",
            "--log-level=warn",
            f"--listen-client-urls={clients}",
            f"--advertise-client-urls={clients}",
            f"--listen-peer-urls={peers}",
            f"--initial-advertise-peer-urls={peers}",
            f"--initial-cluster=default={peers}",
        ],
        "kube-apiserver": [
            f"--etcd-servers={clients}",
            "--bind-address=127.0.0.1",
            "--advertise-address=127.0.0.1",
            f"--secure-port={port}",
            "--endpoint-reconciler-type=none",
            f"--cert-dir={folder}",
            f"--token-auth-file={folder}/tokens.csv",
            "--authorization-mode=RBAC",
            f"--service-account-key-file={folder}/accounts.key",
            f"--service-account-signing-key-file={folder}/accounts.key",
            "--service-account-issuer=https://kubernetes.default.svc",
            f"--service-cluster-ip-range={_SERVICE_RANGE}",
            "--allow-privileged",
            # As on OpenShift, so that an owner reference which needs more RBAC fails here too.
            "--enable-admission-plugins=OwnerReferencesPermissionEnforcement",
            "--disable-admission-plugins=MutatingAdmissionWebhook,ValidatingAdmissionWebhook",
            f"--egress-selector-config-file={_write_dead_end(folder)}",
            *settings.api_server_flags,
        ],
        "kube-controller-manager": [
            *controller,
            f"--service-account-private-key-file={folder}/accounts.key",
            f"--root-ca-file={folder}/apiserver.crt",
            f"--flex-volume-plugin-dir={folder}/flex",
            *settings.controller_manager_flags,
        ],
        "kube-scheduler": [*controller, *settings.scheduler_flags],
        "kwok": [
            kubeconfig,
            f"--config={folder}/stages.yaml",
            f"--manage-nodes-with-label-selector=!{KUBELET}",
            "--node-ip=127.0.0.1",
            f"--cidr={_POD_RANGE}",
            f"--node-lease-duration-seconds={settings.node_lease_s}",
            "--v=WARN",
        ],
    }


def _write_dead_end(folder: Path) -> Path:
    """Route all that the API server sends to nodes, pods and Services to a missing socket.

    Logs, exec, proxying and aggregated APIs then fail without dialling a simulated address.
    """
    transport = {"uds": {"udsName": f"{folder}/nodes-are-simulated"}}
    connection = {"proxyProtocol": "HTTPConnect", "transport": transport}
    configuration = {
        "apiVersion": "apiserver.k8s.io/v1beta1",
        "kind": "EgressSelectorConfiguration",
        "egressSelections": [{"name": "cluster", "connection": connection}],
    }
    path = folder / "egress.json"
    path.write_text(json.dumps(configuration))
    return path
