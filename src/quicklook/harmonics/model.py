"""A gravity field as spherical-harmonic coefficients, with the constants that give them meaning."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from quicklook.arrays import Complexes, Floats
from quicklook.harmonics.permanent_tide import TideSystem, c20_change

__all__ = ["EARTH_C20", "ErrorKind", "GravityModel", "TideSystem"]

ErrorKind = Literal["formal", "calibrated"]

EARTH_C20 = -4.8417e-4


@dataclass(frozen=True, eq=False)
class GravityModel:
    """V = GM/R sum (R/r)^(l+1) P_lm(sin lat) (C_lm cos(m lon) + S_lm sin(m lon)).

    The arrays are square and indexed ``[l, m]``. Coefficients are 4-pi normalised, without the
    Condon-Shortley sign (Wermuth 2008, section 2.1).
    """

    c: Floats
    s: Floats
    gm_m3_s2: float
    radius_m: float
    tide_system: TideSystem = "unknown"
    sigma_c: Floats | None = None
    sigma_s: Floats | None = None
    name: str = ""
    errors: ErrorKind = "formal"
    """What the sigmas are: those of the adjustment, or scaled to match the true error."""

    def __post_init__(self) -> None:
        square = (len(self.c), len(self.c))
        if any(a is not None and a.shape != square for a in self._arrays().values()):
            raise ValueError("coefficients and their errors must be square arrays of one size")

    @property
    def max_degree(self) -> int:
        return len(self.c) - 1

    @property
    def complex_coefficients(self) -> Complexes:
        """C - iS, so that each term of the series is the real part of (C - iS) exp(i m lon)."""
        return np.asarray(self.c - 1j * self.s)

    def with_coefficients(self, coefficients: Complexes) -> "GravityModel":
        """Another field, given as C - iS, in this model's constants and tide system."""
        c, s = np.array(coefficients.real), 0.0 - coefficients.imag
        return replace(self, c=c, s=s, sigma_c=None, sigma_s=None)

    def to_degree(self, max_degree: int) -> "GravityModel":
        """The model cut off at, or padded with zeros to, `max_degree`."""
        keep = max_degree + 1
        pad = (0, max(0, max_degree - self.max_degree))
        return self._mapped(lambda array: np.pad(array[:keep, :keep], pad))

    def rescaled(self, gm_m3_s2: float, radius_m: float) -> "GravityModel":
        """The same field in other constants: C' = C (GM/GM') (R/R')^l."""
        degree = np.arange(self.max_degree + 1)[:, None]
        factor = self.gm_m3_s2 / gm_m3_s2 * (self.radius_m / radius_m) ** degree
        return replace(self._mapped(lambda a: a * factor), gm_m3_s2=gm_m3_s2, radius_m=radius_m)

    def __add__(self, other: "GravityModel") -> "GravityModel":
        """The sum in this model's constants and tide system, to the higher degree; no errors.

        A difference of two fields holds no permanent tide. It is added as it stands, and the sum
        is in the tide system of the full field.
        """
        degree = max(self.max_degree, other.max_degree)
        a = self.to_degree(degree)
        b = other.rescaled(self.gm_m3_s2, self.radius_m).to_degree(degree)
        system = b.tide_system if b._full_fields and not a._full_fields else a.tide_system
        c = a.c + b.c
        c[2:3, 0] += b._full_fields * c20_change(b.tide_system, system)
        return replace(a, c=c, s=a.s + b.s, tide_system=system, sigma_c=None, sigma_s=None)

    def __sub__(self, other: "GravityModel") -> "GravityModel":
        return self + replace(other, c=-other.c, s=-other.s)

    @property
    def _full_fields(self) -> float:
        """1 for a full field, 0 for a difference. C20 tells where a file leaves C00 at zero."""
        by_flattening = np.rint(self.c[2:3, 0].sum() / EARTH_C20)
        return float(np.rint(self.c[0, 0]) or by_flattening)

    def _arrays(self) -> dict[str, Floats | None]:
        return {"c": self.c, "s": self.s, "sigma_c": self.sigma_c, "sigma_s": self.sigma_s}

    def _mapped(self, change: Callable[[Floats], Floats]) -> "GravityModel":
        arrays: dict[str, Any] = {k: change(a) for k, a in self._arrays().items() if a is not None}
        return replace(self, **arrays)
