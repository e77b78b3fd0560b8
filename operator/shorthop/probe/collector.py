"""The operator's side: each round, pick a probe in every site and have them ping each other."""

import asyncio
import logging
import math
import random
import time
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import aclosing
from statistics import median

from shorthop.probe.client import Client, ProbeError, Target
from shorthop.probe.figures import Figures
from shorthop.probe.messages import Peer
from shorthop.probe.pairs import Pair, pair, regular_pairs, trial_pairs
from shorthop.probe.signing import identity

_log = logging.getLogger(__name__)

_PROBES_TRIED_PER_ROUND = 3
_SHARE_OF_TURNS_IN_ORDER = 0.9


class Collector:
    """Keeps `published()` current while `run()` runs. Callbacks are called on its event loop.

    A figure goes stale `stale_s` after its last sample: by default 12 intervals, 10 s at least.
    """

    def __init__(
        self,
        key: bytes,
        targets: Callable[[], Sequence[Target]],
        links: Callable[[], Collection[tuple[str, str]]],
        on_change: Callable[[], None],
        interval_s: float = 10.0,
        stale_s: float | None = None,
    ) -> None:
        self._key = key
        self._targets = targets
        self._links = links
        self._on_change = on_change
        self._interval_s = interval_s
        self._stale_s = max(12 * interval_s, 10.0) if stale_s is None else stale_s
        self._figures = Figures(self._stale_s)
        self._published: dict[Pair, float] = {}
        self._tried_ms: dict[Pair, float] = {}
        self._speakers: dict[str, Target] = {}
        self._failed_at_s: dict[Target, float] = {}
        self._answered_at_s: dict[str, float] = {}
        self._complained_of: set[str] = set()
        self._rng = random.Random()

    def seed(self, pairs: Mapping[tuple[str, str], float]) -> None:
        """Start from the one-way milliseconds in status. They are trusted until they go stale."""
        usable_ms = {
            pair(*sites): latency_ms
            for sites, latency_ms in pairs.items()
            if sites[0] != sites[1] and 0 <= latency_ms < math.inf
        }
        self._figures.seed(usable_ms, time.monotonic())
        self._published = self._figures.published()

    def published(self) -> dict[tuple[str, str], float]:
        """One-way milliseconds by sorted pair of sites."""
        return dict(self._published)

    async def run(self) -> None:
        """Measure every `interval_s` until cancelled."""
        async with aclosing(Client(self._key)) as client:
            while True:
                started_s = time.monotonic()
                try:
                    regular, round_ms = await self._round(client)
                except Exception:  # figures must still go stale, and the next round may work
                    _log.exception("A round of latency probes failed")
                    regular, round_ms = [], {}
                self._figures.record(regular, round_ms, time.monotonic())
                if (published := self._figures.published()) != self._published:
                    self._published = published
                    self._on_change()
                await asyncio.sleep(max(started_s + self._interval_s - time.monotonic(), 0))

    async def _round(self, client: Client) -> tuple[list[Pair], dict[Pair, float]]:
        """The pairs to keep figures for, and the one-way latencies measured just now."""
        probes = await self._greet_sites(client)
        sites = self._recently_heard(probes)
        regular = regular_pairs(sites, self._links(), self._figures.known(), self._tried_ms)
        trials = trial_pairs(sites, regular, self._rng)
        round_ms = await self._measure(client, probes, regular + trials)
        self._tried_ms = {trial: round_ms[trial] for trial in trials if trial in round_ms}
        return regular, round_ms

    async def _greet_sites(self, client: Client) -> dict[str, Peer]:
        """A live probe for each site that has one."""
        by_site: defaultdict[str, list[Target]] = defaultdict(list)
        for target in self._targets():
            by_site[target.site].append(target)
        self._speakers = {site: self._speakers[site] for site in self._speakers.keys() & by_site}
        self._failed_at_s = {
            target: at_s
            for target, at_s in self._failed_at_s.items()
            if target in by_site.get(target.site, ())
        }
        self._complained_of.intersection_update(by_site)
        answers = await asyncio.gather(*(self._greet(client, each) for each in by_site.values()))
        probes = {site: probe for site, probe in zip(by_site, answers, strict=True) if probe}

        # One process at two sites' addresses means that one of them forwards to the other.
        voices = Counter(identity(probe.ticket) for probe in probes.values())
        for site in [site for site, probe in probes.items() if voices[identity(probe.ticket)] > 1]:
            self._give_up_on(site, "the same probe also answers for another site")
            del probes[site]
        return probes

    async def _greet(self, client: Client, targets: list[Target]) -> Peer | None:
        site = targets[0].site
        # When pings fail, both ends are suspected. The dice keep two sites from taking turns in
        # step for ever, each offering its good probe just when the other offers its bad one.
        self._rng.shuffle(targets)
        if self._rng.random() < _SHARE_OF_TURNS_IN_ORDER:
            targets.sort(key=lambda target: self._failed_at_s.get(target, 0.0))
        targets.sort(key=lambda target: target != self._speakers.get(site))
        for target in targets[:_PROBES_TRIED_PER_ROUND]:
            self._speakers[site] = target
            try:
                return await client.greet(target)
            except ProbeError as error:
                self._give_up_on(site, f"{target.host}: {error}")
        return None

    def _recently_heard(self, probes: dict[str, Peer]) -> Collection[str]:
        """The sites to choose pairs among. One missed round does not reshuffle the pairs."""
        now_s = time.monotonic()
        self._answered_at_s = {
            site: at_s
            for site, at_s in self._answered_at_s.items()
            if now_s - at_s <= self._stale_s
        } | dict.fromkeys(probes, now_s)
        return self._answered_at_s.keys()

    async def _measure(
        self, client: Client, probes: dict[str, Peer], pairs: list[Pair]
    ) -> dict[Pair, float]:
        """This round's one-way latency for each pair that gave a sample."""
        peers_of: defaultdict[str, list[str]] = defaultdict(list)
        for site, other in pairs:
            if site in probes and other in probes:
                peers_of[site].append(other)
        round_ms: dict[Pair, float] = {}

        async def ask(site: str, others: list[str]) -> None:
            try:
                report = await client.measure(probes[site], [probes[other] for other in others])
            except ProbeError as error:
                self._give_up_on(site, str(error))
                return
            for other, round_trips_ms in zip(others, report, strict=True):
                if round_trips_ms:
                    round_ms[site, other] = median(round_trips_ms) / 2

        await asyncio.gather(*(ask(site, others) for site, others in peers_of.items()))
        heard = {site for sites in round_ms for site in sites}
        self._complained_of -= heard
        for site in set(peers_of).union(*peers_of.values()) - heard:
            self._give_up_on(site, "no ping came back; is UDP between the probes blocked?")
        return round_ms

    def _give_up_on(self, site: str, cause: str) -> None:
        """Let another of the site's probes speak for it next, and log once for each outage."""
        if speaker := self._speakers.pop(site, None):
            self._failed_at_s[speaker] = time.monotonic()
        if site not in self._complained_of:
            self._complained_of.add(site)
            _log.warning("The probe of site %r failed: %s", site, cause)
