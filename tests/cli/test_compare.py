import json

import pytest
from formats.commands import output, refusal
from formats.samples import EGM_CONSTANTS, RADIUS_M, field, save

from quicklook.formats.models.icgem import format_icgem


@pytest.fixture
def pair(tmp_path):
    a, b = field(3, c22=3e-6, s31=4e-7), field(4, c22=3e-6, c44=1e-6)
    return save(tmp_path, format_icgem(a), "a"), save(tmp_path, format_icgem(b), "b")


def test_json_has_the_variances_of_the_common_degrees(pair):
    record = json.loads(output("compare", *pair, "--json", "--max-latitude", 90))
    assert record["degree_variances"] == {
        "degree": [2, 3],
        "a": pytest.approx([9e-12, 16e-14], abs=1e-25),
        "b": pytest.approx([9e-12, 0], abs=1e-25),
        "difference": pytest.approx([0, 16e-14], abs=1e-25),
    }
    assert record["geoid_difference_m"] == pytest.approx(RADIUS_M * 4e-7)


def test_the_table_ends_with_the_geoid_difference(pair):
    last = output("compare", *pair, "--max-latitude", 90).splitlines()[-1]
    assert last.startswith("geoid difference 2.5513 m RMS (degrees 2 to 3, within 90 deg")
    assert "no degrees from 4 to 3" in refusal("compare", *pair, "--min-degree", 4)


@pytest.mark.parametrize(
    ("other", "expected_m", "within_m"),
    [("EGM2008_120.gfc", 0.065, 5e-4), ("egm96.gfc", 0.42, 5e-3)],
)
def test_the_known_differences_of_real_models(outside, other, expected_m, within_m):
    models = outside / "models/GO_CONS_GCF_2_TIM_R6.dat", outside / "models" / other
    flags = "--json", "--min-degree", 3, "--max-degree", 120, "--max-latitude", 90
    record = json.loads(output("compare", *models, *flags, *EGM_CONSTANTS))
    assert record["geoid_difference_m"] == pytest.approx(expected_m, abs=within_m)
