from dataclasses import replace

import numpy as np
import pytest
from formats.samples import RADIUS_M, field, random_field

from quicklook.errors import InputError
from quicklook.report.comparison import compare


def test_the_same_field_in_other_constants_does_not_differ():
    model = random_field(20)
    assert compare(model, model.rescaled(3.986e14, 6.371e6)).geoid_difference_m < 1e-12


def test_the_same_field_in_another_tide_system_does_not_differ():
    """The IERS Conventions (2010) give -4.2e-9 for the permanent deformation."""
    free, zero = field(2, c20=-4.84e-4), field(2, "zero_tide", c20=-4.84e-4 - 4.2e-9)
    assert compare(free, zero).geoid_difference_m < 1e-5


def test_a_band_of_latitude_in_closed_form():
    x = 0.5
    mean_square = 5 / 4 * (9 * x**4 / 5 - 2 * x**2 + 1)
    result = compare(field(2, c20=1e-8, c21=1e-7), field(2, c21=1e-7), max_latitude_deg=30)
    assert result.geoid_difference_m == pytest.approx(RADIUS_M * 1e-8 * np.sqrt(mean_square))


def test_low_orders_can_be_left_out():
    result = compare(field(3, c30=1e-6, s32=1e-8), field(3), min_order=2)
    assert result.cumulative_geoid_m == pytest.approx([0, RADIUS_M * 1e-8])


def test_two_bodies_are_not_compared():
    with pytest.raises(InputError, match="not of one body"):
        compare(field(2), replace(field(2), gm_m3_s2=4.9e12))
