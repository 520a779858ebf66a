"""The tables that ESA's XML parser writes. They have no headings: width and sizes tell which.

| Product          | Columns after the GPS seconds                                     |
| EGG_NOM_2        | 6 gradients, 6 sigmas, 6 flags, 36 corrections, 4 of a quaternion |
| EGG_NOM_1b, GGT  | 6 gradients, flags                                                |
| EGG_NOM_1b, IAQ  | 4 of a quaternion                                                 |
| EGG_NOM_1b, CCD  | 9 of the common mode, 9 of the differential mode                  |
"""

from collections.abc import Iterator

import numpy as np

from quicklook.arrays import Floats
from quicklook.formats.measurements.gradiometer import (
    EOTVOS_PER_UNIT,
    attitude_part,
    gradient_part,
    level_2_packet,
)
from quicklook.formats.measurements.plausible import lengths
from quicklook.formats.measurements.source import Item, Part, Source
from quicklook.formats.tables.table import Table

_MISSION_GPS_S = (9.2e8, 1.07e9)
"""March 2009 to November 2013. Other times may as well be Unix's, so the user must say."""


def read_parser_text(table: Table, source: Source) -> Iterator[Item]:
    product = None
    width = len(table.columns)
    wanted = [*range(7), *range(13, 19), *range(55, 59)] if width == 59 else list(range(width))
    for block in table.blocks():
        try:
            values = block.numbers(wanted)
        except ValueError:
            if product is not None or width == 59:
                raise
            break
        t_gps_s, values = values[:, 0], values[:, 1:]
        in_mission = _MISSION_GPS_S[0] < t_gps_s[0] < _MISSION_GPS_S[1]
        if in_mission or width == 59 or source.settings.time_format == "gps-seconds":
            product = product or _product(width, np.nan_to_num(values))
        if product is None:
            break
        block.require(np.isfinite(t_gps_s), 0, "is not a time")
        source.facts |= {"product": f"{product}, from ESA's parser", "time": "GPS seconds"}
        if product == "EGG_NOM_2":
            source.facts["units"] = "1/s2, tides removed"
            yield level_2_packet(source, t_gps_s, values[:, :6], values[:, 6:12], values[:, 12:])
        elif product == "EGG_GGT":
            source.facts["units"] = "1/s2"
            gradient_e = values[:, :6] * EOTVOS_PER_UNIT["1/s2"]
            removed = source.settings.tides_removed
            yield gradient_part(source, t_gps_s, gradient_e, values[:, 6:], removed)
        elif product == "EGG_IAQ":
            scalar_first = source.settings.quaternion_order == "scalar-first"
            yield attitude_part(source, t_gps_s, np.roll(values, -scalar_first, axis=1))
        else:
            source.facts["units"] = "m/s2"
            yield Part(source.name, "accelerations", t_gps_s, values[:, [0, 4, 8]])
    if product is None:
        raise table.lacks("the time", "time")


def _product(width: int, values: Floats) -> str | None:
    if width == 59:
        return "EGG_NOM_2"
    if width == 5 and abs(np.median(lengths(values)) - 1) < 0.01:
        return "EGG_IAQ"
    if width >= 7 and 1e-6 < np.median(values[:, 2]) < 1e-5 and not (values[:, 6:] % 1).any():
        return "EGG_GGT"
    if width == 19 and np.median(np.abs(values[:, :9])) < 1e-3:
        return "EGG_CCD"
    return None
