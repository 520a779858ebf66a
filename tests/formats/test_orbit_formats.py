import gzip
import json

import ncompress
import numpy as np
import pytest
from formats.commands import output
from formats.orbit_files import (
    FORMATS,
    STATE,
    T_S,
    earth_explorer,
    gnv1b,
    gps_seconds,
    groops,
    oem,
    sp3,
    state,
    table,
)
from formats.samples import SAVED, SGG, SST, START_GPS_S, column, read, save, warns
from numpy.testing import assert_allclose, assert_array_equal

from quicklook.errors import InputError
from quicklook.formats import streams
from quicklook.formats.measurements import json_objects
from quicklook.formats.measurements.inputs import find_files

IN_SPACE = state(T_S, spin_rad_s=0)


def assert_is_the_orbit(series):
    assert_array_equal(column(series, "t_gps_s") - START_GPS_S, T_S)
    assert_allclose(column(series, "position_itrs_m"), STATE[:, :3], 0, 1e-6)
    assert_allclose(column(series, "velocity_itrs_m_s"), STATE[:, 3:], 0, 1e-6)


@pytest.mark.parametrize("name", FORMATS)
def test_each_format_gives_the_orbit_without_a_flag_or_a_warning(tmp_path, name):
    for pack in (*SAVED.values(), lambda text: ncompress.compress(text.encode())):
        with warns():
            assert_is_the_orbit(read(save(tmp_path, pack(FORMATS[name]()))))


@pytest.mark.parametrize("name", FORMATS)
def test_a_cut_file_gives_whole_epochs_and_a_warning(tmp_path, name):
    text = FORMATS[name]()
    with warns("cut off"):
        series = read(save(tmp_path, text[: text.rindex(".", 0, -100) + 2]))
    velocity_m_s = column(series, "velocity_itrs_m_s")
    assert_allclose(velocity_m_s, STATE[: len(velocity_m_s), 3:], 0, 1e-6)
    assert len(velocity_m_s) >= len(T_S) - 2


@pytest.mark.parametrize("midnight", ["10 31 23 60 00", "10 31 24 00 00", "11 00 24 00 00"])
def test_sp3_carries_what_programs_round_up(tmp_path, midnight):
    assert_is_the_orbit(read(save(tmp_path, sp3().replace("11 01 00 00 00", midnight))))


@pytest.mark.parametrize("unit_m_s", [1, 1000])
def test_sp3_velocities_in_another_unit_are_found_by_their_size(tmp_path, unit_m_s):
    assert_is_the_orbit(read(save(tmp_path, sp3(unit_m_s=unit_m_s))))


def test_sp3_that_lacks_only_its_last_line_is_not_called_cut(tmp_path):
    with warns("the EOF line is missing"):
        assert_is_the_orbit(read(save(tmp_path, sp3().replace("EOF\n", ""))))


def test_gnv1b_needs_no_header_and_overrules_flags(tmp_path):
    path = save(tmp_path, gnv1b().partition("YAML header\n")[2])
    series = read(path, columns="time=1,x=4,y=5,z=6", time_format="gps-seconds")
    assert_is_the_orbit(series)
    assert series[0].covariance_itrs_m2 is None  # 1e33 is a fill value


def test_a_kinematic_groops_orbit_is_rotated_with_its_file_of_covariances(tmp_path):
    """The error is 1 m along the radius, and 1 mm across."""
    up = IN_SPACE[:, :3] / 6.75e6
    rows, columns = [0, 1, 2, 0, 0, 1], [0, 1, 2, 1, 2, 2]
    errors = groops(rows=up[:, rows] * up[:, columns] + [1e-6, 1e-6, 1e-6, 0, 0, 0], code=-5)
    orbit = groops(rows=np.pad(IN_SPACE[:, :3], ((0, 0), (0, 6))))
    (series,) = read(save(tmp_path, errors, "a"), save(tmp_path, orbit, "b"))
    assert (series.orbit, series.velocity_itrs_m_s) == ("kinematic", None)
    turned = series.position_itrs_m / 6.75e6
    assert np.abs(turned - up).max() > 0.1
    assert_allclose(series.covariance_itrs_m2, turned[:, rows] * turned[:, columns], 0, 2e-6)


def test_eme2000_differs_from_the_gcrs_by_the_frame_bias(tmp_path):
    """The pole of EME2000 is at (+16.617, +6.819) mas from the GCRS's, seen from that one."""
    found = [read(save(tmp_path, oem(frame=f, rows=IN_SPACE))) for f in ("GCRF", "EME2000")]
    z_m = [column(series, "position_itrs_m")[:, 2] for series in found]
    expected_m = IN_SPACE[:, :2] @ np.radians(np.array([16.617, 6.819]) / 3.6e6)
    assert_allclose(z_m[1] - z_m[0], expected_m, 0, 2e-3)


