"""Short simulated flights, and what the monitor says of them."""

from functools import cache

from benchmarks.closed_loop import flown
from benchmarks.faults import ROUGHLY, cycles

HOUR_S = 3600.0
NO_TIDES = {"apply": "none"}
QUICKLY = ROUGHLY | {"estimate_noise": False}
"""Estimating the weights is most of a small solve, and the monitor finds the noise by itself."""


@cache
def textbook_day():
    """Its first cycle solves to a low degree, so the residuals are nearly all omitted signal."""
    return flown(truth={"max_degree": 90}, tides=NO_TIDES, gradiometer={"step": 5})


def solved(simulation, **options):
    days = simulation.scenario.orbit.duration_s / 86400
    return next(cycles(simulation, [days], **(QUICKLY | options)))


def fault(kind, start_h, size=None, component=None, duration=None, **more):
    named = {"size": size, "component": component, "duration": duration}
    return {"kind": kind, "start": start_h * HOUR_S, **named, **more}
