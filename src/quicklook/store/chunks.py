"""The epochs of the packet store, as runs of rows that neither overlap nor cross a tile's edge."""

from itertools import pairwise
from sqlite3 import Connection

import numpy as np

from quicklook.arrays import Floats
from quicklook.data.series import SAME_EPOCH_S, Stream
from quicklook.data.tiles import TILE_S
from quicklook.store.rows import Merged, from_bytes, joined, merge, to_bytes

# Chunks are disjoint, so only the last one that starts before the span can reach into it.
_OVERLAPPING = """
FROM chunks WHERE stream = :stream AND last_gps_s >= :start AND first_gps_s BETWEEN coalesce(
    (SELECT max(first_gps_s) FROM chunks WHERE stream = :stream AND first_gps_s <= :start), :start
) AND :end
"""

Touched = set[tuple[Stream, int]]
"""The streams and tiles that a transaction has changed."""


def read(db: Connection, stream: Stream, start_gps_s: float, end_gps_s: float) -> Floats:
    """The rows of all chunks that reach into the span, in order of time."""
    span = {"stream": stream, "start": float(start_gps_s), "end": float(end_gps_s)}
    found = db.execute(f"SELECT epochs, rows {_OVERLAPPING} ORDER BY first_gps_s", span)
    return joined(stream, [from_bytes(*chunk) for chunk in found])


def write(db: Connection, stream: Stream, rows: Floats, touched: Touched) -> Merged:
    """Merge sorted, distinct `rows` into what is stored."""
    start_gps_s, end_gps_s = rows[0, 0] - SAME_EPOCH_S, rows[-1, 0] + SAME_EPOCH_S
    old = read(db, stream, start_gps_s, end_gps_s)
    if len(old) == 0:
        _insert(db, stream, rows, touched)
        return Merged(rows, len(rows), 0)
    head, tail = np.searchsorted(old[:, 0], [start_gps_s, np.nextafter(end_gps_s, np.inf)])
    merged = merge(stream, old[head:tail], rows)
    if merged.added or merged.replaced:
        span = {"stream": stream, "start": start_gps_s, "end": end_gps_s}
        db.execute(f"DELETE {_OVERLAPPING}", span)
        touched.update((stream, int(tile)) for tile in np.unique(old[:, 0] // TILE_S))
        # Three pieces, so that resending a day in other packets does not snowball into one chunk.
        for piece in (old[:head], merged.rows, old[tail:]):
            if len(piece):
                _insert(db, stream, piece, touched)
    return merged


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


def _insert(db: Connection, stream: Stream, rows: Floats, touched: Touched) -> None:
    edges = [0, len(rows)]
    if rows[0, 0] // TILE_S != rows[-1, 0] // TILE_S:
        edges[1:1] = np.flatnonzero(np.diff(rows[:, 0] // TILE_S)) + 1
    for start, stop in pairwise(edges):
        piece = rows[start:stop]
        first_gps_s, last_gps_s = float(piece[0, 0]), float(piece[-1, 0])
        db.execute(
            "INSERT INTO chunks VALUES (NULL, ?, ?, ?, ?, ?)",
            (stream, first_gps_s, last_gps_s, len(piece), to_bytes(stream, piece)),
        )
        touched.add((stream, int(first_gps_s // TILE_S)))
