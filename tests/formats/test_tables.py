import numpy as np
import pytest
from formats.samples import ORBIT_TABLE, POINTS, POSITION_M, SAVED, START_GPS_S, column, read, save
from numpy.testing import assert_allclose, assert_array_equal
from structlog.testing import capture_logs

from quicklook.earth.time import parse_time
from quicklook.errors import InputError
from quicklook.formats.settings import InputSettings
from quicklook.formats.tables.points import read_benchmarks, read_points

TYPED = {
    **SAVED,
    "upper case": str.upper,
    "tabs": lambda text: text.replace(",", "\t"),
    "blanks": lambda text: text.replace(",", "   "),
    "padded": lambda text: text.replace(",", " , "),
    "decimal commas": lambda text: text.replace(",", ";").replace(".", ","),
    "quoted": lambda text: "".join(f'"{row}"\n' for row in text.replace(",", '","').split()),
    "title": lambda text: "Exported on 2024-03-01, version 2\n\n" + text,
    "long preamble": lambda text: "# Remark 1, of 300\n" * 300 + text,
    "commented headings": lambda text: "# " + text,
    "last delimiter": lambda text: text.replace("\n", ",\n"),
}


def points(tmp_path, content, **settings):
    return read_points(save(tmp_path, content), InputSettings(**settings), 5.7e6)


@pytest.mark.parametrize("way", TYPED)
def test_tables_read_the_same_however_they_are_saved(tmp_path, way):
    (orbit,) = read(save(tmp_path, TYPED[way](ORBIT_TABLE)))
    assert_array_equal(orbit.t_gps_s - START_GPS_S, [0, 10, 20])
    assert_allclose(orbit.position_itrs_m, POSITION_M, rtol=1e-15)
    found = points(tmp_path, TYPED[way](POINTS))
    assert_array_equal([found.lat_deg, found.lon_deg], [[48.25, -0.25], [11.5, -78.5]])
    assert_array_equal(found.radius_m, [6628137.5, 6378137])


@pytest.mark.parametrize(
    "text",
    [
        "radius_m,lon_deg,lat_deg\n7e6,20,10\n",
        ",lat_deg,lon_deg,radius_m\n0,10,20,7000000\n",
        "lat_geodetic_deg,lat_deg,lon_deg,radius_m,r\n10.06,10,20,7e6,1\n",
        'note,lat_deg,lon_deg,radius_m\n"two\nlines, ""quoted""",10,20,7e6\n',
        "Latitude (°);Longitude (°);Radius [km]\n10;20;7000\n",
        "name,lat_deg,lon_deg,radius_m\nStation 1,10,20,7000000\n",
        "lat lon r\ndeg deg km\n10 20 7000\n",
    ],
)
def test_columns_are_found_by_their_headings(tmp_path, text):
    found = points(tmp_path, text)
    assert_array_equal([found.lat_deg, found.lon_deg, found.radius_m], [[10], [20], [7e6]])


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("48.25", "98.25", "line 2: lat_deg: '98.25' is not a latitude"),
        ("-0.25", "", "line 3: lat_deg: '' is not a latitude"),
        ("6378137", "255000", "line 3: radius_m: .* distance from its centre"),
        (",6378137", "", "line 3: 3 values for 4 columns"),
        ("radius_m", "H", "no column for radius or ellipsoidal height"),
        ("lat_deg", "geodetic latitude", "must be geocentric"),
        ("radius_m", "radius [ft]", "the unit must be m or km"),
    ],
)
def test_bad_points_are_refused_with_their_cause(tmp_path, old, new, cause):
    with pytest.raises(InputError, match=cause):
        points(tmp_path, POINTS.replace(old, new))


