"""In the first run after an install, compile the solver's kernels beside the reduction's.

Numba compiles under one lock, so that takes a second process. It solves a small made-up flight,
which needs whatever kernels these settings do, and leaves them in numba's cache on disk.
"""

import multiprocessing
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import numpy as np

from quicklook.data.arcs import Arcs
from quicklook.earth.frames import to_lorf
from quicklook.earth.normal import GM_M3_S2, normal_tensor_e
from quicklook.earth.time import DAY_S
from quicklook.harmonics.nufft.kernels import spread
from quicklook.harmonics.tensors import COMPONENTS
from quicklook.pipeline.processes import can_fork, tie_to_parent
from quicklook.solve.adjustment import adjust
from quicklook.solve.settings import SolverSettings
from quicklook.solve.solution import Solution
from quicklook.threads import is_compiled

_RADIUS_M, _INCLINATION_RAD = 6.64e6, 1.69
"""About GOCE's."""
_EPOCHS, _STEP_S, _DEGREE = 4000, 20.0, 4
"""Revolutions enough for spectral lines to be sought, and yet solved in a moment."""


@contextmanager
def compiling_ahead(settings: SolverSettings) -> Iterator[None]:
    """Enter this before any file is opened or locked: the process would inherit it."""
    if is_compiled(spread) or not can_fork():
        yield
        return
    process = multiprocessing.get_context("fork").Process(target=_work, args=[settings])
    process.start()
    try:
        yield
    finally:
        process.kill()
        process.join()


def _work(settings: SolverSettings) -> None:
    tie_to_parent()
    with suppress(Exception):  # The run itself compiles what is left, and reports what is wrong.
        rehearse(settings)


def rehearse(settings: SolverSettings) -> Solution | None:
    return adjust([_flight()], settings.model_copy(update={"max_degree": _DEGREE}))


def _flight() -> Arcs:
    """White noise and a line, along a circular orbit."""
    t_s, random = _STEP_S * np.arange(_EPOCHS), np.random.default_rng(0)
    u, node = t_s * np.sqrt(GM_M3_S2 / _RADIUS_M**3), np.exp(-2j * np.pi * t_s / DAY_S)
    xy = [node * (np.cos(a) + 1j * np.cos(_INCLINATION_RAD) * np.sin(a)) for a in (u, u + 1)]
    z = [np.sin(_INCLINATION_RAD) * np.sin(a) for a in (u, u + 1)]
    here, ahead = np.stack([np.real(xy), np.imag(xy), z], axis=-1) * _RADIUS_M
    to_grf = to_lorf(here, ahead).astype(np.float32)
    normal_e = normal_tensor_e(here).astype(np.float32)
    return Arcs(
        observable="gradients",
        quantity="tensor",
        components=COMPONENTS,
        source="sgg",
        step_s=_STEP_S,
        thinned_by=1,
        lengths=np.array([_EPOCHS]),
        t_gps_s=1e9 + t_s,
        values=random.normal(0, 0.01, (_EPOCHS, 6)) + np.cos(20 * u)[:, None],
        position_itrs_m=here,
        normal_itrs=to_grf[:, 1].copy(),
        rotation=to_grf,
        acceleration_m_s2=random.normal(0, 1e-7, (_EPOCHS, 3)),
        regressors={
            "acceleration squared": random.normal(0, 1e-14, (_EPOCHS, 3)),
            "normal": normal_e,
        },
    )
