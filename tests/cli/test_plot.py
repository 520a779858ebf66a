import json

import pytest
from drawn_run import ATTACK, drawn_run, incident

from quicklook.cli.main import main
from quicklook.pipeline.products.plotting import plot
from quicklook.store.lock import lock_folder


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return drawn_run(tmp_path_factory.getbasetemp())


@pytest.mark.parametrize(
    ("suffix", "name", "signature"),
    [("png", "geoid", b"\x89PNG"), ("svg", "trace", b"<?xml"), ("pdf", "errors", b"%PDF")],
)
def test_files_are_written_while_the_folder_is_held(run, tmp_path, capsys, suffix, name, signature):
    flags = ["--out", str(tmp_path), "--format", suffix, "--only", name]
    with lock_folder(run.folder):
        assert main(["plot", str(run.folder), "--cycle", "1", *flags]) == 0
    path = tmp_path / f"{name}.{suffix}"
    assert capsys.readouterr().out.endswith(f"{path}\n")
    assert path.read_bytes().startswith(signature)


def test_the_figures_hold_the_values_of_the_report(run):
    figures = plot(run.folder)
    assert len(figures) == 23
    lines = {line.get_label(): line for line in figures["degree-variances"].axes[0].lines}
    expected = run.report["truth"]["degree_variance"]
    assert lines["True error"].get_ydata() == pytest.approx(expected, rel=1e-4, abs=0)
    solved, _ = figures["degree-by-cycle"].axes[0].lines
    assert list(solved.get_xdata()) == [1, 2, 3]
    assert solved.get_ydata()[-1] == 5


def test_a_report_alone_from_before_incidents_is_enough_and_its_text_stays_text(run, tmp_path):
    alarm = incident(run.report["start_gps_s"], kind=ATTACK[-12:], component="xx")
    report = {key: value for key, value in run.report.items() if key != "incidents"}
    (tmp_path / "latest.json").write_text(json.dumps(report | {"alarms": [alarm]}))
    assert main(["plot", str(tmp_path), "--only", "timeline"]) == 0
    assert [path.name for path in (tmp_path / "plots").iterdir()] == ["timeline.png"]


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--cycle", "9"], "no cycle 9; it has 1 to 3"),
        (["--cycle", "1", "--only", "zz"], "no figure 'zz'; this cycle has degree-variances,"),
        (["--out", "figure.pdf"], "must be a folder"),
    ],
)
def test_bad_flags_are_named(run, capsys, flags, cause):
    assert main(["plot", str(run.folder), *flags]) == 2
    assert cause in capsys.readouterr().err


def test_a_folder_without_a_sound_report_is_refused(run, tmp_path, capsys):
    assert main(["plot", str(tmp_path)]) == 2
    assert "not an output folder" in capsys.readouterr().err
    (tmp_path / "latest.json").write_text(json.dumps(run.report | {"degree_variances": None}))
    assert main(["plot", str(tmp_path)]) == 2
    assert "cycle 3 is damaged" in capsys.readouterr().err
