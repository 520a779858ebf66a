"""A series as one float64 matrix with a row per epoch: the form that the store keeps and merges.

Columns are the time, the flag, and then

* gradients: six components, four of the quaternion, three accelerations, 1 if tides are removed;
* orbits: three of the position, three of the velocity, and six of the position's covariance,
  which are left out where no row has one.

A value that was not given is NaN.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from quicklook.arrays import Bools, Floats, Ints
from quicklook.data.series import SAME_EPOCH_S, GradientSeries, OrbitSeries, Series, Stream
from quicklook.store.timeline import Extent

_PLAIN_ORBIT_COLUMNS = 8
_LARGEST_FLAG = 2.0**53


class Merged(NamedTuple):
    """The union of two sets of rows, and how many of the new rows added or changed an epoch."""

    rows: Floats
    added: int
    replaced: int


def to_rows(series: Series) -> Floats:
    """The rows in order of time. Of an epoch that is given twice, the later row stays."""
    rows = np.empty((len(series), _width(series.stream)), "<f8")
    rows[:, 0] = series.t_gps_s
    rows[:, 1] = series.flag
    if isinstance(series, GradientSeries):
        acceleration = series.acceleration_grf_m_s2
        rows[:, 2:8] = series.gradient_grf_e
        rows[:, 8:12] = series.quaternion
        rows[:, 12:15] = np.nan if acceleration is None else acceleration
        rows[:, 15] = 0.0 if series.tides_removed is None else series.tides_removed
    else:
        rows[:, 2:5] = series.position_itrs_m
        rows[:, 5:8] = np.nan if series.velocity_itrs_m_s is None else series.velocity_itrs_m_s
        if series.covariance_itrs_m2 is not None:
            rows = np.hstack([rows, series.covariance_itrs_m2])
    if (series.t_gps_s[1:] - series.t_gps_s[:-1] > SAME_EPOCH_S).all():
        return rows
    order = np.argsort(series.t_gps_s, kind="stable")
    starts = np.flatnonzero(np.diff(rows[order, 0], prepend=-np.inf) > SAME_EPOCH_S)
    return rows[np.maximum.reduceat(order, starts)]


def to_bytes(stream: Stream, rows: Floats) -> memoryview:
    if rows.shape[1] > (width := _width(stream)) and np.isnan(rows[:, width:]).all():
        rows = rows[:, :width]
    return np.ascontiguousarray(rows, "<f8").data


def from_bytes(epochs: int, data: bytes) -> Floats:
    return np.frombuffer(data, "<f8").reshape(epochs, -1)


def joined(stream: Stream, parts: Sequence[Floats]) -> Floats:
    """One part after the other, with the columns of the widest."""
    width = max((part.shape[1] for part in parts), default=_width(stream))
    return np.concatenate([np.empty((0, width)), *(_widened(part, width) for part in parts)])


def to_series(stream: Stream, rows: Floats) -> Series:
    """The series of `rows`, in arrays of its own."""
    t_gps_s = rows[:, 0].copy()
    flag = rows[:, 1].clip(-_LARGEST_FLAG, _LARGEST_FLAG).astype(np.int64)
    if stream == "sgg":
        tides_removed = rows[:, 15] != 0
        return GradientSeries(
            t_gps_s=t_gps_s,
            flag=flag,
            gradient_grf_e=rows[:, 2:8].copy(),
            quaternion=rows[:, 8:12].copy(),
            acceleration_grf_m_s2=_if_given(rows[:, 12:15]),
            tides_removed=tides_removed if tides_removed.any() else None,
        )
    return OrbitSeries(
        t_gps_s=t_gps_s,
        flag=flag,
        orbit=stream,
        position_itrs_m=rows[:, 2:5].copy(),
        velocity_itrs_m_s=_if_given(rows[:, 5:8]),
        covariance_itrs_m2=_if_given(rows[:, _PLAIN_ORBIT_COLUMNS:]),
    )


def merge(stream: Stream, old: Floats, new: Floats) -> Merged:
    """Join two sorted sets of rows; where both have an epoch, the new row stays."""
    if len(old) == 0:
        return Merged(new, len(new), 0)
    old, new = np.split(joined(stream, [old, new]), [len(old)])
    places = nearest(new, old)
    known = np.abs(old[places, 0] - new[:, 0]) <= SAME_EPOCH_S
    rows = np.concatenate([np.delete(old, places[known], axis=0), new])
    altered = known & ~identical(new, old)
    return Merged(rows[np.argsort(rows[:, 0])], int((~known).sum()), int(altered.sum()))


def nearest(rows: Floats, others: Floats) -> Ints:
    """For each row, the index of the other that is nearest in time."""
    return np.searchsorted((others[1:, 0] + others[:-1, 0]) / 2, rows[:, 0])


def identical(rows: Floats, others: Floats) -> Bools:
    """The rows that are among the others, with all their values."""
    width = max(rows.shape[1], others.shape[1])
    a, b = _widened(rows, width), _widened(others[nearest(rows, others)], width)
    same = ((a == b) | (np.isnan(a) & np.isnan(b)))[:, 1:].all(axis=1)
    return np.asarray(same & (np.abs(a[:, 0] - b[:, 0]) <= SAME_EPOCH_S))


def extent_of(rows: Floats) -> Extent:
    return Extent(len(rows), float(rows[0, 0]), float(rows[-1, 0]))


def _width(stream: Stream) -> int:
    return 16 if stream == "sgg" else _PLAIN_ORBIT_COLUMNS


def _widened(rows: Floats, width: int) -> Floats:
    missing = width - rows.shape[1]
    return np.pad(rows, ((0, 0), (0, missing)), constant_values=np.nan) if missing else rows


def _if_given(columns: Floats) -> Floats | None:
    values = columns.copy()
    return None if np.isnan(values).all() else values
