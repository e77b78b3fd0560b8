"""How to reach the API server: by KUBECONFIG, or as the pod's ServiceAccount."""

import math
import os
import ssl
import time
from pathlib import Path

import aiohttp
from kubernetes import client, config

from shorthop.api.errors import InputError

_POD_NAMESPACE = Path("/var/run/secrets/kubernetes.io/serviceaccount/namespace")


class Login:
    """The `kubernetes` client reads and refreshes the credentials; aiohttp carries the requests.

    The client's own calls build typed models, which are three times as slow as raw JSON.
    """

    def __init__(self) -> None:
        self._configuration = client.Configuration()
        self._bearer = ("", -math.inf)
        try:
            if "KUBERNETES_SERVICE_HOST" in os.environ and not os.environ.get("KUBECONFIG"):
                config.load_incluster_config(self._configuration)
                namespace = _POD_NAMESPACE.read_text().strip()
            else:
                config.load_kube_config(client_configuration=self._configuration)
                context = config.list_kube_config_contexts()[1]["context"]
                namespace = context.get("namespace", "default")
            self._tls = self._tls_context()
        except (config.ConfigException, OSError) as error:
            cause = f"cannot log in to Kubernetes: {error}"
            raise InputError("KUBECONFIG", "", cause) from None
        self.server: str = self._configuration.host.rstrip("/")
        self.namespace: str = os.environ.get("POD_NAMESPACE") or namespace

    def _tls_context(self) -> ssl.SSLContext:
        settings = self._configuration
        context = ssl.create_default_context(cafile=settings.ssl_ca_cert)
        # Python 3.13 is stricter than Go about certificate extensions, and cluster CAs lack some.
        context.verify_flags &= ~ssl.VERIFY_X509_STRICT
        if settings.cert_file:
            context.load_cert_chain(settings.cert_file, settings.key_file)
        if not settings.verify_ssl:
            context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
        return context

    def _token(self) -> str:
        """Asked for at most once a second: that takes a fifth as long as a whole request."""
        if time.monotonic() >= self._bearer[1]:
            token = self._configuration.auth_settings().get("BearerToken")
            self._bearer = (token["value"] if token else "", time.monotonic() + 1)
        return self._bearer[0]

    def session(self, *middlewares: aiohttp.ClientMiddlewareType) -> aiohttp.ClientSession:
        """A session for the running event loop, whose every request has a fresh token."""

        async def authorise(
            request: aiohttp.ClientRequest, send: aiohttp.ClientHandlerType
        ) -> aiohttp.ClientResponse:
            if token := self._token():
                request.headers["Authorization"] = token
            request.server_hostname = self._configuration.tls_server_name
            return await send(request)

        return aiohttp.ClientSession(
            connector=aiohttp.TCPConnector(limit=0, ssl=self._tls),
            headers={"User-Agent": "shorthop"},
            middlewares=(authorise, *middlewares),
            proxy=self._configuration.proxy,
        )
