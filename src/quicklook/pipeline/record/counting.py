"""What became of every epoch since the start."""

import math
from collections.abc import Collection, Iterable, Mapping

from quicklook.data.arcs import Reduced, Tally
from quicklook.data.series import STREAMS, Stream
from quicklook.data.tiles import TILE_S
from quicklook.pipeline.record.window import Plan
from quicklook.report.record import EpochCounts, Epochs
from quicklook.store.ledger import KINDS
from quicklook.store.state import Past
from quicklook.store.timeline import TileInfo, extent


def total(tallies: Iterable[Mapping[Stream, Tally]]) -> dict[Stream, Tally]:
    listed = list(tallies)
    return {s: sum((one.get(s, Tally()) for one in listed), Tally()) for s in STREAMS}


def missed(tiles: Mapping[int, TileInfo], seen: Mapping[Stream, Tally]) -> dict[Stream, Tally]:
    """The epochs of `tiles` that no reduction has `seen`, as rejected."""
    stored = {s: whole.epochs if (whole := extent(tiles, [s])) else 0 for s in STREAMS}
    counts = {s: max(stored[s] - seen.get(s, Tally()).received, 0) for s in STREAMS}
    return {stream: Tally(count, 0, count) for stream, count in counts.items()}


def unused(plan: Plan, past: Past | None) -> dict[Stream, Tally]:
    """Epochs with a wrong date, and those that came after their time was folded."""
    edge_gps_s = max(plan.final_before_gps_s, past.end_gps_s if past else -math.inf)
    closed = {i: info for i, info in plan.stored.mission.items() if i * TILE_S < edge_gps_s}
    return missed(closed | plan.stored.strays, past.tallies if past else {})


def awaiting_orbit(tiles: Mapping[int, Reduced], plan: Plan, max_lag_s: float) -> int:
    """Gradients in the tiles that the orbit has not passed, and may still be expected to."""
    whole, orbit = extent(plan.stored.mission), extent(plan.stored.mission, KINDS["sst"])
    assert whole is not None
    due_gps_s = max(whole.last_gps_s - max_lag_s, orbit.last_gps_s if orbit else -math.inf)
    due = (tile.tallies for index, tile in tiles.items() if (index + 1) * TILE_S > due_gps_s)
    return _left(total(due)["sgg"])


def epoch_counts(tallies: Mapping[Stream, Tally], use: Collection[str], waiting: int = 0) -> Epochs:
    """By kind of packet. Of the gradients that have no orbit, all but `waiting` are rejected."""

    def counts(tally: Tally, observed: bool, waiting: int = 0) -> EpochCounts:
        used = tally.used * observed
        return EpochCounts(
            received=tally.received,
            used=used,
            rejected=tally.rejected,
            waiting=waiting,
            spare=tally.received - used - tally.rejected - waiting,
        )

    sgg = tallies["sgg"] + Tally(rejected=_left(tallies["sgg"]) - waiting)
    return Epochs(
        sgg=counts(sgg, any(name != "sst" for name in use), waiting),
        sst=counts(tallies["reduced-dynamic"] + tallies["kinematic"], "sst" in use),
    )


def _left(tally: Tally) -> int:
    return tally.received - tally.used - tally.rejected
