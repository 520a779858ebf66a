"""An output folder's arrays, against what the simulator put in."""

import hashlib
import json
import shutil
import tarfile
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pytest

import quicklook
from quicklook import Config, InputError, OutputFolder

ASD_E, STEP_S, COUPLING_E = 0.01, 10, 2.0
SCENARIO = {
    "tides": {"apply": "none"},
    "truth": {"max_degree": 6},
    "orbit": {"duration": "1d", "cross_wind_m_s2": 1.5e-7, "gusts_m_s2": 1e-7},
    "gradiometer": {"step": STEP_S, "noise": "white", "in_band_e": ASD_E},
    "faults": [
        {"kind": "coupling", "component": "yy", "axis": "y", "size": COUPLING_E},
        {"kind": "gap", "stream": "sgg", "start": "8h", "duration": "1h"},
    ],
}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    root = tmp_path_factory.mktemp("api")
    quicklook.simulate_mission(SCENARIO, root)
    config = Config(tides={"apply": "none"}, solver={"max_degree": 6}, report={"page": False})
    quicklook.replay(root / "packets", root / "out", config)
    return root


def test_the_residuals_are_the_noise_at_the_places_where_it_was_measured(run):
    folder = OutputFolder(run / "out")
    left, orbit = (
        folder.residuals(),
        quicklook.read_measurements(run / "packets")["reduced-dynamic"],
    )
    gradients, energy = left["gradients"], left["energy"]
    assert len(gradients) == folder.report()["epochs"]["sgg"]["used"]
    assert np.all(np.diff(gradients["t_gps_s"]) > 0)
    assert set(np.diff(gradients["arc"])) == {0, 1}
    for name in ("xx_e", "yy_e", "zz_e", "xy_e"):  # the coupling is out of yy
        assert gradients[name].std() == pytest.approx(ASD_E / np.sqrt(2 * STEP_S), rel=0.08), name
    rms_m2_s2 = folder.report()["sst_residual_m2_s2"]
    assert energy["energy_m2_s2"].std() == pytest.approx(rms_m2_s2, rel=0.05)
    z_m = np.interp(energy["t_gps_s"], orbit.t_gps_s, orbit.position_itrs_m[:, 2])
    sine = np.sin(np.radians(energy["lat_deg"]))
    assert energy["radius_m"] * sine == pytest.approx(z_m, abs=200)
    u_rad = np.radians(energy["argument_of_latitude_deg"])
    assert np.sin(u_rad) * np.sin(np.radians(96.6)) == pytest.approx(sine, abs=1e-3)
    assert np.all(np.diff(sine)[np.cos(u_rad[1:]) > 0.5] > 0)


def test_the_band_leaves_out_what_is_slow(run):
    zz_e = OutputFolder(run / "out").residuals(in_band=True)["gradients"]["zz_e"][:2000]
    power, f_hz = abs(np.fft.rfft(zz_e)) ** 2, np.fft.rfftfreq(2000, STEP_S)
    assert power[f_hz < 0.002].mean() < 0.05 * power[f_hz > 0.01].mean()


def test_noise_parameters_and_incidents_are_those_that_were_flown(run):
    folder = OutputFolder(run / "out")
    noise, parameters, incidents = folder.noise(), folder.parameters(), folder.incidents()
    assert np.median(noise["zz"]["asd_e"]) == pytest.approx(ASD_E, rel=0.1)
    assert noise["trace"].dtype.names == ("frequency_hz", "asd_e")
    leaks = parameters[(parameters["component"] == "yy") & (parameters["term"] == "y")]
    assert leaks["value"] == pytest.approx([COUPLING_E * 1e6], rel=0.02)
    (gap,) = incidents[incidents["kind"] == "gap"]
    assert (gap["components"], gap["open"]) == ("sgg", False)
    assert gap["end_gps_s"] - gap["start_gps_s"] == pytest.approx(3600, abs=2 * STEP_S)


def test_the_ensemble_has_the_size_of_the_models_errors(run):
    folder = OutputFolder(run / "out")
    members, model = folder.ensemble(), folder.model()
    known = model.sigma_c > 0
    ratios = [member.c[known] / model.sigma_c[known] for member in members]
    assert np.std(ratios) == pytest.approx(1, abs=0.2)
    assert members[0].radius_m == model.radius_m


def test_a_folder_of_the_first_release_gives_what_it_has(tmp_path):
    with tarfile.open(Path(__file__).parents[1] / "pipeline/folder-format-1-plain.tar.xz") as tar:
        tar.extractall(tmp_path, filter="data")
    before = (tmp_path / "out/state.sqlite").read_bytes()
    folder = OutputFolder(tmp_path / "out", quicklook.load_config(tmp_path / "run.toml"))
    assert folder.parameters()["sigma"].shape == folder.incidents()["kind"].shape == (0,)
    assert folder.residuals(in_band=True)["gradients"]["zz_e"].std() < 0.02
    assert (tmp_path / "out/state.sqlite").read_bytes() == before
    with pytest.raises(InputError, match=r"has no latest-errors\.npz"):
        folder.ensemble()
    with pytest.raises(InputError, match="not an output folder"):
        OutputFolder(tmp_path / "run.toml")


def test_a_simulation_names_what_it_was_made_with(run, tmp_path):
    def made(name, seed=None):
        shutil.copy(run / "truth.gfc", tmp_path / f"{name}.gfc")
        scenario = f'truth.model = "{name}.gfc"\ntides.apply = "none"\norbit.duration = "20m"'
        (tmp_path / "brief.toml").write_text(scenario)
        quicklook.simulate_mission(tmp_path / "brief.toml", tmp_path / name, seed=seed)
        return json.loads((tmp_path / name / "faults.json").read_text())["provenance"]

    assert made("a")["settings"] == made("b")["settings"] != made("c", seed=1)["settings"]
    head = (tmp_path / "a/truth.gfc").read_text().partition("begin_of_head")[0]
    assert f"quicklook {version('quicklook')}" in head
    assert "GPS seconds 941068800.000 to 941070000.000" in head
    assert f"a.gfc sha256 {hashlib.sha256((run / 'truth.gfc').read_bytes()).hexdigest()}" in head


def test_a_bad_scenario_is_refused_with_its_key(tmp_path):
    with pytest.raises(InputError, match=r"scenario: orbit\.hight: unknown"):
        quicklook.simulate_mission({"orbit": {"hight": 1}}, tmp_path)
    with pytest.raises(InputError, match="seed"):
        quicklook.simulate_mission({}, tmp_path, seed=-1)
