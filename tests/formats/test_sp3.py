import numpy as np
import pytest
from formats.samples import POSITION_M, SAVED, SP3, START_GPS_S, column, read, save
from numpy.testing import assert_allclose, assert_array_equal
from structlog.testing import capture_logs

from quicklook.earth.time import parse_time
from quicklook.errors import InputError

SECOND = "PL15   6633.500000    -13.800000     87.500000"


def without_velocities(text):
    return "".join(line for line in text.splitlines(True) if line[0] != "V").replace("#cV", "#cP")


@pytest.mark.parametrize("way", SAVED)
def test_an_orbit_reads_the_same_however_it_is_saved(tmp_path, way):
    (orbit,) = read(save(tmp_path, SAVED[way](SP3)))
    assert orbit.orbit == "reduced-dynamic"
    assert_array_equal(orbit.t_gps_s - START_GPS_S, [0, 10, 20])
    assert_allclose(orbit.position_itrs_m, POSITION_M, rtol=1e-15)
    assert_allclose(orbit.velocity_itrs_m_s[1], [-91, -1379.9, 7699], rtol=1e-15)


@pytest.mark.parametrize(
    ("version", "system", "satellite", "offset_s"),
    [
        ("a", "ccc", " 15", 0),
        ("b", "ccc", "L15", 0),
        ("c", "UTC", "L15", 15),
        ("d", "TAI", "L15", -19),
    ],
)
def test_versions_and_time_systems(tmp_path, version, system, satellite, offset_s):
    text = SP3.replace("#c", f"#{version}").replace("GPS", system).replace("L15", satellite)
    (orbit,) = read(save(tmp_path, text))
    assert orbit.t_gps_s[0] == START_GPS_S + offset_s
    assert_allclose(orbit.position_itrs_m, POSITION_M, rtol=1e-15)


def test_positions_alone_are_kinematic_unless_told(tmp_path):
    path = save(tmp_path, without_velocities(SP3))
    assert (read(path)[0].orbit, read(path)[0].velocity_itrs_m_s) == ("kinematic", None)
    assert read(path, orbit_kind="reduced-dynamic")[0].orbit == "reduced-dynamic"


def test_seven_decimals_and_fields_that_touch(tmp_path):
    text = SP3.replace(
        "    -10.000000 -13800.000000  77000.000000", "   -10.0000001-13800.000000277000.00000003"
    )
    (orbit,) = read(save(tmp_path, text))
    assert_allclose(
        orbit.velocity_itrs_m_s[0], [-1.00000001, -1380.00000002, 7700.000000003], 1e-15
    )


@pytest.mark.parametrize(
    "record", ["/*", "PL15" + "      0.000000" * 3, "PL15" + " 999999.999999" * 3]
)
def test_epochs_without_a_position_are_left_out(tmp_path, record):
    (orbit,) = read(save(tmp_path, SP3.replace(SECOND, record)))
    assert_array_equal(orbit.t_gps_s - START_GPS_S, [0, 20])


def test_one_of_several_satellites_must_be_chosen(tmp_path):
    text = without_velocities(SP3).replace("+    1   L15  0", "+    2   L15L47")
    other = "PL47      1.000000   7000.000000      2.000000\n"
    path = save(tmp_path, text.replace(SECOND, other + SECOND))
    assert read(path, satellite="l47")[0].position_itrs_m.tolist() == [[1e3, 7e6, 2e3]]
    assert_allclose(read(path, satellite="L15")[0].position_itrs_m, POSITION_M)
    with pytest.raises(InputError, match="holds L15 L47; choose one with --satellite"):
        read(path)


def test_a_file_cut_anywhere_gives_whole_epochs_and_a_warning(tmp_path):
    (whole,) = read(save(tmp_path, SP3))
    for length in range(SP3.index("*  2009 11  1  0  0 20"), len(SP3) - 2):
        with capture_logs() as logs:
            (orbit,) = read(save(tmp_path, SP3[:length]))
        assert len(orbit) >= 2
        assert_array_equal(orbit.velocity_itrs_m_s, whole.velocity_itrs_m_s[: len(orbit)])
        assert ("EOF line is missing" if len(orbit) == 3 else "cut off") in logs[0]["event"]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("6633.500000", "66x3.500000", "line 11: not an SP3 record"),
        ("11  1  0  0 10", "11 31  0  0 10", "2009-11-31 .* does not exist"),
        ("GPS", "XYZ", "--time-scale"),
        ("  7", "   ", "--velocity-unit"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(tmp_path, old, new, cause):
    with pytest.raises(InputError, match=cause):
        read(save(tmp_path, SP3.replace(old, new)))


@pytest.mark.parametrize(
    ("pattern", "start", "step_s", "distinct"),
    [
        ("GFZOP*", "2024-02-18T22:00 gps", 30, 4562),
        ("ssasp501*", "2010-06-19T23:56 tai", 60, 14429),
        ("*.IDF", "2013-09-01T21:00 gps", 10, 17),
    ],
)
def test_real_orbits(outside, pattern, start, step_s, distinct):
    paths = sorted((outside / "orbits").glob(pattern))
    series = read(*paths)
    expected_gps_s = parse_time(start) + step_s * np.arange(distinct)
    assert_array_equal(np.unique(column(series, "t_gps_s")), expected_gps_s)
    lines = [line for path in paths for line in path.read_text().splitlines()]
    for key, name, unit in (("P", "position_itrs_m", 1000), ("V", "velocity_itrs_m_s", 0.1)):
        plain = np.loadtxt([line for line in lines if line[:1] == key], usecols=(1, 2, 3))
        assert_array_equal(column(series, name), plain * unit)
