"""What a model carries besides its coefficients: tide system, kind of errors, provenance."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from formats.samples import field, random_field, save
from scipy.io import netcdf_file

from quicklook.earth.normal import NORMAL_FIELD
from quicklook.earth.tides.systems import to_tide_system
from quicklook.formats.models.icgem import format_icgem
from quicklook.formats.models.reading import read_model
from quicklook.formats.netcdf import longitude, write_netcdf
from quicklook.report.functionals import disturbing_field

SYSTEMS = ("tide_free", "zero_tide", "mean_tide")


@pytest.mark.parametrize(("first", "second"), list(product(SYSTEMS, SYSTEMS)))
def test_sums_and_differences_mind_the_tide_systems(first, second):
    a, b = (to_tide_system(field(2, c20=-4.84e-4), system) for system in (first, second))
    assert np.abs((a - b).c).max() < 1e-18
    assert (a + b).c[2, 0] == pytest.approx(2 * a.c[2, 0], abs=1e-18)
    for total in (a + (b - b), (b - b) + a):
        assert (total.c[2, 0], total.tide_system) == (a.c[2, 0], first)


def test_the_disturbing_field_stays_in_the_models_tide_system():
    zero_tide = to_tide_system(NORMAL_FIELD, "zero_tide")
    assert disturbing_field(zero_tide).c[2, 0] == pytest.approx(-4.2007e-9, abs=1e-13)


@pytest.mark.parametrize("errors", ["formal", "calibrated"])
def test_the_kind_of_errors_is_written_and_read(tmp_path, errors):
    text = format_icgem(replace(random_field(3), errors=errors))
    assert ["errors", errors] in [line.split() for line in text.splitlines()]
    assert read_model(save(tmp_path, text)).errors == errors


def test_provenance_cannot_pass_for_a_keyword(tmp_path):
    import pyshtools

    model, notes = random_field(3), {"max_degree": "1\nend_of_head", "radius": "of Zürich"}
    path = save(tmp_path, format_icgem(model, notes))
    assert path.read_text().startswith("comment Max-Degree: 1 End-Of-Head\n")
    assert read_model(path).max_degree == 3
    assert pyshtools.shio.read_icgem_gfc(str(path))[2] == model.radius_m
    write_netcdf(tmp_path / "a.nc", {"lon": longitude("lon", np.arange(3.0))}, notes)
    with netcdf_file(tmp_path / "a.nc", mmap=False) as dataset:
        assert dataset.history.decode() == "max_degree: 1 end_of_head\nradius: of Zürich"
