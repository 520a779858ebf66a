"""What the files of a replay say of their own errors."""

import numpy as np
import pytest
from drawn_run import drawn_run

import quicklook


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return drawn_run(tmp_path_factory.getbasetemp())


def kind_of_errors(folder):
    lines = (folder / "latest.gfc").read_text().splitlines()
    return next(line.split()[1] for line in lines if line.startswith("errors"))


def test_the_model_says_whether_its_errors_are_calibrated(run, tmp_path):
    assert kind_of_errors(run.folder) == "calibrated"
    solver = {"max_degree": 2, "calibrate": False, "estimate_noise": False, "use": ["sst"]}
    config = quicklook.Config(tides=run.config.tides, solver=solver, report={"page": False})
    quicklook.replay(run.packets, tmp_path, config)
    assert kind_of_errors(tmp_path) == "formal"


def test_the_two_geoid_errors_keep_their_meanings(run):
    model, truth = map(quicklook.read_model, (run.folder / "latest.gfc", run.config.report.truth))
    within_83_deg_m = quicklook.compare(model, truth).geoid_difference_m
    assert run.report["truth"]["geoid_error_m"] == pytest.approx(within_83_deg_m, rel=1e-3)
    outside_gap_m = run.report["spectra"]["error_without_polar_gap"]["cumulative_geoid_m"][-1]
    assert run.report["geoid_error_m"] == pytest.approx(outside_gap_m, rel=1e-3)
    assert outside_gap_m < model.radius_m * np.linalg.norm([model.sigma_c, model.sigma_s])
