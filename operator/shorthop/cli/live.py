"""Reads a live cluster as raw JSON. It sends nothing but GET requests."""

import json
import os
from collections.abc import Iterator
from http import HTTPStatus

import urllib3
from kubernetes import client, config

from shorthop.api import PLURALS
from shorthop.cli.failure import CommandError
from shorthop.cluster import kinds
from shorthop.model import Json
from shorthop.model.inventory import KINDS

PAGE_SIZE = 500
_TIMEOUTS_S = (10, 60)
"""To connect, and between two pieces of an answer."""
_OFFLINE = "to work without a cluster, name files of manifests and leave out --cluster"


class LiveCluster:
    """The cluster of one kubeconfig context."""

    def __init__(self, kubeconfig: str | None, context: str | None) -> None:
        path = kubeconfig or os.environ.get("KUBECONFIG") or "~/.kube/config"
        if not any(os.path.exists(os.path.expanduser(p)) for p in path.split(os.pathsep)):
            raise CommandError(f"there is no kubeconfig at {path}", hints=[_OFFLINE])
        settings = client.Configuration()
        try:
            merged = config.kube_config.KubeConfigMerger(path).config
            loader = config.kube_config.KubeConfigLoader(
                merged, active_context=context, config_base_path=None
            )
            loader.load_and_set(settings)
            self.namespace: str = loader.current_context["context"].get("namespace") or "default"
        except Exception as error:  # The loader raises whatever a malformed file trips over.
            cause = " ".join(str(error).split())
            raise CommandError(f"cannot use the kubeconfig {path}: {cause}") from None
        settings.retries = False
        self._server = settings.host
        self._client = client.ApiClient(settings)
        self.lacks_crds = False

    def objects(self) -> Iterator[Json]:
        """Every object that planning has a use for, a page at a time."""
        for kind in KINDS:
            envelope = {"apiVersion": kinds.api_version(kind), "kind": kind}
            query = [("limit", str(PAGE_SIZE))]
            while page := self._get(kind, query):
                yield from (item | envelope for item in page["items"] or ())
                if not (token := page["metadata"].get("continue")):
                    break
                query[1:] = [("continue", token)]

    def _get(self, kind: str, query: list[tuple[str, str]]) -> Json | None:
        try:
            request = self._client.param_serialize(
                "GET",
                kinds.path(kind),
                query_params=query,
                header_params={"Accept": "application/json"},
                auth_settings=["BearerToken"],
            )
            response = self._client.call_api(*request, _request_timeout=_TIMEOUTS_S)
            data = response.read()
        except (urllib3.exceptions.HTTPError, client.ApiException, OSError, ValueError) as error:
            cause = " ".join(str(error.__cause__ or error).split())
            raise CommandError(f"cannot reach the cluster at {self._server}: {cause}") from None
        if response.status == HTTPStatus.NOT_FOUND and kind in PLURALS:
            self.lacks_crds = True
            return None
        try:
            body = json.loads(data)
        except ValueError:
            body = None
        if not isinstance(body, dict):
            body = {}
        if response.status == HTTPStatus.OK and body.keys() >= {"items", "metadata"}:
            return body
        cause = body.get("message") or f"HTTP {response.status}, and not a Kubernetes answer"
        forbidden = response.status == HTTPStatus.FORBIDDEN
        hint = f"a true plan needs `list` in all namespaces on {', '.join(KINDS)}"
        raise CommandError(
            f"cannot list {kind} objects at {self._server}: {cause}", hints=[hint] * forbidden
        )
