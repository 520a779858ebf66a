"""The tensor synthesis and its adjoint beside ducc0 and pyharm, and beside the machine's peak."""

import re
import statistics
import time

import ducc0
import numba
import numpy as np
from scipy.linalg import blas

from benchmarks.closed_loop import flown
from benchmarks.peers import kaula_field, pyharm_tensor_lnof_e, spherical
from quicklook.earth.frames import itrs_to_lnof
from quicklook.harmonics.nufft import kernels
from quicklook.harmonics.synthesis import Synthesis
from quicklook.harmonics.tensors import component_matrix
from quicklook.threads import thread_count

DEGREE = 200
SCALAR_FIELDS = 20
"""Five tensor components times four radial terms."""
PYHARM_POINTS = 60_000


def median_s(work, repeats=7):
    times = []
    for _ in range(repeats):
        start_s = time.perf_counter()
        work()
        times.append(time.perf_counter() - start_s)
    return statistics.median(times)


def ducc0_s(position_itrs_m):
    """The same scalar fields, in single precision, at the same relative accuracy."""
    lat, lon, _ = spherical(position_itrs_m)
    where, lmax = np.column_stack([np.pi / 2 - lat, lon]), DEGREE + 2
    shape = SCALAR_FIELDS, 1, (lmax + 1) * (lmax + 2) // 2
    fields = np.random.default_rng(0).standard_normal(shape).astype(np.complex64)
    options = {"spin": 0, "lmax": lmax, "loc": where, "epsilon": 1e-5, "nthreads": thread_count()}
    return median_s(lambda: [ducc0.sht.synthesis_general(alm=a, **options) for a in fields], 5)


def blas_gflops(routine, dtype):
    """The rate of a rank-k update, the fastest thing that this machine does."""
    rows = np.asfortranarray(np.random.default_rng(0).standard_normal((4000, 4000)), dtype)
    return 4000**3 / median_s(lambda: routine(1.0, rows), 3) / 1e9


def vector_share(kernel):
    """Of the multiply-adds in the compiled loop, those on whole x86 vectors; None elsewhere."""
    fresh = numba.njit(**{k: v for k, v in kernel.targetoptions.items() if k != "nopython"})(
        kernel.py_func
    )
    fresh.compile(kernel.signatures[0])
    found = re.findall(r"vfn?m(?:add|sub)\d+(\w\w)", fresh.inspect_asm(kernel.signatures[0]))
    return found.count("ps") / len(found) if found else None


def main():
    """Prints its table, and returns pyharm's seconds for one point."""
    orbit = flown(
        truth={"max_degree": 20},
        orbit={"repeat": [979, 61]},
        tides={"apply": "none"},
        gradiometer={"enabled": False},
        reduced_dynamic={"step": 5},
    )
    points, field = orbit.signal["reduced-dynamic"].position_itrs_m, kaula_field(DEGREE)
    matrix = component_matrix(itrs_to_lnof(points).astype(np.float32), np.arange(6))
    prepare_s = median_s(lambda: Synthesis(field, points, "tensor", matrix), 3)
    operator, x = Synthesis(field, points, "tensor", matrix), field.complex_coefficients
    values, some = operator.forward(x), slice(None, None, len(points) // PYHARM_POINTS)
    error_e = abs(values.T[some] - pyharm_tensor_lnof_e(field, points[some])).max()
    pyharm_s = median_s(lambda: pyharm_tensor_lnof_e(field, points[some]), 3) / len(points[some])
    forward_s, adjoint_s = (
        median_s(lambda: operator.forward(x)),
        median_s(lambda: operator.adjoint(values)),
    )
    peer_s, rate = ducc0_s(points), blas_gflops(blas.ssyrk, np.float32)
    ours = len(points) * 2 * (6 * 6 + 6) * SCALAR_FIELDS / forward_s / 1e9
    print(f"degree {DEGREE}, {len(points)} points, six components, {thread_count()} threads")
    print(f"synthesis  {forward_s:7.3f} s, largest error {error_e:.1e} E")
    print(f"adjoint    {adjoint_s:7.3f} s, {adjoint_s / forward_s:.2f} times the synthesis")
    print(f"set-up     {prepare_s:7.3f} s, once for a set of points")
    print(f"ducc0      {peer_s:7.3f} s, {peer_s / forward_s:.1f} times as long")
    whole_s = pyharm_s * len(points)
    print(f"pyharm     {whole_s:7.3f} s, {whole_s / forward_s:.0f} times as long (from a sample)")
    print(f"multiply-adds run at {ours:.0f} GFLOP/s, ssyrk at {rate:.0f}: {ours / rate:.0%}")
    alone = ours * forward_s / median_s(lambda: operator._points.read(*operator._idle_grids))
    print(f"without filling the grid, at {alone:.0f} GFLOP/s: {alone / rate:.0%}")
    for kernel in (kernels.interpolate, kernels.spread):
        if (share := vector_share(kernel)) is not None:
            print(f"{kernel.__name__}: {share:.0%} of the compiled multiply-adds are on vectors")
    return pyharm_s


if __name__ == "__main__":
    main()
