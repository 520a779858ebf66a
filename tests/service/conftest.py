import random
import shutil
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

import pytest
from service.bench import without_solver
from service.rig import MOSQUITTO, Mosquitto, Serve, worst_departure

from quicklook import replay
from quicklook.cli.main import main
from quicklook.config.load import load_config
from quicklook.formats.measurements.packets import encode_packet
from quicklook.simulate.run import simulate
from quicklook.simulate.scenario import Scenario

SCENARIO = {
    "truth": {"max_degree": 12},
    "orbit": {"duration": "2d", "repeat": [283, 18]},
    "gradiometer": {"step": 20},
    "reduced_dynamic": {"step": 20},
    "tides": {"apply": "none"},
    "output": {"packet": 200},
}
SETTINGS = """
tides.apply = "none"
solver.max_degree = 12
solver.calibrate = false
solver.self_calibration = "none"
cycle.every = "12h"
service.idle = 0.3
"""
GARBAGE = [b"not JSON", b'{"format": "quicklook/1", "kind": "sgg"}', b"[" * 5000, b"\xff\xfe\x01"]


@dataclass
class Mission:
    """Two simulated days as lines of JSON, and their clean replay."""

    lines: list
    epochs: dict
    file: Path
    config: Path
    clean: Path

    def shuffled(self):
        """Every line in a random order, 100 of them twice, and garbage among them."""
        rng = random.Random(5)
        lines = self.lines + rng.sample(self.lines, 100) + GARBAGE
        rng.shuffle(lines)
        return lines

    def is_complete(self, report):
        """Whether the report has every epoch once and has processed them all."""
        if report is None:
            return False
        received = {kind: report["epochs"][kind]["received"] for kind in self.epochs}
        assert all(received[kind] <= count for kind, count in self.epochs.items())
        return report["epochs"] == self.report["epochs"]

    def assert_matched_by(self, out_dir):
        assert worst_departure(out_dir, self.clean) < 0.2

    def assert_reached_by(self, serve):
        serve.wait_for(lambda: self.is_complete(serve.report()), "a report of all epochs")
        assert serve.report()["packets"]["accepted"] == len(self.lines)
        self.assert_matched_by(serve.out)


@pytest.fixture(scope="session")
def mission(tmp_path_factory):
    folder = tmp_path_factory.mktemp("mission")
    simulation = simulate(Scenario.model_validate(SCENARIO))
    made = Mission(
        lines=[encode_packet(packet) for packet in simulation.packets()],
        epochs={
            "sgg": len(simulation.series("sgg")),
            "sst": len(simulation.series("reduced-dynamic")),
        },
        file=folder / "packets.jsonl",
        config=folder / "settings.toml",
        clean=folder / "clean",
    )
    made.file.write_bytes(b"\n".join(made.lines))
    made.config.write_text(SETTINGS + "report.page = false\n")
    made.report = replay(made.file, made.clean, load_config(made.config))
    assert {kind: made.report["epochs"][kind]["received"] for kind in made.epochs} == made.epochs
    return made


@pytest.fixture
def start_broker(tmp_path):
    if not (MOSQUITTO and shutil.which("mosquitto_pub")):
        pytest.skip("mosquitto and mosquitto-clients are not installed")
    with ExitStack() as stack:
        yield lambda **options: stack.enter_context(Mosquitto(tmp_path / "broker", **options))


@pytest.fixture
def broker(start_broker):
    return start_broker()


@pytest.fixture
def service_for(tmp_path):
    def make(broker_url, settings="", *, page=False):
        text = f"{SETTINGS}report.page = {str(page).lower()}\n{settings}"
        return stack.enter_context(Serve(tmp_path, broker_url, text))

    with ExitStack() as stack:
        yield make


@pytest.fixture
def quicklook(capsys):
    def run(*arguments):
        try:
            status = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return run


@pytest.fixture
def no_solver(monkeypatch):
    without_solver(monkeypatch)
