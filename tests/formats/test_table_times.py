import numpy as np
import pytest
from formats.orbit_files import STATE, T_S, date, gps_seconds, table
from formats.samples import START_GPS_S, column, read, save, warns
from numpy.testing import assert_allclose, assert_array_equal

from quicklook.errors import InputError


def written(form):
    return lambda t: date(t).strftime(form)


def mjd(decimals):
    return lambda t: f"{55136 + t / 86400:.{decimals}f}"


def grace(t):
    return 310305600 + t


def times_s(tmp_path, text, **settings):
    return column(read(save(tmp_path, text), **settings), "t_gps_s") - START_GPS_S


@pytest.mark.parametrize(
    ("headings", "time", "settings"),
    [
        ("time_gps", written("%d-%b-%Y %H:%M:%S"), {}),
        ("time_gps", written("%d %B %Y %H:%M:%S.000"), {}),
        ("time_gps", written("%Y-%jT%H:%M:%S"), {}),
        ("time_gps", written("%Y:%j:%H:%M:%S"), {}),
        ("mjd_gps,sod", lambda t: f"{55136 + t // 86400},{t % 86400}", {}),
        ("mjd_gps,sod", lambda t: f"{mjd(9)(t)},{t % 86400}", {}),
        ("mjd_gps,time", lambda t: f"{55136 + t // 86400},{date(t):%H:%M:%S}", {}),
        ("date,time_gps (s)", lambda t: f"{date(t):%Y-%m-%d},{t % 86400}", {}),
        ("date,seconds", lambda t: f"{date(t):%Y%m%d},{t % 86400}", {"time_scale": "gps"}),
        ("time_gps,sec", written("%Y-%m-%d %H:%M,%S"), {}),
        ("year,doy,sod_gps", lambda t: f"{date(t):%Y,%j},{t % 86400}", {}),
        ("year,month,day,hour,min,sec", written("%Y,%m,%d,%H,%M,%S"), {"time_scale": "gps"}),
        ("gps_week,gps_seconds", lambda t: f"{1556 + t // 604800},{t % 604800}", {}),
        ("week,sow", lambda t: f"{1556 + t // 604800},{t % 604800}", {}),
        ("time", lambda t: 1257033600 + t, {"time_format": "unix", "time_scale": "gps"}),
        ("gps_time", grace, {"time_format": "grace-seconds"}),
        ("gps_time", gps_seconds, {}),
        ("GPS time (seconds since 2000-01-01 12:00)", grace, {}),
        ("mjd_gps", mjd(9), {}),
        ("mjd_utc", lambda t: mjd(15)(t - 15), {}),
        ("jd_gps", lambda t: f"{2455136.5 + t / 86400:.12f}", {}),
    ],
)
def test_times_in_any_columns_are_exact(tmp_path, headings, time, settings):
    with warns():
        assert_array_equal(times_s(tmp_path, table(f"{headings},x,y,z", time), **settings), T_S)


def test_dates_with_blanks_in_a_table_of_blanks(tmp_path):
    text = table("time_gps,x,y,z", written("%d %b %Y %H:%M:%S")).replace(",", "  ")
    assert_array_equal(times_s(tmp_path, text), T_S)


def test_graces_own_headings_count_from_2000(tmp_path):
    assert_array_equal(times_s(tmp_path, table("gps_time,xpos,ypos,zpos", grace)), T_S)


def test_coarse_times_are_put_on_their_step_with_a_warning(tmp_path):
    with warns(r"rounded to 0\.086 s"):
        assert_array_equal(times_s(tmp_path, table("mjd_gps,x,y,z", mjd(6))), T_S)


def test_a_drifting_clock_is_restored_as_a_steady_step(tmp_path):
    t_s = 0.3137 + np.delete(np.arange(400), range(50, 90)) * 0.9999973
    assert_allclose(times_s(tmp_path, table("mjd_gps,x,y,z", mjd(9), t_s)), t_s, 0, 4e-6)


def test_rounded_times_without_a_step_stay_as_they_are_with_a_warning(tmp_path):
    t_s = T_S + np.random.default_rng(1).uniform(0, 1, len(T_S))
    with warns("rounded to 8.7e-05 s, or 0.67 m of orbit"):
        assert_allclose(times_s(tmp_path, table("mjd_gps,x,y,z", mjd(9), t_s)), t_s, 0, 4.4e-5)


@pytest.mark.parametrize(
    ("headings", "time", "settings", "cause"),
    [
        ("time_gps", grace, {}, "before 2000; .* grace-seconds"),
        ("t_gps_s,ms", lambda t: f"{gps_seconds(t)},250", {}, "ms is not used"),
        ("t", gps_seconds, {"time_format": "gps-seconds", "time_scale": "utc"}, "not in UTC"),
    ],
)
def test_what_may_matter_to_the_times_is_said(tmp_path, headings, time, settings, cause):
    with warns(cause):
        times_s(tmp_path, table(f"{headings},x,y,z", time), **settings)


@pytest.mark.parametrize(
    ("headings", "time", "cause"),
    [
        ("gps_time,x,y,z", grace, "--time-format gps-seconds or grace-seconds"),
        ("time_gps,x,y,z", written("%Y-%m-%d %H:%M"), "same time .* lost their seconds"),
        ("mjd_gps,elapsed,x,y,z", lambda t: f"55136,{t}", "second_of_day=COLUMN"),
        ("time_gps,xx [E],yy,zz", written("%Y-%m-%d %H:%M"), "same time have different gradients"),
        ("time_gps,x,y,z", written("2009-366T%H:%M:%S"), "2009-366"),
        ("t_gps_s,x (m^3/s^2),y,z", gps_seconds, "the unit must be m or km"),
        ("t_gps_s,x (ft),y,z", gps_seconds, "the unit must be m or km"),
        ("t_gps_s,x [10^3 m],y,z", gps_seconds, "the unit must be m or km"),
    ],
)
def test_refusals_name_the_cause(tmp_path, headings, time, cause):
    with pytest.raises(InputError, match=cause):
        times_s(tmp_path, table(headings, time))


@pytest.mark.parametrize("remark", ["ITRF2014", "IGS14; in metres", "centre of mass", "WGS 84"])
def test_a_remark_in_brackets_is_no_unit(tmp_path, remark):
    text = table("t_gps_s," + ",".join(f"{axis} ({remark})" for axis in "xyz"), gps_seconds)
    assert_allclose(read(save(tmp_path, text))[0].position_itrs_m, STATE[:, :3])
