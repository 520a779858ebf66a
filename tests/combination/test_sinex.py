"""SINEX as other groups write it."""

import gzip
from dataclasses import replace

import numpy as np
import pytest
from combination import made
from formats.commands import refusal

from quicklook.earth.tides.systems import to_tide_system
from quicklook.formats.normals.reading import read_sinex
from quicklook.formats.settings import InputSettings

NORMALS = made.equations(4)
FIELD, SIGMA = made.solved(NORMALS)


def text_of(tmp_path, normals=NORMALS, solution=None):
    return made.sinex(tmp_path / "own.snx", normals, solution).read_text()


def read(tmp_path, text):
    (tmp_path / "n.snx").write_text(text)
    return read_sinex(tmp_path / "n.snx", InputSettings())


def with_matrix(text, title, matrix):
    """The lower triangle, an element a line."""
    rows = "".join(
        f" {i + 1:5d} {j + 1:5d} {matrix[i, j]:21.14e}\n".replace("e", "D")
        for i, j in np.transpose(np.tril_indices(len(matrix)))
    )
    head = text.partition("+SOLUTION/NORMAL_EQUATION_MATRIX")[0]
    return f"{head}+SOLUTION/{title}\n{rows}-SOLUTION/{title}\n%ENDSNX\n"


def assert_solves(normals):
    field, sigma = made.solved(normals)
    assert abs((field - FIELD) / SIGMA).max() < 1e-4
    assert sigma / SIGMA == pytest.approx(1, rel=1e-6)


def test_what_is_written_is_read_and_keeps_to_the_columns(tmp_path):
    text = text_of(tmp_path)
    found = read(tmp_path, text)
    assert_solves(found)
    assert (found.observations, found.span_gps_s) == (400, NORMALS.span_gps_s)
    assert (found.gm_m3_s2, found.tide_system) == (NORMALS.gm_m3_s2, "tide_free")
    assert found.square_sum == pytest.approx(NORMALS.square_sum, rel=1e-14)
    assert max(map(len, text.splitlines())) == 80
    line = next(line for line in text.splitlines() if line[7:9] == "SN")
    assert (int(line[1:6]), int(line[14:18]), int(line[22:26])) == (3, 2, 1)
    assert float(line[47:68]) == pytest.approx(FIELD[2], rel=1e-14, abs=0)


def test_every_convention_for_the_estimate_gives_one_field(tmp_path):
    zero = replace(NORMALS, apriori=0 * FIELD)
    increments = NORMALS, (FIELD - NORMALS.apriori, SIGMA)
    about_zero = replace(zero, right_side=NORMALS.matrix @ FIELD), (FIELD, SIGMA)
    hidden_apriori = zero, (FIELD, SIGMA)
    for form in (increments, about_zero, hidden_apriori):
        assert_solves(read(tmp_path, text_of(tmp_path, *form)))


def test_lower_triangles_covariances_and_correlations_are_read(tmp_path):
    covariance = np.linalg.inv(NORMALS.matrix)
    forms = {
        "NORMAL_EQUATION_MATRIX L": NORMALS.matrix,
        "MATRIX_ESTIMATE L INFO": NORMALS.matrix,
        "MATRIX_ESTIMATE L COVA": covariance,
        "MATRIX_ESTIMATE L CORR": covariance / np.outer(SIGMA, SIGMA) * np.tri(21, k=-1)
        + np.diag(SIGMA),
    }
    for title, matrix in forms.items():
        assert_solves(read(tmp_path, with_matrix(text_of(tmp_path), title, matrix)))


def test_other_parameters_are_eliminated(tmp_path):
    found = read(tmp_path, text_of(tmp_path).replace("SN        4 --    4", "STAX   7090  A    1"))
    field, sigma = made.solved(found)
    assert abs((field - FIELD[:-1]) / SIGMA[:-1]).max() < 1e-4
    assert sigma / SIGMA[:-1] == pytest.approx(1, rel=1e-6)
    assert found.observations == 399


def test_constants_and_tide_system_are_brought_to_ours(tmp_path):
    theirs = to_tide_system(made.TRUTH, "zero_tide").rescaled(3.9860e14, 6.371e6)
    path = made.sinex(tmp_path / "n.snx.gz", made.equations(made.DEGREE, 1e-11, truth=theirs))
    model, report = made.combined(tmp_path, path)
    assert made.chi_square(model) == pytest.approx(1, abs=0.25)
    assert report["inputs"][0]["sigma_factor"] == pytest.approx(1, abs=0.1)


def test_the_real_swarm_file_gives_its_own_solution(outside, tmp_path):
    path = outside / "combination/normals_swarm1_2013-11.snx.gz"
    lines = gzip.decompress(path.read_bytes()).decode().splitlines()
    rows = [line.split() for line in lines if line[7:9] in ("CN", "SN")]
    terms = np.array([(row[2], row[4], row[1] == "SN") for row in rows[:437]], object).astype(int)
    increment, sigma = np.array([row[8:] for row in rows[:437]], float).T
    apriori = np.array([row[8] for row in rows[437:874]], float)
    model, _ = made.combined(tmp_path, path, degree=20)
    assert abs((made.vector(model, terms) - apriori - increment) / sigma).max() < 1e-3
    assert made.errors(model, terms) / sigma == pytest.approx(1, rel=1e-3)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda text: text[:-500], "cut off within SOLUTION/NORMAL_EQUATION_MATRIX"),
        (lambda text: text.partition("+SOLUTION/NORMAL_EQUATION_M")[0], "holds neither"),
        (lambda text: text.replace("     1     4 ", "     1    21 "), "matrix of 21 parameters"),
        (lambda text: text.replace("CN        3 --    1", "CN        3 --    4"), "line 37"),
        (lambda text: text.replace("CN        3 --    1", "CN        3 --    2"), "given twice"),
        (lambda text: text.replace("CN        3 --    1", "CN        5 --    1", 1), "another"),
        (lambda text: text.replace(" CN ", " XX ").replace(" SN ", " YY "), "no coefficients"),
        (lambda text: text.replace(" -4.8", "  0.0"), "neither APRIORI nor ESTIMATE"),
        (lambda text: text.replace("6.3781363000e+06", "1738000"), "not the Earth's"),
        (lambda text: text + text, "several SINEX files"),
        (
            lambda text: with_matrix(text, "NORMAL_EQUATION_MATRIX L", 2 - np.eye(21)),
            "not positive",
        ),
    ],
)
def test_a_bad_file_is_named_with_the_cause(tmp_path, change, cause):
    (tmp_path / "bad.snx").write_text(change(text_of(tmp_path)))
    message = refusal("combine", tmp_path / "bad.snx", "--out", tmp_path / "out")
    assert "bad.snx" in message
    assert cause in message
