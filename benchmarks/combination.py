"""Combination: the cost of scattered points, the polar gap, and the spherical approximation.

python -m benchmarks.combination points | caps | halves PACKETS TIDES | approximations MODEL
"""

import gzip
import json
import os
import subprocess
import sys
import time
from dataclasses import replace
from itertools import compress
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import quicklook
from benchmarks.peers import kaula_field
from quicklook.earth.frames import itrs_to_lnof, position_from_geocentric, position_from_geodetic
from quicklook.earth.normal import NORMAL_FIELD, normal_gravity_m_s2
from quicklook.formats.measurements.plausible import SPIN_RAD_S
from quicklook.formats.netcdf import Variable, write_netcdf
from quicklook.harmonics.grids import sphere_grid
from quicklook.harmonics.synthesis import synthesise
from quicklook.harmonics.tensors import COMPONENTS
from quicklook.report.functionals import anomaly_grid_mgal, disturbing_field, tensor_lnof_e


def normal_gravity(position_m):
    """The vector, with its centrifugal part."""
    return normal_gravity_m_s2(position_m) + SPIN_RAD_S**2 * position_m * [1, 1, 0]


def quantity_at(model, label, lat_deg, lon_deg, radius_m):
    """By Cartesian derivatives, where the combination uses factors by degree."""
    position_m, field = (
        position_from_geocentric(lat_deg, lon_deg, radius_m),
        disturbing_field(model),
    )
    if label[:2] in COMPONENTS:
        return tensor_lnof_e(model, position_m)[:, COMPONENTS.index(label[:2])]
    if label == "potential_m2_s2":
        return synthesise(model, position_m, "potential")
    potential = synthesise(field, position_m, "potential")
    if label == "height_anomaly_m":
        return potential / np.linalg.norm(normal_gravity(position_m), axis=1)
    up = itrs_to_lnof(position_m)[:, 2]
    disturbance = -np.sum(synthesise(field, position_m, "gravity") * up, axis=1)
    return 1e5 * (disturbance - ("anomaly" in label) * 2 * potential / radius_m)


def write_table(path, at, columns):
    heads = ",".join(["lat_deg", "lon_deg", "radius_m", *columns])
    rows = np.column_stack([*at, *columns.values()])
    np.savetxt(path, rows, "%.14g", ",", header=heads, comments="")
    return path


def run(*arguments):
    """Wall and CPU seconds and the peak GB of one command, which is never below our own."""
    started_s = time.perf_counter()
    process = subprocess.Popen([sys.executable, "-m", "quicklook", *map(str, arguments)])
    _, status, used = os.wait4(process.pid, 0)
    assert status == 0
    return time.perf_counter() - started_s, used.ru_utime + used.ru_stime, used.ru_maxrss / 2**20


def points(folder, names=("1e6.csv", "1e6.nc", "1e7.nc"), degree=300):
    """Gravity anomalies on the ground, evenly at random, with noise of 2 mGal and no sigma."""
    random, truth = np.random.default_rng(0), NORMAL_FIELD + kaula_field(degree)
    field = disturbing_field(truth)
    factor = np.arange(degree + 1)[:, None] - 1
    field = replace(field, c=field.c * factor, s=field.s * factor)
    for name in names:
        count, path = int(float(Path(name).stem)), folder / name
        sine, lon_deg = random.uniform(-1, 1, count), random.uniform(-180, 180, count)
        at = (
            np.degrees(np.arcsin(sine)),
            lon_deg,
            6378e3 - 21e3 * sine**2 + 4e3 * random.random(count),
        )
        values = 1e5 * synthesise(field, position_from_geocentric(*at), "potential") / at[2]
        values += 2 * random.standard_normal(count)
        columns = {"gravity_anomaly_mgal": values}
        if path.suffix == ".csv":
            write_table(path, at, columns)
        else:
            columns |= dict(zip(("lat", "lon", "radius"), at, strict=True))
            write_netcdf(path, {key: Variable(("point",), v, {}) for key, v in columns.items()})
        cost = run("combine", path, "--out", folder / "out", "--max-degree", degree)
        model = quicklook.read_model(folder / "out/latest.gfc")
        used = model.sigma_c > 0
        chi_square = np.mean(((model - truth).c[used] / model.sigma_c[used]) ** 2)
        print(name, "{:.1f} s, {:.1f} s of CPU, {:.2f} GB".format(*cost), end="; ")
        print(f"chi-square {chi_square:.3f}", flush=True)


