import re

import numpy as np
from formats.commands import numbers, output, refusal
from formats.samples import GM_M3_S2, MODEL, POINTS, RADIUS_M, field, random_field, save
from numpy.testing import assert_allclose

from quicklook.earth.frames import position_from_geodetic
from quicklook.formats.models.icgem import format_icgem

ADDED = ["potential_m2_s2", "xx_e", "yy_e", "zz_e", "xy_e", "xz_e", "yz_e"]


def synth(tmp_path, model, lat_deg, lon_deg, radius_m, *flags):
    rows = np.column_stack(np.broadcast_arrays(lat_deg, lon_deg, radius_m))
    np.savetxt(
        tmp_path / "p.csv", rows, "%.17g", ",", header="lat_deg,lon_deg,radius_m", comments=""
    )
    return numbers(output("synth", model, tmp_path / "p.csv", *flags))


def test_the_table_is_printed_with_seven_more_columns(tmp_path):
    model = save(tmp_path, MODEL, "model")
    text = output("synth", model, save(tmp_path, POINTS))
    heading, first, _ = text.splitlines()
    assert heading.split(",") == ["name", "lat_deg", "lon_deg", "radius_m", *ADDED]
    assert first.startswith("München,48.25,11.5,6628137.5,6")
    assert output("synth", model, save(tmp_path, text)) == text


def test_values_and_signs_agree_with_pyharm(tmp_path):
    import pyharm

    path = save(tmp_path, format_icgem(random_field(30)))
    lat_deg, lon_deg, radius_m = (
        np.random.default_rng(2).uniform([-89, -180, 6.36e6], [89, 360, 7e6], (40, 3)).T.copy()
    )
    found = synth(tmp_path, path, lat_deg, lon_deg, radius_m)
    theirs = pyharm.shc.Shc.from_file("gfc", str(path), 30)
    points = pyharm.crd.PointSctr.from_arrays(np.radians(lat_deg), np.radians(lon_deg), radius_m)
    assert_allclose(found["potential_m2_s2"], pyharm.shs.point(points, theirs, 30), rtol=1e-14)
    tensor = pyharm.shs.point_grad2(points, theirs, 30)
    for name, per_s2 in zip(["xx", "xy", "xz", "yy", "yz", "zz"], tensor, strict=True):
        assert_allclose(found[f"{name}_e"], per_s2 * 1e9, rtol=0, atol=1e-8)


def test_at_a_pole_north_is_along_the_given_meridian(tmp_path):
    path, lon_deg = save(tmp_path, format_icgem(random_field(30))), [0, 77, -160]
    for sign in (1, -1):
        at, near = (synth(tmp_path, path, sign * lat, lon_deg, 6.6e6) for lat in (90, 90 - 1e-7))
        assert_allclose([at[key] for key in ADDED[1:]], [near[key] for key in ADDED[1:]], 0, 1e-6)


def test_the_model_is_taken_as_it_stands_at_the_epoch(tmp_path):
    """Its tide system is not converted, and a C00 of 0 stays 0."""
    text = format_icgem(field(2, "mean_tide", c00=0))
    rows = "gfct 2 0 1e-6 0 20050101\ntrnd 2 0 1e-7 0"
    path = save(tmp_path, re.sub("gfc +2 +0 .*", rows, text))
    found = synth(tmp_path, path, [90], 0, RADIUS_M, "--epoch", "2009-01-01")
    assert_allclose(found["potential_m2_s2"], GM_M3_S2 / RADIUS_M * 5**0.5 * 1.4e-6, rtol=1e-7)
    assert "--epoch: 'soon'" in refusal("synth", path, tmp_path / "p.csv", "--epoch", "soon")


def test_a_missing_file_is_named(tmp_path):
    assert "absent.csv: No such file" in refusal("synth", save(tmp_path, MODEL), "absent.csv")


def test_the_icgem_services_potential_at_every_node(outside, tmp_path):
    grid = (outside / "reference-values/icgem_EGM96_potential.gdf").read_text()
    lon_deg, lat_deg, expected = np.loadtxt(grid.partition("end_of_head")[2].splitlines()[1:]).T
    assert (len(expected), lat_deg.min(), lat_deg.max()) == (703, -90, 90)
    x, _, z = position_from_geodetic(lat_deg, 0, 0).T
    geocentric = np.degrees(np.arctan2(z, x)), lon_deg, np.hypot(x, z)
    found = synth(tmp_path, outside / "models/egm96.gfc", *geocentric)
    # The service prints 14 digits, the last of which is 1e-6 m2/s2.
    assert_allclose(found["potential_m2_s2"], expected, rtol=0, atol=2e-6)
