import json

from formats.commands import output, refusal
from formats.samples import LEVEL_1B, MODEL, PACKETS, SST, START_GPS_S, save


def test_span_sampling_gaps_and_refusals_of_packets(tmp_path):
    later = json.dumps(SST | {"t_gps_s": [START_GPS_S + 20, START_GPS_S + 100]})
    path = save(tmp_path, f"{PACKETS}{later}\nnonsense\n{later}\n")
    (about,) = json.loads(output("info", path, "--json"))["files"]
    assert (about["format"], about["refused_lines"]) == ("packets", 1)
    assert about["streams"]["reduced-dynamic"] == {
        "epochs": 4,
        "repeated": 2,
        "flagged": 0,
        "step_s": 10,
        "gaps": 1,
        "longest_gap_s": 80,
        "start_gps_s": START_GPS_S,
        "start_utc": "2009-10-31T23:59:45Z",
        "end_gps_s": START_GPS_S + 100,
        "end_utc": "2009-11-01T00:01:25Z",
    }


def test_text_names_the_product_its_units_and_a_models_fault(tmp_path):
    cut = save(tmp_path, MODEL[: MODEL.index("gfc 3 2")], "model")
    text = " ".join(output("info", save(tmp_path, LEVEL_1B), cut).split())
    assert "product EGG_NOM_1b units 1/s2, m/s2 sgg 2 epochs" in text
    assert "fault ends early, at degree 3 and order 1 of 3" in text


def test_an_unknown_file_is_refused(tmp_path):
    assert "not packets, SP3" in refusal("info", save(tmp_path, "Dear colleague,\n"))


def test_control_characters_are_shown_as_in_every_command(tmp_path):
    assert r"a\x1b[2Jb" in output("info", save(tmp_path, MODEL, "a\x1b[2Jb"))
