"""Who may speak (holders of the shared key), and how a message is good only once."""

import hmac
import secrets
import time
from collections import OrderedDict
from collections.abc import Callable
from pathlib import Path

from shorthop.api.errors import InputError

MIN_KEY_BYTES = 16
SIGNATURE_BYTES = 32
NONCE_BYTES = 16
IDENTITY_BYTES = 16
TICKET_BYTES = IDENTITY_BYTES + 8
TICKET_LIFE_NS = 180 * 10**9


def read_key(path: str) -> bytes:
    """The shared key in a file, without the white space that editors and `echo` add."""
    try:
        key = Path(path).read_bytes().strip()
    except OSError as error:
        raise InputError("probe key", "", f"cannot be read: {error.strerror}", path) from None
    if len(key) < MIN_KEY_BYTES:
        cause = f"needs at least {MIN_KEY_BYTES} bytes; make one with `openssl rand -hex 32`"
        raise InputError("probe key", "", cause, path)
    return key


def seal(key: bytes, purpose: str, payload: bytes) -> bytes:
    """The payload behind its signature, which is good for no other purpose."""
    signed = f"shorthop-probe/1 {purpose}\0".encode() + payload
    return hmac.digest(key, signed, "sha256") + payload


def unseal(key: bytes, purpose: str, message: bytes) -> bytes | None:
    """The payload, if a holder of the key sealed it for this purpose."""
    payload = message[SIGNATURE_BYTES:]
    return payload if hmac.compare_digest(message, seal(key, purpose, payload)) else None


def new_nonce() -> bytes:
    return secrets.token_bytes(NONCE_BYTES)


def identity(ticket: bytes) -> bytes:
    """Which probe process issued the ticket."""
    return ticket[:IDENTITY_BYTES]


class Tickets:
    """A probe's guard against replay, on no clock but its own.

    A ticket names this process and the time of issue. Senders sign one into each message with a
    nonce. The message is then void at any other probe, after a restart and once the ticket has
    expired, so nonces need remembering only for that long.
    """

    def __init__(self, clock_ns: Callable[[], int] = time.monotonic_ns) -> None:
        self._clock_ns = clock_ns
        self._started_ns = clock_ns()
        self._identity = secrets.token_bytes(IDENTITY_BYTES)
        self._used_at_ns: OrderedDict[bytes, int] = OrderedDict()

    def issue(self) -> bytes:
        return self._identity + (self._clock_ns() - self._started_ns).to_bytes(8)

    def redeem(self, ticket: bytes, nonce: bytes) -> bool:
        """Whether a correctly signed message is fresh, meant for this probe, and new."""
        now_ns = self._clock_ns() - self._started_ns
        while self._used_at_ns and now_ns - next(iter(self._used_at_ns.values())) > TICKET_LIFE_NS:
            self._used_at_ns.popitem(last=False)
        age_ns = now_ns - int.from_bytes(ticket[IDENTITY_BYTES:])
        if identity(ticket) != self._identity or not 0 <= age_ns <= TICKET_LIFE_NS:
            return False
        if nonce in self._used_at_ns:
            return False
        self._used_at_ns[nonce] = now_ns
        return True
