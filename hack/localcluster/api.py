"""A small raw-JSON client: one kept-alive request takes a millisecond, one kubectl a hundred."""

import builtins
import http.client
import json
import select
import ssl
import threading
import time
from pathlib import Path
from typing import Any
from urllib.parse import urlencode

Json = dict[str, Any]
_DISCOVERY = "application/json;g=apidiscovery.k8s.io;v=v2;as=APIGroupDiscoveryList"


class ApiError(Exception):
    """The API server refused a request."""

    def __init__(self, status: int, message: str) -> None:
        super().__init__(message)
        self.status = status


class NotFoundError(ApiError, LookupError):
    """No such object or kind. `wait_for` reads it as "not yet"."""


class Api:
    """Talks to 127.0.0.1:`port`, from any thread.

    A `kind` is a Kind, a singular or a plural, in any case. `namespace` is ignored for kinds
    that have none; without it, `list` covers all namespaces.
    """

    def __init__(self, port: int, authority: Path, token: str) -> None:
        self._port, self._token = port, token
        self._tls = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        self._tls.load_verify_locations(authority)
        self._thread = threading.local()
        self._kinds: dict[str, tuple[str, str, bool]] = {}

    def get(self, kind: str, name: str, namespace: str = "") -> Json:
        """One object; raises NotFoundError if there is none."""
        return self.request("GET", self.path(kind, name, namespace))

    def find(self, kind: str, name: str, namespace: str = "") -> Json | None:
        """One object, or None."""
        try:
            return self.get(kind, name, namespace)
        except NotFoundError:
            return None

    def list(
        self, kind: str, namespace: str = "", *, labels: str = "", fields: str = ""
    ) -> builtins.list[Json]:
        """The objects that match a label selector and a field selector."""
        query = urlencode({"labelSelector": labels, "fieldSelector": fields})
        return self.request("GET", f"{self.path(kind, '', namespace)}?{query}")["items"] or []

    def create(self, body: Json, namespace: str = "") -> Json:
        """Create an object in its own namespace, or else in `namespace`."""
        namespace = body["metadata"].get("namespace", namespace)
        return self.request("POST", self.path(body["kind"], "", namespace), body)

    def patch(self, kind: str, name: str, changes: Json, namespace: str = "") -> Json:
        """Apply a JSON merge patch. A name such as "web-0/status" patches a subresource."""
        return self.request("PATCH", self.path(kind, name, namespace), changes)

    def delete(self, kind: str, name: str = "", namespace: str = "", *, now: bool = False) -> None:
        """Delete one object if it is there, or without a name all. `now` skips the grace period."""
        options: Json = {"propagationPolicy": "Background"}
        if now:
            options["gracePeriodSeconds"] = 0
        path = self.path(kind, name, namespace)
        try:
            self.request("DELETE", path, options)
        except NotFoundError:
            return

    def path(self, kind: str, name: str = "", namespace: str = "") -> str:
        """The URL path of an object or, without a name, of its collection."""
        if kind.lower() not in self._kinds:
            self._discover()
        if kind.lower() not in self._kinds:
            raise NotFoundError(404, f"the cluster has no kind {kind!r}")
        prefix, plural, namespaced = self._kinds[kind.lower()]
        scope = f"/namespaces/{namespace}" if namespaced and namespace else ""
        return f"{prefix}{scope}/{plural}/{name}".rstrip("/")

    def request(
        self, method: str, path: str, body: Json | None = None, accept: str = "application/json"
    ) -> Json:
        """Any request. An answer that is not JSON comes back as {"text": ...}."""
        for _ in range(300):
            try:
                return self._request(method, path, body, accept)
            except ApiError as error:
                # A custom kind answers so when first asked for after its CRD or the server starts.
                if "storage is (re)initializing" not in str(error):
                    raise
            time.sleep(0.1)
        return self._request(method, path, body, accept)

    def _request(self, method: str, path: str, body: Json | None, accept: str) -> Json:
        patch = "merge-patch+" if method == "PATCH" else ""
        headers = {
            "Authorization": f"Bearer {self._token}",
            "Accept": accept,
            "Content-Type": f"application/{patch}json",
        }
        connection = self._connection()
        try:
            connection.request(method, path, None if body is None else json.dumps(body), headers)
            response = connection.getresponse()
            content = response.read()
        except BaseException:
            connection.close()
            raise
        is_json = "json" in response.getheader("Content-Type", "")
        answer: Json = json.loads(content) if is_json else {"text": content.decode()}
        if response.status >= 400:
            error = NotFoundError if response.status == 404 else ApiError
            message = answer.get("message", answer)
            raise error(response.status, f"{method} {path}: {response.status} {message}")
        return answer

    def _connection(self) -> http.client.HTTPSConnection:
        if not hasattr(self._thread, "connection"):
            self._thread.connection = http.client.HTTPSConnection(
                "127.0.0.1", self._port, context=self._tls, timeout=120
            )
        connection: http.client.HTTPSConnection = self._thread.connection
        if connection.sock and select.select([connection.sock], [], [], 0)[0]:
            connection.close()  # An idle socket is readable only if the server has closed it.
        return connection

    def _discover(self) -> None:
        for root in ("/api", "/apis"):
            for group in self.request("GET", root, accept=_DISCOVERY)["items"]:
                version = group["versions"][0]
                parts = (root, group["metadata"].get("name"), version["version"])
                for resource in version.get("resources", []):
                    plural, namespaced = resource["resource"], resource["scope"] == "Namespaced"
                    for name in (plural, resource["singularResource"]):
                        entry = ("/".join(filter(None, parts)), plural, namespaced)
                        self._kinds.setdefault(name, entry)
