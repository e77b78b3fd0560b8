"""Plugins that each do one thing wrong."""

import atexit
import ctypes
import itertools
import os
import sys
import threading
import time

from shorthop.plugin import Plan, Plugin, Reason, Refusal, Scale, verify


class Sound(Plugin):
    """Puts an app of one of two shapes on the first node that will do."""

    def unsupported(self, app, topology):
        return None if set(app.components) in ({"web"}, {"db", "server"}) else "not my shape"

    def order(self, problem):
        return range(len(problem.topology.nodes))

    def objections(self, problem, placement):
        return verify(problem.ledger, problem.apps[0], placement)

    def plan(self, problem):
        (app,) = problem.apps
        for node in self.order(problem):
            placement = {c.name: [node] * app.slots(c) for c in app.placed_components}
            if not self.objections(problem, placement):
                return Plan({app.key: placement})
        return self.refuse(app)

    def refuse(self, app):
        return Plan(refusals={app.key: Refusal(Reason.NO_PLACEMENT_FOUND, "no node will do")})


def ignoring(*reasons):
    class Careless(Sound):
        def objections(self, problem, placement):
            return [v for v in super().objections(problem, placement) if v.reason not in reasons]

    return Careless


IgnoresRoom = ignoring(Reason.INSUFFICIENT_RESOURCES)
IgnoresTaints = ignoring(Reason.NO_MATCHING_NODE)
IgnoresLatency = ignoring(Reason.LATENCY_EXCEEDED)
IgnoresRoutes = ignoring(Reason.LATENCY_UNKNOWN)
IgnoresBandwidth = ignoring(Reason.INSUFFICIENT_BANDWIDTH)
IgnoresDevices = ignoring(Reason.TOO_MANY_DEVICES)


class Raises(Sound):
    def plan(self, problem):
        raise RuntimeError("out of ideas")


class Exits(Sound):
    def plan(self, problem):
        sys.exit(3)


class Forgets(Sound):
    def plan(self, problem):
        return Plan()


class NotAPlan(Sound):
    def plan(self, problem):
        return {"web": [0]}


class OffTheMap(Sound):
    def plan(self, problem):
        return Plan({problem.apps[0].key: {"web": [99]}})


class Noisy(Sound):
    def __init__(self):
        print("noise on loading")

    def plan(self, problem):
        print("noise from Python")
        sys.__stdout__.write("noise in Python's buffer\n")
        os.write(1, b"noise on the descriptor\n")
        ctypes.CDLL(None).puts(b"noise in C's buffer")
        atexit.register(print, "noise at exit")
        return super().plan(problem)


class Interrupted(Sound):
    def plan(self, problem):
        raise KeyboardInterrupt


class DeclinesAll(Sound):
    def unsupported(self, app, topology):
        return "nothing suits me"


class Boasts(Sound):
    def plan(self, problem):
        (app,) = problem.apps
        if any(c.scale == Scale.ON_DEMAND for c in app.placed_components):
            return self.refuse(app)
        return super().plan(problem)


class TripsWhenFull(Sound):
    def refuse(self, app):
        raise IndexError("no candidates")


class Restless(Sound):
    turns = itertools.count()

    def order(self, problem):
        nodes = list(super().order(problem))
        first = next(self.turns) % max(1, len(nodes))
        return nodes[first:] + nodes[:first]


class Meddles(Sound):
    def plan(self, problem):
        problem.topology.speed[:] *= 2
        return super().plan(problem)


class Dawdles(Sound):
    def plan(self, problem):
        if len(problem.topology.nodes) > 50:
            time.sleep(problem.seconds_left + 0.05)
        return super().plan(problem)


class Hangs(Sound):
    released = threading.Event()

    def plan(self, problem):
        self.released.wait()
        return super().plan(problem)


class CannotRepair(Sound):
    repairs = True

    def plan(self, problem):
        return Plan(dict(problem.current)) if problem.current else super().plan(problem)
