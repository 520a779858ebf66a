"""What one cycle leaves for the next, in ``state.sqlite``.

What must last (the progress, the last field, the folded past) is stored under the keys that are
spelled out here, and changes only by a migration. All else is a cache: it is stored under a key
that changes with whatever it depends on, the code included, and made again when that key differs.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from sqlite3 import Connection
from typing import Any, TypeVar

import numpy as np

from quicklook.data.arcs import Reduced, Tally
from quicklook.data.series import Stream
from quicklook.solve.normals import BlockNormals
from quicklook.solve.solution import Estimate
from quicklook.store import migrations
from quicklook.store.database import Database
from quicklook.store.packing import freeze, pack, thaw, unpack

STATE_FILE = "state.sqlite"

_MOST_PASTS = 6
"""Each takes 22 MB at degree 200; with six, a correction redoes about a week more than it must."""

T = TypeVar("T")


@dataclass(frozen=True)
class Progress:
    """How far the cycles have come."""

    cycle: int = 0
    until_gps_s: float | None = None
    inputs: str = ""
    """A digest of all that the last cycle depended on."""
    epoch_gps_s: float | None = None
    """At which time-variable models are held."""
    basis: str = ""
    """The fingerprint of what the field and the past are relative to."""
    revision: int = 0
    """Of the packet store, as the last cycle found it."""


@dataclass(frozen=True)
class Past:
    """All the data before the edge of a tile, as normal equations."""

    normals: BlockNormals
    start_gps_s: float
    end_gps_s: float
    tallies: dict[Stream, Tally] = field(default_factory=dict)
    tiles: dict[int, str] = field(default_factory=dict)
    """The key with which each tile was folded, for as long as its packets are kept."""


class State:
    """The stored parts, of which each `save` changes all or none.

    The past is also kept as it stood at a few earlier edges, so that `rewind` can undo folds.
    """

    def __init__(self, out_dir: Path) -> None:
        # Packets are pruned once they are folded, so a fold must survive a power cut.
        self._database = Database(out_dir / STATE_FILE, migrations.STATE)
        with self._database.reading() as db:
            stored = _part(db, "progress")
            self.past = _last_past(db)
        self.progress = _progress_from(stored) if stored else Progress()
        self._estimate: tuple[str, Estimate] | None = None

    def close(self) -> None:
        self._database.close()

    def estimate(self, key: str) -> Estimate | None:
        """The last that converged, with all that it had learnt, if it was saved under this key."""
        if self._estimate is None or self._estimate[0] != key:
            found = self.cached("estimate", key, Estimate)
            self._estimate = (key, found) if found else None
        return self._estimate[1] if self._estimate else None

    def last_field(self) -> Estimate:
        """Of the last estimate, the part that lasts. Of degree 0 before the first."""
        with self._database.reading() as db:
            last = _part(db, "field")
        return Estimate(x=last["x"], variance=last["variance"]) if last else Estimate()

    def save(
        self,
        progress: Progress,
        estimate: tuple[str, Estimate] | None = None,
        past: Past | None = None,
    ) -> None:
        """With a new estimate and its key, and a longer past, if there are such."""
        with self._database.writing() as db:
            _put(db, "progress", _progress_keys(progress))
            if estimate:
                key, new = estimate
                _put(db, "field", {"x": new.x, "variance": new.variance})
                db.execute("REPLACE INTO caches VALUES ('estimate', ?, ?)", (key, freeze(new)))
            if past:
                _add_past(db, past)
        self.progress, self.past = progress, past or self.past
        self._estimate = estimate or self._estimate

    def start_again(self, progress: Progress) -> None:
        """Drop the field, the past and all caches."""
        with self._database.writing() as db:
            for table in ("parts", "folds", "caches", "tiles"):
                db.execute(f"DELETE FROM {table}")
            _put(db, "progress", _progress_keys(progress))
        self.progress, self.past, self._estimate = progress, None, None

    def edges_gps_s(self) -> list[float]:
        """The times to which the past can be rewound, in order."""
        with self._database.reading() as db:
            return _edges(db)

    def rewind(self, end_gps_s: float) -> None:
        """Undo the folds that end after this time."""
        with self._database.writing() as db:
            db.execute("DELETE FROM folds WHERE end_gps_s > ?", (end_gps_s,))
            past = _last_past(db)
        self.past = past

    def seal(self, edge_gps_s: float) -> None:
        """Give up the ways back to before an edge, whose packets are gone."""
        with self._database.writing() as db:
            db.execute("DELETE FROM folds WHERE end_gps_s < ?", (edge_gps_s,))

    def set_aside(self, path: Path) -> None:
        """Copy all that must last into a file of the same format."""
        copy = Database(path, migrations.STATE)
        with self._database.reading() as db, copy.writing() as other:
            for table in ("parts", "folds"):
                rows = db.execute(f"SELECT * FROM {table}")
                other.executemany(f"REPLACE INTO {table} VALUES (?, ?)", rows)
        copy.close()

    def cached(self, name: str, key: str, kind: type[T]) -> T | None:
        return self._thawed("caches WHERE name = ?", name, key, kind)

    def cache(self, name: str, key: str, value: object) -> None:
        with self._database.writing() as db:
            db.execute("REPLACE INTO caches VALUES (?, ?, ?)", (name, key, freeze(value)))

    def tile(self, tile: int, key: str) -> Reduced | None:
        self._database.catch_up()
        return self._thawed("tiles WHERE tile = ?", tile, key, Reduced)

    def keep_tiles(self, new: Mapping[int, tuple[str, Reduced]], first_needed: int) -> None:
        """They are written while the caller goes on, and so must not be changed."""

        def write(db: Connection) -> None:
            db.execute("DELETE FROM tiles WHERE tile < ?", (first_needed,))
            rows = ((tile, key, freeze(reduced)) for tile, (key, reduced) in new.items())
            db.executemany("REPLACE INTO tiles VALUES (?, ?, ?)", rows)

        self._database.write_behind(write)

    def _thawed(self, where: str, name: str | int, key: str, kind: type[T]) -> T | None:
        with self._database.reading() as db:
            row = db.execute(f"SELECT data FROM {where} AND key = ?", (name, key)).fetchone()
        return thaw(row[0], kind) if row else None


def _part(db: Connection, name: str) -> Any:
    row = db.execute("SELECT data FROM parts WHERE name = ?", (name,)).fetchone()
    return unpack(row[0]) if row else None


def _put(db: Connection, name: str, value: Mapping[str, object]) -> None:
    db.execute("REPLACE INTO parts VALUES (?, ?)", (name, pack(value)))


def _progress_keys(progress: Progress) -> dict[str, object]:
    return {
        "cycle": progress.cycle,
        "until_gps_s": progress.until_gps_s,
        "inputs": progress.inputs,
        "epoch_gps_s": progress.epoch_gps_s,
        "basis": progress.basis,
        "revision": progress.revision,
    }


def _progress_from(stored: Mapping[str, Any]) -> Progress:
    keys = "cycle", "until_gps_s", "inputs", "epoch_gps_s", "basis", "revision"
    return Progress(*(stored[key] for key in keys))


def _edges(db: Connection) -> list[float]:
    return [edge for (edge,) in db.execute("SELECT end_gps_s FROM folds ORDER BY end_gps_s")]


def _add_past(db: Connection, past: Past) -> None:
    stored = {
        "blocks": list(past.normals.blocks),
        "right_side": past.normals.right_side,
        "start_gps_s": past.start_gps_s,
        "end_gps_s": past.end_gps_s,
        "tallies": {
            stream: {"received": tally.received, "used": tally.used, "rejected": tally.rejected}
            for stream, tally in past.tallies.items()
        },
        "tiles": list(past.tiles.items()),
    }
    db.execute("REPLACE INTO folds VALUES (?, ?)", (past.end_gps_s, pack(stored)))
    if len(edges := _edges(db)) > _MOST_PASTS:
        most_crowded = edges[1 + int(np.argmin(np.subtract(edges[2:], edges[:-2])))]
        db.execute("DELETE FROM folds WHERE end_gps_s = ?", (most_crowded,))


def _last_past(db: Connection) -> Past | None:
    row = db.execute("SELECT data FROM folds ORDER BY end_gps_s DESC LIMIT 1").fetchone()
    if row is None:
        return None
    stored = unpack(row[0])
    return Past(
        BlockNormals(stored["blocks"], stored["right_side"]),
        stored["start_gps_s"],
        stored["end_gps_s"],
        {
            stream: Tally(tally["received"], tally["used"], tally["rejected"])
            for stream, tally in stored["tallies"].items()
        },
        dict(stored["tiles"]),
    )
