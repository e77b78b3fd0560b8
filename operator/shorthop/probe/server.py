"""The probe process. It keeps no peers and sends nothing until the operator asks."""

import asyncio
import contextlib
import signal
import socket

from aiohttp import web
from pydantic import ValidationError

from shorthop.api.errors import InputError
from shorthop.probe.messages import MAX_BODY_BYTES, Report, Request, reply_purpose
from shorthop.probe.pinger import Pinger
from shorthop.probe.signing import Tickets, read_key, seal, unseal


def run(listen: str, key_file: str) -> None:
    """Serve on `HOST:PORT` until SIGTERM or SIGINT."""
    host, _, port = listen.rpartition(":")
    if not (host and port.isdecimal() and 0 < int(port) < 65536):
        raise InputError("", "--listen", f"{listen!r} is not HOST:PORT, such as 0.0.0.0:7946")
    key = read_key(key_file)

    async def until_signalled() -> None:
        serving = asyncio.create_task(serve(host.strip("[]"), int(port), key))
        for number in (signal.SIGTERM, signal.SIGINT):
            asyncio.get_running_loop().add_signal_handler(number, serving.cancel)
        with contextlib.suppress(asyncio.CancelledError):
            await serving

    try:
        asyncio.run(until_signalled())
    except OSError as error:
        raise InputError("", "--listen", f"cannot listen on {listen}: {error.strerror}") from None


async def serve(host: str, port: int, key: bytes) -> None:
    """Answer pings on UDP and the operator on TCP, at one port number, until cancelled."""
    loop = asyncio.get_running_loop()
    family, *_, address = (await loop.getaddrinfo(host, port, type=socket.SOCK_DGRAM))[0]
    async with contextlib.AsyncExitStack() as stack:
        udp = stack.enter_context(socket.socket(family, socket.SOCK_DGRAM))
        if dual_stack := host == "::":
            udp.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_V6ONLY, 0)
        udp.bind(address)
        tcp = socket.create_server(address, family=family, dualstack_ipv6=dual_stack)
        stack.enter_context(tcp)

        tickets = Tickets()
        pinger = Pinger(udp, key, tickets)
        loop.add_reader(udp, pinger.receive)
        stack.callback(loop.remove_reader, udp)

        runner = web.AppRunner(
            _application(key, tickets, pinger),
            access_log=None,
            auto_decompress=False,
            shutdown_timeout=1,
        )
        await runner.setup()
        stack.push_async_callback(runner.cleanup)
        await web.SockSite(runner, tcp).start()
        await asyncio.Event().wait()


def _application(key: bytes, tickets: Tickets, pinger: Pinger) -> web.Application:
    async def opened(http: web.Request, purpose: str) -> bytes:
        payload = unseal(key, purpose, await http.read())
        if payload is None:
            raise web.HTTPForbidden(text="not signed with this probe's key")
        return payload

    async def reply(http: web.Request, payload: bytes) -> web.Response:
        return web.Response(body=seal(key, reply_purpose(await http.read()), payload))

    async def ticket(http: web.Request) -> web.Response:
        await opened(http, "ticket")
        return await reply(http, tickets.issue())

    async def measure(http: web.Request) -> web.Response:
        try:
            request = Request.model_validate_json(await opened(http, "measure"))
        except ValidationError:
            raise web.HTTPBadRequest(text="not a request that this probe understands") from None
        if not tickets.redeem(request.ticket, request.nonce):
            raise web.HTTPConflict(text="repeated, expired or meant for another probe")
        samples = await asyncio.gather(*map(pinger.measure, request.peers))
        return await reply(http, Report(round_trips_ms=samples).model_dump_json().encode())

    async def health(_: web.Request) -> web.Response:
        return web.Response(text="ok")

    application = web.Application(client_max_size=MAX_BODY_BYTES)
    application.add_routes(
        [web.post("/ticket", ticket), web.post("/measure", measure), web.get("/healthz", health)]
    )
    return application
