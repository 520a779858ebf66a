"""A field at points: its values, and the linear map that gives them."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse.linalg import LinearOperator

from quicklook.arrays import Complexes, Floats
from quicklook.earth.frames import itrs_to_lnof, position_from_geocentric
from quicklook.errors import InputError
from quicklook.harmonics import synthesis
from quicklook.harmonics.ladder import Quantity
from quicklook.harmonics.model import GravityModel
from quicklook.harmonics.tensors import COMPONENTS, component_matrix
from quicklook.report.functionals import tensor_lnof_e

_AXES = ("x", "y", "z")
_THICKEST_SHELL = 10.0
"""Degree times relative thickness. It takes some 25 radial terms, each a grid of its own."""
_ROTATION_TOLERANCE = 1e-5
"""Matrices in single precision pass."""


class FieldValues(NamedTuple):
    """A field at points, in the shape of the coordinates."""

    potential_m2_s2: Floats
    tensor_lnof_e: Floats
    """(..., 6), ordered xx yy zz xy xz yz; x is north, y west and z up."""


def synthesise(
    model: GravityModel, lat_deg: ArrayLike, lon_deg: ArrayLike, radius_m: ArrayLike
) -> FieldValues:
    """Potential and gravity gradients at geocentric coordinates, which broadcast."""
    position_m = _position_itrs_m(model, lat_deg, lon_deg, radius_m)
    shape, points_m = position_m.shape[:-1], position_m.reshape(-1, 3)
    return FieldValues(
        synthesis.synthesise(model, points_m, "potential").reshape(shape),
        tensor_lnof_e(model, points_m).reshape(*shape, 6),
    )


class SynthesisOperator(LinearOperator):  # type: ignore[misc]
    """The fast synthesis A from coefficients to values at fixed points; ``A.T`` is its adjoint.

    The degree and the constants are those of `like`. `components` is "potential" (m2/s2), some of
    "x", "y", "z" (m/s2), or some of "xx" to "yz" (E). They are in the LNOF, or in the frames into
    which `rotation`, (n, 3, 3), takes vectors from the ITRS. Rows go by point and then by
    component; columns by degree, as C_l0 ... C_ll, S_l1 ... S_ll. It serves one thread at a time.
    """

    def __init__(
        self,
        like: GravityModel,
        lat_deg: ArrayLike,
        lon_deg: ArrayLike,
        radius_m: ArrayLike,
        components: str | Sequence[str] = "zz",
        *,
        rotation: ArrayLike | None = None,
    ) -> None:
        names = [components] if isinstance(components, str) else list(components)
        points_m = _position_itrs_m(like, lat_deg, lon_deg, radius_m).reshape(-1, 3)
        if not len(points_m):
            raise InputError("there are no points")
        low_m, high_m = synthesis.radius_range_m(points_m)
        if (like.max_degree + 3) * (high_m - low_m) > _THICKEST_SHELL * low_m:
            raise InputError(
                f"radius_m spans {(high_m - low_m) / 1e3:.0f} km, too much for degree"
                f" {like.max_degree}; make an operator for each layer of points"
            )
        frames = itrs_to_lnof(points_m) if rotation is None else _checked(rotation, len(points_m))
        self._like, self._count = like, len(names)
        self._synthesis = synthesis.Synthesis(like, points_m, *_observed(names, frames), "double")
        index = np.arange((like.max_degree + 1) ** 2)
        l = np.sqrt(index).astype(int)
        is_sine = index - l**2 > l
        self._places = is_sine.astype(int), l, index - l**2 - l * is_sine
        super().__init__(np.float64, (len(points_m) * len(names), len(index)))

    def vector(self, model: GravityModel) -> Floats:
        """A model's coefficients as a column, in the operator's degree and constants."""
        like = self._like
        own = model.rescaled(like.gm_m3_s2, like.radius_m).to_degree(like.max_degree)
        return self._packed(own.complex_coefficients)

    def model(self, vector: ArrayLike) -> GravityModel:
        """The reverse of `vector`, in the tide system of `like`."""
        return replace(self._like.with_coefficients(self._unpacked(vector)), name="")

    def _matvec(self, vector: Floats) -> Floats:
        return self._synthesis.forward(self._unpacked(vector)).T.ravel()

    def _rmatvec(self, values: Floats) -> Floats:
        rows = np.ascontiguousarray(_real(values).reshape(-1, self._count).T)
        return self._packed(self._synthesis.adjoint(rows))

    def _packed(self, coefficients: Complexes) -> Floats:
        return np.asarray(np.stack([coefficients.real, -coefficients.imag])[self._places])

    def _unpacked(self, vector: ArrayLike) -> Complexes:
        both = np.zeros((2, *self._like.c.shape))
        both[self._places] = _real(vector).reshape(self.shape[1])
        return np.asarray(both[0] - 1j * both[1])


def _position_itrs_m(
    model: GravityModel, lat_deg: ArrayLike, lon_deg: ArrayLike, radius_m: ArrayLike
) -> Floats:
    position_m = position_from_geocentric(lat_deg, lon_deg, radius_m)
    if not (np.isfinite(position_m).all() and np.all(np.abs(lat_deg) <= 90)):
        raise InputError("coordinates must be finite, and latitudes within 90 degrees")
    if np.any(np.less(radius_m, 0.9 * model.radius_m)):
        raise InputError("radius_m is the distance from the geocentre in m, not a height")
    return position_m


def _observed(names: Sequence[str], frames: Floats) -> tuple[Quantity, Floats]:
    """The Earth-fixed quantity, and the matrix from its fields to the components."""
    if names == ["potential"]:
        return "potential", np.ones((1, 1, 1))
    if names and set(names) <= set(_AXES):
        return "gravity", np.ascontiguousarray(frames[:, [_AXES.index(name) for name in names]])
    if names and set(names) <= set(COMPONENTS):
        columns = np.array([COMPONENTS.index(name) for name in names])
        return "tensor", component_matrix(np.ascontiguousarray(frames), columns)
    raise InputError(
        f"components: must be 'potential', a list of {', '.join(_AXES)},"
        f" or a list of {', '.join(COMPONENTS)}, not {names}"
    )


def _checked(rotation: ArrayLike, count: int) -> Floats:
    frames = np.asarray(rotation, float)
    if frames.shape not in ((3, 3), (count, 3, 3)):
        raise InputError(f"rotation: must have the shape {(count, 3, 3)}, not {frames.shape}")
    if not np.all(abs(frames @ frames.mT - np.eye(3)) < _ROTATION_TOLERANCE):
        raise InputError("rotation: the matrices must be orthonormal")
    return np.array(np.broadcast_to(frames, (count, 3, 3)))


def _real(values: ArrayLike) -> Floats:
    if np.iscomplexobj(values):
        raise InputError("the operator takes real vectors")
    return np.asarray(values, float)
