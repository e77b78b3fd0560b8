"""One soak: kills, then API errors, then a long stretch in which memory is watched."""

import contextlib
import random
import re
import time
from dataclasses import dataclass
from pathlib import Path
from statistics import median

from tests.cluster.harness import Kube, wait_for
from tests.cluster.soak import world
from tests.cluster.soak.audit import Audit
from tests.cluster.soak.churn import Churn
from tests.cluster.soak.history import KINDS, History
from tests.cluster.soak.instances import unsettled
from tests.cluster.soak.state import State

_FLAGS = ("--node-grace=2s", "--move-cooldown=3s")
_MAX_GROWTH = 0.03
_SHORTEST_MEMORY_STRETCH_S = 120


@dataclass(frozen=True)
class Schedule:
    kills: int
    spell_s: float
    """How long the API server answers 429, and then as long again 503."""
    calm_s: float
    """Churn and node loss go on, but the operator is left alone."""

    @classmethod
    def lasting(cls, seconds):
        return cls(round(seconds / 12), min(seconds / 9, 300), seconds * 0.4)


@dataclass
class Report:
    figures: dict
    findings: list
    history: History
    log: Path


def soak(cluster, operators, seed, schedule):
    started = time.monotonic()
    tenants = [Kube(cluster) for _ in range(3)]
    churn = Churn(cluster.api, [tenant.namespace for tenant in tenants], seed)
    operator = operators.start(*_FLAGS, proxy=True, wait=False)
    with contextlib.closing(History(cluster)) as history:
        tenants[0].add_nodes(*world.nodes())
        churn.start(cluster)
        try:
            _say(f"Killing the operator {schedule.kills} times")
            _kill(operator, random.Random(f"kills {seed}"), schedule.kills)
            recovery_s = _refuse(operator, schedule.spell_s)
            _say(f"Leaving the operator alone for {schedule.calm_s:.0f} s")
            memory, findings = _watch_memory(operator, schedule.calm_s)
        finally:
            churn.stop()
        _say("Letting the cluster settle")
        findings += _settle(cluster, history, "at the end")
        apps = cluster.api.list("edgeapps")
        whole = sum("plan" in app.get("status", {}) for app in apps)
        churn.delete_all()
        findings += _settle(cluster, history, "with every app deleted")
    operator.process.check()
    if tracebacks := operator.log.read_text().count("Traceback"):
        findings.append(f"the operator logged {tracebacks} tracebacks")
    audit = Audit(events := history.events())
    figures = {
        "seconds": round(time.monotonic() - started),
        "kills": schedule.kills,
        "requests refused": operator.proxy.refused.total(),
        "seconds to lead again after the errors": round(recovery_s, 1),
        **churn.counts,
        **dict(sorted(audit.counts.items())),
        "changes checked": len(events),
        **{f"fullest {kind}": f"{share:.0%}" for kind, share in audit.peaks.items()},
        "apps at the end": f"{whole} whole, {len(apps) - whole} holding nothing",
        **memory,
    }
    return Report(figures, [*audit.findings.values(), *findings], history, operator.log)


def _say(text):
    print(f"{time.strftime('%H:%M:%S')} {text}", flush=True)


def _kill(operator, rng, kills):
    """Each kill comes right after one of the operator's first writes, in the middle of its work."""
    for _ in range(kills):
        last_write = operator.proxy.writes().total() + rng.randint(1, 25)
        operator.start(wait=False)
        wait_for(lambda: operator.process.check() or operator.get("/healthz")[0], timeout_s=120)
        deadline = time.monotonic() + 15
        while operator.proxy.writes().total() < last_write and time.monotonic() < deadline:
            time.sleep(0.004)
        operator.process.check()
        operator.kill()
    operator.start()


def _refuse(operator, spell_s):
    """Returns how long the operator then takes to lead and be ready."""
    for status in (429, 503):
        _say(f"Answering {status} for {spell_s:.0f} s")
        operator.proxy.fail(status)
        operator.proxy.drop_watches()
        time.sleep(spell_s)
        operator.process.check()
        assert operator.get("/healthz")[0] == 200
    operator.proxy.heal()
    healed = time.monotonic()
    wait_for(lambda: operator.get("/readyz")[0] == 200 and operator.metric("shorthop_leader"))
    return time.monotonic() - healed


def _watch_memory(operator, seconds):
    """Compare the second quarter with the last. The first is for the caches to fill."""
    samples, ends = [], time.monotonic() + seconds
    while time.monotonic() < ends:
        samples.append(sum(map(_resident_mib, operator.process.family())))
        time.sleep(1)
    if seconds < _SHORTEST_MEMORY_STRETCH_S:
        return {}, []
    size = len(samples) // 4
    quarters = [median(samples[start : start + size]) for start in range(0, 4 * size, size)]
    growth = quarters[3] / quarters[1] - 1
    figures = {"memory by quarter, MiB": ", ".join(f"{mib:.1f}" for mib in quarters)}
    return figures, [f"memory grew by {growth:.1%}"] if growth > _MAX_GROWTH else []


def _resident_mib(pid):
    with contextlib.suppress(OSError):
        if found := re.search(r"VmRSS:\s+(\d+)", Path(f"/proc/{pid}/status").read_text()):
            return int(found[1]) / 1024
    return 0


def _settle(cluster, history, when):
    """What is still wrong after two minutes. All must be well three times in a row."""
    faults, streak, deadline = [], 0, time.monotonic() + 120
    while streak < 3 and (not faults or time.monotonic() < deadline):
        time.sleep(0.5)
        state = State()
        for _, change, body in history.events():
            state.apply(change, body)
        faults = list(unsettled(state))
        faults += [f"node {name} is not back" for name in world.CPUS if not state.is_up(name)] or [
            f"the history of {kind} lags"
            for kind in KINDS[:2]
            if len(cluster.api.list(kind)) != len(state.objects[kind])
        ]
        streak = 0 if faults else streak + 1
    return [f"{when}: {fault}" for fault in faults]
