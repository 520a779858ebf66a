"""What one cycle leaves for the next, in ``state.sqlite``.

The names of the stored dataclasses' fields are part of the format: a change needs a migration.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from quicklook.data.arcs import Arcs, Event, Reduced, Tally
from quicklook.data.series import Stream
from quicklook.solve.errors.calibration import Calibration
from quicklook.solve.noise.model import NoiseModel
from quicklook.solve.normals import BlockNormals
from quicklook.solve.solution import Estimate
from quicklook.store.database import Database
from quicklook.store.packing import pack, unpack

STATE_FILE = "state.sqlite"
FORMAT_VERSION = 1

_SCHEMA = """
CREATE TABLE IF NOT EXISTS parts (name TEXT PRIMARY KEY, data BLOB NOT NULL);
CREATE TABLE IF NOT EXISTS tiles (tile INTEGER PRIMARY KEY, key TEXT NOT NULL, data BLOB NOT NULL)
"""


@dataclass(frozen=True)
class Progress:
    """How far the cycles have come, and under which settings."""

    cycle: int = 0
    until_gps_s: float | None = None
    inputs: str = ""
    """A digest of all that the last cycle depended on."""
    epoch_gps_s: float | None = None
    """At which time-variable models are held."""
    reduction: str = ""
    """The fingerprint of the reduction that the estimate and the past belong to."""


@dataclass(frozen=True)
class Past:
    """The data that has left the window."""

    normals: BlockNormals
    use: list[str]
    start_gps_s: float
    end_gps_s: float
    """The edge of a tile."""
    tallies: dict[Stream, Tally] = field(default_factory=dict)


class State:
    """The stored parts, of which each `save` changes all or none."""

    def __init__(self, out_dir: Path) -> None:
        # Packets are pruned once they are folded, so a fold must survive a power cut.
        self._database = Database(out_dir / STATE_FILE, _SCHEMA, FORMAT_VERSION)
        with self._database.reading() as db:
            parts = {name: unpack(data) for name, data in db.execute("SELECT * FROM parts")}
        self.progress = Progress(**parts.get("progress", {}))
        self.estimate = _estimate(parts["estimate"]) if "estimate" in parts else Estimate()
        """The last that converged."""
        self.past = _past(parts["past"]) if parts.get("past") else None

    def close(self) -> None:
        self._database.close()

    def save(self, progress: Progress, estimate: Estimate, past: Past | None) -> None:
        parts = {"progress": progress, "estimate": estimate, "past": past}
        changed = [(k, pack(part)) for k, part in parts.items() if part is not getattr(self, k)]
        with self._database.writing() as db:
            db.executemany("REPLACE INTO parts VALUES (?, ?)", changed)
        self.progress, self.estimate, self.past = progress, estimate, past

    def set_aside(self, path: Path) -> None:
        """Copy the parts into a file of the same format."""
        copy = Database(path, _SCHEMA, FORMAT_VERSION)
        with self._database.reading() as db, copy.writing() as other:
            other.executemany("REPLACE INTO parts VALUES (?, ?)", db.execute("SELECT * FROM parts"))
        copy.close()

    def tile(self, tile: int, key: str) -> Reduced | None:
        """The reduced tile, if it was stored under this key."""
        with self._database.reading() as db:
            query = "SELECT data FROM tiles WHERE tile = ? AND key = ?"
            row = db.execute(query, (tile, key)).fetchone()
        return _reduced(unpack(row[0])) if row else None

    def keep_tiles(self, new: Mapping[int, tuple[str, Reduced]], first_needed: int) -> None:
        with self._database.writing() as db:
            db.execute("DELETE FROM tiles WHERE tile < ?", (first_needed,))
            rows = ((tile, key, pack(reduced)) for tile, (key, reduced) in new.items())
            db.executemany("REPLACE INTO tiles VALUES (?, ?, ?)", rows)


def _estimate(stored: dict[str, Any]) -> Estimate:
    stored["noise"] = {key: NoiseModel(**model) for key, model in stored["noise"].items()}
    stored["calibration"] = stored["calibration"] and Calibration(**stored["calibration"])
    return Estimate(**stored)


def _past(stored: dict[str, Any]) -> Past:
    stored["normals"], stored["tallies"] = BlockNormals(**stored["normals"]), _tallies(stored)
    return Past(**stored)


def _reduced(stored: dict[str, Any]) -> Reduced:
    return Reduced(
        [Arcs(**arcs) for arcs in stored["arcs"]],
        [Event(**event) for event in stored["events"]],
        _tallies(stored),
        {stream: [tuple(run) for run in runs] for stream, runs in stored["coverage"].items()},
    )


def _tallies(stored: dict[str, Any]) -> dict[Stream, Tally]:
    return {stream: Tally(**tally) for stream, tally in stored["tallies"].items()}
