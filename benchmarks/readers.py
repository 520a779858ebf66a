"""How the readers' time and memory grow with the input.

    python -m benchmarks.readers [--epochs N] [--only NAME...] [--full]

Each format is written at N epochs and at ten times as many, and read in a fresh process. Times are
CPU times. `--full` adds the two long jobs, each beside the bare library call that bounds it.
"""

import argparse
import gzip
import json
import multiprocessing
import sys
import time
import tracemalloc
from collections.abc import Callable, Iterator
from math import isqrt
from pathlib import Path
from tempfile import TemporaryDirectory

import ncompress
import numpy as np
from openpyxl import Workbook

from quicklook.data.series import GradientSeries, OrbitSeries, Packet
from quicklook.formats.earth.eop import read_eop
from quicklook.formats.measurements.binary import write_binary
from quicklook.formats.measurements.egg import write_egg_nom_1b
from quicklook.formats.measurements.inputs import read_file
from quicklook.formats.measurements.packets import encode_packet, split, write_packets
from quicklook.formats.measurements.sp3 import write_sp3
from quicklook.formats.models.reading import read_model
from quicklook.formats.tables.csv_output import write_csv

# The formats that are only read are typed as in the tests.
sys.path.append(str(Path(__file__).parents[1] / "tests"))
from formats import orbit_files
from formats.model_files import typed
from formats.samples import random_field

START_GPS_S = 941_068_800.0
DAY_S = 86400


def gradients(t_gps_s: np.ndarray) -> GradientSeries:
    """Random values with every digit filled: the slowest to parse."""
    random = np.random.default_rng(1).standard_normal((len(t_gps_s), 13))
    return GradientSeries(
        t_gps_s=t_gps_s,
        flag=np.zeros(len(t_gps_s), np.int64),
        gradient_grf_e=random[:, :6] + np.array([-1370, -1370, 2740, 0, 0, 0]),
        quaternion=random[:, 6:10] / np.linalg.norm(random[:, 6:10], axis=1, keepdims=True),
        acceleration_grf_m_s2=random[:, 10:] * 1e-8,
    )


def orbit(t_gps_s: np.ndarray) -> OrbitSeries:
    """A circular polar orbit, seen from the turning Earth."""

    def position_m(t: np.ndarray) -> np.ndarray:
        u, lon = 1.168e-3 * t, -7.292e-5 * t
        return 6.634e6 * np.stack([np.cos(u) * np.cos(lon), np.cos(u) * np.sin(lon), np.sin(u)], 1)

    t = t_gps_s - START_GPS_S
    return OrbitSeries(
        t_gps_s=t_gps_s,
        flag=np.zeros(len(t), np.int64),
        orbit="reduced-dynamic",
        position_itrs_m=position_m(t),
        velocity_itrs_m_s=position_m(t + 0.5) - position_m(t - 0.5),
    )


def mission(span_s: float, step_s: float) -> Iterator[Packet]:
    """Gradients at the step and an orbit every 10 s, in packets of ten minutes."""
    for start_s in np.arange(0, span_s, DAY_S):
        first, last = START_GPS_S + start_s, START_GPS_S + min(start_s + DAY_S, span_s)
        for series in gradients(np.arange(first, last, step_s)), orbit(np.arange(first, last, 10)):
            yield from map(Packet, split(series, 600))


def write_table(path: Path, t_gps_s: np.ndarray) -> None:
    series = gradients(t_gps_s)
    labels = ["t_gps_s", "xx", "yy", "zz", "xy", "xz", "yz", "q1", "q2", "q3", "q4"]
    columns = [t_gps_s, *series.gradient_grf_e.T, *series.quaternion.T]
    with path.open("w") as file:
        write_csv(file, zip(labels, columns, strict=True))


def typed_orbit(write: Callable[[np.ndarray], str]) -> Callable[[Path, np.ndarray], object]:
    return lambda path, t: path.write_text(write(t - START_GPS_S))


def typed_model(dialect: str) -> Callable[[Path, np.ndarray], object]:
    """With as many rows as there are epochs."""
    return lambda path, t: path.write_text(typed(dialect, random_field(isqrt(2 * len(t)))))


def write_compressed(path: Path, t_gps_s: np.ndarray) -> None:
    write_sp3(path, orbit(t_gps_s))
    path.write_bytes(ncompress.compress(path.read_bytes()))


