"""The operator's two calls to a probe."""

import asyncio
from collections.abc import Sequence
from ipaddress import ip_address
from typing import NamedTuple

import aiohttp

from shorthop.probe.messages import MAX_BODY_BYTES, Peer, Report, Request, reply_purpose
from shorthop.probe.pinger import ECHO_WAIT_S
from shorthop.probe.signing import new_nonce, seal, unseal

_CALLS_AT_ONCE = 256
_TIMEOUT_S = 3.0


class Target(NamedTuple):
    """A running probe pod."""

    site: str
    host: str
    """An IP address."""
    port: int


class ProbeError(Exception):
    """A probe gave no answer that can be trusted."""


class Client:
    """Lives inside an event loop; close it when done."""

    def __init__(self, key: bytes) -> None:
        self._key = key
        self._slots = asyncio.Semaphore(_CALLS_AT_ONCE)
        # Idle connections to thousands of sites would use up the operator's file descriptors.
        connector = aiohttp.TCPConnector(limit=0, force_close=True)
        self._session = aiohttp.ClientSession(connector=connector, auto_decompress=False)

    async def aclose(self) -> None:
        await self._session.close()

    async def greet(self, target: Target) -> Peer:
        """Have the probe prove that it holds the key, and get this round's ticket from it."""
        try:
            host = ip_address(target.host)
            ticket = await self._call(str(host), target.port, "ticket", new_nonce(), _TIMEOUT_S)
            return Peer(host=host, port=target.port, ticket=ticket)
        except ValueError as error:
            raise ProbeError(str(error)) from None

    async def measure(self, probe: Peer, peers: Sequence[Peer]) -> list[list[float]]:
        """Have `probe` ping `peers`, and return each one's round trips in milliseconds."""
        request = Request(ticket=probe.ticket, nonce=new_nonce(), peers=list(peers))
        payload, timeout_s = request.model_dump_json().encode(), _TIMEOUT_S + ECHO_WAIT_S
        reply = await self._call(str(probe.host), probe.port, "measure", payload, timeout_s)
        try:
            samples = Report.model_validate_json(reply).round_trips_ms
        except ValueError:
            raise ProbeError("its report is malformed") from None
        if len(samples) != len(peers):
            raise ProbeError("its report does not match the peers")
        return samples

    async def _call(self, host: str, port: int, name: str, payload: bytes, wait_s: float) -> bytes:
        url = f"http://[{host}]:{port}/{name}" if ":" in host else f"http://{host}:{port}/{name}"
        request, body = seal(self._key, name, payload), b""
        try:
            async with (
                self._slots,
                asyncio.timeout(wait_s),
                self._session.post(url, data=request, allow_redirects=False) as response,
            ):
                if response.status != 200:
                    hint = "; its key is not the operator's" if response.status == 403 else ""
                    raise ProbeError(f"it answered HTTP {response.status}{hint}")
                async for chunk in response.content.iter_any():
                    if len(body := body + chunk) > MAX_BODY_BYTES:
                        raise ProbeError("its reply is too long")
        except (aiohttp.ClientError, OSError) as error:
            raise ProbeError(str(error) or "it did not answer in time") from None
        reply = unseal(self._key, reply_purpose(request), body)
        if reply is None:
            raise ProbeError("its reply is not signed for this request")
        return reply
