"""Which stored tiles belong to the mission, and which only bear a wrong date.

Tiles fall into clusters wherever two days pass without data. The cluster with the most data is
the mission. Another joins it once it holds data for 1/200 of the gap between them, and always with
more than a day: one packet from years ahead stays out, while after an outage of two months the
mission goes on with the first seven hours.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from quicklook.data.series import STREAMS, Stream
from quicklook.data.tiles import TILE_S

_CLUSTER_GAP_S = 2 * 86400.0
_DATA_PER_GAP = 1 / 200
_ALWAYS_ENOUGH_S = 86400.0
_LONGEST_STEP_S = 900.0


class Extent(NamedTuple):
    """A number of distinct epochs, and the times of the first and the last."""

    epochs: int
    first_gps_s: float
    last_gps_s: float


@dataclass(frozen=True)
class TileInfo:
    """What a tile holds of each stream that it has; `revision` rises with every change."""

    streams: dict[Stream, Extent]
    revision: int


@dataclass(frozen=True)
class Timeline:
    """The stored tiles, each group in order of time."""

    mission: dict[int, TileInfo]
    strays: dict[int, TileInfo]


def extent(tiles: Mapping[int, TileInfo], streams: Collection[Stream] = STREAMS) -> Extent | None:
    """The epochs of `streams` in `tiles` taken together; None if there are none."""
    parts = [part for t in tiles.values() for name, part in t.streams.items() if name in streams]
    if not parts:
        return None
    epochs, firsts, lasts = zip(*parts, strict=True)
    return Extent(sum(epochs), min(firsts), max(lasts))


def timeline(tiles: Mapping[int, TileInfo]) -> Timeline:
    """Part the mission's tiles from the strays."""
    groups = clusters(tiles)
    amount_s = [sum(data_s(tiles[tile]) for tile in group) for group in groups]
    kept: set[int] = set()
    if groups:
        main = amount_s.index(max(amount_s))
        kept.update(groups[main])
        for outwards in (range(main + 1, len(groups)), range(main - 1, -1, -1)):
            inner = groups[main]
            for index in outwards:
                group = groups[index]
                gap_s = (max(group[0] - inner[-1], inner[0] - group[-1]) - 1) * TILE_S
                if amount_s[index] > min(gap_s * _DATA_PER_GAP, _ALWAYS_ENOUGH_S):
                    kept.update(group)
                    inner = group
    return Timeline(
        mission={tile: tiles[tile] for tile in sorted(kept)},
        strays={tile: tiles[tile] for tile in sorted(tiles.keys() - kept)},
    )


def clusters(tiles: Collection[int]) -> list[list[int]]:
    """The tiles in order of time, cut wherever two days have none."""
    groups: list[list[int]] = []
    for tile in sorted(tiles):
        if not groups or (tile - groups[-1][-1] - 1) * TILE_S >= _CLUSTER_GAP_S:
            groups.append([])
        groups[-1].append(tile)
    return groups


def data_s(tile: TileInfo) -> float:
    """How much time the tile's data covers, at most."""
    return max(min(last - first, n * _LONGEST_STEP_S) for n, first, last in tile.streams.values())
