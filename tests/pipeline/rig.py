"""A small simulated mission, and a folder to deliver parts of it to."""

from dataclasses import replace
from functools import cache

import numpy as np
from scipy.io import netcdf_file

from benchmarks.closed_loop import flown
from quicklook import Config, read_model
from quicklook.data.series import Packet
from quicklook.formats.measurements.packets import split
from quicklook.pipeline.cycle import Processor
from quicklook.pipeline.products.outputs import latest_report
from quicklook.store.packets import PacketStore

DAY_S = 86400
STREAMS = {"sgg": "sgg", "sst": "reduced-dynamic"}


def settings(solver=None, **sections):
    solver = {"max_degree": 7, "calibrate": False} | (solver or {})
    return Config(
        **{"tides": {"apply": []}, "report": {"page": False}, "solver": solver} | sections
    )


def quick(**sections):
    """With fixed weights and a perfect instrument, for tests of what goes into a solve."""
    return settings({"estimate_noise": False, "self_calibration": "none"}, **sections)


@cache
def mission():
    return flown(
        truth={"max_degree": 7},
        orbit={"duration": "4d"},
        tides={"apply": "none"},
        gradiometer={"step": 30},
        reduced_dynamic={"step": 30},
    )


@cache
def series(kind):
    return mission().series(STREAMS[kind])


def at(day):
    return mission().scenario.orbit.start + day * DAY_S


def delivery(first_day, last_day, kinds=STREAMS, *, late_s=0.0, spoilt=False, packet_s=3600):
    """The packets of a span, perhaps with wrong time tags or with wrong gradients."""
    packets = []
    for kind in kinds:
        whole = series(kind)
        part = whole[slice(*np.searchsorted(whole.t_gps_s, [at(first_day), at(last_day)]))]
        if spoilt and kind == "sgg":
            part = replace(part, gradient_grf_e=part.gradient_grf_e * 1.01)
        packets += map(Packet, split(replace(part, t_gps_s=part.t_gps_s + late_s), packet_s))
    return packets


class Folder:
    """Each call works as a new process would."""

    def __init__(self, path, config=None):
        self.path, self.config = path, config or quick()

    def store(self, *deliveries):
        with PacketStore(self.path, durable=False) as store:
            for packets in deliveries:
                store.add(packets)

    def deliver(self, *deliveries):
        """A cycle follows the last. Returns the latest report."""
        self.store(*deliveries)
        with Processor(self.config, self.path) as processor:
            processor.run()
        return self.report

    @property
    def report(self):
        return latest_report(self.path)

    @property
    def model(self):
        return read_model(self.path / "latest.gfc")

    def kinds(self):
        """Of the latest report's alarms."""
        return {alarm["kind"] for alarm in self.report["alarms"]}

    def assert_matches(self, clean, errors=0.2):
        assert self.report["end_gps_s"] == clean.report["end_gps_s"]
        for kind in STREAMS:
            assert self.report["epochs"][kind]["used"] == clean.report["epochs"][kind]["used"]
        assert in_formal_errors(self.model, clean.model) < errors


def in_formal_errors(a, b):
    """The RMS difference of two models."""
    used = b.sigma_c > 0
    return np.sqrt(np.mean(((a - b).c[used] / b.sigma_c[used]) ** 2))


def written_epochs(out_dir):
    """The times in gradients/, file after file."""
    times = []
    for path in sorted((out_dir / "gradients").iterdir()):
        if path.suffix == ".csv":
            times.append(np.loadtxt(path, delimiter=",", skiprows=1, usecols=0, ndmin=1))
        else:
            with netcdf_file(path, mmap=False) as dataset:
                times.append(dataset.variables["time"][:])
    return np.concatenate(times)
