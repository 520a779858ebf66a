"""The fast synthesis at scattered points, and its adjoint."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from quicklook.arrays import Complexes, Floats
from quicklook.harmonics import ladder
from quicklook.harmonics.clenshaw import clenshaw
from quicklook.harmonics.ladder import Quantity
from quicklook.harmonics.model import GravityModel
from quicklook.harmonics.nufft.shell import Shell
from quicklook.harmonics.nufft.window import Grade, Precision

_FEW_POINTS = 5000
THICKEST_SHELL = 3.0
"""Degree times relative thickness: about 15 radial terms."""
_HIGHEST_GRID_DEGREE = 500
_EXACT_DEGREE = 4


def radius_range_m(position_itrs_m: Floats) -> tuple[float, float]:
    """The least and the greatest distance from the geocentre."""
    squares = np.einsum("ij,ij->i", position_itrs_m, position_itrs_m)
    return float(np.sqrt(squares.min())), float(np.sqrt(squares.max()))


class Synthesis:
    """The linear map from coefficients C - iS to observations at fixed points, for any thread.

    `matrix`, (n or 1, components, fields), turns the Earth-fixed fields of `ladder.derivatives`
    into the components observed at each point; `tensors.component_matrix` builds it from rotations.
    """

    def __init__(
        self,
        like: GravityModel,
        position_itrs_m: Floats,
        quantity: Quantity,
        matrix: Floats,
        grade: Grade = "single",
    ) -> None:
        self._order = ladder.DERIVATIVE_ORDER[quantity]
        self._unit = ladder.unit(quantity, like.gm_m3_s2, like.radius_m)
        self._shell = _shell(like, quantity, radius_range_m(position_itrs_m), grade)
        self._points = self._shell.locate(position_itrs_m, matrix)
        self._idle_grids: list[Floats] = []

    def forward(self, coefficients: Complexes) -> Floats:
        """The observations, (components, n), in m2/s2, m/s2 or Eotvos."""
        with self._grid() as grid:
            self._shell.fill(grid, ladder.derivatives(coefficients * self._unit, self._order))
            return self._points.read(grid)

    def adjoint(self, values: Floats) -> Complexes:
        """The transpose of `forward`, under the inner product Re(sum(a* b))."""
        with self._grid() as grid:
            fields = self._shell.analyse(grid, self._points, values)
        return ladder.derivatives_adjoint(fields, self._order) * self._unit

    @contextmanager
    def _grid(self) -> Iterator[Floats]:
        try:
            grid = self._idle_grids.pop()
        except IndexError:
            grid = self._shell.new_grid()
        yield grid
        self._idle_grids.append(grid)


class FieldGrid:
    """One model on a grid between two radii: built once, sampled often, from any thread.

    The error is about 1e-5 of the field's size in single precision and 1e-7 in double, so leave
    out the normal field.
    """

    def __init__(
        self,
        model: GravityModel,
        quantity: Quantity,
        radius_range_m: tuple[float, float],
        precision: Precision = "single",
    ) -> None:
        self._quantity = quantity
        self._shell = _shell(model, quantity, radius_range_m, precision)
        scaled = model.complex_coefficients * ladder.unit(quantity, model.gm_m3_s2, model.radius_m)
        self._grid = self._shell.new_grid()
        self._shell.fill(self._grid, ladder.derivatives(scaled, ladder.DERIVATIVE_ORDER[quantity]))

    def at(self, position_itrs_m: Floats) -> Floats:
        """The potential (n,), gravity (n, 3) or tensor (n, 6), in the ITRS."""
        points = self._shell.locate(position_itrs_m, ladder.FROM_FIELDS[self._quantity][None])
        values = points.read(self._grid)
        return values[0] if self._quantity == "potential" else np.ascontiguousarray(values.T)


def synthesise(model: GravityModel, position_itrs_m: Floats, quantity: Quantity) -> Floats:
    """As `clenshaw`, but through the FFT when that is faster. The large low degrees stay exact."""
    if len(position_itrs_m) < _FEW_POINTS or not 20 < model.max_degree <= _HIGHEST_GRID_DEGREE:
        return clenshaw(model, position_itrs_m, quantity)
    low_m, high_m = radius_range_m(position_itrs_m)
    if not model.max_degree * (high_m - low_m) <= THICKEST_SHELL * low_m:
        return clenshaw(model, position_itrs_m, quantity)
    large = model.to_degree(_EXACT_DEGREE)
    rest = FieldGrid(model - large, quantity, (low_m, high_m), "double")
    return clenshaw(large, position_itrs_m, quantity) + rest.at(position_itrs_m)


def _shell(
    like: GravityModel, quantity: Quantity, radii_m: tuple[float, float], grade: Grade
) -> Shell:
    degree = like.max_degree + ladder.DERIVATIVE_ORDER[quantity]
    return Shell(degree, ladder.FROM_FIELDS[quantity].shape[1], like.radius_m, radii_m, grade)