def write_array(path: Path, t_gps_s: np.ndarray) -> None:
    path.write_bytes(b"[" + b",\n".join(map(encode_packet, mission(len(t_gps_s), 1))) + b"]")


def write_workbook(path: Path, t_gps_s: np.ndarray) -> None:
    book = Workbook(write_only=True)
    sheet = book.create_sheet()
    sheet.append(["t_gps_s", "x", "y", "z"])
    for row in np.column_stack([t_gps_s, orbit(t_gps_s).position_itrs_m]).tolist():
        sheet.append(row)
    book.save(path)


def write_eop(path: Path, t_gps_s: np.ndarray) -> None:
    rows = (f"{41684 + day};final;0.1;0.3;0.2;0.1;0.1\n" for day in range(len(t_gps_s)))
    path.write_text("MJD;Type;x_pole;y_pole;UT1-UTC;dX;dY\n" + "".join(rows))


WRITERS: dict[str, Callable[[Path, np.ndarray], object]] = {
    "packets.jsonl.gz": lambda path, t: write_packets(path, mission(len(t), 1)),
    "packets.npz": lambda path, t: write_binary(path, mission(len(t), 1)),
    "orbit.sp3": lambda path, t: write_sp3(path, orbit(t)),
    "EGG_NOM_1b.EEF": lambda path, t: write_egg_nom_1b(path, gradients(t)),
    "gradients.csv": write_table,
    "packets.json": write_array,
    "orbit.sp3.Z": write_compressed,
    "orbit.xlsx": write_workbook,
    "orbit.groops": typed_orbit(orbit_files.groops),
    "orbit.gnv1b": typed_orbit(orbit_files.gnv1b),
    "orbit.oem": typed_orbit(orbit_files.oem),
    "orbit.EOF": typed_orbit(orbit_files.earth_explorer),
    "model.gsm": typed_model("GSM"),
    "model.cof": typed_model("cof"),
    "model.shadr": typed_model("SHADR"),
    "eop.csv": write_eop,
}


def read(path: Path) -> None:
    if path.stem in ("model", "eop"):
        (read_model if path.stem == "model" else read_eop)(path)
    else:
        assert all(isinstance(item, Packet) for item in read_file(path))


def seconds(job: Callable[[Path], object], path: Path) -> float:
    """The median of three runs."""
    times = []
    for _ in range(3):
        start = time.process_time()
        job(path)
        times.append(time.process_time() - start)
    return float(np.median(times))


def measure(path: Path) -> tuple[float, float]:
    """Seconds, and the most MB that Python and NumPy held at once."""
    elapsed_s = seconds(read, path)
    tracemalloc.start()
    read(path)
    return elapsed_s, tracemalloc.get_traced_memory()[1] / 1e6


def load_json(path: Path) -> None:
    with gzip.open(path) as file:
        for line in file:
            json.loads(line)


def load_npz(path: Path) -> None:
    with np.load(path) as archive:
        for name in archive.files:
            archive[name]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--epochs", type=int, default=20_000)
    parser.add_argument("--only", nargs="+", choices=WRITERS, default=list(WRITERS))
    parser.add_argument("--full", action="store_true")
    arguments = parser.parse_args()
    with TemporaryDirectory() as folder, multiprocessing.Pool(1, maxtasksperchild=1) as pool:
        print(f"{'format':18} {'N: s':>7} {'MB':>6} {'10 N: s':>8} {'MB':>6} {'time ratio':>11}")
        for name in arguments.only:
            write, results = WRITERS[name], []
            for epochs in (arguments.epochs, 10 * arguments.epochs):
                write(path := Path(folder, name), START_GPS_S + np.arange(epochs))
                results += pool.apply(measure, [path])
            ratio = results[2] / results[0]
            print("{:18} {:7.3f} {:6.1f} {:8.3f} {:6.1f} {:11.1f}".format(name, *results, ratio))
        jobs = [
            ("25 days at 5 s", "long.jsonl.gz", write_packets, mission(25 * DAY_S, 5), load_json),
            ("61 days at 1 Hz", "long.npz", write_binary, mission(61 * DAY_S, 1), load_npz),
        ]
        for title, name, write_all, packets, peer in jobs if arguments.full else []:
            write_all(path := Path(folder, name), packets)
            own_s, peer_s = seconds(read, path), seconds(peer, path)
            print(f"{title}, {name}: {own_s:.2f} s, {own_s / peer_s:.2f} times {peer.__name__}")


if __name__ == "__main__":
    main()
