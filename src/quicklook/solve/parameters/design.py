"""The matrix B of all parameters, and their elimination from the weights.

    P_eliminated = P - U inv(N) U',  with U = P B and N = B' P B + Q

No arc and no line links two stretches, so a column's P B is as local to each as B is, and one
array holds it for all of them.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import linalg

from quicklook.arrays import Floats, Ints
from quicklook.solve.noise.sampling import Sampling
from quicklook.solve.noise.weights import Weights
from quicklook.solve.parameters.protocol import Column, ParameterGroup, Signal
from quicklook.threads import fast_kernel, parallel_map

_DAY_S = 86400.0


class Key(NamedTuple):
    group: str
    component: str
    term: str
    stretch: int


@dataclass(eq=False)
class _Part:
    """One channel's columns, as rows. They are in units of their parameters' prior sigmas."""

    columns: Floats
    stretches: list[tuple[slice, Ints]]
    """The samples of each stretch, and the parameter that each column stands for there."""
    weights: Weights | None = None
    weighted: Floats | None = None
    normals: Sequence[Floats] = ()


class Design:
    """B, linearised about the `signals` of the channels. Series come as one row a channel."""

    def __init__(
        self,
        groups: Sequence[ParameterGroup],
        signals: Sequence[Signal],
        samplings: Sequence[Sampling],
    ) -> None:
        self.index: dict[Key, int] = {}
        self.described: list[Column] = []
        """For each parameter, one of its columns, without the values."""
        self.parts = [self._part(groups, *pair) for pair in zip(signals, samplings, strict=True)]
        self.sigmas = np.array([column.prior_sigma for column in self.described])
        self.normal: Floats = np.eye(len(self.index))
        self._root: Floats = self.normal

    def __len__(self) -> int:
        return len(self.index)

    def weigh_with(self, weights: Sequence[Weights]) -> None:
        """Form U and N, unless they stand for these weights already."""
        stale = [(p, w) for p, w in zip(self.parts, weights, strict=True) if p.weights is not w]
        if not stale:
            return
        for part, new in stale:
            part.weights, part.weighted = new, np.empty_like(part.columns)
        jobs = [(part, row) for part, _ in stale for row in range(len(part.columns))]
        products = iter(parallel_map(lambda job: _weigh_column(*job), jobs))
        for part, _ in stale:
            rows = [next(products) for _ in part.columns]
            part.normals = list(np.swapaxes(rows, 0, 1)) if rows else []
        self.normal = np.eye(len(self))
        for part in self.parts:
            for (_, index), normal in zip(part.stretches, part.normals, strict=False):
                self.normal[np.ix_(index, index)] += (normal + normal.T) / 2
        # U is kept in single precision; its rounding must not make P_eliminated indefinite.
        self._root = np.linalg.cholesky(self.normal * (1 + 1e-6 * np.eye(len(self))))

    def sums(self, channel: int, values: Floats) -> Floats:
        """U' times one channel's series."""
        part, total = self.parts[channel], np.zeros(len(self))
        assert part.weighted is not None
        for rows, index in part.stretches:
            total[index] += _dot(part.weighted, values, rows.start, rows.stop)
        return total

    def solve(self, right_side: Floats) -> Floats:
        """inv(N) times it."""
        return np.asarray(linalg.cho_solve((self._root, True), right_side))

    def subtract(self, channel: int, p: Floats, values: Floats, weighted: bool = False) -> None:
        """Take B p, or U p, from one channel's series."""
        part = self.parts[channel]
        columns = part.weighted if weighted else part.columns
        assert columns is not None
        for rows, index in part.stretches:
            _subtract(columns, p[index], values, rows.start, rows.stop)

    def of_weighted(self, channel: int, weighted: Floats) -> Floats:
        """B' times a series that P has acted on already."""
        part, total = self.parts[channel], np.zeros(len(self))
        for rows, index in part.stretches:
            total[index] += _dot(part.columns, weighted, rows.start, rows.stop)
        return total

    def dense(self, channel: int, rows: slice) -> Floats:
        """B' for the samples of one arc: (parameters, samples)."""
        part, result = self.parts[channel], np.zeros((len(self), rows.stop - rows.start))
        for own, index in part.stretches:
            if own.start <= rows.start < own.stop:
                result[index] = part.columns[:, rows]
        return result

    def _part(self, groups: Sequence[ParameterGroup], signal: Signal, sampling: Sampling) -> _Part:
        stretches, t = sampling.stretches(), signal.arcs.t_gps_s
        found = [
            (group.name, column)
            for group in groups
            for own in group.columns(signal)
            for column in _with_drift(own, t, list(stretches.values()))
        ]
        columns = np.empty((len(found), len(t)), np.float32)
        for row, (_, column) in zip(columns, found, strict=True):
            # A constant is the arcs' anyway, and would cost digits.
            np.multiply(column.values - column.values[0], column.prior_sigma, row, casting="unsafe")
        places = [
            (rows, np.array([self._place(*pair, number) for pair in found], int))
            for number, rows in stretches.items()
        ]
        return _Part(columns, places)

    def _place(self, group: str, column: Column, stretch: int) -> int:
        key = Key(group, column.component, column.term, stretch)
        if key not in self.index:
            self.index[key] = len(self.index)
            self.described.append(replace(column, values=np.zeros(0)))
        return self.index[key]


def _with_drift(column: Column, t_gps_s: Floats, stretches: list[slice]) -> Iterator[Column]:
    yield column
    if column.drift_sigma:
        days = [(t_gps_s[rows] - t_gps_s[rows][[0, -1]].mean()) / _DAY_S for rows in stretches]
        values, unit = column.values * np.concatenate(days), f"{column.unit}/d"
        yield Column(column.component, f"{column.term} drift", values, column.drift_sigma, unit)


def _weigh_column(part: _Part, row: int) -> list[Floats]:
    """Fill in one row of U, and give that row of N for each stretch."""
    assert part.weights is not None
    assert part.weighted is not None
    part.weights.apply(weighted := part.columns[row].astype(float))
    part.weighted[row] = weighted
    return [_dot(part.columns, weighted, rows.start, rows.stop) for rows, _ in part.stretches]


@fast_kernel
def _dot(columns: Floats, values: Floats, start: int, stop: int) -> Floats:
    sums = np.zeros(len(columns))
    for first in range(start, stop, 2048):
        own = values[first : min(first + 2048, stop)]
        for j in range(len(columns)):
            column, total = columns[j, first : first + len(own)], 0.0
            for i in range(len(own)):
                total += column[i] * own[i]
            sums[j] += total
    return sums


@fast_kernel
def _subtract(columns: Floats, p: Floats, values: Floats, start: int, stop: int) -> None:
    for first in range(start, stop, 2048):
        own = values[first : min(first + 2048, stop)]
        for j in range(len(columns)):
            column, factor = columns[j, first : first + len(own)], p[j]
            for i in range(len(own)):
                own[i] -= factor * column[i]
