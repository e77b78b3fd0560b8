"""Real probe processes on loopback addresses, each behind a relay that adds delay.

    with Rig(tmp_path) as rig:
        cloud, store = rig.start("cloud", "store")    # Targets: the relays' addresses
        rig.set_latency("cloud", "store", 20)

The relays run in a thread of their own, so tests may be synchronous or not.
"""

import asyncio
import contextlib
import random
import secrets
import socket
import subprocess
import sys
import threading
import time

from shorthop.probe import Target

_PROBE = "import sys; from shorthop.probe import run; run(*sys.argv[1:])"


def spawn_probe(listen, key_file):
    return subprocess.Popen([sys.executable, "-c", _PROBE, listen, str(key_file)])


def wait_until_listening(process, host, port, timeout_s=120):
    deadline = time.monotonic() + timeout_s
    while time.monotonic() < deadline:
        assert process.poll() is None, "the probe ended"
        with contextlib.suppress(OSError), socket.create_connection((host, port), timeout=5):
            return
        time.sleep(0.02)
    raise TimeoutError(f"no probe on {host}:{port}")


class Relay:
    """Passes TCP to its probe as it is, and delays each UDP packet, both ways."""

    def __init__(self, host, probe_host, port, latency_ms):
        self.host, self.probe_host, self.port = host, probe_host, port
        self.drops_udp = False
        self._latency_ms = latency_ms
        self._sockets = []
        self._upstreams = {}

    async def open(self):
        self._loop = asyncio.get_running_loop()
        self._front = self._udp(self.port, self._forward)
        self._server = await asyncio.start_server(self._tunnel, self.host, self.port)

    async def close(self):
        self._server.close()
        for udp in self._sockets:
            self._loop.remove_reader(udp)
            udp.close()

    def _udp(self, port, on_packet):
        udp = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        udp.bind((self.host, port))
        self._sockets.append(udp)
        self._loop.add_reader(udp, lambda: on_packet(*udp.recvfrom(2048)))
        return udp

    def _forward(self, packet, sender):
        if sender not in self._upstreams:
            self._upstreams[sender] = self._udp(
                0, lambda echo, _: self._delay(sender, self._front, echo, sender)
            )
        self._delay(sender, self._upstreams[sender], packet, (self.probe_host, self.port))

    def _delay(self, sender, udp, packet, address):
        def send():
            with contextlib.suppress(OSError):
                udp.sendto(packet, address)

        if not self.drops_udp:
            self._loop.call_later(self._latency_ms(sender[0]) / 1000, send)

    async def _tunnel(self, reader, writer):
        async def pump(source, sink):
            with contextlib.closing(sink), contextlib.suppress(OSError):
                while data := await source.read(65536):
                    sink.write(data)

        with contextlib.closing(writer), contextlib.suppress(OSError, asyncio.CancelledError):
            back_reader, back_writer = await asyncio.open_connection(self.probe_host, self.port)
            await asyncio.gather(pump(reader, back_writer), pump(back_reader, writer))


class Rig:
    """Probes that share a key and a port, on a /24 of 127.0.0.0/8 picked for this rig alone."""

    def __init__(self, folder, port=7946):
        self.port = port
        self.key = secrets.token_hex(32).encode()
        self.key_file = folder / "probe.key"
        self.key_file.write_bytes(self.key + b"\n")
        self.relays, self.processes = {}, {}
        self._network = "127.{}.{}".format(*random.SystemRandom().choices(range(1, 255), k=2))
        self._site_at, self._latencies_ms = {}, {}

    def __enter__(self):
        self._runner = asyncio.Runner(loop_factory=asyncio.new_event_loop)
        self._loop = self._runner.get_loop()
        self._thread = threading.Thread(target=self._relay_until_stopped, daemon=True)
        self._thread.start()
        return self

    def __exit__(self, *_):
        for target, relay in self.relays.items():
            self.kill(target)
            self._call(relay.close())
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()

    def start(self, *sites):
        """One probe for each site named, all listening by the time their Targets are returned."""
        targets = []
        for site in sites:
            number = len(self.relays) + 1
            target = Target(site, f"{self._network}.{number}", self.port)
            probe_host = f"{self._network}.{number + 128}"
            self._site_at[probe_host] = site
            relay = Relay(target.host, probe_host, self.port, self._latency_to(site))
            self._call(relay.open())
            self.relays[target] = relay
            self.processes[target] = spawn_probe(f"{probe_host}:{self.port}", self.key_file)
            targets.append(target)
        for target in targets:
            wait_until_listening(self.processes[target], self.relays[target].probe_host, self.port)
        return targets

    def set_latency(self, site, other, one_way_ms):
        """The relay's timers never fire early, and up to a millisecond late on an idle machine."""
        self._latencies_ms[frozenset((site, other))] = one_way_ms

    def kill(self, target):
        self.processes[target].kill()
        self.processes[target].wait()

    def _latency_to(self, site):
        return lambda host: self._latencies_ms.get(frozenset((site, self._site_at.get(host))), 0)

    def _relay_until_stopped(self):
        with self._runner:
            self._loop.run_forever()

    def _call(self, coroutine):
        return asyncio.run_coroutine_threadsafe(coroutine, self._loop).result()
