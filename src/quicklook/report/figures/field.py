"""The solved field on the map and coefficient by coefficient."""

import numpy as np

from quicklook.arrays import Floats
from quicklook.earth.normal import NORMAL_FIELD
from quicklook.harmonics.model import GravityModel
from quicklook.monitor.findings import Findings
from quicklook.report.figures.geoid_error import geoid_error_map
from quicklook.report.figures.shapes import Axis, Panels, Raster, about_zero, panel
from quicklook.report.functionals import disturbing_field, geoid_grid_m
from quicklook.solve.normals import unknowns

_ROWS = (180, 270)
"""The fewest and the most parallels of a map."""


def model_panels(model: GravityModel) -> Panels:
    """What a model's file alone gives."""
    geoid_m = _geoid_m(model)
    geoid = Raster.of(geoid_m, about_zero("Geoid height", "m", geoid_m, 1), "diverging")
    caption = f"Over the WGS84 ellipsoid, to degree {model.max_degree}."
    errors = []
    if model.sigma_c is not None and (known := model.sigma_c[model.sigma_c > 0]).size:
        high = max(known.max(), 2 * known.min())
        axis = Axis(label="Standard deviation", scale="log", low=known.min(), high=high)
        errors.append(order_triangle(model.sigma_c, axis))
    return panel("geoid", "Geoid", caption, [geoid]) | panel(
        "errors", "Formal errors", "Of each coefficient. The polar gap spoils low orders.", errors
    )


def field_panels(findings: Findings) -> Panels:
    """A field that has not converged is not shown, as it is not written."""
    if not findings.solution.converged:
        return {}
    model, estimate, degree = findings.model, findings.solution.estimate, findings.max_degree
    differences = {}
    if findings.truth is not None:
        differences["truth"] = model - findings.truth.to_degree(degree)
    if disturbing_field(findings.reference).c.any() or not findings.previous.max_degree:
        differences["reference"] = model.with_coefficients(estimate.x)
    if findings.previous.max_degree:
        change = estimate.x - findings.previous.resized(degree)
        differences["last cycle"] = model.with_coefficients(change)
    views = []
    for name, difference in differences.items():
        height_m = _geoid_m((NORMAL_FIELD + difference).to_degree(degree))
        # The polar gap would set the scale, and hide the rest.
        axis = about_zero("Difference", "m", height_m[abs(latitudes_deg(len(height_m))) < 80])
        views.append(Raster.of(height_m, axis, "diverging", name))
    members, rows = findings.solution.ensemble.members, _rows(degree)
    error_map, caption = geoid_error_map(members, latitudes_deg(rows), longitudes_deg(rows))
    of_model = model_panels(model)
    coefficients = of_model["errors"].views if "errors" in of_model else []
    for view in coefficients:
        view.name = "Coefficients"
    share = Axis(label="Share of the regularisation", unit="%", scale="log", low=0.01, high=100)
    return (
        of_model
        | panel("errors", "Errors", caption, [error_map, *coefficients])
        | panel("geoid-difference", "Geoid difference", "This solution less the one named.", views)
        | panel(
            "contributions",
            "Contributions",
            "How much of each coefficient comes from the regularisation, and not from the data.",
            [order_triangle(100 * findings.solution.contribution, share)],
        )
    )


def latitudes_deg(rows: int) -> Floats:
    """The middles of a map's rows."""
    return 90 - (np.arange(rows) + 0.5) * 180 / rows


def longitudes_deg(rows: int) -> Floats:
    """The middles of the columns of a map with so many rows."""
    return (np.arange(2 * rows) + 0.5) * 180 / rows - 180


def _rows(max_degree: int) -> int:
    return int(np.clip(1.2 * max_degree, *_ROWS))


def _geoid_m(model: GravityModel) -> Floats:
    rows = _rows(model.max_degree)
    return geoid_grid_m(model, latitudes_deg(rows), longitudes_deg(rows))


def order_triangle(values: Floats, value: Axis) -> Raster:
    """From [l, m], which holds for C and S alike."""
    edge = len(values) - 0.5
    cosine = np.where(unknowns(len(values) - 1) > 0, values, np.nan)
    x = Axis(label="Order (sine < 0 ≤ cosine)", scale="whole", low=-edge, high=edge)
    y = Axis(label="Degree", scale="whole", low=edge, high=1.5)
    raster = Raster.of(np.hstack([cosine[:, :0:-1], cosine])[2:], value, "sequential", axes=(x, y))
    raster.grey_gaps = False
    return raster
