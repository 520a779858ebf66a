import json

import numpy as np
import pytest

from quicklook.cli.main import main
from quicklook.formats.measurements.inputs import find_files, read_inputs
from quicklook.formats.models.reading import read_model
from quicklook.simulate.run import joined, simulate
from quicklook.simulate.scenario import load_scenario

SCENARIO = """
orbit = {start = "2012-06-30T23:30:00", duration = "1h"}
gradiometer.step = 5
kinematic.enabled = true
faults = [{kind = "spike", count = 2, size = 5}, {kind = "gap", start = "10m", duration = "2m"}]
"""


@pytest.fixture
def scenario(tmp_path):
    (path := tmp_path / "scenario.toml").write_text(SCENARIO)
    return path


def run(scenario, out, *flags):
    return main(["simulate", str(scenario), "--out", str(out), *flags])


@pytest.mark.parametrize("form", ["jsonl", "binary", "esa"])
def test_each_format_reads_back(scenario, tmp_path, form):
    out = tmp_path / "out"
    assert run(scenario, out, "--format", form, "--seed", "7") == 0
    expected = simulate(load_scenario(scenario)).rerun(seed=7)
    read = [packet.series for packet in read_inputs(find_files([out / "packets"]))]
    for stream, column, tolerance in [
        ("sgg", "gradient_grf_e", 1e-6),
        ("sgg", "quaternion", 1e-11),
        ("sgg", "acceleration_grf_m_s2", 1e-14),
        ("reduced-dynamic", "velocity_itrs_m_s", 1e-6),
        ("kinematic", "position_itrs_m", 1e-3),
        ("kinematic", "t_gps_s", 1e-6),
    ]:
        found = joined(series for series in read if series.stream == stream)
        wanted = getattr(expected.series(stream), column)
        np.testing.assert_allclose(getattr(found, column), wanted, rtol=0, atol=tolerance)
    np.testing.assert_allclose(read_model(out / "truth.gfc").c, expected.truth.c, rtol=1e-11)
    record = json.loads((out / "faults.json").read_text())
    assert (record["format"], record["seed"]) == ("quicklook-faults/1", 7)
    assert [(f["kind"], f["start_gps_s"]) for f in record["faults"]] == [
        (fault.kind, fault.start_gps_s) for fault in expected.faults
    ]


def test_an_earlier_run_is_replaced_and_a_foreign_file_refused(scenario, tmp_path, capsys):
    out = tmp_path / "out"
    assert run(scenario, out, "--format", "esa") == run(scenario, out, "--format", "binary") == 0
    assert {path.suffix for path in (out / "packets").iterdir()} == {".npz"}
    assert "replacing an earlier simulation" in capsys.readouterr().err
    (out / "packets/real.sp3").write_text("precious")
    assert run(scenario, out) == 2
    assert "real.sp3: not a simulated file" in capsys.readouterr().err
    assert len(list((out / "packets").iterdir())) == 3


def test_a_missing_scenario_gets_one_line(tmp_path, capsys):
    assert run(tmp_path / "absent.toml", tmp_path / "out") == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert "absent.toml" in line
