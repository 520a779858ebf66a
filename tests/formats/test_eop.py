import math
from pathlib import Path

import astropy_iers_data
import numpy as np
import pytest

from quicklook.earth.tides.settings import EarthSettings
from quicklook.earth.time import adopt_leap_seconds, leap_seconds, parse_time, utc_iso
from quicklook.errors import InputError
from quicklook.formats.earth.environment import load_orientation
from quicklook.formats.earth.eop import merge_eop, read_eop, read_leap_seconds

LEAP_FILE = Path(astropy_iers_data.IERS_LEAP_SECOND_FILE)
ARCSECOND = math.radians(1 / 3600)
ROWS = {
    "20 C04": "2009 11 1 0 55136.00 0.25 0.125 0.1875 0.0002 -0.0003 0.0 0.0 0.001\n",
    "14 C04": "2009 11 1 55136 0.25 0.125 0.1875 0.001 0.0002 -0.0003 0.0 0.0\n",
    "finals": (
        " 911 1 55136.00 I  0.250000 0.000055  0.125000 0.000059  I 0.1875000 0.0000041"
        "  0.6994 0.0041  I     0.200    0.079    -0.300    0.340\n"
    ),
}


@pytest.fixture(autouse=True)
def _keep_the_leap_seconds():
    before = leap_seconds()
    yield
    adopt_leap_seconds(before)


def saved(tmp_path, text):
    (path := tmp_path / "table.txt").write_text(text)
    return path


@pytest.mark.parametrize("layout", ROWS)
def test_a_configured_table_wins_where_it_has_rows(tmp_path, layout):
    path = saved(tmp_path, "Earth orientation\n\n" + ROWS[layout])
    own, installed = (load_orientation(EarthSettings(eop_file=f)).table for f in (path, None))
    t = np.array([parse_time("2009-11-01"), parse_time("2010-11-01")])
    expected = [
        0.25 * ARCSECOND,
        0.125 * ARCSECOND,
        0.1875 - 15,
        2e-4 * ARCSECOND,
        -3e-4 * ARCSECOND,
    ]
    np.testing.assert_allclose(own.at(t), [expected, installed.at(t)[1]], rtol=1e-12)


def test_the_two_installed_series_agree():
    t = parse_time("2009-03-17") + np.linspace(0, 1.4e8, 500)
    c04, finals = (
        merge_eop([read_eop(Path(file))], leap_seconds()).at(t)
        for file in (astropy_iers_data.IERS_B_FILE, astropy_iers_data.IERS_A_FILE)
    )
    assert np.all(np.abs(c04 - finals) < [3e-9, 3e-9, 2e-4, 5e-9, 5e-9])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("no numbers", "holds no table"),
        ("1 2 3\n", "line 1: neither"),
        (ROWS["20 C04"] * 2, "line 2: the dates do not rise"),
        (ROWS["20 C04"] + "2009 11 2 0 55137.00 0.2", "line 2: 6 columns"),
        (ROWS["14 C04"].replace("0.0002", "-0.062"), "not dPsi"),
        (ROWS["finals"] + ROWS["finals"][:63], "line 2: the row is cut short"),
        (ROWS["20 C04"].replace("55136", "99136"), "no Earth orientation from"),
    ],
)
def test_a_bad_table_is_refused(tmp_path, text, cause):
    with pytest.raises(InputError, match=rf"table\.txt: .*{cause}"):
        load_orientation(EarthSettings(eop_file=saved(tmp_path, text)))


def ntp_list(extra=""):
    table = read_leap_seconds(LEAP_FILE)
    rows = zip(table.day + 29224, table.gps_minus_utc_s + 19, strict=True)
    body = "".join(f"{day * 86400}\t{offset:.0f}\t# 1 Jan\n" for day, offset in rows)
    return f"#\tFile expires on:  28 December 2090\n{body}{extra}"


def test_a_newer_list_adds_a_leap_second(tmp_path):
    offset = read_leap_seconds(LEAP_FILE).gps_minus_utc_s[-1] + 20
    path = saved(tmp_path, ntp_list(f"5995900800 {offset:.0f}\n"))
    earth = load_orientation(EarthSettings(leap_second_file=path))
    t = parse_time("2090-01-01")
    assert utc_iso(t - 1) == "2089-12-31T23:59:60Z"
    assert not any("leap" in note for note in earth.caveats(t, t + 1))


def test_a_list_that_rewrites_the_past_is_refused(tmp_path):
    path = saved(tmp_path, ntp_list().replace("3550089600", "3550176000"))
    with pytest.raises(InputError, match="past leap seconds differ"):
        load_orientation(EarthSettings(leap_second_file=path))


IERS_CSV = "MJD;Year;Month;Day;Type;x_pole;sigma_x_pole;y_pole;Type;UT1-UTC;Type;dPsi;dX;dY\n"
CELESTRAK_ROW = "2009 11 0{0} 5513{0} 0.25 0.28 0.19 0.001 -0.065 -0.007 0.0001 -0.0002 34"


def iers_csv(pole, ut1, offsets):
    types = enumerate(("final", "prediction"), 1)
    rows = (f"5513{n};2009;11;0{n};{t};{pole};{t};{ut1};prediction;;{offsets}\n" for n, t in types)
    return IERS_CSV + "".join(rows) + "55133;2009;11;03;;;;;;;;;;\n"


@pytest.mark.parametrize(
    "text",
    [
        iers_csv("0.25;0;0.28", "0.19", "0.0001;-0.0002"),
        iers_csv("0.25;0;0.28", "0.19", "0.1;-0.2"),
        iers_csv("250;0;280", "190", "0.1;-0.2"),
        f"VERSION 1.1\nBEGIN OBSERVED\n{CELESTRAK_ROW.format(1)}\nEND OBSERVED\n\n"
        f"NUM_PREDICTED_POINTS 1\nBEGIN PREDICTED\n{CELESTRAK_ROW.format(2)}\nEND PREDICTED\n",
        "DATE,MJD,X,Y,UT1-UTC,LOD,DPSI,DEPS,DX,DY,DAT,DATA_TYPE\n"
        + "".join(
            CELESTRAK_ROW.format(n).replace(" ", "-", 2).replace(" ", ",") + f",{kind}\n"
            for n, kind in enumerate("OP", 1)
        ),
    ],
    ids=["C04", "finals2000A", "Bulletin B", "CelesTrak", "CelesTrak CSV"],
)
def test_the_csv_of_the_iers_and_celestraks_tables(tmp_path, text):
    (path := tmp_path / "eop").write_text(text)
    rows = read_eop(path)
    expected = [[55130 + n, 0.25, 0.28, 0.19, 0.0001, -0.0002] for n in (1, 2)]
    np.testing.assert_allclose(rows.values, expected)
    assert rows.predicted.tolist() == [False, True]
