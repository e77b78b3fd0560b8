"""The UDP side of a probe: it answers its peers' pings and times its own."""

import asyncio
import contextlib
import socket
import struct
import sys
import time

from shorthop.probe.messages import Peer
from shorthop.probe.signing import (
    NONCE_BYTES,
    SIGNATURE_BYTES,
    TICKET_BYTES,
    Tickets,
    new_nonce,
    seal,
    unseal,
)

PINGS = 5
_PING_GAP_S = 0.01
ECHO_WAIT_S = 2.0
"""Enough for a round trip by geostationary satellite."""

# Ticket, nonce, and the nanoseconds that the peer held the ping. An echo is as long as its ping.
_PACKET = struct.Struct(f"!{TICKET_BYTES}s{NONCE_BYTES}sQ")
PACKET_BYTES = SIGNATURE_BYTES + _PACKET.size

_SO_TIMESTAMPNS = 35  # Linux; the socket module has no name for it
_TIMESPEC = struct.Struct("ll")


class Pinger:
    """Owns one bound UDP socket.

    Arrivals are stamped by the kernel and an echo says how long its ping was held, so a probe
    that waits for the CPU does not pass that wait off as network latency.
    """

    def __init__(self, udp: socket.socket, key: bytes, tickets: Tickets) -> None:
        self._udp = udp
        self._key = key
        self._tickets = tickets
        self._awaited: dict[bytes, asyncio.Future[int]] = {}
        udp.setblocking(False)
        if sys.platform == "linux":
            with contextlib.suppress(OSError):
                udp.setsockopt(socket.SOL_SOCKET, _SO_TIMESTAMPNS, 1)

    async def measure(self, peer: Peer) -> list[float]:
        """The round trips, in milliseconds, of the pings that came back."""
        samples = await asyncio.gather(*(self._ping(peer, n * _PING_GAP_S) for n in range(PINGS)))
        return [sample for sample in samples if sample is not None]

    async def _ping(self, peer: Peer, after_s: float) -> float | None:
        await asyncio.sleep(after_s)
        mapped = self._udp.family == socket.AF_INET6 and peer.host.version == 4
        address = (f"::ffff:{peer.host}" if mapped else str(peer.host), peer.port)
        nonce = new_nonce()
        packet = seal(self._key, "ping", _PACKET.pack(peer.ticket, nonce, 0))
        echo = self._awaited[nonce] = asyncio.get_running_loop().create_future()
        try:
            sent_ns = time.monotonic_ns()
            self._udp.sendto(packet, address)
            return max(await asyncio.wait_for(echo, ECHO_WAIT_S) - sent_ns, 0) / 1e6
        except OSError:  # no route, or no echo in time
            return None
        finally:
            del self._awaited[nonce]

    def receive(self) -> None:
        """Handle one waiting packet. What is not genuine and new gets no answer at all."""
        with contextlib.suppress(OSError):
            packet, control, _, sender = self._udp.recvmsg(PACKET_BYTES + 1, 64)
            arrived_ns = _arrival_ns(control)
            if len(packet) != PACKET_BYTES:
                return
            if payload := unseal(self._key, "ping", packet):
                ticket, nonce, _ = _PACKET.unpack(payload)
                if self._tickets.redeem(ticket, nonce):
                    echo = _PACKET.pack(ticket, nonce, time.monotonic_ns() - arrived_ns)
                    self._udp.sendto(seal(self._key, "echo", echo), sender)
            elif payload := unseal(self._key, "echo", packet):
                _, nonce, held_ns = _PACKET.unpack(payload)
                if (awaited := self._awaited.get(nonce)) and not awaited.done():
                    awaited.set_result(arrived_ns - held_ns)


def _arrival_ns(control: list[tuple[int, int, bytes]]) -> int:
    """When the packet came in, on the monotonic clock. The kernel stamps by the wall clock."""
    wall_ns, now_ns = time.time_ns(), time.monotonic_ns()
    for level, kind, data in control:
        if (level, kind, len(data)) == (socket.SOL_SOCKET, _SO_TIMESTAMPNS, _TIMESPEC.size):
            seconds, nanoseconds = _TIMESPEC.unpack(data)
            waited_ns: int = wall_ns - (seconds * 10**9 + nanoseconds)
            if 0 <= waited_ns <= ECHO_WAIT_S * 1e9:  # else the wall clock was set meanwhile
                return now_ns - waited_ns
    return now_ns
