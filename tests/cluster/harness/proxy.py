"""A loopback TLS proxy in front of the API server that injects faults and counts writes."""

import asyncio
import contextlib
import json
import re
import ssl
import threading
from collections import Counter
from dataclasses import dataclass

import aiohttp
from aiohttp import web

from hack.localcluster import free_port

_FORWARDED = ("Authorization", "Accept", "Content-Type", "User-Agent")


@dataclass(eq=False)
class _Exchange:
    """A request in progress."""

    transport: asyncio.Transport
    path: str
    is_watch: bool
    silent: bool = False
    response: web.StreamResponse | None = None


class FaultProxy:
    """Forwards from `port` to the API server. A fault lasts until `heal()`.

    Each client gets a proxy of its own, so a fault hits that client alone.
    """

    def __init__(self, cluster):
        self.port = free_port()
        self.refused = Counter()  # the errors it has answered, by status
        self._cluster = cluster
        self._writes = []
        self._exchanges = set()
        self._failure = None
        self._cut_off = False
        self._silenced = None  # how the paths of new watches that get nothing end
        self._watched, self._expired = set(), set()
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)
        self._thread.start()
        self._run(self._serve())

    def fail(self, status, *, path="", methods=()):
        """Answer new requests with 429 or a 5xx: all, or those that match a regex and methods."""
        self._failure = (status, re.compile(path), methods)

    def silence_watches(self, *, new_ones_too=False, of=""):
        """Keep the open watches, or those `of` one plural, open but never send them more."""
        self._silenced = of if new_ones_too else None
        for exchange in self._open_watches():
            exchange.silent |= exchange.path.endswith(of)

    def drop_watches(self, *, expire=False):
        """Break the open watches. With `expire`, end them as usual, so that clients resume them,
        and answer that with 410 until the kind is listed.

        To hide a deletion from the client: `silence_watches()`, delete, then this with `expire`.
        """
        if expire:
            self._expired = self._watched.copy()
        self._silenced = None
        self._run((self._end if expire else self._abort)(self._open_watches()))

    def cut_off(self):
        """A partition: nothing gets through or back, and nothing is refused."""
        self._cut_off = True
        self.silence_watches()

    def heal(self):
        """End all faults. Connections that went silent have lost data, so they are broken."""
        self._failure = self._silenced = None
        self._cut_off = False
        self._run(self._abort([each for each in self._exchanges.copy() if each.silent]))

    def writes(self, *, leases=False):
        """The write requests so far, whether or not they got through, as a Counter by path."""
        return Counter(path for path in self._writes.copy() if leases or "/leases" not in path)

    def watching(self):
        """How many watches are open and not silent."""
        return sum(not exchange.silent for exchange in self._open_watches())

    def close(self):
        self._run(self._shut_down())
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()

    def _open_watches(self):
        return [exchange for exchange in self._exchanges.copy() if exchange.is_watch]

    def _run(self, coroutine):
        return asyncio.run_coroutine_threadsafe(coroutine, self._loop).result()

    async def _abort(self, exchanges):
        for exchange in exchanges:
            exchange.transport.abort()

    async def _end(self, exchanges):
        for exchange in exchanges:
            exchange.silent = True
            if exchange.response is not None:
                with contextlib.suppress(ConnectionError):
                    await exchange.response.write_eof()
            exchange.transport.close()

    async def _serve(self):
        serving = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        serving.load_cert_chain(self._cluster.certificate, self._cluster.certificate_key)
        trusting = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        trusting.load_verify_locations(self._cluster.certificate)
        self._upstream = aiohttp.ClientSession(
            f"https://127.0.0.1:{self._cluster.port}",
            connector=aiohttp.TCPConnector(ssl=trusting, limit=0),
            timeout=aiohttp.ClientTimeout(),
            skip_auto_headers=["Accept-Encoding"],
        )
        server = web.Server(self._handle, handler_cancellation=True, access_log=None)
        self._runner = web.ServerRunner(server, shutdown_timeout=0.1)
        await self._runner.setup()
        await web.TCPSite(self._runner, "127.0.0.1", self.port, ssl_context=serving).start()

    async def _shut_down(self):
        await self._abort(self._exchanges.copy())
        await self._runner.cleanup()
        await self._upstream.close()

    async def _handle(self, request):
        if request.method != "GET":
            self._writes.append(request.path)
        is_watch = request.query.get("watch", "").lower() in ("true", "1")
        silent = is_watch and self._silenced is not None and request.path.endswith(self._silenced)
        exchange = _Exchange(request.transport, request.path, is_watch, silent)
        self._exchanges.add(exchange)
        try:
            if self._cut_off:
                exchange.silent = True
                await asyncio.Future()
            refusal = self._refusal(request, is_watch)
            return await self._forward(request, exchange) if refusal is None else refusal
        finally:
            self._exchanges.discard(exchange)

    def _refusal(self, request, is_watch):
        if self._failure:
            status, path, methods = self._failure
            if path.search(request.path) and (not methods or request.method in methods):
                self.refused[status] += 1
                headers = {"Retry-After": "1"} if status == 429 else {}
                return web.json_response(
                    _status(status, "Injected"), status=status, headers=headers
                )
        if request.method != "GET":
            return None
        query = request.query
        selection = (request.path, query.get("labelSelector", ""), query.get("fieldSelector", ""))
        if is_watch:
            self._watched.add(selection)
        if not is_watch or query.get("resourceVersion", "") in ("", "0"):
            self._expired.discard(selection)
        if selection not in self._expired:
            return None
        self.refused[410] += 1  # The API server, too, sends this inside a 200.
        event = json.dumps({"type": "ERROR", "object": _status(410, "Expired")})
        return web.Response(text=f"{event}\n", content_type="application/json")

    async def _forward(self, request, exchange):
        headers = {name: request.headers[name] for name in _FORWARDED if name in request.headers}
        body = await request.content.read() or None
        response = web.StreamResponse()
        complete = False
        with contextlib.suppress(aiohttp.ClientError, ConnectionError):
            async with self._upstream.request(
                request.method, request.rel_url, headers=headers, data=body, allow_redirects=False
            ) as answer:
                response.set_status(answer.status)
                for name in ("Content-Type", "Retry-After"):
                    if name in answer.headers:
                        response.headers[name] = answer.headers[name]
                await response.prepare(request)
                exchange.response = response
                async for chunk in answer.content.iter_any():
                    if not exchange.silent:
                        await response.write(chunk)
            complete = True
        if exchange.silent:
            await asyncio.Future()  # Not even the end of the stream gets through.
        if not complete:
            exchange.transport.abort()
        return response


def _status(code, reason):
    return {
        "apiVersion": "v1",
        "kind": "Status",
        "status": "Failure",
        "code": code,
        "reason": reason,
        "message": "injected by the fault proxy",
    }