@pytest.mark.parametrize(
    ("heading", "cell", "settings", "offset_s"),
    [
        ("t_gps_s", "941068800.5", {}, 0.5),
        ("time", "2009-11-01T00:00:00Z", {}, 15),
        ("time", "2009-11-01T02:00:00+02:00", {}, 15),
        ("time", "01.11.2009 00:00:01.25", {"time_scale": "tai"}, -17.75),
        ("date,time (UTC)", "2009-11-01,00:00:01", {}, 16),
        ("mjd_tt", "55136.5", {}, 43200 - 51.184),
        ("jd", "2455136.500000001", {"time_scale": "gps"}, 86.4e-6),
        ("time", "1257033600", {"time_format": "unix"}, 15),
    ],
)
def test_times_on_any_scale(tmp_path, heading, cell, settings, offset_s):
    (orbit,) = read(save(tmp_path, f"{heading},x,y,z\n{cell},6634,10,20\n"), **settings)
    assert_allclose(orbit.t_gps_s - START_GPS_S, [offset_s], atol=2e-7, rtol=0)
    assert orbit.position_itrs_m.tolist() == [[6634e3, 10e3, 20e3]]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("time,x,y,z\n2009-11-01T00:00,6634,1,2\n", "--time-scale"),
        ("time,x,y,z\n941068800,6634,1,2\n", "--time-format"),
        ("utc,x,y,z\n01/11/2009 00:00,6634,1,2\n", "the day or the month"),
        ("utc,x,y,z\n01-Nov-09,6634,1,2\n", "a date such as 2009-11-01"),
        ("t_gps_s,x,y,z\n941068800,1.04,0,0\n", "--position-unit"),
        ("t_gps_s,x,y,z\n941068800,6634,1,\n", "z: the column is empty"),
        ("t_gps_s,xx,yy,zz\n941068800,0.1,0.1,-0.2\n", "--gradient-unit"),
        ("t_gps_s,q1,q2,q3,q4\n941068800,0,0,0,1\n", "attitude without gradients"),
        ("941068800 6634 1 2\n", "--columns"),
    ],
)
def test_what_is_ambiguous_names_what_settles_it(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read(save(tmp_path, text))


def test_columns_can_be_mapped_by_number_or_name(tmp_path):
    path = save(tmp_path, "941068800 2 1 6634\n")
    (orbit,) = read(path, columns="time=1,x=4,y=3,z=2", time_format="gps-seconds")
    assert orbit.position_itrs_m.tolist() == [[6634e3, 1e3, 2e3]]
    path = save(tmp_path, "t_gps_s,a,b,c\n941068800,2,1,6634\n")
    assert read(path, columns={"x": "c", "y": "b", "z": "a"})[0].position_itrs_m[0, 0] == 6634e3


def test_attitude_is_interpolated_to_the_gradients_but_not_over_a_gap(tmp_path):
    rows = "".join(f"{START_GPS_S + t},-1.37e-6,-1.37e-6,2.74e-6\n" for t in (0.5, 2, 5))
    gradients = save(tmp_path, "t_gps_s,Vxx,Vyy,Vzz\n" + rows, "gradients")
    turns = [
        (t, (-1) ** t * np.array([np.cos(t / 1e3), 0, 0, np.sin(t / 1e3)])) for t in (0, 1, 2, 9)
    ]
    rows = "".join(f"{START_GPS_S + t},{','.join(map(str, q))}\n" for t, q in turns)
    (series,) = read(gradients, save(tmp_path, "t_gps_s,q0,q1,q2,q3\n" + rows, "attitude"))
    assert_allclose(series.gradient_grf_e[0], [-1370, -1370, 2740, *[np.nan] * 3])
    assert_allclose(series.quaternion[:, 2], np.sin([0.5e-3, 2e-3, np.nan]))


def test_the_real_goce_table(outside):
    with capture_logs() as logs:
        (orbit,) = read(outside / "orbits/goce_orbit_data.csv", time_scale="gps")
    assert (len(orbit), logs[0]["line"]) == (863 + 87, 865)
    assert orbit.t_gps_s[0] == parse_time("2009-10-02T00:01:39.313867 gps")
    assert_allclose(orbit.position_itrs_m[0], [336999.184, -6613558.467, -519234.083], 1e-15)


def test_a_real_celestial_orbit_is_noticed_and_rotated(outside):
    path = outside / "orbits/costg_00orbit_icrf.txt"
    series, rows = read(path), [0, 721, 1439, 2879]
    theirs = np.loadtxt(outside / "reference-values/costg_00orbit_itrf.txt")
    assert_allclose(column(series, "position_itrs_m")[rows], theirs[:, 1:4], 0, 0.02)
    # Theirs is the inertial velocity on Earth-fixed axes. Polar motion is worth 1 mm/s here.
    relative_m_s = theirs[:, 4:7] - np.cross([0, 0, 7.292115e-5], theirs[:, 1:4])
    assert_allclose(column(series, "velocity_itrs_m_s")[rows], relative_m_s, 0, 2e-3)


def test_the_real_levelling_table(outside):
    found = read_benchmarks(outside / "levelling/norway_gps_levelling_data.txt", InputSettings())
    assert len(found.lat_deg) == 2329
    assert (found.lat_deg[0], found.geoid_height_m[0]) == (61.6929259311394, 46.12176873995)
