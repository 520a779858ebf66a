"""The packet store: every epoch once, whatever the order, repetition or packet boundaries."""

import math
import time
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import nullcontext
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from sqlite3 import Connection
from typing import Literal, Self, overload

import numpy as np
import structlog

from quicklook.data.series import (
    STREAMS,
    GradientSeries,
    OrbitKind,
    OrbitSeries,
    Packet,
    Refusal,
    Series,
    Stream,
)
from quicklook.data.tiles import TILE_S
from quicklook.store import chunks, migrations, sequence
from quicklook.store.database import Database
from quicklook.store.rows import to_rows, to_series
from quicklook.store.sequence import LostPackets
from quicklook.store.settings import StoreSettings
from quicklook.store.timeline import Extent, TileInfo

STORE_FILE = "packets.sqlite"

_EPOCHS_PER_COMMIT = 100_000
_REFUSED_PAYLOAD_BYTES = 65536
_REFUSALS_LOGGED = 100
_TIME_LIMIT_GPS_S = 1e11

log = structlog.get_logger()


@dataclass(frozen=True)
class Counts:
    """Packets by their fate, and epochs that were resent with other values.

    A packet is a duplicate if it neither adds nor changes an epoch.
    """

    accepted: int = 0
    duplicate: int = 0
    refused: int = 0
    replaced: int = 0