def caps(folder, degree=200):
    """Four weeks of GOCE, and anomalies with noise of 2 mGal on a half-degree grid beyond 83."""
    scenario = f'truth.max_degree = {degree}\norbit.duration = "28d"\ngradiometer.step = 10\n'
    (folder / "flight.toml").write_text(scenario + 'tides.apply = "none"')
    run("simulate", folder / "flight.toml", "--out", folder / "sim")
    truth, limit = quicklook.read_model(folder / "sim/truth.gfc"), ("--max-degree", degree)
    run(
        "replay",
        folder / "sim",
        "--out",
        folder / "goce",
        "--tides",
        "none",
        "--cycle",
        "end",
        *limit,
    )
    lat_deg, lon_deg = np.r_[-89.75:-83:0.5, 83.25:90:0.5], np.arange(0, 360, 0.5)
    values = anomaly_grid_mgal(truth, lat_deg, lon_deg)
    values += 2 * np.random.default_rng(0).standard_normal(values.shape)
    variables = {
        "lat": Variable(("lat",), lat_deg, {}),
        "lon": Variable(("lon",), lon_deg, {}),
        "gravity_anomaly": Variable(("lat", "lon"), values, {"units": "mGal"}),
    }
    write_netcdf(folder / "caps.nc", variables)
    run("combine", folder / "goce", folder / "caps.nc", "--out", folder / "both", *limit)
    for name in ("goce", "both"):
        error = quicklook.read_model(folder / name / "latest.gfc") - truth
        print(name, json.dumps(geoid_errors_m(error)))
    print(f"the noise alone, by Stokes: {stokes_error_m(lat_deg, 0.5, 2, degree):.4f} m")


def stokes_error_m(lat_deg, step_deg, sigma_mgal, degree):
    """The RMS over a grid's own parallels of what its noise puts into Stokes's integral.

    N = R / (4 pi gamma) times the sum of anomaly, cell area and S(psi), with S the sum over l of
    (2l + 1) / (l - 1) P_l(cos psi). All gravity outside the grid counts as known without error.
    """
    l = np.arange(degree + 1)
    kernel = np.where(l > 1, (2 * l + 1) / np.maximum(l - 1, 1), 0)
    lat, lon = np.radians(lat_deg), np.radians(np.arange(0, 360, step_deg))
    area = np.radians(step_deg) ** 2 * np.cos(lat)
    cosine = np.outer(np.sin(lat), np.sin(lat))[..., None]
    cosine = cosine + np.outer(np.cos(lat), np.cos(lat))[..., None] * np.cos(lon)
    squares = np.sum(np.polynomial.legendre.legval(cosine, kernel) ** 2, axis=2) @ area**2
    m_per_mgal = 1e-5 * NORMAL_FIELD.radius_m**3 / NORMAL_FIELD.gm_m3_s2
    return sigma_mgal * m_per_mgal / (4 * np.pi) * np.sqrt(np.average(squares, weights=area))


def halves(packets, folder):
    """Two files of packets, parted in the middle of their time."""
    files = sorted(packets.rglob("*.jsonl*")) if packets.is_dir() else [packets]
    contents = (
        gzip.decompress(f.read_bytes()) if f.suffix == ".gz" else f.read_bytes() for f in files
    )
    lines = b"".join(contents).splitlines(keepends=True)
    starts = np.array([json.loads(line)["t_gps_s"][0] for line in lines])
    paths = folder / "first.jsonl", folder / "second.jsonl"
    is_late = starts >= (starts.min() + starts.max()) / 2
    for late, path in enumerate(paths):
        path.write_bytes(b"".join(compress(lines, is_late == late)))
    return paths


