"""Every change to the kinds that the audit reads, in the order in which etcd stored them."""

import contextlib
import http.client
import json
import ssl
import threading

KINDS = (
    *("Node", "Pod", "Deployment", "StatefulSet", "Service"),
    *("EdgeApp", "EdgeDevice", "EdgeNetwork"),
)


def revision(body):
    """All kinds share one etcd here, so resourceVersions compare across them."""
    return int(body["metadata"]["resourceVersion"])


class History:
    """Watches straight at the API server. Make it before the objects of interest."""

    def __init__(self, cluster):
        self._cluster = cluster
        self._events, self._errors = [], []
        self._stopped = threading.Event()
        self._threads = []
        for kind in KINDS:
            listed = cluster.api.request("GET", cluster.api.path(kind))
            thread = threading.Thread(target=self._watch, args=(kind, revision(listed)))
            thread.daemon = True
            thread.start()
            self._threads.append(thread)

    def events(self):
        """(revision, change, object), oldest first."""
        if self._errors:
            raise RuntimeError(f"the history has a gap: {self._errors}")
        return sorted(self._events, key=lambda event: event[0])

    def close(self):
        self._stopped.set()
        for thread in self._threads:
            thread.join()

    def save(self, path):
        path.write_text("".join(f"{json.dumps(event)}\n" for event in self.events()))

    def _watch(self, kind, version):
        tls = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        tls.load_verify_locations(self._cluster.certificate)
        headers = {"Authorization": f"Bearer {self._cluster.token}"}
        path = f"{self._cluster.api.path(kind)}?watch=true&timeoutSeconds=2"
        connection = http.client.HTTPSConnection("127.0.0.1", self._cluster.port, context=tls)
        try:
            with contextlib.closing(connection):
                while not self._stopped.is_set():
                    connection.request("GET", f"{path}&resourceVersion={version}", None, headers)
                    for event in map(json.loads, connection.getresponse()):
                        body = event["object"]
                        version = revision(body)
                        body["metadata"].pop("managedFields", None)
                        self._events.append((version, event["type"], body))
        except Exception as error:
            self._errors.append(f"{kind}: {error!r}")
