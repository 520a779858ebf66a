"""The code in docs/extending.md, put where the page says."""

import gzip
import re

import pytest
from drawn_run import drawn_run
from manual.pages import ROOT, blocks, follow

import quicklook
from quicklook.formats import kinds
from quicklook.formats.measurements.inputs import READERS
from quicklook.formats.models import dialects
from quicklook.monitor.table import DIAGNOSES

PAGE = "extending.md"


def only(section, language):
    ((_, code),) = blocks(PAGE, language, section=section)
    return code


def test_a_mission(tmp_path):
    (tmp_path / "nggm.toml").write_text(only("A mission", "toml"))
    config = quicklook.load_config(tmp_path / "nggm.toml")
    assert (config.mqtt.sgg_topic, config.mqtt.sst_topic) == ("nggm/l1b/sgg", "nggm/l1b/sst")
    assert config.reduction.band_hz == (0.001, 0.05)
    assert (config.alarms.specification_e.zz, config.alarms.yaw_deg) == (0.005, 2)


def test_a_diagnosis(tmp_path_factory, tmp_path, monkeypatch):
    run, (_, names) = drawn_run(tmp_path_factory.getbasetemp()), follow(PAGE, "A diagnosis")
    monkeypatch.setattr("quicklook.monitor.assessment.DIAGNOSES", [*DIAGNOSES, names["LowOrbit"]()])
    solver = {"max_degree": 5, "calibrate": False, "estimate_noise": False}
    config = quicklook.Config(tides=run.config.tides, solver=solver, cycle={"every": "end"})
    incidents = quicklook.replay(run.packets, tmp_path, config)["incidents"]
    assert [one["severity"] for one in incidents if one["kind"] == "low_orbit"] == ["warning"]
    assert "Raise the orbit." in (tmp_path / "index.html").read_text()


def test_a_format_of_measurements(tmp_path, monkeypatch):
    section = "A format of measurements"
    signature = re.search(r'`"track": r"(.*?)"`', (ROOT / "docs" / PAGE).read_text())[1]
    monkeypatch.setitem(kinds._PATTERNS, "track", re.compile(signature))
    monkeypatch.setitem(READERS, "track", follow(PAGE, section)[1]["read_track"])
    (tmp_path / "orbit.gz").write_bytes(gzip.compress(only(section, "text").encode()))
    orbit = quicklook.read_measurements(tmp_path)["kinematic"]
    assert orbit.t_gps_s.tolist() == [940982400, 940982410, 940982420]
    assert orbit.position_itrs_m[1] == pytest.approx([6633548, -13750, 76999])
    (tmp_path / "bad").write_text(only(section, "text") + "940982430 1")
    with pytest.raises(quicklook.InputError, match="bad: not epochs"):
        quicklook.read_measurements(tmp_path / "bad")


def test_a_format_of_models(tmp_path, monkeypatch):
    section = "A format of models"
    extended = (*dialects._DIALECTS, follow(PAGE, section)[1]["STOKES"])
    monkeypatch.setattr(dialects, "_DIALECTS", extended)
    (tmp_path / "model").write_text(only(section, "text"))
    model = quicklook.read_model(tmp_path / "model")
    assert (model.radius_m, model.c[2, 0], model.s[2, 2]) == (6378136.3, -4.84165e-4, -1.40027e-6)


def test_the_observable_is_the_one_that_the_solver_is_tested_with():
    tested = (ROOT / "tests/solve/test_toy_observable.py").read_text()
    assert only("An observable", "python") in tested