def in_halves(folder, arguments, degree=50):
    """A mission in two output folders, combined, against the whole in one."""
    packets, tides = arguments
    flags = "--tides", tides, "--cycle", "end", "--max-degree", degree
    first, second = halves(Path(packets), folder)
    for name, files in (("whole", (first, second)), ("first", [first]), ("second", [second])):
        run("replay", *files, "--out", folder / name, *flags)
    run("combine", folder / "first", folder / "second", "--out", folder / "both", *flags[-2:])
    whole, both = (quicklook.read_model(folder / name / "latest.gfc") for name in ("whole", "both"))
    sigma = np.array([whole.sigma_c, whole.sigma_s])
    change = np.array([both.c - whole.c, both.s - whole.s])[sigma > 0] / sigma[sigma > 0]
    ratio = np.median(np.array([both.sigma_c, both.sigma_s])[sigma > 0] / sigma[sigma > 0])
    print(f"RMS difference {np.sqrt(np.mean(change**2)):.3f} errors; errors x {ratio:.3f}")


def geoid_errors_m(error, edge_deg=83):
    """The RMS over the caps beyond a latitude, and elsewhere."""
    lat_rad = np.radians(np.arange(-89.75, 90, 0.5))
    grid = sphere_grid(error, lat_rad, np.radians(np.arange(0, 360, 1.0)))
    squares = np.mean(grid**2, axis=1) * (error.radius_m**2 / error.gm_m3_s2) ** 2
    polar = abs(lat_rad) > np.radians(edge_deg)
    return {
        name: float(np.sqrt(np.average(squares[rows], weights=np.cos(lat_rad[rows]))))
        for name, rows in (("caps", polar), ("elsewhere", ~polar))
    }


def approximations(_, arguments):
    """The linear, spherical forms against the definitions, on the ellipsoid."""
    model, random = quicklook.read_model(arguments[0]), np.random.default_rng(0)
    lat_deg, lon_deg = (
        np.degrees(np.arcsin(random.uniform(-1, 1, 4000))),
        random.uniform(0, 360, 4000),
    )
    field, on_ellipsoid_m = disturbing_field(model), position_from_geodetic(lat_deg, lon_deg, 0.0)
    x, y, z = on_ellipsoid_m.T
    at = np.degrees(np.arctan2(z, np.hypot(x, y))), lon_deg, np.linalg.norm(on_ellipsoid_m, axis=1)
    gamma = np.linalg.norm(normal_gravity(on_ellipsoid_m), axis=1)

    def gravity(position_m):
        vector = normal_gravity(position_m) + synthesise(field, position_m, "gravity")
        return np.linalg.norm(vector, axis=1)

    height_m = quantity_at(model, "height_anomaly_m", *at)
    on_geoid_m = position_from_geodetic(lat_deg, lon_deg, height_m)
    mean_gamma = (gamma + np.linalg.norm(normal_gravity(on_geoid_m), axis=1)) / 2
    exact = {
        "gravity_disturbance_mgal": 1e5 * (gravity(on_ellipsoid_m) - gamma),
        "gravity_anomaly_mgal": 1e5 * (gravity(on_geoid_m) - gamma),
        "height_anomaly_m": synthesise(field, on_geoid_m, "potential") / mean_gamma,
    }
    for label, values in exact.items():
        left = quantity_at(model, label, *at) - values
        print(f"{label}: RMS {np.sqrt(np.mean(left**2)):.2g}, largest {abs(left).max():.2g}")


if __name__ == "__main__":
    name, *rest = sys.argv[1:]
    with TemporaryDirectory() as scratch:
        {"points": points, "caps": caps, "halves": in_halves, "approximations": approximations}[
            name
        ](Path(scratch), *([rest] if rest else []))
