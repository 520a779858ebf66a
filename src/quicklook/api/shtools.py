"""Models to and from pyshtools, which is imported only to make one of its objects."""

from importlib import import_module
from typing import Any, get_args

import numpy as np

from quicklook.errors import InputError
from quicklook.harmonics.model import GravityModel, TideSystem


def to_pyshtools(model: GravityModel) -> Any:
    """An ``SHGravCoeffs`` with the model's errors. It has no place for the tide system."""
    has_errors = model.sigma_c is not None and model.sigma_s is not None
    return import_module("pyshtools").SHGravCoeffs.from_array(
        np.array([model.c, model.s], float),
        model.gm_m3_s2,
        model.radius_m,
        errors=np.array([model.sigma_c, model.sigma_s], float) if has_errors else None,
        error_kind=model.errors if has_errors else None,
        set_degree0=False,  # a difference of two fields has no central term
        name=model.name or None,
    )


def from_pyshtools(coefficients: Any, tide_system: TideSystem = "unknown") -> GravityModel:
    """The model in an ``SHGravCoeffs`` of any normalisation and phase."""
    if not all(hasattr(coefficients, name) for name in ("gm", "r0", "convert")):
        raise InputError(f"{type(coefficients).__name__} has no GM and radius; give SHGravCoeffs")
    if tide_system not in (systems := get_args(TideSystem)):
        raise InputError(f"tide_system: must be one of {', '.join(systems)}, not {tide_system!r}")
    own = coefficients.convert(normalization="4pi", csphase=1)
    c, s = np.array(own.coeffs)
    c[0, 0] *= coefficients.coeffs[0, 0, 0] != 0  # `convert` turns a zero there into 1
    sigma_c, sigma_s = (None, None) if own.errors is None else np.abs(own.errors)
    is_calibrated = str(coefficients.error_kind).startswith("calibrated")
    return GravityModel(
        c,
        s,
        float(own.gm),
        float(own.r0),
        tide_system,
        sigma_c,
        sigma_s,
        coefficients.name or "",
        "calibrated" if is_calibrated else "formal",
    )
