"""The observations where they were made: on the map, and on the orbit's torus."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from quicklook.arrays import Floats, Ints
from quicklook.data.arcs import Arcs
from quicklook.earth.normal import RADIUS_M
from quicklook.harmonics.grids import sphere_grid
from quicklook.harmonics.tensors import COMPONENTS, EOTVOS_PER_S2
from quicklook.monitor.findings import Findings
from quicklook.preprocess.lnof import band_pass
from quicklook.preprocess.residuals import detrend
from quicklook.report.figures.binning import cell_means, cell_of
from quicklook.report.figures.field import latitudes_deg, longitudes_deg
from quicklook.report.figures.shapes import Axis, Panels, Raster, about_zero, panel
from quicklook.report.figures.spectra import MILLI, WEAK
from quicklook.report.functionals import disturbing_field
from quicklook.solve.torus.geometry import torus_angles_rad

_ROWS = (18, 20, 30, 36, 45, 60, 90)
"""Of a map of means. Each divides the rows of a map of the field."""
_FIELD_ROWS = 180
_HIGHEST_DEGREE = 300
"""Gradients at a satellite's height hold nothing above it."""
_TRACKS_PER_CELL = 1.3
_TORUS_STEP_S = 20.0
_TORUS_ROWS, _TORUS_COLUMNS = 60, 360


@dataclass(frozen=True)
class _Placed:
    """Residuals of one quantity, each with its cell on a map."""

    cells: Ints
    descending: Ints
    values: dict[str, Floats]


def track_panels(findings: Findings) -> Panels:
    solution = findings.solution
    longest = solution.residuals[0]
    revolutions = len(longest) * longest.step_s * solution.geometry.orbit_hz
    rows = max(n for n in _ROWS if n == _ROWS[0] or 2 * n * _TRACKS_PER_CELL <= revolutions)
    gradients = _place([a for a in solution.residuals if a.quantity == "tensor"], rows)
    energy = _place([a for a in solution.residuals if a.quantity == "potential"], rows)
    ascending, descending, zz = [], [], []
    for placed, unit, factor in ((gradients, "mE", MILLI), (energy, "m²/s²", 1)):
        for name, values in placed.values.items():
            known = np.isfinite(values)
            cells = placed.cells[known]
            if name != "up":
                cells = cells + placed.descending[known] * 2 * rows**2
                means = factor * cell_means(cells, values[known], 2, rows, 2 * rows)
                axis = about_zero("Mean residual", unit, means)
                ascending.append(Raster.of(means[0], axis, "diverging", name))
                descending.append(Raster.of(means[1], axis, "diverging", name))
            elif solution.converged:
                zz_e = _with_model(cell_means(cells, values[known], rows, 2 * rows), findings)
                zz.append(Raster.of(zz_e, about_zero("zz", "E", zz_e), "diverging"))
    cell = f"Means over cells of {180 / rows:g}°; gradients are in the GRF and in the band."
    height_km = (solution.geometry.radius_m.mean() - RADIUS_M) / 1e3
    zz_caption = (
        f"The field at {height_km:.0f} km less the normal one, plus what is left in the band."
    )
    torus_caption = "Each revolution is a line. The widest grey stripe limits the orders resolved."
    return (
        panel("residuals-ascending", "Residuals, ascending", cell, ascending)
        | panel("residuals-descending", "Residuals, descending", cell, descending)
        | panel("zz", "zz in the LNOF", zz_caption, zz)
        | panel("torus", "Coverage of the torus", torus_caption, _torus(findings))
    )