def test_a_degraded_state_vector_is_flagged(tmp_path):
    text = earth_explorer().replace("NOMINAL", "DEGRADED-MANOEUVRE", 2)
    assert column(read(save(tmp_path, text)), "flag").tolist() == [1, 1] + [0] * 13


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (oem(frame="TEME"), "REF_FRAME 'TEME'"),
        (oem().replace("= EARTH", "= MARS"), "about MARS"),
        (oem().replace("= GPS", "= TDB"), "TIME_SYSTEM 'TDB'"),
        (oem().replace("TOY", "OTHER", 1), "holds OTHER TOY; choose one with --satellite"),
        (oem().replace(":59:10 ", ":59:10 x"), "line 12: x_km"),
        (earth_explorer().replace("EARTH_FIXED", "TRUE_DATE"), "the frame TRUE_DATE"),
        (gnv1b().replace("600 C E", "600 D E"), "holds C D"),
        (groops(T_S[:5]), "--orbit-frame"),
        (table("t_gps_s,x (TEME),y,z", gps_seconds), "the frame TEME"),
        (table("t_gps_s,x,y,z", gps_seconds, rows=IN_SPACE[:, :3]), "--orbit-frame gcrs"),
    ],
    ids=range(10),
)
def test_what_cannot_be_read_is_refused_with_its_cause(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read(save(tmp_path, text))


def test_two_satellites_in_a_folder_need_a_choice(tmp_path):
    save(tmp_path, sp3(), "a")
    save(tmp_path, sp3(T_S + 3600, "L65"), "b")
    files = find_files([tmp_path])
    with pytest.raises(
        InputError, match=r"holds L65, but .* holds L64; choose one with --satellite"
    ):
        read(*files)
    assert_is_the_orbit(read(*files, satellite="L64"))
    assert len(read(*files, satellite="L64,L65")) == 2
    with pytest.raises(InputError, match="but no L66"):
        read(*files, satellite="L66")
    assert "holds L65, but no L64" in output("info", tmp_path, "--satellite", "L64")


def test_an_sp3_name_does_not_exclude_files_that_use_other_names(tmp_path):
    assert_is_the_orbit(read(save(tmp_path, gnv1b()), satellite="L64"))


def test_no_orbit_passes_for_a_line_of_gm_and_radius(tmp_path):
    """6634 over 1500 cubed is a planet's density."""
    text = "week sow x y z\n1556 0 6634.5 1500.5 0\n1556 10 6634.0 1486.5 77\n"
    assert len(read(save(tmp_path, text))[0]) == 2


def test_compress_is_read_within_the_limit_of_size(tmp_path, monkeypatch):
    monkeypatch.setattr(streams, "_FREE_BYTES", 0)
    with pytest.raises(InputError, match="unpacks to over 400 times"):
        read(save(tmp_path, ncompress.compress(bytes(10_000_000))))
    with pytest.raises(InputError, match="damaged"):
        read(save(tmp_path, b"\x1f\x9d\x90abc"))


def test_unnamed_satellites_are_told_apart_by_where_they_are(tmp_path):
    first, later = save(tmp_path, sp3(), "a"), T_S + 45
    same = save(tmp_path, table("t_gps_s,x,y,z", gps_seconds, later), "b")
    assert len(read(first, same)) == 2
    twin = table("t_gps_s,x,y,z", gps_seconds, later, state(later - 26)[:, :3])
    with pytest.raises(InputError, match="is 200 km from that of"):
        read(first, save(tmp_path, twin, "b"))


def test_a_table_of_two_satellites_needs_a_choice(tmp_path):
    a = table("satellite,t_gps_s,x,y,z", lambda t: f"A,{gps_seconds(t)}")
    b = table("", lambda t: f"B,{gps_seconds(t)}", rows=state(T_S - 26)[:, :3])
    with pytest.raises(InputError, match="holds A B; choose one with --satellite"):
        read(save(tmp_path, a + b))
    assert_allclose(read(save(tmp_path, a + b), satellite="a")[0].position_itrs_m, STATE[:, :3])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (table("t_gps_s,y,x,z", gps_seconds), "acceleration is .*% off the Earth's gravity"),
        (table("t_gps_s,x_itrf,y,z", lambda t: gps_seconds(2 * t)), "acceleration"),
        (sp3(rows=STATE + np.cross([0, 0, 7.29e-5], STATE[:, :3]) @ np.eye(3, 6, 3)), "velocities"),
        (sp3(rows=state(T_S, 12.27e6)), "radius is above 10,000 km"),
    ],
    ids=["axes", "time", "inertial velocity", "high"],
)
def test_an_orbit_that_cannot_be_used_as_read_gets_a_warning(tmp_path, text, cause):
    with warns(cause):
        read(save(tmp_path, text))


@pytest.mark.parametrize("chunk", [7, 1 << 20])
def test_packets_may_be_an_array_or_spread_over_lines(tmp_path, monkeypatch, chunk):
    monkeypatch.setattr(json_objects, "_CHUNK_CHARS", chunk)
    packets = [SGG | {"note": 'a "}" \\', "more": {"a": {}}}, SST]
    spread = "\n".join(json.dumps(packet, indent=1) for packet in packets)
    for text in (json.dumps(packets), json.dumps(packets, indent=2), spread):
        assert [s.stream for s in read(save(tmp_path, text))] == ["sgg", "reduced-dynamic"]


def test_packed_blank_lines_are_refused_by_their_number(tmp_path):
    """At the limit of size, there would be a hundred million to look at."""
    text = (json.dumps(SST) + "\n" * 2_000_000).encode()
    with pytest.raises(InputError, match="millions of lines"):
        read(save(tmp_path, gzip.compress(text)))
