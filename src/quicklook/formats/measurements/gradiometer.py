"""What every reader of gradiometer files checks: flags, and that quaternions are quaternions."""

import numpy as np
import structlog

from quicklook.arrays import Floats, Ints
from quicklook.data.series import SAME_EPOCH_S, GradientSeries, Packet
from quicklook.errors import InputError
from quicklook.formats.measurements.plausible import check_times, lengths
from quicklook.formats.measurements.source import Part, Source

EOTVOS_PER_UNIT = {"e": 1.0, "me": 1e-3, "1/s2": 1e9}

_GOOD_AT_LEVEL_2 = (0, 1, 2)
"""At level 2 these say which corrections were applied; higher flags mark outliers and gaps."""

log = structlog.get_logger()


def epoch_flags(source: Source, flags: Floats, good: tuple[int, ...] = (0,)) -> Ints:
    """1 where any of an epoch's flags, (n, any), is given and is not a good one."""
    good = source.settings.good_flags or good
    flagged = ~(np.isin(flags, good) | np.isnan(flags)).all(axis=1)
    if 2 * flagged.sum() > len(flags) and "flags" not in source.facts:
        source.facts["flags"] = f"most are not {' or '.join(map(str, good))}"
        log.warning("most epochs are flagged; --good-flags names those to use", file=source.name)
    return np.asarray(flagged, np.int64)


def gradient_part(
    source: Source, t_gps_s: Floats, gradient_e: Floats, flags: Floats, tides_removed: bool = False
) -> Part:
    same = np.abs(np.diff(t_gps_s)) < SAME_EPOCH_S
    if 4 * np.count_nonzero(same & (lengths(np.diff(gradient_e[:, :3], axis=0)) > 0)) > len(same):
        raise InputError(
            f"{source.name}: rows with the same time have different gradients: the times have lost "
            "their seconds, or part of them is in another column (--columns second_of_day=COLUMN)"
        )
    columns = [gradient_e, epoch_flags(source, flags), np.full(len(t_gps_s), tides_removed)]
    return Part(source.name, "gradients", t_gps_s, np.column_stack(columns))


def attitude_part(source: Source, t_gps_s: Floats, quaternion: Floats) -> Part:
    length = lengths(quaternion)
    length = length[length > 0]
    if len(length) and abs((usual := np.median(length)) - 1) > 0.01:
        raise InputError(f"{source.name}: the quaternions have a length of {usual:.4g}, not 1")
    return Part(source.name, "attitude", t_gps_s, quaternion)


def level_2_packet(
    source: Source, t_gps_s: Floats, gradient_per_s2: Floats, flags: Floats, quaternion: Floats
) -> Packet:
    """EGG_NOM_2 epochs, marked so that their tides are not removed a second time."""
    check_times(t_gps_s, source.name)
    return Packet(
        GradientSeries(
            t_gps_s=t_gps_s,
            flag=epoch_flags(source, flags, _GOOD_AT_LEVEL_2),
            gradient_grf_e=gradient_per_s2 * EOTVOS_PER_UNIT["1/s2"],
            quaternion=attitude_part(source, t_gps_s, quaternion).values,
            tides_removed=np.ones(len(t_gps_s), bool),
        )
    )