class PacketStore:
    """The file ``packets.sqlite`` in `out_dir`. Any thread may call any method.

    `add` returns once its packets are on disk. With ``durable=False``, for data that can be read
    again, it does not wait for the disk; that is still safe against the end of the process.
    """

    def __init__(
        self,
        out_dir: Path,
        settings: StoreSettings | None = None,
        *,
        durable: bool = True,
        read_only: bool = False,
    ) -> None:
        out_dir.mkdir(parents=True, exist_ok=True)
        self._settings = settings or StoreSettings()
        self._database = Database(
            out_dir / STORE_FILE, migrations.PACKETS, durable=durable, read_only=read_only
        )
        self._durable = durable
        self._lost: tuple[object, list[LostPackets]] = (None, [])

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._database.close()

    def add(self, items: Iterable[Packet | Refusal]) -> Counts:
        """Store packets and refusals, and return the counts of these alone."""
        total: Counter[str] = Counter()
        remaining = iter(items)
        nothing_to_lose = not self._durable and self.counts().accepted == 0
        with self._database.filling() if nothing_to_lose else nullcontext():
            for first in remaining:
                with self._database.writing() as db:
                    total += self._add_some(db, chain([first], remaining), total["refused"])
        if total["refused"] > _REFUSALS_LOGGED:
            log.warning("more packets refused", count=total["refused"] - _REFUSALS_LOGGED)
        return Counts(**total)

    def counts(self) -> Counts:
        """The counts since the store was made."""
        with self._database.reading() as db:
            return Counts(*(int(_fact(db, name)) for name in Counts.__dataclass_fields__))

    def identity(self) -> str:
        """A random name that stays with this store."""
        with self._database.reading() as db:
            return str(db.execute("SELECT value FROM facts WHERE name = 'identity'").fetchone()[0])

    def revision(self) -> int:
        """Rises with everything that arrives or is changed."""
        with self._database.reading() as db:
            return int(_fact(db, "arrivals"))

    def tiles(self) -> dict[int, TileInfo]:
        """What each tile holds, or held before it was pruned, in order of time."""
        with self._database.reading() as db:
            found = db.execute("SELECT * FROM tiles ORDER BY tile").fetchall()
        tiles: dict[int, TileInfo] = {}
        for tile, stream, *extent, revision in found:
            tiles.setdefault(tile, TileInfo({}, revision)).streams[stream] = Extent(*extent)
        return tiles

    @overload
    def read(
        self, stream: Literal["sgg"], start_gps_s: float, end_gps_s: float
    ) -> GradientSeries | None: ...
    @overload
    def read(
        self, stream: OrbitKind, start_gps_s: float, end_gps_s: float
    ) -> OrbitSeries | None: ...
    def read(self, stream: Stream, start_gps_s: float, end_gps_s: float) -> Series | None:
        """The epochs with start <= t < end, sorted and distinct; None if there are none."""
        with self._database.reading() as db:
            rows = chunks.read(db, stream, start_gps_s, end_gps_s)
        start, stop = np.searchsorted(rows[:, 0], [start_gps_s, end_gps_s])
        return to_series(stream, rows[start:stop]) if stop > start else None

    def lost_packets(self) -> list[LostPackets]:
        """The holes in the publisher's counters that no data has filled."""
        with self._database.reading() as db:
            state = [_fact(db, name) for name in ("accepted", "duplicate", "pruned_before_gps_s")]
            if self._lost[0] != state:
                self._lost = (state, sequence.find_lost(db))
        return list(self._lost[1])

    def refusals(self, limit: int) -> list[Refusal]:
        """The newest refusals, newest first."""
        query = "SELECT origin, cause, payload FROM refusals ORDER BY id DESC LIMIT ?"
        with self._database.reading() as db:
            return [Refusal(*row) for row in db.execute(query, (limit,))]

    def pruned_before_gps_s(self) -> float:
        with self._database.reading() as db:
            return _fact(db, "pruned_before_gps_s", -math.inf)

    def prune(self, before_gps_s: float) -> None:
        """Delete the tiles that end by this time, and refuse their epochs from now on."""
        edge_gps_s = float(before_gps_s // TILE_S * TILE_S)
        with self._database.writing() as db:
            if edge_gps_s <= _fact(db, "pruned_before_gps_s", -math.inf):
                return
            db.execute("REPLACE INTO facts VALUES ('pruned_before_gps_s', ?)", (edge_gps_s,))
            for stream in STREAMS:
                for table in ("chunks", "packets"):
                    query = f"DELETE FROM {table} WHERE stream = ? AND first_gps_s < ?"
                    db.execute(query, (stream, edge_gps_s))
        self._database.shrink()

    def _add_some(
        self, db: Connection, items: Iterator[Packet | Refusal], refused_before: int
    ) -> Counter[str]:
        """Take one transaction's worth from `items`."""
        tally: Counter[str] = Counter()
        touched: chunks.Touched = set()
        pruned_gps_s = _fact(db, "pruned_before_gps_s", -math.inf)
        arrivals = int(_fact(db, "arrivals"))
        epochs = 0
        for item in items:
            arrivals += 1
            if isinstance(item, Packet):
                epochs += len(item.series)
                refusal = _add_packet(db, item, arrivals, pruned_gps_s, touched, tally)
            else:
                refusal = item
            if refusal is not None:
                tally["refused"] += 1
                self._keep(db, refusal)
                if refused_before + tally["refused"] <= _REFUSALS_LOGGED:
                    log.warning("packet refused", origin=refusal.origin, cause=refusal.cause)
            if epochs >= _EPOCHS_PER_COMMIT:
                break
        chunks.summarise(db, touched, revision=arrivals)
        totals = {name: _fact(db, name) + count for name, count in tally.items()}
        db.executemany(
            "REPLACE INTO facts VALUES (?, ?)", [*totals.items(), ("arrivals", arrivals)]
        )
        return tally

    def _keep(self, db: Connection, refusal: Refusal) -> None:
        # File names may hold bytes that are not UTF-8, which SQLite's text cannot.
        texts = (text.encode(errors="replace").decode() for text in (refusal.origin, refusal.cause))
        newest = db.execute(
            "INSERT INTO refusals VALUES (NULL, ?, ?, ?, ?)",
            (time.time(), *texts, refusal.payload[:_REFUSED_PAYLOAD_BYTES]),
        ).lastrowid
        db.execute("DELETE FROM refusals WHERE id <= ? - ?", (newest, self._settings.keep_refused))


def _add_packet(
    db: Connection,
    packet: Packet,
    arrival: int,
    pruned_gps_s: float,
    touched: chunks.Touched,
    tally: Counter[str],
) -> Refusal | None:
    """Store what can be stored of a packet, and count it unless it is refused."""
    series = packet.series
    origin = f"{series.stream} packet" + ("" if packet.seq is None else f" {packet.seq}")
    if len(series) == 0:
        return Refusal(origin, "it has no epochs")
    if not np.abs(series.t_gps_s).max() < _TIME_LIMIT_GPS_S:
        return Refusal(origin, f"a time is not a number within {_TIME_LIMIT_GPS_S:g} s of 1980")
    rows = to_rows(series)
    too_old = int(np.searchsorted(rows[:, 0], pruned_gps_s)) if rows[0, 0] < pruned_gps_s else 0
    if too_old < len(rows):
        merged = chunks.write(db, series.stream, rows[too_old:], touched)
        sequence.record(db, series.stream, rows[too_old:], packet.seq, arrival)
        tally["replaced"] += merged.replaced
    if too_old:
        cause = f"{too_old} of its {len(rows)} epochs are older than what was pruned"
        return Refusal(origin, f"{cause} (GPS second {pruned_gps_s:.0f})")
    tally["accepted" if merged.added or merged.replaced else "duplicate"] += 1
    return None


def _fact(db: Connection, name: str, default: float = 0) -> float:
    row = db.execute("SELECT value FROM facts WHERE name = ?", (name,)).fetchone()
    value: float = default if row is None else row[0]
    return value
