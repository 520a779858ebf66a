"""The writer of SP3 orbits."""

from itertools import chain
from pathlib import Path

import numpy as np

from quicklook.data.series import OrbitSeries
from quicklook.earth.time import DAY_S, GPS_EPOCH_MJD, calendar_from_gps
from quicklook.formats.atomic import write_atomically


def write_sp3(path: Path, series: OrbitSeries, satellite: str = "L15") -> None:
    """SP3-c in GPS time, with GOCE's seven decimals. Flagged epochs are written as missing."""
    t_gps_s, velocity_m_s = series.t_gps_s, series.velocity_itrs_m_s
    calendar = zip(*(part.tolist() for part in calendar_from_gps(t_gps_s, "gps")), strict=True)
    dates = ["{:4} {:2} {:2} {:2} {:2} {:11.8f}".format(*date) for date in calendar]
    records = [[f"*  {date}" for date in dates]]
    for key, values, unit in (("P", series.position_itrs_m, 1000), ("V", velocity_m_s, 0.1)):
        if values is not None:
            good = (series.flag == 0) & np.isfinite(values).all(axis=1)
            rows = np.where(good[:, None], values / unit, 0.0).tolist()
            layout = f"{key}{satellite}%14.7f%14.7f%14.7f 999999.999999"
            records.append([layout % tuple(row) for row in rows])
    week, of_week_s = divmod(t_gps_s[0], 7 * DAY_S)
    day, of_day_s = divmod(t_gps_s[0], DAY_S)
    step_s = np.median(np.abs(np.diff(t_gps_s))) if len(series) > 1 else 0.0
    mode = "P" if velocity_m_s is None else "V"
    head = [
        f"#c{mode}{dates[0]} {len(series):7} ORBIT ITRF  FIT QLK ",
        f"## {week:4.0f} {of_week_s:15.8f} {step_s:14.8f} {day + GPS_EPOCH_MJD:5.0f} "
        f"{of_day_s / DAY_S:15.13f}",
        f"+    1   {satellite}" + "  0" * 16,
        *["+        " + "  0" * 17] * 4,
        *["++       " + "  0" * 17] * 5,
        "%c L  cc GPS ccc cccc cccc cccc cccc ccccc ccccc ccccc ccccc",
        "%c cc cc ccc ccc cccc cccc cccc cccc ccccc ccccc ccccc ccccc",
        *["%f  0.0000000  0.000000000  0.00000000000  0.000000000000000"] * 2,
        *["%i    0    0    0    0      0      0      0      0         0"] * 2,
        f"/* {series.orbit.upper()} ORBIT",
        *["/*"] * 3,
    ]
    body = chain.from_iterable(zip(*records, strict=True))
    write_atomically(path, "\n".join([*head, *body, "EOF", ""]))
