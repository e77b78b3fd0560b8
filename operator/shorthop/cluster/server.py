"""The HTTP endpoints: /metrics, /healthz and /readyz."""

from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager

from aiohttp import web
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4, CollectorRegistry, generate_latest

from shorthop.api.errors import InputError

Check = Callable[[], list[str]]
"""Returns what is wrong."""


def _answering(check: Check) -> Callable[[web.Request], Awaitable[web.Response]]:
    async def answer(_: web.Request) -> web.Response:
        problems = check()
        return web.Response(
            status=503 if problems else 200, text="\n".join(problems or ["ok"]) + "\n"
        )

    return answer


@asynccontextmanager
async def serving(
    host: str, port: int, registry: CollectorRegistry, health: Check, readiness: Check
) -> AsyncIterator[None]:
    async def metrics(_: web.Request) -> web.Response:
        headers = {"Content-Type": CONTENT_TYPE_PLAIN_0_0_4}
        return web.Response(body=generate_latest(registry), headers=headers)

    app = web.Application()
    app.router.add_get("/metrics", metrics)
    app.router.add_get("/healthz", _answering(health))
    app.router.add_get("/readyz", _answering(readiness))
    runner = web.AppRunner(app, access_log=None, shutdown_timeout=1)
    await runner.setup()
    try:
        try:
            await web.TCPSite(runner, host, port).start()
        except OSError as error:
            raise InputError("--listen", "", f"cannot listen on {host}:{port}: {error}") from None
        yield
    finally:
        await runner.cleanup()
