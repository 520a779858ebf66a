"""A table's geoid heights: as they stand, or as the ellipsoidal less the levelled height."""

import numpy as np

from quicklook.arrays import Floats
from quicklook.errors import InputError
from quicklook.formats.tables.table import Block

_UNITS_M = {"m": 1.0, "cm": 0.01, "mm": 0.001}
_LARGEST_M = 150.0
"""The geoid stays within 110 m of the ellipsoid."""
_ROUNDING_M = 0.1
"""N and h - H of the same points differ by no more, if each has at least one decimal."""
_PAIR = ("ellipsoidal_height", "levelled_height")


def read_geoid_height_m(block: Block) -> Floats:
    """The user's choice of columns comes first. Where a table has both forms, they must agree."""
    table = block.table
    if table.is_mapped("geoid_height"):
        return _difference_m(block, table.need("geoid_height"))
    if any(map(table.is_mapped, _PAIR)):
        return _difference_m(block, table.need(*_PAIR))
    named = table.candidates("geoid_height")
    given = [column for column in named if not _is_count(block, column)]
    has_pair = all(len(table.candidates(quantity)) == 1 for quantity in _PAIR)
    if not given and table.candidates("levelled_height"):
        return _difference_m(block, table.need(*_PAIR))
    if named and not given:
        label = table.columns[named[0]].label
        raise InputError(
            f"{table.name}: {label}: holds whole numbers, as a count does; "
            f"if they are geoid heights, give --columns geoid_height={label}"
        )
    (column,) = given if len(given) == 1 else table.need("geoid_height")
    geoid_m = _difference_m(block, [column])
    if has_pair:
        _check_agreement(block, column, geoid_m)
    return geoid_m


def _is_count(block: Block, column: int) -> bool:
    """Under the heading n, whole numbers or names are more likely a row number than a height."""
    if block.table.columns[column].label.lower() != "n":
        return False
    return all(cell.strip().lstrip("#").isdecimal() for cell in block.cells(column))


def _heights_m(block: Block, columns: list[int]) -> Floats:
    factors = [block.table.factor(column, _UNITS_M, 1.0) for column in columns]
    return block.numbers(columns) * factors


def _difference_m(block: Block, columns: list[int]) -> Floats:
    """The first column less the second, if there is one."""
    heights_m = _heights_m(block, columns)
    for column, values in zip(columns, heights_m.T, strict=True):
        block.require(np.isfinite(values), column, "is no height: the cell is empty or not given")
    geoid_m = np.asarray(heights_m[:, 0] - heights_m[:, 1:].sum(axis=1))
    less = "".join(f"less {block.table.columns[column].label} " for column in columns[1:])
    block.require(np.abs(geoid_m) < _LARGEST_M, columns[0], f"{less}is no geoid height in metres")
    return geoid_m


def _check_agreement(block: Block, column: int, geoid_m: Floats) -> None:
    table = block.table
    pair = table.need(*_PAIR)
    try:
        misfit_m = np.abs(_heights_m(block, pair) @ [1, -1] - geoid_m)
    except InputError:
        return  # they are not needed, so they need not be readable
    if 2 * np.count_nonzero(misfit_m > _ROUNDING_M) > np.isfinite(misfit_m).sum():
        n, h, levelled = (table.columns[index].label for index in (column, *pair))
        raise InputError(
            f"{table.name}: {n} is not {h} less {levelled}; choose with --columns "
            f"geoid_height={column + 1} or ellipsoidal_height={pair[0] + 1}"
        )
