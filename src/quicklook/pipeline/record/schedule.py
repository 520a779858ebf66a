"""When cycles run and packets go. Boundaries are counted from the mission's first epoch."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from quicklook.store.timeline import Extent, TileInfo, confirmed, extent

_LONGEST_SLIVER_S = 900.0
_SLIVER_OF_CYCLE = 0.1
"""A last cycle shorter than both would cost a solve and add nothing."""


@dataclass(frozen=True)
class Due:
    """The last boundary that the data have passed. A cycle is due whenever this value changes."""

    until_gps_s: float
    cycles_of_both_kinds: int
    """Rises as the kind that was too far behind catches up, so that its data is not left lying."""


def boundaries(mission: Mapping[int, TileInfo], every_s: float) -> list[float]:
    """The ends of all cycles that have data, but for the last, which takes whatever remains.

    A few minutes at the very end join the cycle before them.
    """
    whole = extent(mission)
    if whole is None:
        return []
    origin_gps_s = whole.first_gps_s
    filled: set[int] = set()
    for tile in mission.values():
        for _, *span in tile.streams.values():
            first, last = (int((t_gps_s - origin_gps_s) // every_s) for t_gps_s in span)
            filled.update(range(first, last + 1))
    latest_gps_s = whole.last_gps_s - min(_LONGEST_SLIVER_S, _SLIVER_OF_CYCLE * every_s)
    ends = (origin_gps_s + (index + 1) * every_s for index in sorted(filled))
    return [end_gps_s for end_gps_s in ends if end_gps_s < latest_gps_s]


def kind_extents(mission: Mapping[int, TileInfo]) -> dict[str, Extent | None]:
    """What there is of each kind of packet."""
    orbits = extent(mission, ["reduced-dynamic", "kinematic"])
    return {"sgg": extent(mission, ["sgg"]), "sst": orbits}


def due(mission: Mapping[int, TileInfo], every_s: float, max_lag_s: float) -> Due | None:
    """The boundary that both kinds have passed, or one if the other is absent or far behind."""
    whole = extent(mission)
    if whole is None:
        return None
    origin_gps_s = whole.first_gps_s
    kinds = kind_extents(mission).values()
    behind_gps_s = min(origin_gps_s if kind is None else kind.last_gps_s for kind in kinds)
    wait = None not in kinds and whole.last_gps_s - behind_gps_s <= max_lag_s
    cycles = ((behind_gps_s if wait else whole.last_gps_s) - origin_gps_s) // every_s
    if cycles < 1:
        return None
    return Due(origin_gps_s + cycles * every_s, int((behind_gps_s - origin_gps_s) // every_s))


def expiry_gps_s(mission: Mapping[int, TileInfo], keep_s: float) -> float:
    """The time that lies `keep_s` behind the newest confirmed data. Jumps in time count as none."""
    for cluster in reversed(confirmed(mission)):
        if whole := extent(cluster):
            if keep_s <= (span_s := whole.last_gps_s - whole.first_gps_s):
                return whole.last_gps_s - keep_s
            keep_s -= span_s
    return -math.inf
