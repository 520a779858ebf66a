"""The numeric variables of a netCDF file: classic through SciPy, netCDF-4 through h5netcdf."""

import importlib
import io
from collections.abc import Iterable, Mapping
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np
from scipy.io import netcdf_file

from quicklook.errors import InputError
from quicklook.formats.netcdf import Variable
from quicklook.formats.streams import open_members

MARKS = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")

_UNWRITTEN = 1e30
"""netCDF fills what was never written with 9.97e36."""

Contents = tuple[dict[str, Variable], dict[str, str]]


def read_netcdf(path: Path) -> Contents:
    """The variables, unpacked and with NaN where they are empty; and the file's attributes."""
    with closing(open_members(path)) as members:
        data = next(members).stream.read()
    if data.startswith(b"CDF\x05"):
        raise InputError(f"{path}: CDF-5 is not read; convert it with nccopy -k nc4")
    try:
        return (_classic if data.startswith(b"CDF") else _hdf5)(io.BytesIO(data))
    except (ValueError, TypeError, IndexError, KeyError, OSError, MemoryError) as error:
        raise InputError(f"{path}: the netCDF file is damaged or cut off ({error})") from None


def _classic(stream: io.BytesIO) -> Contents:
    with netcdf_file(stream) as dataset:
        own = ((k, v.dimensions, v.data, v._attributes) for k, v in dataset.variables.items())
        return _contents(own, dataset._attributes)


def _hdf5(stream: io.BytesIO) -> Contents:
    with importlib.import_module("h5netcdf").File(stream, "r") as dataset:
        own = ((k, v.dimensions, v[...], dict(v.attrs)) for k, v in dataset.variables.items())
        return _contents(own, dataset.attrs)


def _contents(
    found: Iterable[tuple[str, tuple[str, ...], Any, Mapping[str, Any]]],
    attributes: Mapping[str, Any],
) -> Contents:
    variables = {}
    for key, dimensions, data, own in found:
        if (stored := np.asarray(data)).dtype.kind not in "fiu":
            continue
        empty = [np.ravel(own[word]) for word in ("_FillValue", "missing_value") if word in own]
        values = stored.astype(float)
        values[np.isin(stored, np.concatenate([[], *empty])) | (abs(values) > _UNWRITTEN)] = np.nan
        values = values * own.get("scale_factor", 1.0) + own.get("add_offset", 0.0)
        variables[key] = Variable(tuple(dimensions), np.asarray(values), _texts(own))
    return variables, _texts(attributes)


def _texts(attributes: Mapping[str, Any]) -> dict[str, str]:
    return {
        key: value.decode(errors="replace") if isinstance(value, bytes) else value
        for key, value in attributes.items()
        if isinstance(value, bytes | str)
    }
