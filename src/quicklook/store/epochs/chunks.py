"""The epochs of the packet store, as runs of rows that neither overlap nor cross a tile's edge."""

import math
from collections.abc import Iterable, Iterator
from sqlite3 import Connection
from typing import NamedTuple

import numpy as np

from quicklook.arrays import Floats
from quicklook.data.series import SAME_EPOCH_S, Stream
from quicklook.data.tiles import TILE_S
from quicklook.store.epochs.rows import extent_of, from_bytes, joined, merge, to_bytes
from quicklook.store.epochs.superseding import (
    SHORTEST_STEP_S,
    contradicts,
    is_off_grid,
    meets,
    step_s,
    superseded,
)

# Chunks are disjoint, so only the last one that starts before the span can reach into it.
_OVERLAPPING = """
FROM chunks WHERE stream = :stream AND last_gps_s >= :start AND first_gps_s BETWEEN coalesce(
    (SELECT max(first_gps_s) FROM chunks WHERE stream = :stream AND first_gps_s <= :start), :start
) AND :end ORDER BY first_gps_s
"""

Touched = set[tuple[Stream, int]]
"""The streams and tiles that a transaction has changed."""


class Written(NamedTuple):
    """Epochs that are new, that have other values now, and that went without a successor."""

    added: int
    altered: int = 0
    removed: int = 0


def read(db: Connection, stream: Stream, start_gps_s: float, end_gps_s: float) -> Floats:
    """The rows of all chunks that reach into the span, in order of time."""
    return joined(stream, list(_find(db, stream, start_gps_s, end_gps_s).values()))


def write(db: Connection, stream: Stream, rows: Floats, touched: Touched) -> Written:
    """Merge sorted, distinct `rows` into what is stored, in place of all that they supersede."""
    first_gps_s, last_gps_s = rows[0, 0], rows[-1, 0]
    near = _find(db, stream, first_gps_s - SHORTEST_STEP_S, last_gps_s + SHORTEST_STEP_S)
    if not (old := {key: chunk for key, chunk in near.items() if meets(chunk, rows)}):
        _insert(db, stream, [rows], touched)
        return Written(len(rows))
    earlier = {key for key, chunk in old.items() if contradicts(chunk, rows)}
    if earlier and math.isfinite(step := step_s(rows)):
        # Short chunks of the earlier delivery may lie wholly between two new epochs.
        near = _find(db, stream, first_gps_s - step, last_gps_s + step)
        earlier |= {key for key, chunk in near.items() if is_off_grid(chunk, rows)}
        old |= {key: near[key] for key in earlier - old.keys()}
    span = first_gps_s - SAME_EPOCH_S, last_gps_s + SAME_EPOCH_S
    left = [c[~superseded(c, rows)] if key in earlier else c for key, c in old.items()]
    heads, middles, tails = zip(*(split(chunk, *span) for chunk in left), strict=True)
    merged = merge(stream, joined(stream, middles), rows)
    removed = sum(map(len, old.values())) - sum(map(len, left))
    if merged.added or merged.replaced or removed:
        _delete(db, stream, old, touched)
        # In pieces, so that resending a day in other packets does not snowball into one chunk.
        _insert(db, stream, [*heads, merged.rows, *tails], touched)
    return Written(merged.added, merged.replaced, removed)


def cut_out(
    db: Connection, stream: Stream, start_gps_s: float, end_gps_s: float, touched: Touched
) -> Iterator[Floats]:
    """Delete the epochs with start <= t < end, and give them chunk by chunk."""
    span = {"stream": stream, "start": start_gps_s, "end": end_gps_s}
    for (key,) in db.execute(f"SELECT id {_OVERLAPPING}", span).fetchall():
        query = "SELECT epochs, rows FROM chunks WHERE id = ?"
        chunk = from_bytes(*db.execute(query, (key,)).fetchone())
        before, inside, after = split(chunk, start_gps_s, end_gps_s)
        if len(inside):
            _delete(db, stream, {key: chunk}, touched)
            _insert(db, stream, [before, after], touched)
            yield inside


def split(rows: Floats, start_gps_s: float, end_gps_s: float) -> list[Floats]:
    """The rows before a span, within it, and from its end on."""
    return np.split(rows, np.searchsorted(rows[:, 0], [start_gps_s, end_gps_s]))


def by_tile(rows: Floats) -> list[Floats]:
    if rows[0, 0] // TILE_S == rows[-1, 0] // TILE_S:
        return [rows]
    return np.split(rows, np.flatnonzero(np.diff(rows[:, 0] // TILE_S)) + 1)


def summarise(db: Connection, touched: Touched, revision: int) -> None:
    """Bring the table of tiles up to date with the chunks."""
    for stream, tile in touched:
        db.execute("DELETE FROM tiles WHERE tile = ? AND stream = ?", (tile, stream))
        db.execute(
            "INSERT INTO tiles SELECT ?, stream, sum(epochs), min(first_gps_s), max(last_gps_s), ?"
            " FROM chunks WHERE stream = ? AND first_gps_s >= ? AND first_gps_s < ?"
            " GROUP BY stream",
            (tile, revision, stream, tile * TILE_S, (tile + 1) * TILE_S),
        )
        db.execute("UPDATE tiles SET revision = ? WHERE tile = ?", (revision, tile))


def _find(
    db: Connection, stream: Stream, start_gps_s: float, end_gps_s: float
) -> dict[int, Floats]:
    span = {"stream": stream, "start": float(start_gps_s), "end": float(end_gps_s)}
    found = db.execute(f"SELECT id, epochs, rows {_OVERLAPPING}", span)
    return {key: from_bytes(*chunk) for key, *chunk in found}


def _delete(db: Connection, stream: Stream, chunks: dict[int, Floats], touched: Touched) -> None:
    db.executemany("DELETE FROM chunks WHERE id = ?", [(key,) for key in chunks])
    touched.update((stream, int(chunk[0, 0] // TILE_S)) for chunk in chunks.values())


def _insert(db: Connection, stream: Stream, parts: Iterable[Floats], touched: Touched) -> None:
    for piece in (piece for rows in parts if len(rows) for piece in by_tile(rows)):
        epochs, first_gps_s, last_gps_s = extent_of(piece)
        db.execute(
            "INSERT INTO chunks VALUES (NULL, ?, ?, ?, ?, ?)",
            (stream, first_gps_s, last_gps_s, epochs, to_bytes(stream, piece)),
        )
        touched.add((stream, int(first_gps_s // TILE_S)))
