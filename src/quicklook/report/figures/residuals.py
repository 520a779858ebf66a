"""The residuals in the band, by place and by time: the pictures in which a fault is recognised."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from quicklook.arrays import Bools, Floats, Ints
from quicklook.data.arcs import Arcs
from quicklook.observables.lnof import band_pass
from quicklook.observables.residuals import detrend
from quicklook.report.figures.binning import cell_means, cell_of
from quicklook.report.figures.shapes import Axis, Panels, Raster, about_zero, panel, time_axis
from quicklook.report.figures.spectra import MILLI
from quicklook.solve.torus.geometry import torus_angles_rad

ARGUMENT_OF_LATITUDE = Axis(label="Argument of latitude", unit="°", low=0, high=360)

_RINGING_PERIODS = 0.5
"""How far the band's filter feels the end of an arc, in the band's longest periods."""
_PHASE_ROWS, _MOST_COLUMNS = 45, 240
_RMS_RANGE = 0.7, 3.0
"""Of the median cell: chance stays in the dark colours, and a doubling stands out."""
_MARKS = "Crosses: magnetic poles. Dashed: auroral ovals."


@dataclass(frozen=True)
class Track:
    """Residuals without their slow errors, by component; NaN where one was not measured."""

    t_gps_s: Floats
    position_itrs_m: Floats
    normal_itrs: Floats
    values: dict[str, Floats]
    unit: str
    factor: float
    """From the values to `unit`."""

    def cells(self, rows: int) -> Ints:
        """On a map of so many rows."""
        x, y, z = self.position_itrs_m.T
        row = cell_of(np.arctan2(np.sqrt(x * x + y * y), z), 0, np.pi, rows)
        return row * 2 * rows + cell_of(np.arctan2(y, x), -np.pi, np.pi, 2 * rows)

    def outside(self, spans_gps_s: Sequence[tuple[float, float]]) -> Bools:
        inside = [(self.t_gps_s >= start) & (self.t_gps_s <= end) for start, end in spans_gps_s]
        return np.asarray(~np.any([np.zeros(len(self.t_gps_s), bool), *inside], axis=0))


def gradient_track(parts: Sequence[Arcs]) -> Track:
    def in_band(arcs: Arcs, rows: slice) -> Floats:
        passed = band_pass(np.nan_to_num(arcs.values[rows]), arcs.step_s, arcs.band_hz)
        if 4 * (edge := round(_RINGING_PERIODS / arcs.band_hz[0] / arcs.step_s)) < len(passed):
            passed[:edge] = passed[len(passed) - edge :] = np.nan
        return np.where(np.isfinite(arcs.values[0]), passed, np.nan)

    values = [in_band(arcs, rows) for arcs in parts for rows in arcs.slices()]
    return _track(parts, values, "mE", MILLI)


def energy_track(parts: Sequence[Arcs]) -> Track:
    values = [detrend(arcs.values[rows]) for arcs in parts for rows in arcs.slices()]
    return _track(parts, values, "m²/s²", 1.0)


def map_panels(tracks: Sequence[Track], rows: int, shaken: Sequence[tuple[float, float]]) -> Panels:
    """The mean shows what repeats from pass to pass, and the RMS what comes in gusts."""
    means: list[list[Raster]] = [[], []]
    scatters: list[list[Raster]] = [[], []]
    for track in tracks:
        (x, y, _), normal = track.position_itrs_m.T, track.normal_itrs
        cells = track.cells(rows) + (normal[:, 0] * y < normal[:, 1] * x) * 2 * rows**2
        for name, own, values in _known(track, cells, track.outside(shaken)):
            mean = cell_means(own, values, 2, rows, 2 * rows)
            rms = np.sqrt(cell_means(own, values**2, 2, rows, 2 * rows))
            signed, loudness = about_zero("Mean residual", track.unit, mean), _rms_axis(rms, track)
            for way in (0, 1):
                means[way].append(Raster.of(mean[way], signed, "diverging", name, magnetic=True))
                scatters[way].append(
                    Raster.of(rms[way], loudness, "sequential", name, magnetic=True)
                )
    caption = f"In cells of {180 / rows:g}°; gradients in the GRF and in the band. {_MARKS}"
    panels: Panels = {}
    for heading, mean_views, rms_views in zip(
        ("ascending", "descending"), means, scatters, strict=True
    ):
        panels |= panel(f"residuals-{heading}", f"Mean residuals, {heading}", caption, mean_views)
        panels |= panel(f"rms-{heading}", f"RMS of residuals, {heading}", caption, rms_views)
    return panels


def time_panel(tracks: Sequence[Track], span_gps_s: tuple[float, float], orbit_hz: float) -> Panels:
    """Each column is a whole number of revolutions, so that all its cells have data."""
    revolutions = (span_gps_s[1] - span_gps_s[0]) * orbit_hz
    columns = max(int(revolutions / np.ceil(revolutions / _MOST_COLUMNS + 1e-9)), 1)
    axes, views = (time_axis(*span_gps_s), ARGUMENT_OF_LATITUDE), []
    for track in tracks:
        u_rad, _ = torus_angles_rad(track.position_itrs_m, track.normal_itrs)
        cells = phase_row(u_rad, _PHASE_ROWS) * columns + cell_of(
            track.t_gps_s, *span_gps_s, columns
        )
        for name, own, values in _known(track, cells, track.outside([])):
            rms = np.sqrt(cell_means(own, values**2, _PHASE_ROWS, columns))
            views.append(Raster.of(rms, _rms_axis(rms, track), "sequential", name, axes))
    caption = "Gradients in the band. Stripes at 90° and 270° are polar; upright ones are events."
    return panel("residuals-in-time", "Residuals along the orbit", caption, views)


def phase_row(u_rad: Floats, rows: int) -> Ints:
    """The torus counts from the northern turning point, and the figures from the ascending node."""
    return cell_of((u_rad + np.pi / 2) % (2 * np.pi), 2 * np.pi, 0, rows)


def _track(parts: Sequence[Arcs], values: Sequence[Floats], unit: str, factor: float) -> Track:
    columns = dict(zip(parts[0].components, np.concatenate(values, dtype="f4").T, strict=True))
    return Track(
        np.concatenate([arcs.t_gps_s for arcs in parts]),
        np.concatenate([arcs.position_itrs_m for arcs in parts], dtype=np.float32),
        np.concatenate([arcs.normal_itrs for arcs in parts]),
        {name: one for name, one in columns.items() if any(name in a.names for a in parts)},
        unit,
        factor,
    )


def _known(track: Track, cells: Ints, wanted: Bools) -> Iterator[tuple[str, Ints, Floats]]:
    for name, values in track.values.items():
        known = wanted & np.isfinite(values)
        yield name, cells[known], track.factor * values[known].astype(float)


def _rms_axis(rms: Floats, track: Track) -> Axis:
    usual = float(np.median(rms[rms > 0])) if (rms > 0).any() else 1.0
    low, high = (usual * factor for factor in _RMS_RANGE)
    return Axis(label="RMS residual", unit=track.unit, scale="log", low=low, high=high)