def _place(parts: Sequence[Arcs], rows: int) -> _Placed:
    if not parts:
        return _Placed(np.empty(0, int), np.empty(0, int), {})
    x, y, z = np.concatenate([a.position_itrs_m for a in parts], dtype=np.float32).T
    normal = np.concatenate([arcs.normal_itrs for arcs in parts])
    row = cell_of(np.arctan2(np.sqrt(x * x + y * y), z), 0, np.pi, rows)
    cells = row * 2 * rows + cell_of(np.arctan2(y, x), -np.pi, np.pi, 2 * rows)
    descending = (normal[:, 0] * y < normal[:, 1] * x).astype(int)
    left = [_left(arcs) for arcs in parts]
    values = {
        name: np.concatenate(
            [one.get(name, np.full(len(a), np.nan)) for one, a in zip(left, parts, strict=True)]
        )
        for name in {name: None for one in left for name in one}
    }
    return _Placed(cells, descending, values)


def _left(arcs: Arcs) -> dict[str, Floats]:
    """The residuals without their slow errors; "up" is what they give for zz in the LNOF."""
    if arcs.rotation is None:
        return {"energy": np.concatenate([detrend(arcs.values[r, 0]) for r in arcs.slices()])}
    if not (names := [name for name in arcs.names if name not in WEAK]):
        return {}
    columns = [COMPONENTS.index(name) for name in names]
    passed = [band_pass(arcs.values[rows, columns], arcs.step_s).T for rows in arcs.slices()]
    left = dict(zip(names, np.concatenate(passed, axis=1, dtype=np.float32), strict=True))
    position_m = arcs.position_itrs_m.astype(np.float32)
    up = dict(zip("xyz", np.einsum("nij,nj->in", arcs.rotation, position_m), strict=True))
    upward = sum((1 + (a != b)) * up[a] * up[b] * left[a + b] for a, b in map(tuple, names))
    return left | {"up": upward / np.einsum("ni,ni->n", position_m, position_m)}


def _with_model(left_e: Floats, findings: Findings) -> Floats:
    """T_rr = sum (l + 1)(l + 2) T_l / r^2 at the mean radius, in the cells that have data."""
    whole = findings.subtracted
    field = disturbing_field(whole.to_degree(min(whole.max_degree, _HIGHEST_DEGREE)))
    radius_m = float(findings.solution.geometry.radius_m.mean())
    l = np.arange(field.max_degree + 1)[:, None]
    factor = (l + 1) * (l + 2) / radius_m**2 * EOTVOS_PER_S2
    grid = np.radians(latitudes_deg(_FIELD_ROWS)), np.radians(longitudes_deg(_FIELD_ROWS))
    model_e = sphere_grid(replace(field, c=field.c * factor, s=field.s * factor), *grid, radius_m)
    return model_e + np.kron(left_e, np.ones((_FIELD_ROWS // len(left_e),) * 2))


def _torus(findings: Findings) -> list[Raster]:
    columns = _TORUS_COLUMNS
    seconds: dict[str, Floats] = {}
    for arcs in findings.arcs:
        if arcs.quantity == "gravity":  # the epochs of the energy balance again
            continue
        stride = max(int(_TORUS_STEP_S / arcs.step_s), 1)
        u, node = torus_angles_rad(arcs.position_itrs_m[::stride], arcs.normal_itrs[::stride])
        # Those angles count from the northern turning point, and these from the ascending node.
        row = cell_of((u + np.pi / 2) % (2 * np.pi), 2 * np.pi, 0, _TORUS_ROWS)
        cells = row * columns + cell_of((node + np.pi / 2) % (2 * np.pi), 0, 2 * np.pi, columns)
        counts = np.bincount(cells, minlength=_TORUS_ROWS * columns).reshape(-1, columns)
        name = "gradients" if arcs.quantity == "tensor" else "orbit"
        seconds[name] = seconds.get(name, 0.0) + counts * stride * arcs.step_s
    x = Axis(label="Longitude of the node", unit="°", low=-180, high=180)
    y = Axis(label="Argument of latitude", unit="°", low=0, high=360)
    return [
        Raster.of(
            np.where(total_s > 0, total_s, np.nan),
            Axis(label="Data in the cell", unit="s", low=0, high=total_s.max()),
            "sequential",
            name,
            (x, y),
        )
        for name, total_s in sorted(seconds.items())
    ]
