"""One circular orbit, typed in each format from the format's description."""

from datetime import datetime, timedelta

import numpy as np
from formats.samples import GM_M3_S2, START_GPS_S

SPIN_RAD_S = 7.292115e-5


def state(t_s, radius_m=6.75e6, spin_rad_s=SPIN_RAD_S):
    """Position and velocity, (n, 6), inclined by 89 degrees, at seconds from START_GPS_S."""

    def position(t):
        u, i = np.sqrt(GM_M3_S2 / radius_m**3) * t + 0.4, np.radians(89)
        equatorial = (np.cos(u) + 1j * np.sin(u) * np.cos(i)) * np.exp(-1j * spin_rad_s * t)
        return radius_m * np.column_stack([equatorial.real, equatorial.imag, np.sin(u) * np.sin(i)])

    t = np.asarray(t_s, float)
    return np.hstack([position(t), (position(t + 0.01) - position(t - 0.01)) / 0.02])


T_S = np.arange(-60.0, 90, 10)
"""Across midnight, at the end of a month."""
STATE = state(T_S)


def date(t_s):
    return datetime(2009, 11, 1) + timedelta(seconds=float(t_s))


def words(values, gap=" "):
    return gap.join(f"{value:.9f}" for value in values)


def table(headings, time, t_s=T_S, rows=None):
    """CSV of the cells that `time` gives for an epoch, and then x, y and z."""
    rows = state(t_s)[:, :3] if rows is None else rows
    body = (f"{time(t)},{words(row, ',')}\n" for t, row in zip(t_s, rows, strict=True))
    return headings + "\n" + "".join(body)


def gps_seconds(t_s):
    return START_GPS_S + t_s


def sp3(t_s=T_S, satellite="L64", unit_m_s=0.1, rows=None):
    head = f"#cV2009 10 31 23 59  0.00000000 {len(t_s):7} ORBIT ITRF  FIT TEST\n## 1555\n"
    body = "".join(
        f"*  {date(t):%Y %m %d %H %M %S}.0\nP{satellite} {words(row[:3] / 1000)}\n"
        f"V{satellite} {words(row[3:] / unit_m_s)}\n"
        for t, row in zip(t_s, state(t_s) if rows is None else rows, strict=True)
    )
    return f"{head}+    1   {satellite}  0\n{body}EOF\n"


def groops(t_s=T_S, rows=None, code=-6):
    """In two arcs."""
    rows = np.pad(state(t_s), ((0, 0), (0, 3))) if rows is None else rows
    mjd = [f"{55136 + int(t // 86400)}.{int(t % 86400) * 10**18 // 86400:018}" for t in t_s]
    lines = [f" {day} {words(row)}\n" for day, row in zip(mjd, rows, strict=True)]
    head = f"groops instrument version=20200123\n# ORBIT\n  {code}  2\n# Time [MJD]  data0\n"
    return "".join([head, " 4\n", *lines[:4], f" {len(lines) - 4}\n", *lines[4:]])


def gnv1b(t_s=T_S):
    rows = (
        f"{310305600 + t:.0f} C E {words(row[:3])} 0.002 0.003 1e+33 "
        f"{words(row[3:])} 0 0 0  00000000\n"
        for t, row in zip(t_s, state(t_s), strict=True)
    )
    head = f"header:\n  dimensions:\n    num_records: {len(t_s)}\n# End of YAML header\n"
    return head + "".join(rows)


def oem(t_s=T_S, frame="ITRF2014", rows=None):
    """A segment in GPS time with a covariance, and one in UTC with accelerations."""
    meta = "META_START\nOBJECT_NAME = TOY\nCENTER_NAME = EARTH\n"
    meta += "REF_FRAME = {}\nTIME_SYSTEM = {}\nMETA_STOP\n"
    pairs = list(zip(t_s, (state(t_s) if rows is None else rows) / 1000, strict=True))
    return "".join(
        [
            "CCSDS_OEM_VERS = 2.0\nORIGINATOR = TEST\n\n" + meta.format(frame, "GPS"),
            "COMMENT 1 2 3\n",
            *(f"{date(t).isoformat()} {words(row)}\n" for t, row in pairs[:4]),
            "COVARIANCE_START\nEPOCH = 2009-11-01T00:00:00\n1e-6\n0 1e-6\nCOVARIANCE_STOP\n",
            meta.format(frame, "UTC"),
            *(f"{date(t - 15):%Y-%jT%H:%M:%S} {words(row)} 0 0 0\n" for t, row in pairs[4:]),
        ]
    )


def earth_explorer(t_s=T_S):
    def vector(t, row):
        tags = zip(("X", "Y", "Z", "VX", "VY", "VZ"), row, strict=True)
        values = "".join(f'  <{tag} unit="m">{value:+017.6f}</{tag}>\n' for tag, value in tags)
        time = f"<UTC>UTC={date(t - 15).isoformat()}.000000</UTC>"
        return f" <OSV>{time}\n{values}  <Quality>NOMINAL</Quality></OSV>\n"

    return (
        '<?xml version="1.0"?>\n<Earth_Explorer_File><Earth_Explorer_Header>\n'
        "<Mission>Sentinel-1A</Mission><Ref_Frame>EARTH_FIXED</Ref_Frame>\n"
        f'</Earth_Explorer_Header><Data_Block><List_of_OSVs count="{len(t_s)}">\n'
        + "".join(map(vector, t_s, state(t_s)))
        + "</List_of_OSVs></Data_Block></Earth_Explorer_File>\n"
    )


FORMATS = {"SP3": sp3, "GROOPS": groops, "GNV1B": gnv1b, "OEM": oem, "EOF": earth_explorer}
