import json

import numpy as np
import pytest
from formats.samples import ORBIT_TABLE, SP3, SST, column, read, save
from numpy.testing import assert_allclose, assert_array_equal

from quicklook.formats.measurements.binary import write_binary
from quicklook.formats.measurements.packets import encode_packet, parse_packet

COVARIANCE_M2 = [16e-6, 9e-6, 4e-6, -6e-6, 2e-6, 0.6e-6]
"""Sigmas of 4, 3 and 2 mm; correlations of -0.5, 0.25 and 0.1."""


def test_packets_keep_their_covariances_in_both_forms(tmp_path):
    packet = parse_packet(json.dumps(SST | {"covariance_m2": [COVARIANCE_M2, None]}).encode())
    write_binary(tmp_path / "a.npz", [packet])
    for series in (parse_packet(encode_packet(packet)).series, *read(tmp_path / "a.npz")):
        assert_array_equal(series.covariance_itrs_m2, [COVARIANCE_M2, [np.nan] * 6])


@pytest.mark.parametrize("row", [[0] * 6, [1, 1, 1, 2, 0, 0], [1, 1, -1, 0, 0, 0]])
def test_what_is_no_covariance_matrix_is_absent(row):
    packet = parse_packet(json.dumps(SST | {"covariance_m2": [row, row]}).encode())
    assert packet.series.covariance_itrs_m2 is None


@pytest.mark.parametrize(
    "record",
    [
        "EP     4    3    2     222 -5000000  2500000  5999999  1000000       21 -1230000",
        "EP     4    3    2         -5000000  2500000           1000000",
        "EPx    4.0    3.0    2.0     0 -5000000  2500000        0  1000000        0        0",
        "EPx    4.0    3.0    2.0         -5000000  2500000           1000000",
        "EPx  4.0  3.0  2.0         -5000000  2500000           1000000                   ",
    ],
)
def test_sp3_gives_the_errors_of_the_wanted_satellite(tmp_path, record):
    other = "PL16   7000.000000      0.000000     10.500000 999999.999999\nEP    55   55   55"
    text = SP3.replace("VL15    -10.0", f"{record}\n{other}\nVL15    -10.0")
    found = column(read(save(tmp_path, text)), "covariance_itrs_m2")
    assert_allclose(found, [COVARIANCE_M2, [np.nan] * 6, [np.nan] * 6])


def test_sp3k_is_read_and_blank_errors_are_none(tmp_path):
    records = "EPx  4.0  3.0  2.0", "EP" + " " * 26 + "5000000  2500000           1000000"
    text = SP3.replace("#cV", "#kV")
    for record, velocity in zip(records, ("VL15    -10.0", "VL15   -910.0"), strict=True):
        text = text.replace(velocity, f"{record}\n{velocity}")
    found = column(read(save(tmp_path, text)), "covariance_itrs_m2")
    assert_allclose(found, [[16e-6, 9e-6, 4e-6, 0, 0, 0], [np.nan] * 6, [np.nan] * 6])


def with_columns(headings, cells):
    first, *rows = ORBIT_TABLE.splitlines()
    return "\n".join([f"{first},{headings}", *(f"{row},{cells}" for row in rows), ""])


@pytest.mark.parametrize(
    ("headings", "cells"),
    [
        ("std_x_mm,std_y_mm,std_z_mm,cov_xy,cov_xz,cov_yz", "4,3,2,-6,2,0.6"),
        ("sdx,sdy,sdz,corr_xy,corr_xz,corr_yz", "4e-6,3e-6,2e-6,-0.5,0.25,0.1"),
        (",".join(f"C{c} [mm^2]" for c in ("xx", "xy", "xz", "yy", "yz", "zz")), "16,-6,2,9,.6,4"),
    ],
)
def test_tables_give_errors_in_any_form(tmp_path, headings, cells):
    series = read(save(tmp_path, with_columns(headings, cells)))
    assert_allclose(column(series, "covariance_itrs_m2"), [COVARIANCE_M2] * 3)


def test_celestial_errors_turn_with_their_positions(tmp_path):
    """An error along x in space, where the satellite is, stays radial."""
    text = with_columns("sigma_x_m,sigma_y_m,sigma_z_m", "1,0.001,0.001")
    (series,) = read(save(tmp_path, text), orbit_frame="gcrs")
    x, y, _ = series.position_itrs_m[0] / 6634e3
    assert_allclose(series.covariance_itrs_m2[0, [0, 1, 3]], [x * x, y * y, x * y], atol=1e-4)
