"""Runs plugins in a process of their own, so that a hang or a crash costs only that one plan."""

import contextlib
import io
import math
import multiprocessing
import pickle
import signal
import threading
from collections.abc import Callable
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess
from typing import Any, TypeVar

from shorthop.model.network import Network
from shorthop.model.routes import load_dijkstra
from shorthop.model.topology import Topology
from shorthop.planning.registry import GENERAL, PluginError, describe, load

_START_S = 120.0
_SLACK_S = 5.0
"""On top of a plugin's time limit: for its imports, and for sending the problem and the plan."""

_T = TypeVar("_T")


def _serve(connection: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    with contextlib.suppress(PluginError):
        load(GENERAL)
    load_dijkstra()

    kept: dict[str, object] = {}

    class Unpickler(pickle.Unpickler):
        def persistent_load(self, pid: Any) -> object:
            name, made_from = pid
            if made_from is not None:
                kept[name] = {"Network": Network, "Topology": Topology}[name](*made_from)
            return kept[name]

    connection.send(None)
    while True:
        try:
            message = connection.recv_bytes()
        except (EOFError, OSError):
            return
        plugin, allowed_s, call, args = Unpickler(io.BytesIO(message)).load()
        signal.alarm(math.ceil(allowed_s) + 1)  # Ends a hung worker even if the operator is gone.
        answer: tuple[object, PluginError | None]
        try:
            answer = (call(*args), None)
        except PluginError as error:
            answer = (None, error)
        except Exception as error:
            answer = (None, PluginError(plugin, f"raised {describe(error)}"))
        signal.alarm(0)
        connection.send(answer)


class Worker:
    """A `Runner`. It blocks, so call it from a thread.

    The worker keeps the last Network and Topology, with the routes that it has worked out on them.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._running: tuple[BaseProcess, Connection] | None = None
        self._ready = self._closed = False
        self._sent: dict[str, object] = {}

    def start(self) -> None:
        """Have the process load what plans need. This does not wait for it."""
        with self._lock:
            self._connection()

    def _connection(self) -> Connection:
        if self._running and not self._running[0].is_alive():
            self._stop()
        if not self._running:
            context = multiprocessing.get_context("spawn")  # Forking a threaded process is unsafe.
            ours, theirs = context.Pipe()
            process = context.Process(target=_serve, args=(theirs,), name="shorthop-plugins")
            process.start()
            theirs.close()
            self._running, self._ready, self._sent = (process, ours), False, {}
            if self._closed:
                process.kill()  # `close` came too early to see it.
        return self._running[1]

    def close(self) -> None:
        """End the process for good. A call in progress fails."""
        self._closed = True
        if running := self._running:
            running[0].kill()

    def _stop(self) -> str:
        """End the process, and say how it ended."""
        assert self._running
        (process, connection), self._running = self._running, None
        process.kill()
        process.join()
        connection.close()
        code = process.exitcode or 0
        return f"exit code {code}" if code >= 0 else f"signal {-code}: {signal.strsignal(-code)}"

    def __call__(self, plugin: str, seconds: float, call: Callable[..., _T], *args: Any) -> _T:
        allowed_s = 1.25 * seconds + _SLACK_S
        with self._lock:
            if self._closed:
                raise PluginError(plugin, "was not run, as the operator is stopping")
            connection = self._connection()
            try:
                if not (self._ready or connection.poll(_START_S)):
                    raise PluginError(plugin, "was not run, as its process has not started yet")
                self._ready = self._ready or connection.recv() is None
                connection.send_bytes(self._pickled((plugin, allowed_s, call, args)))
                if not connection.poll(allowed_s):
                    self._stop()
                    raise PluginError(
                        plugin, f"did not answer within {allowed_s:.3g} s, and was stopped"
                    )
                answer: _T
                answer, error = connection.recv()
            except (EOFError, OSError):
                raise PluginError(plugin, f"crashed its process ({self._stop()})") from None
        if error:
            raise error
        return answer

    def _pickled(self, message: object) -> bytes:
        sent = dict(self._sent)

        class Pickler(pickle.Pickler):
            def persistent_id(self, obj: object) -> object:
                if type(obj) is not Topology and type(obj) is not Network:
                    return None
                name = type(obj).__name__
                known, sent[name] = sent.get(name) is obj, obj
                return name, None if known else obj.__reduce__()[1]

        buffer = io.BytesIO()
        Pickler(buffer, pickle.HIGHEST_PROTOCOL).dump(message)
        self._sent = sent
        return buffer.getvalue()
