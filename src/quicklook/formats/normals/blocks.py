"""The blocks of a SINEX file, as they stand (IERS, SINEX version 2.02)."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TextIO

import numpy as np

from quicklook.arrays import Floats
from quicklook.errors import InputError
from quicklook.formats.numbers import parse_number
from quicklook.formats.text import read_lines

HEAD = re.compile(r"\s*%=SNX", re.IGNORECASE)

_VECTORS = ("SOLUTION/ESTIMATE", "SOLUTION/APRIORI", "SOLUTION/NORMAL_EQUATION_VECTOR")
_MATRICES = ("SOLUTION/NORMAL_EQUATION_MATRIX", "SOLUTION/MATRIX_ESTIMATE")
_MOST_PARAMETERS = 15_000
"""Degree 120 and a few more: each copy of the matrix takes 1.8 GB."""
_EPOCH = re.compile(r"\d{2,4}:\d{3}:\d{5}")

Lines = Iterator[tuple[int, str]]


@dataclass(frozen=True)
class Entry:
    """One line of a vector."""

    term: tuple[int, int, int] | None
    """Degree, order, and 0 for C or 1 for S; None for a parameter of another kind."""
    value: float


@dataclass
class Sinex:
    """What a file holds of a solution. Vectors go by the index of the parameter, from 0."""

    header: str
    titles: set[str] = field(default_factory=set)
    comments: dict[int, str] = field(default_factory=dict)
    statistics: dict[str, float] = field(default_factory=dict)
    vectors: dict[str, dict[int, Entry]] = field(default_factory=dict)
    matrix_title: str = ""
    matrix: Floats | None = None
    """Both triangles, of the normal matrix if there is one and else of the estimate's."""


def read_blocks(text: TextIO, name: str) -> Sinex:
    """Every block must be closed, so a file that is cut off is refused."""
    lines: Lines = enumerate(read_lines(text, name), 1)
    header = next((line for _, line in lines if line.strip()), "")
    if not HEAD.match(header):
        raise InputError(f"{name}: not SINEX: it does not begin with %=SNX")
    sinex = Sinex(header)
    for _, line in lines:
        if HEAD.match(line):
            raise InputError(f"{name}: holds several SINEX files; give each by itself")
        if not line.startswith("+"):
            continue
        title = " ".join(line[1:].upper().split())
        kind, body = title.partition(" ")[0], _body(lines, title, name)
        sinex.titles.add(kind)
        if kind == "FILE/COMMENT":
            sinex.comments |= dict(body)
        elif kind == "SOLUTION/STATISTICS":
            sinex.statistics |= dict(_statistic(*numbered, name) for numbered in body)
        elif kind in _VECTORS:
            sinex.vectors[kind] = _vector(body, name)
        elif kind in _MATRICES and not sinex.matrix_title.startswith(_MATRICES[0]):
            sinex.matrix_title, sinex.matrix = title, _matrix(body, _size(sinex, name), name)
        else:
            for _ in body:
                pass
    return sinex


def _body(lines: Lines, title: str, name: str) -> Lines:
    for number, line in lines:
        if line[0] == "-" and line[1:2].isalpha():
            return
        if line[0] == "+" and line[1:2].isalpha():
            raise InputError(f"{name}: line {number}: {title} has not ended")
        if not line.endswith("\n"):
            break
        if line[0] != "*" and not line.isspace():
            yield number, line
    raise InputError(f"{name}: is cut off within {title}")


def _size(sinex: Sinex, name: str) -> int:
    size = max((max(vector, default=-1) + 1 for vector in sinex.vectors.values()), default=0)
    if not size:
        raise InputError(f"{name}: the matrix comes before any list of its parameters")
    if size > _MOST_PARAMETERS:
        raise InputError(
            f"{name}: {size} parameters need {8e-9 * size**2:.1f} GB for each copy of the matrix;"
            f" at most {_MOST_PARAMETERS} are read"
        )
    return size


def _statistic(number: int, line: str, name: str) -> tuple[str, float]:
    *label, value = line.upper().split()
    try:
        return " ".join(label), parse_number(value)
    except ValueError:
        raise InputError(f"{name}: line {number}: {value!r} is not a number") from None


def _vector(body: Lines, name: str) -> dict[int, Entry]:
    entries = {}
    for number, line in body:
        try:
            index, entry = _entry(line)
        except (ValueError, IndexError):
            cause = f"not a parameter with its value: {line.strip()[:80]!r}"
            raise InputError(f"{name}: line {number}: {cause}") from None
        if index in entries:
            raise InputError(f"{name}: line {number}: parameter {index + 1} is given twice")
        entries[index] = entry
    return entries


def _entry(line: str) -> tuple[int, Entry]:
    """Fields may be blank, so they are counted from the epoch: unit, constraint, value."""
    before, after = (part.split() for part in _EPOCH.split(line, maxsplit=1))
    index, kind, term = int(before[0]) - 1, before[1].upper(), None
    value = parse_number(after[1 if after[0].isdecimal() else 2])
    if kind in ("CN", "SN"):
        term = int(before[2]), int(before[-1]), int(kind == "SN")
    if index < 0 or not np.isfinite(value) or (term and not 0 <= term[1] <= term[0]):
        raise ValueError(line)
    return index, Entry(term, value)


def _matrix(body: Lines, size: int, name: str) -> Floats:
    """Either triangle; elements that are left out are zero."""
    matrix = np.zeros((size, size))
    for number, line in body:
        cells = line.split()
        try:
            row, column = int(cells[0]) - 1, int(cells[1]) - 1
            try:
                values = list(map(float, cells[2:]))
            except ValueError:
                values = list(map(parse_number, cells[2:]))
            if not (values and 0 <= row < size and 0 <= column <= size - len(values)):
                raise ValueError(line)
        except (ValueError, IndexError):
            cause = f"not elements of a matrix of {size} parameters: {line.strip()[:80]!r}"
            raise InputError(f"{name}: line {number}: {cause}") from None
        matrix[row, column : column + len(values)] = values
    if not np.isfinite(matrix).all():
        raise InputError(f"{name}: the matrix holds a value that is not finite")
    return np.where(matrix != 0, matrix, matrix.T)
