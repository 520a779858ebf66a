import re
from types import SimpleNamespace

import numpy as np
import pytest

from quicklook.earth.tides.settings import EarthSettings
from quicklook.formats.earth.environment import load_orientation


@pytest.fixture(scope="session")
def earth():
    return load_orientation(EarthSettings())


@pytest.fixture(scope="session")
def costg(outside):
    """Four epochs of the COST-G benchmark (Lasser et al. 2020); vectors are in the GCRS."""
    rows = np.loadtxt(outside / "reference-values/costg_samples.txt")
    return SimpleNamespace(
        t_gps_s=np.rint((rows[:, 1] - 44244) * 86400),
        to_itrs=rows[:, 4:13].reshape(-1, 3, 3),
        position_m=rows[:, 13:16],
        doodson_rad=rows[:, 16:22],
        pole_rad=rows[:, 22:24],
        bodies_m=rows[:, 24:30].reshape(-1, 2, 3),
        solid=rows[:, 30:33],
        pole=rows[:, 33:36],
    )


@pytest.fixture(scope="session")
def iers_table(outside):
    """Reads a table of the IERS Conventions as {Doodson number: its row's numbers after that}."""

    def read(name):
        rows = {}
        for line in (outside / "iers-tables" / name).read_text(encoding="utf-8").splitlines():
            found = re.search(r"\s(\d{2,3})[.,](\d{3})\s(.*)", line)
            if found and not line.startswith("#"):
                rows[int(found[1] + found[2])] = [float(word) for word in found[3].split()]
        return rows

    return read
