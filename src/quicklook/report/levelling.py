"""A model against geoid heights from GPS and levelling (Wermuth 2008, section 3.4).

The points hold all degrees, so those above the model's are taken from a second model. The mean of
the differences is mostly the height datum; their scatter is the measure. Differences of
differences, over all pairs of points and by distance, show the error at each wavelength.
"""

from dataclasses import dataclass

import numpy as np

from quicklook.arrays import Floats, Ints
from quicklook.earth.frames import position_from_geocentric
from quicklook.errors import InputError
from quicklook.formats.tables.points import Benchmarks
from quicklook.harmonics.model import GravityModel
from quicklook.report.comparison import in_common_terms
from quicklook.report.functionals import geoid_height_m

_MEAN_RADIUS_KM = 6371.0
_PAIRS_AT_ONCE = 1 << 20
_LARGEST_MEAN_M = 10.0
"""Height datums lie within about 2 m of the geoid; omitted degrees add a few metres in a region."""


@dataclass(frozen=True, eq=False)
class LevellingTest:
    """Differences are the points' geoid heights less the model's, which is made tide-free."""

    difference_m: Floats
    mean_m: float
    rms_about_mean_m: float
    distance_km: Floats
    """The upper end of each class of distance that has pairs."""
    pairs: Ints
    pair_rms_m: Floats
    doubt: str | None
    """Why the points may not mean what their headings say."""


def levelling_test(
    model: GravityModel,
    points: Benchmarks,
    omitted: GravityModel | None = None,
    class_km: float = 100.0,
) -> LevellingTest:
    """`omitted` supplies the degrees above the model's."""
    if len(points.lat_deg) < 2:
        raise InputError("the test takes two points or more")
    model, filler = in_common_terms(model, omitted or model)
    if filler.max_degree > model.max_degree:
        model = model + (filler - filler.to_degree(model.max_degree))
    model_m = geoid_height_m(model, points.lat_deg, points.lon_deg)
    difference_m = points.geoid_height_m - model_m
    pairs, squares_m2 = _by_distance(points, difference_m, class_km)
    classes = np.flatnonzero(pairs)
    return LevellingTest(
        difference_m=difference_m,
        mean_m=float(difference_m.mean()),
        rms_about_mean_m=float(difference_m.std()),
        distance_km=(classes + 1.0) * class_km,
        pairs=pairs[classes],
        pair_rms_m=np.sqrt(squares_m2[classes] / pairs[classes]),
        doubt=_doubt(points.geoid_height_m, model_m),
    )


def _doubt(points_m: Floats, model_m: Floats) -> str | None:
    if 2 * np.linalg.norm(points_m + model_m) < np.linalg.norm(points_m - model_m):
        return "the geoid heights fit the model with the opposite sign: are h and H swapped?"
    if abs(mean_m := np.mean(points_m - model_m)) > _LARGEST_MEAN_M:
        return f"a mean of {mean_m:.1f} m is no height datum: check the columns and the ellipsoid"
    return None


def _by_distance(points: Benchmarks, value: Floats, class_km: float) -> tuple[Ints, Floats]:
    """Per class, the number of pairs and the sum of their squared differences."""
    direction = position_from_geocentric(points.lat_deg, points.lon_deg, 1.0)
    count = int(np.pi * _MEAN_RADIUS_KM / class_km) + 1
    pairs, squares = np.zeros(count, np.int64), np.zeros(count)
    rows = max(1, _PAIRS_AT_ONCE // len(value))
    for start in range(0, len(value), rows):
        cosine = direction[start : start + rows] @ direction[start:].T
        once = np.arange(cosine.shape[1]) > np.arange(len(cosine))[:, None]
        classes = (np.arccos(cosine[once].clip(-1, 1)) * _MEAN_RADIUS_KM / class_km).astype(int)
        change = (value[start : start + rows, None] - value[start:])[once]
        pairs += np.bincount(classes, minlength=count)
        squares += np.bincount(classes, change**2, minlength=count)
    return pairs, squares
