import json

from formats.commands import output, refusal
from formats.samples import MODEL, save

from quicklook.earth.normal import NORMAL_FIELD
from quicklook.formats.models.icgem import format_icgem

POINTS = "lat lon h H\n0 0 50 49\n0 1 50 47\n"


def test_the_normal_field_leaves_the_points_own_geoid_heights(tmp_path):
    text = output(
        "validate", save(tmp_path, format_icgem(NORMAL_FIELD), "m"), save(tmp_path, POINTS)
    )
    assert "mean            2.000 m" in text
    assert "RMS about mean  1.000 m" in text
    assert text.splitlines()[-1].split() == ["200", "1", "2.000"]


def test_the_second_model_must_add_degrees(tmp_path):
    model, points = save(tmp_path, MODEL, "m"), save(tmp_path, POINTS)
    assert "no degree above 3" in refusal("validate", model, points, "--omitted", model)


def test_norway_with_and_without_the_omitted_degrees(outside):
    files = outside / "models/EGM2008_120.gfc", outside / "levelling/norway_gps_levelling_data.txt"
    alone = json.loads(output("validate", *files, "--json"))
    filled = json.loads(
        output("validate", *files, "--json", "--omitted", outside / "models/egm96.gfc")
    )
    assert sum(filled["by_distance"]["pairs"]) == 2329 * 2328 / 2
    assert filled["rms_about_mean_m"] < 0.3 < 0.6 < alone["rms_about_mean_m"]
