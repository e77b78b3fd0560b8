"""The collector against real probe processes."""

import asyncio
import contextlib

from shorthop.probe import Collector


@contextlib.asynccontextmanager
async def collecting(key, targets, seed=None, stale_s=600):
    """A running collector, with `rounds` counted and `changes` as on_change saw them."""

    def each_round():
        collector.rounds += 1
        return targets()

    def on_change():
        collector.changes.append(collector.published())

    collector = Collector(key, each_round, list, on_change, interval_s=0.02, stale_s=stale_s)
    collector.rounds, collector.changes = 0, []
    collector.seed(seed or {})
    task = asyncio.create_task(collector.run())
    try:
        yield collector
    finally:
        task.cancel()
        with contextlib.suppress(asyncio.CancelledError):
            await task


async def until(condition):
    async with asyncio.timeout(120):
        while not condition():  # noqa: ASYNC110
            await asyncio.sleep(0.01)


def shows(collector, expected_ms):
    """A relay is never early. It may be late, but a round trip taken for one way is too much."""
    published = collector.published()
    return all(ms - 0.5 <= published.get(pair, -1) < 1.8 * ms for pair, ms in expected_ms.items())


def test_every_pair_is_measured_and_a_lasting_change_shows(rig):
    async def scenario():
        expected_ms = {("cloud", "metro"): 20, ("cloud", "store"): 50, ("metro", "store"): 10}
        for pair, latency_ms in expected_ms.items():
            rig.set_latency(*pair, latency_ms)
        async with collecting(rig.key, lambda: [rig.store, rig.cloud, rig.metro]) as collector:
            await until(lambda: shows(collector, expected_ms))
            rig.set_latency("metro", "store", 40)
            await until(lambda: shows(collector, expected_ms | {("metro", "store"): 40}))
            assert collector.changes[-1] == collector.published()
            assert collector.published().keys() == expected_ms.keys()

    asyncio.run(scenario())


def test_a_dead_or_deaf_probe_gives_way_to_another_in_its_site(rig):
    async def settles_at(collector, latency_ms):
        rig.set_latency("cloud", "mall", latency_ms)
        await until(lambda: shows(collector, {("cloud", "mall"): latency_ms}))

    async def scenario():
        targets = [rig.cloud, dead]
        async with collecting(rig.key, lambda: targets) as collector:
            await settles_at(collector, 10)
            targets.append(deaf)
            rig.processes[dead].terminate()
            await settles_at(collector, 25)
            targets.append(sound)
            rig.relays[deaf].drops_udp = True
            await settles_at(collector, 50)

    dead, deaf, sound = rig.start("mall", "mall", "mall")
    asyncio.run(scenario())
    assert rig.processes[dead].wait(60) == 0, "SIGTERM ends a probe cleanly"


def test_seeded_figures_hold_quietly_until_they_go_stale(rig):
    async def scenario():
        seed = {("store", "cloud"): 7.0, ("a", "a"): 1.0, ("a", "b"): float("nan")}
        async with collecting(rig.key, list, seed) as collector:
            await until(lambda: collector.rounds > 3)
            assert collector.published() == {("cloud", "store"): 7.0}
            assert collector.changes == []
        async with collecting(rig.key, lambda: 1 / 0, seed, stale_s=0.05) as collector:
            await until(lambda: collector.changes)
            assert collector.changes == [{}]

    asyncio.run(scenario())


def test_nothing_is_published_for_a_wrong_key_or_a_borrowed_probe(rig, caplog):
    async def published(key, targets):
        async with collecting(key, lambda: targets) as collector:
            await until(lambda: collector.rounds > 5)
            return collector.published()

    assert asyncio.run(published(b"another key altogether", [rig.cloud, rig.metro])) == {}
    assert caplog.text.count("its key is not the operator's") == 2
    borrowed = rig.metro._replace(site="far")
    assert asyncio.run(published(rig.key, [rig.cloud, rig.metro, borrowed])) == {}
    assert "also answers for another site" in caplog.text
