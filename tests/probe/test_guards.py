"""A probe acts only on messages that are signed, fresh and meant for it."""

import asyncio
import signal
import socket
import time
from contextlib import aclosing, closing
from http.client import HTTPConnection

import pytest
from aiohttp import web
from aiohttp.test_utils import RawTestServer

from shorthop.api.errors import InputError
from shorthop.probe import Target, run
from shorthop.probe.client import Client, ProbeError
from shorthop.probe.messages import MAX_BODY_BYTES, Peer, Report, Request, reply_purpose
from shorthop.probe.signing import TICKET_LIFE_NS, Tickets, new_nonce, seal, unseal

WRONG_KEY = b"another key altogether"


@pytest.fixture
def udp():
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as udp:
        udp.bind(("127.0.0.1", 0))
        udp.settimeout(60)
        yield udp


def post(rig, path, body):
    with closing(HTTPConnection(*rig.address, timeout=60)) as connection:
        connection.request("POST", path, body)
        response = connection.getresponse()
        return response.status, unseal(rig.key, reply_purpose(body), response.read())


def ticket(rig):
    return post(rig, "/ticket", seal(rig.key, "ticket", new_nonce()))[1]


def measure_request(key, ticket, address, peer_ticket):
    peer = Peer(host=address[0], port=address[1], ticket=peer_ticket)
    request = Request(ticket=ticket, nonce=new_nonce(), peers=[peer])
    return seal(key, "measure", request.model_dump_json().encode())


def ping(key, ticket):
    return seal(key, "ping", ticket + new_nonce() + bytes(8))


def test_only_a_genuine_new_ping_is_echoed_and_the_echo_is_no_larger(rig, udp):
    first, last = ping(rig.key, ticket(rig)), ping(rig.key, ticket(rig))
    udp.sendto(first, rig.address)
    echo = udp.recv(2048)
    assert len(echo) == len(first)
    unanswered = [first, echo, b"", last[:-1], last + b"x", ping(WRONG_KEY, ticket(rig))]
    for packet in [*unanswered, ping(rig.key, Tickets().issue()), last]:
        udp.sendto(packet, rig.address)
    # Packets are handled in order, so an answer to any other would have come first.
    assert unseal(rig.key, "echo", udp.recv(2048))[:-8] == unseal(rig.key, "ping", last)[:-8]


def test_refused_requests_send_no_packet(rig, udp):
    def request(key, own_ticket):
        return measure_request(key, own_ticket, udp.getsockname(), ticket(rig))

    assert post(rig, "/ticket", seal(WRONG_KEY, "ticket", new_nonce())) == (403, None)
    assert post(rig, "/measure", request(WRONG_KEY, ticket(rig))) == (403, None)
    assert post(rig, "/measure", request(rig.key, Tickets().issue())) == (409, None)
    assert post(rig, "/measure", seal(rig.key, "measure", b"{}")) == (400, None)
    assert post(rig, "/measure", bytes(MAX_BODY_BYTES + 1)) == (413, None)
    udp.setblocking(False)
    with pytest.raises(BlockingIOError):
        udp.recv(2048)


def test_a_request_is_good_once_and_its_samples_are_finer_than_a_millisecond(rig):
    request = measure_request(rig.key, ticket(rig), rig.address, ticket(rig))
    _, reply = post(rig, "/measure", request)
    [samples_ms] = Report.model_validate_json(reply).round_trips_ms
    assert any(sample % 1 for sample in samples_ms)
    assert post(rig, "/measure", request) == (409, None)


def test_an_echo_owns_up_to_the_time_that_its_probe_was_not_running(rig, udp):
    packet, process = ping(rig.key, ticket(rig)), rig.processes[rig.cloud]
    process.send_signal(signal.SIGSTOP)
    try:
        udp.sendto(packet, rig.address)
        time.sleep(0.1)
    finally:
        process.send_signal(signal.SIGCONT)
    assert int.from_bytes(unseal(rig.key, "echo", udp.recv(2048))[-8:]) / 1e6 >= 90


def test_a_ticket_expires_before_its_nonces_are_forgotten():
    now_ns = [10**15]
    tickets = Tickets(lambda: now_ns[0])
    issued = tickets.issue()
    assert tickets.redeem(issued, b"first")
    now_ns[0] += TICKET_LIFE_NS
    assert not tickets.redeem(issued, b"first")
    assert tickets.redeem(issued, b"second")
    now_ns[0] += 1
    assert not tickets.redeem(issued, b"first")
    assert not tickets.redeem(issued, b"third")


@pytest.mark.parametrize(
    ("reply", "cause"),
    [
        (lambda key, body: {"body": seal(WRONG_KEY, reply_purpose(body), bytes(24))}, "not signed"),
        (lambda key, body: {"body": seal(key, reply_purpose(bytes(32)), bytes(24))}, "not signed"),
        (lambda key, body: {"body": body}, "not signed"),
        (lambda key, body: {"body": bytes(MAX_BODY_BYTES + 1)}, "too long"),
        (lambda key, body: {"status": 307, "headers": {"Location": "/other"}}, "HTTP 307"),
    ],
    ids=["forged", "replayed", "reflected", "endless", "redirected"],
)
def test_the_operator_trusts_no_other_reply(reply, cause):
    key = b"the key of the real probes"

    async def handle(request):
        return web.Response(**reply(key, await request.read()))

    async def greet():
        async with RawTestServer(handle) as server, aclosing(Client(key)) as client:
            await client.greet(Target("cloud", server.host, server.port))

    with pytest.raises(ProbeError, match=cause):
        asyncio.run(greet())


def test_bad_settings_are_named(rig, tmp_path):
    (tmp_path / "short").write_text("secret\n")
    for listen, key_file, cause in [
        ("7946", rig.key_file, "is not HOST:PORT"),
        ("127.0.0.1:99999", rig.key_file, "is not HOST:PORT"),
        ("127.0.0.1:7946", tmp_path / "short", "at least 16 bytes"),
        ("127.0.0.1:7946", tmp_path / "gone", "cannot be read"),
        ("{}:{}".format(*rig.address), rig.key_file, "Address already in use"),
    ]:
        with pytest.raises(InputError, match=cause):
            run(listen, str(key_file))
