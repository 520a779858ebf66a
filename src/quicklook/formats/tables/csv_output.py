"""Columns as CSV, with every digit that a number has."""

import csv
from collections.abc import Iterable, Sequence
from typing import Any, TextIO

import numpy as np

from quicklook.data.series import BLOCK_EPOCHS


def write_csv(file: TextIO, columns: Iterable[tuple[str, Sequence[Any] | np.ndarray]]) -> None:
    """A heading and the cells of each column, which are all of one length."""
    labels, cells = zip(*columns, strict=True)
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(labels)
    for start in range(0, len(cells[0]), BLOCK_EPOCHS):
        block = [column[start : start + BLOCK_EPOCHS] for column in cells]
        plain = [part.tolist() if isinstance(part, np.ndarray) else part for part in block]
        writer.writerows(zip(*plain, strict=True))
