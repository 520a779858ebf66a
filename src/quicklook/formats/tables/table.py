"""A table as people save it: any delimiter, a title above the headings, comments, blank lines."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, islice

import numpy as np
import structlog

from quicklook.arrays import Bools, Floats
from quicklook.data.series import BLOCK_EPOCHS
from quicklook.errors import InputError
from quicklook.formats.measurements.plausible import LARGEST_VALUE
from quicklook.formats.numbers import looks_cut
from quicklook.formats.tables.columns import Column, is_unit, parse_column
from quicklook.formats.tables.dialect import Dialect, count_values, join_quoted, sniff

_FILLED_HEAD_LINES, _MAX_HEAD_LINES = 120, 2000
# Blank lines, comments and rules. #N/A and #DIV/0! are a spreadsheet's cells, not comments.
_NO_DATA = re.compile(
    r"""[\s,;|"\x1a]*($|#(?!N/A|[A-Z/0]+[!?])|%|//|```|(end_of_head)?[-=+*_|:\s]{5,}$)"""
)

log = structlog.get_logger()


class NoTableError(InputError):
    """The text holds no rows of numbers at all."""


@dataclass(frozen=True)
class Block:
    """Consecutive rows of a table, each as wide as its headings."""

    table: "Table"
    lines: Sequence[int]
    rows: Sequence[list[str]]

    def __len__(self) -> int:
        return len(self.rows)

    def error(self, row: int, column: int, cause: str) -> InputError:
        label = self.table.columns[column].label
        return InputError(f"{self.table.name}: line {self.lines[row]}: {label}: {cause}")

    def require(self, good: Bools, column: int, cause: str) -> None:
        """Refuse the first cell of a column that is not good."""
        if not good.all():
            row = int(np.argmin(good))
            raise self.error(row, column, f"{self.rows[row][column].strip()[:40]!r} {cause}")

    def cells(self, column: int) -> list[str]:
        return [row[column] for row in self.rows]

    def numbers(self, columns: Sequence[int | None]) -> Floats:
        """(rows, columns); NaN for an empty cell, and for a column that is None."""
        values = np.full((len(self), len(columns)), np.nan)
        for place, column in enumerate(columns):
            if column is not None:
                values[:, place] = self._numbers(column)
        return np.where(np.abs(values) < LARGEST_VALUE, values, np.nan)

    def _numbers(self, column: int) -> list[float]:
        dialect, cells = self.table.dialect, self.cells(column)
        values: list[float] = []
        try:
            if dialect.decimal == ".":
                return list(map(float, cells))
        except ValueError:
            pass  # The slow way knows more spellings, and finds the cell at fault.
        try:
            values.extend(map(dialect.number, cells))
        except ValueError as error:
            raise self.error(len(values), column, str(error)) from None
        return values


class Table:
    """The columns of a table, and its rows in blocks. `mapping` names or numbers columns."""

    def __init__(self, lines: Iterator[str], name: str, mapping: Mapping[str, str | int]) -> None:
        self.name = name
        lines = join_quoted(lines)
        head = _head(lines)
        self.dialect = sniff([line for line in head if not _NO_DATA.match(line)])
        labels, start = _find_headings(head, self.dialect, mapping, name)
        self.first_row = self.dialect.split(head[start])
        self.has_headings = labels is not None
        if labels is None:
            self.columns = [Column(f"column {n + 1}") for n in range(len(self.first_row))]
        else:
            self.columns = [parse_column(label) for label in labels]
        rows = [self.dialect.split(line) for line in head[start:] if not _NO_DATA.match(line)]
        fitting = [row for row in rows if len(row) == len(self.columns) and count_values(row) > 1]
        regular = max(len(fitting) if labels else 0, sum(map(_is_numbers, rows)))
        self.is_regular = 2 * regular > len(rows)
        """False for prose that merely has numbers in it."""
        self._mapped = {quantity: self._resolve(wanted) for quantity, wanted in mapping.items()}
        self._lines = enumerate(chain(head[start:], lines), start + 1)

    def _resolve(self, wanted: str | int) -> int | None:
        """None for a name that is not here: one mapping serves the tables of several kinds."""
        if isinstance(wanted, int):
            return wanted - 1 if wanted <= len(self.columns) else None
        return _index_of(wanted, [column.label for column in self.columns])

    def has(self, quantity: str) -> bool:
        """Whether a heading names the quantity."""
        return any(quantity in column.quantities for column in self.columns)

    def find(self, quantity: str) -> int | None:
        """The index of the column that holds a quantity."""
        if self._mapped.get(quantity) is not None:
            return self._mapped[quantity]
        found = [i for i, column in enumerate(self.columns) if quantity in column.quantities]
        found = [i for i in found if i not in self._mapped.values()]
        if len(found) > 1 and quantity != "time":
            first, second = (self.columns[i].label for i in found[:2])
            raise InputError(
                f"{self.name}: both {first!r} and {second!r} could be {quantity}; "
                f"choose with --columns {quantity}=NUMBER"
            )
        return found[0] if found else None

    def need(self, *quantities: str) -> list[int]:
        """As `find`, for columns that must be there."""
        found = [self.find(quantity) for quantity in quantities]
        if absent := [q for q, index in zip(quantities, found, strict=True) if index is None]:
            raise self.lacks(", ".join(absent), absent[0])
        return [index for index in found if index is not None]

    def lacks(self, what: str, example: str) -> InputError:
        labels = ", ".join(column.label for column in self.columns)[:120]
        among = f"among {labels}" if self.has_headings else "and no headings that are known"
        return InputError(
            f"{self.name}: no column for {what} {among}; "
            f"name or number it with --columns {example}=COLUMN (input.columns)"
        )

    def factor(self, column: int, factors: Mapping[str, float], default: float) -> float:
        """The factor of the unit that a column states."""
        unit = self.columns[column].unit
        if unit is not None and unit not in factors:
            label = self.columns[column].label
            raise InputError(f"{self.name}: {label}: the unit must be {' or '.join(factors)}")
        return default if unit is None else factors[unit]

    def blocks(self) -> Iterator[Block]:
        rows = self._rows()
        while block := list(islice(rows, BLOCK_EPOCHS)):
            yield Block(self, *zip(*block, strict=True))

    def _rows(self) -> Iterator[tuple[int, list[str]]]:
        width, split = len(self.columns), self.dialect.split
        labels = [column.label for column in self.columns]
        above: list[str] = []
        for number, line in self._lines:
            if _NO_DATA.match(line):
                continue
            cells = split(line)
            if not line.endswith("\n") and above and _is_cut(cells, above):
                log.warning("the last line is cut off, and left out", file=self.name, line=number)
                continue
            if len(cells) < width or "".join(cells[width:]).strip():
                raise InputError(
                    f"{self.name}: line {number}: {len(cells)} values for {width} columns"
                )
            if cells[0].strip() == labels[0] and [c.strip() for c in cells[:width]] == labels:
                continue  # files joined end to end repeat their headings
            above = cells
            yield number, cells[:width]


