from dataclasses import replace

import numpy as np
import pytest
from formats.model_files import DIALECTS, typed
from formats.samples import GM_M3_S2, MODEL, RADIUS_M, SAVED, random_field, save, warns
from numpy.testing import assert_allclose

from quicklook.earth.time import parse_time
from quicklook.errors import InputError
from quicklook.formats.measurements.inputs import recognise
from quicklook.formats.models.reading import read_model
from quicklook.formats.settings import InputSettings

FIELD = random_field(4)


def assert_same(found, model):
    assert (found.gm_m3_s2, found.radius_m) == (model.gm_m3_s2, model.radius_m)
    assert_allclose([found.c, found.s], [model.c, model.s], rtol=1e-13)


@pytest.mark.parametrize("name", DIALECTS)
def test_each_dialect_gives_the_model_and_its_constants(tmp_path, name):
    text = typed(name, FIELD)
    assert recognise(text) == "gravity model"
    for way in SAVED.values():
        with warns():
            found = read_model(save(tmp_path, way(text)))
        assert_same(found, FIELD)
    systems = {"GSM": "zero_tide", "SHM": "tide_free", "grv": "zero_tide"}
    assert found.tide_system == systems.get(name, "unknown")


@pytest.mark.parametrize("name", DIALECTS)
def test_no_cut_of_a_dialect_is_read_to_other_values(tmp_path, name):
    text = typed(name, FIELD)
    for length in range(len(text) - 130, len(text), 3):
        try:
            found = read_model(save(tmp_path, text[:length]))
        except InputError:
            continue
        assert_same(found, FIELD)


@pytest.mark.parametrize("name", ["cof", "GRGS"])
def test_degree_and_order_touch_from_100_on(tmp_path, name):
    assert_same(read_model(save(tmp_path, typed(name, model := random_field(101)))), model)


def test_shadr_may_stand_under_its_label(tmp_path):
    label = ['PDS_VERSION_ID = "PDS3"', "^SHADR_HEADER_TABLE = 80", *["  ROWS = 1"] * 76, "END"]
    lines = [*label, *typed("SHADR", FIELD).splitlines()]
    text = "".join(f"{line:120}\r\n" for line in lines)
    assert recognise(text) == "gravity model"
    assert_same(read_model(save(tmp_path, text)), FIELD)


@pytest.mark.parametrize(
    ("end", "cause"),
    [("2, 0.0E+00, 0.0E+00", "normalisation state is 2"), ("1, 3.0E+01, 0.0E+00", "longitude")],
)
def test_shadr_with_another_meaning_is_refused(tmp_path, end, cause):
    with pytest.raises(InputError, match=cause):
        read_model(save(tmp_path, typed("SHADR", FIELD).replace("1, 0.0E+00, 0.0E+00", end)))


def test_what_pyshtools_writes_for_the_moon(tmp_path):
    import pyshtools

    moon = replace(FIELD, gm_m3_s2=4.9028e12, radius_m=1738e3)
    arrays, errors = np.array([moon.c, moon.s]), np.array([moon.sigma_c, moon.sigma_s])
    theirs = pyshtools.SHGravCoeffs.from_array(arrays, 4.9028e12, 1738e3, 2.7e-6, errors=errors)
    theirs.to_file(str(tmp_path / "moon"), header="A title", errors=True)
    assert_same(found := read_model(tmp_path / "moon"), moon)
    assert_allclose(found.sigma_s, moon.sigma_s)


@pytest.mark.parametrize(
    ("name", "rate"),
    [
        ("SHM", "GRDOTA    2    0 0.1D-08 0.0D+00 0.0D+00 0.0D+00 19970101 nnnn\n"),
        ("GRGS", "  2  0DOT 0.10000000000000E-08 0.00000000000000E+00  .1E-11  .0E+00\n"),
    ],
)
def test_rates_count_from_their_epoch(tmp_path, name, rate):
    path = save(tmp_path, typed(name, FIELD) + rate)
    found = read_model(path, epoch_gps_s=parse_time("2001-01-01 gps"))
    assert found.c[2, 0] == pytest.approx(FIELD.c[2, 0] + 4e-9, abs=1e-18)


def test_terms_that_are_not_read_are_not_dropped(tmp_path):
    with pytest.raises(InputError, match="terms of the kind S1A"):
        read_model(save(tmp_path, typed("GRGS", FIELD) + "  2  0S1A 0.1E-08 0.0E+00\n"))


@pytest.mark.parametrize(
    ("gm", "radius", "cause"),
    [
        (GM_M3_S2, 6378.1363, "the radius is in km"),
        (398600.4415, RADIUS_M, "GM is in km3/s2"),
        (398600.4415, 6378.1363, "both are in km"),
        (RADIUS_M, GM_M3_S2, "they are swapped"),
    ],
)
def test_constants_in_other_units_are_refused(tmp_path, gm, radius, cause):
    settings = InputSettings(model_gm_m3_s2=gm, model_radius_m=radius)
    with pytest.raises(InputError, match=cause):
        read_model(save(tmp_path, "2 0 -4.84e-4 0\n2 1 0 0\n2 2 0 0\n"), settings)


def test_j2_shows_that_a_table_is_unnormalised(tmp_path):
    text = "398600.4415 6378.1363\n2 0 -1.08263e-3 0\n2 1 0 0\n2 2 0 0\n"
    with warns("unnormalised"):
        assert read_model(save(tmp_path, text)).c[2, 0] == pytest.approx(-4.84167e-4, rel=1e-5)


def test_a_reference_without_a_tide_system_gets_a_warning(tmp_path):
    path = save(tmp_path, MODEL.replace("tide_system     zero tide\n", ""))
    with warns("tide-free is assumed"):
        read_model(path, earth_only=True)
    with warns():
        read_model(path, InputSettings(model_tide_system="zero_tide"), earth_only=True)
