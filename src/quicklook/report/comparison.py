"""Two models side by side: by degree, and as a difference of geoids."""

from dataclasses import dataclass, replace

import numpy as np

from quicklook.arrays import Floats, Ints
from quicklook.earth.tides.systems import to_tide_system
from quicklook.errors import InputError
from quicklook.harmonics.model import GravityModel
from quicklook.harmonics.spectra import degree_variances, geoid_rms_m


@dataclass(frozen=True, eq=False)
class Comparison:
    """The arrays hold one value per degree. Both models are tide-free, in the constants of A."""

    degree: Ints
    variance_a: Floats
    variance_b: Floats
    variance_of_difference: Floats
    cumulative_geoid_m: Floats
    """The RMS of the difference over the whole sphere, up to each degree."""
    geoid_difference_m: float
    """The area-weighted RMS of the difference within the latitude that was asked for."""


def in_common_terms(a: GravityModel, b: GravityModel) -> tuple[GravityModel, GravityModel]:
    """Both tide-free, with the GM and radius of `a`. Each keeps its degree."""
    a, b = (to_tide_system(model, "tide_free").to_degree(model.max_degree) for model in (a, b))
    return a, b.rescaled(a.gm_m3_s2, a.radius_m)


def compare(
    a: GravityModel,
    b: GravityModel,
    min_degree: int = 2,
    max_degree: int | None = None,
    min_order: int = 0,
    max_latitude_deg: float = 83.0,
) -> Comparison:
    """Over the degrees that both models have."""
    if not np.allclose([a.gm_m3_s2, a.radius_m], [b.gm_m3_s2, b.radius_m], rtol=0.01):
        raise InputError(f"{a.name} and {b.name} are not of one body: their GM or radii differ")
    top = min(a.max_degree, b.max_degree, a.max_degree if max_degree is None else max_degree)
    if not 2 <= min_degree <= top:
        raise InputError(f"there are no degrees from {min_degree} to {top} to compare")
    l, m = np.indices((top + 1, top + 1))
    used = (l >= min_degree) & (m >= min_order)
    a, b = (model.to_degree(top) for model in in_common_terms(a, b))
    a, b = (replace(model, c=model.c * used, s=model.s * used) for model in (a, b))
    variances = [degree_variances(model)[min_degree:] for model in (a, b, a - b)]
    return Comparison(
        degree=l[min_degree:, 0],
        variance_a=variances[0],
        variance_b=variances[1],
        variance_of_difference=variances[2],
        cumulative_geoid_m=a.radius_m * np.sqrt(np.cumsum(variances[2])),
        geoid_difference_m=geoid_rms_m(a - b, max_latitude_deg),
    )
