"""Tide systems: how much of the permanent tide a model's C20 holds.

A tide-free model holds none, a zero-tide model the Earth's permanent deformation k20 A0 H0, and a
mean-tide model also the permanent potential A0 H0 itself, as at the reference radius (IERS
Conventions 2010, section 6.2.2). k20 is the one that the solid tides use, so a zero-tide model
made tide-free, plus those tides, holds the deformation exactly once.
"""

from typing import Literal

TideSystem = Literal["tide_free", "zero_tide", "mean_tide", "unknown"]

K20 = 0.30190
PERMANENT_TIDE_C20 = 4.4228e-8 * -0.31460

_SHARE = {"unknown": 0.0, "tide_free": 0.0, "zero_tide": K20, "mean_tide": 1 + K20}


def c20_change(old: TideSystem, new: TideSystem) -> float:
    """What C20 gains from one system to another; "unknown" is taken as tide-free."""
    return (_SHARE[new] - _SHARE[old]) * PERMANENT_TIDE_C20
