"""An Excel workbook as the text of a table, so that every reader of tables takes it."""

import csv
import datetime
import io
import warnings
import zipfile
from collections.abc import Iterator
from itertools import chain, islice
from typing import IO, Any

from quicklook.errors import InputError

MARK = "xl/workbook.xml"
"""The member that tells a workbook from another zip archive."""

_LOOKED_AT_ROWS = 200
"""A sheet without numbers in as many rows is a cover or notes."""


class WorkbookError(InputError):
    """The workbook gives no single table."""


class Workbook:
    """The sheet that has rows of numbers, as CSV with the values that Excel last computed."""

    def __init__(self, name: str, file: IO[bytes]) -> None:
        self._name, self._lines, self._left = name, self._read_lines(file), b""

    def read(self, size: int) -> bytes:
        try:
            with warnings.catch_warnings(action="ignore"):  # of styles and the like, not of values
                self._left = self._left or "".join(islice(self._lines, 1000)).encode()
        except InputError:
            raise
        except (ValueError, LookupError, TypeError, SyntaxError, zipfile.BadZipFile) as error:
            raise WorkbookError(f"{self._name}: the workbook is damaged ({error})") from None
        data, self._left = self._left[:size], self._left[size:]
        return data

    def _read_lines(self, file: IO[bytes]) -> Iterator[str]:
        from openpyxl import load_workbook

        tables = {}
        for sheet in load_workbook(file, read_only=True, data_only=True).worksheets:
            sheet.reset_dimensions()  # some programs state too small a range
            rows = sheet.iter_rows(values_only=True)
            head = list(islice(rows, _LOOKED_AT_ROWS))
            if sheet.sheet_state == "visible" and any(map(_has_numbers, head)):
                tables[sheet.title] = max(map(len, head)), chain(head, rows)
        if len(tables) != 1:
            held = f"several sheets of numbers ({', '.join(tables)}); save one alone"
            raise WorkbookError(
                f"{self._name}: the workbook has {held if tables else 'no numbers'}"
            )
        ((width, rows),) = tables.values()
        for row in rows:
            line = io.StringIO()
            cells = [*map(_text, row), *[""] * (width - len(row))]
            csv.writer(line, lineterminator="\n").writerow(cells)
            yield line.getvalue()


def _has_numbers(row: tuple[Any, ...]) -> bool:
    """Numbers and angles may be stored as text."""
    return sum(_text(cell).lstrip("+-.NSEW")[:1].isdigit() for cell in row) > 1


def _text(cell: Any) -> str:
    if isinstance(cell, datetime.datetime) and cell.time() == datetime.time():
        return cell.date().isoformat()  # so that a column with the time of day can follow
    return "" if cell is None else " ".join(str(cell).split())