def _head(lines: Iterator[str]) -> list[str]:
    """The first lines, from which the dialect and the headings are found."""
    head, filled = [], 0
    for line in islice(lines, _MAX_HEAD_LINES):
        head.append(line.replace("\0", "\N{REPLACEMENT CHARACTER}"))
        if (filled := filled + (not _NO_DATA.match(line))) == _FILLED_HEAD_LINES:
            break
    return head


def _is_cut(cells: list[str], above: list[str]) -> bool:
    """Only long numbers with exponents tell: typed tables mix 1e-3 and 0.5 freely."""
    last, last_above = cells[-1].strip(), above[-1].strip()
    return len(cells) == len(above) and len(last_above) > 10 and looks_cut(last, last_above)


def _index_of(wanted: str, labels: Sequence[str]) -> int | None:
    """By the exact label; else in any case, and without a unit in brackets."""
    if wanted in labels:
        return labels.index(wanted)
    bare = [re.sub(r"\s*[\[(].*", "", label).casefold() for label in labels]
    return bare.index(wanted.casefold()) if wanted.casefold() in bare else None


def _find_headings(
    head: Sequence[str], dialect: Dialect, mapping: Mapping[str, str | int], name: str
) -> tuple[list[str] | None, int]:
    """The headings, if there are any, and the index of the first row.

    The headings are the line that names most quantities, among those that rows of numbers follow.
    """
    filled = [index for index, line in enumerate(head) if not _NO_DATA.match(line)]
    cells = {index: dialect.split(head[index]) for index in filled}
    rows = [index for index in filled if count_values(cells[index]) > 1]
    if not rows:
        raise NoTableError(f"{name}: holds no rows of numbers")
    wanted = [column for column in mapping.values() if isinstance(column, str)]
    headless_start = next((row for row in rows if _is_numbers(cells[row])), rows[0])
    best: tuple[list[str] | None, int] = (None, headless_start)
    most = 2 if not wanted else 1
    for index, line in enumerate(head[: rows[-1]]):
        if index in rows or not line.strip():
            continue
        below = [other for other in filled if other > index]
        first = next(row for row in rows if row > index)
        alike = [r for r in rows if r < index and len(cells[r]) == len(cells[first])]
        if any(_is_numbers(cells[row]) for row in alike):
            break  # the rows have begun, and this is a remark among them
        labels = _labels(line, dialect, len(cells[first]))
        known = sum(bool(parse_column(label).quantities) for label in labels)
        known += sum(_index_of(column, labels) is not None for column in wanted)
        if known >= most:
            if below[0] != first and all(map(is_unit, units := cells[below[0]])):
                labels, below = _with_units(labels, units), below[1:]
            most, best = known, (labels, below[0])
    return best


def _is_numbers(cells: Sequence[str]) -> bool:
    """Mostly numbers, as a title with a date in it is not."""
    return 2 * count_values(cells) > len(cells)


def _labels(line: str, dialect: Dialect, width: int) -> list[str]:
    line = re.sub(r"^\s*(#+|%+|//)", "", line)
    if dialect.delimiter is not None:
        labels = [label.strip() for label in dialect.split(line)]
        while labels and not labels[-1]:
            labels.pop()
        return labels
    if len(wide := re.split(r"\s{2,}|\t", line.strip())) == width:
        return [label.strip('"') for label in wide]
    words = re.findall(r'"[^"]*"|[^\s\[(]+(?:\s*[\[(][^\])]*[\])])?', line)
    if len(words) > width:  # a date and its time of day are one cell
        words = [word for word in words if word.lower() != "date"]
    return [word.strip('"') for word in words]


def _with_units(labels: list[str], units: list[str]) -> list[str]:
    if len(units) < len(labels):
        return labels
    stated = [unit.strip(" \t\n[]()-") for unit in units]
    return [f"{label} [{u}]" if u else label for label, u in zip(labels, stated, strict=False)]
