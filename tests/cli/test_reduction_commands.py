import json
import subprocess
import sys

import pytest
from formats.commands import numbers, output, refusal

SCENARIO = """
truth.max_degree = 6
orbit.duration = "1d"
gradiometer.step = 10
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    made = tmp_path_factory.mktemp("day")
    (made / "day.toml").write_text(SCENARIO)
    output("simulate", made / "day.toml", "--out", made)
    return made


def test_residuals_against_the_truth_are_the_noise(folder):
    command = ["residuals", folder / "packets", "--reference", folder / "truth.gfc"]
    result = json.loads(output(*command, "--json"))
    assert result["noise"]["zz"]["in_band_e"] == pytest.approx(0.021, rel=0.06)
    assert result["sst_residual_m2_s2"] == pytest.approx(7760 * 1.5e-4, rel=0.05)
    assert result["epochs"]["sgg"]["received"] == 8640
    assert "mE/sqrt(Hz)" in output(*command)


def test_gradients_come_from_a_solution_or_plainly(folder, tmp_path):
    traces = []
    (tmp_path / "quick.toml").write_text("solver.calibrate = false")
    for flags in (["--max-degree", 6, "--config", tmp_path / "quick.toml"], ["--plain"]):
        output("gradients", folder / "packets", "--out", tmp_path / "lnof.csv", *flags)
        table = numbers((tmp_path / "lnof.csv").read_text())
        traces.append(abs(table["xx_e"] + table["yy_e"] + table["zz_e"]).mean())
    assert traces[0] < 0.01
    assert traces[1] > 1  # the biases stay in


def test_gradients_are_refused_a_name_that_says_no_format(folder):
    assert ".csv" in refusal("gradients", folder / "packets", "--out", folder / "lnof.txt")


def test_four_times_the_data_halve_the_predicted_error(tmp_path):
    errors_m = []
    for days in (25, 100):
        path = tmp_path / "plan.toml"
        path.write_text(f'[orbit]\nrepeat = [403, 25]\nduration = "{days}d"')
        result = json.loads(output("predict", path, "--max-degree", 30, "--json"))
        errors_m.append(result["geoid_error_m"])
    assert errors_m[0] / errors_m[1] == pytest.approx(2, rel=0.02)
    assert "geoid cm" in output("predict", path, "--max-degree", 30)


def test_help_loads_no_numerical_library():
    code = "import sys, quicklook.cli.main as m; m.build_parser(); print('numpy' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "False\n"
