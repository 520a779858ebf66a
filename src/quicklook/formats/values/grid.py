"""Values from a netCDF file: a grid over latitude and longitude, or points along one dimension."""

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from quicklook.arrays import Floats
from quicklook.data.sources import Values
from quicklook.errors import InputError
from quicklook.formats.models.icgem import parse_header
from quicklook.formats.netcdf import Variable
from quicklook.formats.settings import InputSettings
from quicklook.formats.tables.columns import parse_column
from quicklook.formats.values.names import Name, pair_up, parse_name
from quicklook.formats.values.netcdf import read_netcdf
from quicklook.formats.values.samples import RADIUS_M, Places, needs_height, to_values

_HEIGHT = re.compile(r"(h|height|altitude|alt|ellipsoidal_height)(_k?m)?", re.IGNORECASE)
_STATED_HEIGHT = re.compile(r"\bat (\d+\.?\d*) km\b")
"""In a long name, as `quicklook grid` writes it."""


def read_grid(path: Path, settings: InputSettings) -> list[Values]:
    """One set of values for each variable that names a quantity. Coordinates are as in tables."""
    file = str(path)
    variables, attributes = read_netcdf(path)
    axes = {axis: _axis(variables, axis) for axis in ("lat", "lon", "radius")}
    axes["height"] = next(filter(_HEIGHT.fullmatch, variables), None)
    if axes["lat"] is None or axes["lon"] is None:
        raise InputError(f"{file}: no latitude and longitude among {', '.join(variables)[:120]}")
    keys = [key for key in variables if key not in axes.values()]
    names = {index: _name(key, variables[key]) for index, key in enumerate(keys)}
    stated = parse_header([f"tide_system {attributes.get('tide_system', 'unknown')}"], file)
    system = stated.tide_system
    system = (settings.model_tide_system or system) if system == "unknown" else system
    found = []
    for index, errors in pair_up(names, file).items():
        name, variable = names[index], variables[keys[index]]
        assert name.quantity is not None
        at = _places(file, name, variable, {a: (k, variables[k]) for a, k in axes.items() if k})
        numbers, sigma = variable.values.ravel() * name.factor(name.quantity, file), None
        if errors is not None:
            factor = (names[errors] if names[errors].unit else name).factor(name.quantity, file)
            sigma = _spread(file, keys[errors], variables[keys[errors]], variable) * factor
            if not np.all((sigma > 0) | np.isnan(numbers)):
                raise InputError(f"{file}: {keys[errors]}: a standard deviation is not above zero")
        found.append(to_values(file, name, at, numbers, sigma, system))
    return found


def _axis(variables: Mapping[str, Variable], axis: str) -> str | None:
    """By its name, or by the unit that CF gives it."""
    unit = {"lat": "degrees_north", "lon": "degrees_east"}.get(axis, "")
    named = [key for key in variables if axis in parse_column(key).quantities]
    named += [key for key, v in variables.items() if unit and v.attributes.get("units") == unit]
    return named[0] if named else None


def _name(key: str, variable: Variable) -> Name:
    """From the variable's own name, or else from what its attributes call it."""
    unit, long_name = (variable.attributes.get(word, "") for word in ("units", "long_name"))
    labels = (key, variable.attributes.get("standard_name", ""), long_name)
    names = [parse_name(f"{label} [{unit}]" if unit else label) for label in labels]
    name = next((name for name in names if name.quantity or name.is_sigma), names[0])
    return replace(name, label=key, is_disturbing=name.is_disturbing or "disturbing" in long_name)


def _places(
    file: str, name: Name, variable: Variable, axes: Mapping[str, tuple[str, Variable]]
) -> Places:
    spanned = {dimension for _, axis in axes.values() for dimension in axis.dimensions}
    for dimension, size in zip(variable.dimensions, variable.values.shape, strict=True):
        if size > 1 and dimension not in spanned:
            raise InputError(f"{file}: {name.label}: varies with {dimension}; give one layer")

    def along(axis: str) -> Floats:
        key, own = axes[axis]
        unit = own.attributes.get("units") or parse_column(key).unit or ""
        factor = {"km": 1e3, "rad": 180 / np.pi, "radians": 180 / np.pi}.get(unit.lower(), 1.0)
        return _spread(file, key, own, variable) * factor

    lat_deg, lon_deg = along("lat"), along("lon")
    if not (np.all(abs(lat_deg) <= 90) and np.all(abs(lon_deg) <= 720)):
        raise InputError(f"{file}: a latitude or longitude is missing, or out of range")
    key, lat = axes["lat"]
    other = "geodetic" if "radius" in axes else "geocentric"
    if other in f"{key} {lat.attributes.get('long_name', '')}".lower():
        raise InputError(
            f"{file}: {key}: a geocentric latitude goes with a radius, a geodetic one with a height"
        )
    stated = _STATED_HEIGHT.search(variable.attributes.get("long_name", ""))
    if "radius" in axes:
        at = Places(lat_deg, lon_deg, along("radius"))
    elif "height" in axes:
        at = Places.geodetic(lat_deg, lon_deg, along("height"))
    elif stated or not needs_height(name):
        at = Places.geodetic(lat_deg, lon_deg, 1e3 * float(stated[1]) if stated else 0.0)
    else:
        raise InputError(f"{file}: {name.label}: needs a variable radius or height")
    if not np.all((at.radius_m >= RADIUS_M[0]) & (at.radius_m <= RADIUS_M[1])):
        raise InputError(f"{file}: a radius or height is not between the ground and 2000 km up")
    return at


def _spread(file: str, key: str, own: Variable, like: Variable) -> Floats:
    """A variable's value at each element of another."""
    sizes = {d: size for d, size in zip(own.dimensions, own.values.shape, strict=True) if size > 1}
    if not sizes.keys() <= set(like.dimensions):
        raise InputError(f"{file}: {key}: its dimensions are not those of the values")
    order = np.argsort([like.dimensions.index(dimension) for dimension in sizes])
    shaped = (
        own.values.squeeze().transpose(order).reshape([sizes.get(d, 1) for d in like.dimensions])
    )
    return np.broadcast_to(shaped, like.values.shape).ravel()
