"""A table as people save it: any delimiter, a title above the headings, comments, blank lines."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, compress, islice

import numpy as np
import structlog

from quicklook.arrays import Bools, Floats
from quicklook.data.series import BLOCK_EPOCHS
from quicklook.errors import InputError
from quicklook.formats.measurements.plausible import LARGEST_VALUE
from quicklook.formats.numbers import looks_cut
from quicklook.formats.tables.columns import Column, parse_column
from quicklook.formats.tables.dialect import Dialect, count_values, join_quoted
from quicklook.formats.tables.layout import (
    Layout,
    NoTableError,
    find_layout,
    index_of,
    is_numbers,
    take_head,
)

__all__ = ["Block", "NoTableError", "Table"]

log = structlog.get_logger()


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

    def where(self, keep: Sequence[bool] | Bools) -> "Block":
        return Block(self.table, list(compress(self.lines, keep)), list(compress(self.rows, keep)))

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
    """The columns of a table, and its rows in blocks. `mapping` names or numbers columns.

    A format with fixed columns gives their `headings`, and its lines from number `first_line`.
    """

    def __init__(
        self,
        lines: Iterator[str],
        name: str,
        mapping: Mapping[str, str | int],
        headings: str | None = None,
        first_line: int = 1,
    ) -> None:
        self.name = name
        lines = join_quoted(lines)
        head = take_head(lines)
        if headings is None:
            layout = find_layout(head, mapping, name)
        else:
            layout = Layout(Dialect(None), headings.split())
        labels, rows = layout.labels, layout.rows(head)
        self.dialect, self._no_data = layout.dialect, layout.no_data
        self.first_row = rows[0] if rows else []
        self.has_headings = labels is not None
        if labels is None:
            self.columns = [Column(f"column {n + 1}") for n in range(len(self.first_row))]
        else:
            self.columns = [parse_column(label) for label in labels]
        fitting = [row for row in rows if len(row) == len(self.columns) and count_values(row) > 1]
        regular = max(len(fitting) if labels else 0, sum(map(is_numbers, rows)))
        self.is_regular = 2 * regular > len(rows)
        """False for prose that merely has numbers in it."""
        self.commented_rows = sum(map(self._is_commented_row, head[: layout.start]))
        """How many comments, of those that were passed, have the form of a row."""
        self._mapped = {quantity: self._resolve(wanted) for quantity, wanted in mapping.items()}
        self._lines = enumerate(chain(head[layout.start :], lines), layout.start + first_line)

    def _is_commented_row(self, line: str) -> bool:
        cells = self.dialect.split(line) if line.lstrip().startswith("#") else []
        return len(cells) == len(self.columns) and count_values(cells) > 1

    def _resolve(self, wanted: str | int) -> int | None:
        """None for a name that is not here: one mapping serves the tables of several kinds."""
        if isinstance(wanted, int):
            return wanted - 1 if wanted <= len(self.columns) else None
        return index_of(wanted, [column.label for column in self.columns])

    def has(self, quantity: str) -> bool:
        """Whether a heading names the quantity."""
        return any(quantity in column.quantities for column in self.columns)

    def is_mapped(self, quantity: str) -> bool:
        """Whether the user chose the quantity's column."""
        return self._mapped.get(quantity) is not None

    def find(self, quantity: str) -> int | None:
        """The index of the column that holds a quantity."""
        found = self.candidates(quantity)
        if len(found) > 1 and quantity != "time":
            first, second = (self.columns[i].label for i in found[:2])
            raise InputError(
                f"{self.name}: both {first!r} and {second!r} could be {quantity}; "
                f"choose with --columns {quantity}=NUMBER"
            )
        return found[0] if found else None

    def candidates(self, quantity: str) -> list[int]:
        """The column that the user chose, or else all whose headings name the quantity."""
        if (chosen := self._mapped.get(quantity)) is not None:
            return [chosen]
        found = [i for i, column in enumerate(self.columns) if quantity in column.quantities]
        return [i for i in found if i not in self._mapped.values()]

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
            if self._no_data.match(line):
                self.commented_rows += self._is_commented_row(line)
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


def _is_cut(cells: list[str], above: list[str]) -> bool:
    """Only long numbers with exponents tell: typed tables mix 1e-3 and 0.5 freely."""
    last, last_above = cells[-1].strip(), above[-1].strip()
    return len(cells) == len(above) and len(last_above) > 10 and looks_cut(last, last_above)
