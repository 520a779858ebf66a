import numpy as np
import pytest

from benchmarks.peers import kaula_field, pyharm_tensor_lnof_e
from quicklook.earth.frames import itrs_to_lnof, position_from_geocentric
from quicklook.earth.normal import NORMAL_FIELD
from quicklook.harmonics import ladder
from quicklook.harmonics.clenshaw import clenshaw
from quicklook.harmonics.synthesis import FieldGrid, Synthesis, radius_range_m, synthesise
from quicklook.harmonics.tensors import component_matrix, rotate_tensor
from quicklook.harmonics.varying import VaryingField


def shell_points(count, seed=0):
    """Random positions between 240 and 270 km of height."""
    random = np.random.default_rng(seed)
    lat_deg = np.degrees(np.arcsin(random.uniform(-1, 1, count)))
    radius_m = NORMAL_FIELD.radius_m + random.uniform(240e3, 270e3, count)
    return position_from_geocentric(lat_deg, random.uniform(-180, 180, count), radius_m)


POLES = np.array([[0, 0, 6.63e6], [0, 0, -6.63e6], [1e-3, 0, 6.63e6]])
POINTS = np.vstack([shell_points(300), POLES])


def test_clenshaw_agrees_with_pyharm():
    field, points = kaula_field(120) + NORMAL_FIELD, POINTS[:100]
    ours = rotate_tensor(itrs_to_lnof(points), clenshaw(field, points, "tensor"))
    assert abs(ours - pyharm_tensor_lnof_e(field, points)).max() < 1e-9


def test_the_fft_synthesis_agrees_with_pyharm_at_degree_200():
    field, points = kaula_field(200), POINTS[:300]
    matrix = component_matrix(itrs_to_lnof(points), np.arange(6))
    ours = Synthesis(field, points, "tensor", matrix).forward(field.complex_coefficients)
    assert abs(ours.T - pyharm_tensor_lnof_e(field, points)).max() < 1e-5


@pytest.mark.parametrize(
    ("precision", "tolerance"), [("rough", 2e-3), ("single", 3e-5), ("double", 3e-7)]
)
@pytest.mark.parametrize("quantity", ["potential", "gravity", "tensor"])
@pytest.mark.parametrize("degree", [2, 61])
def test_the_fft_synthesis_agrees_with_clenshaw_at_the_poles_too(
    degree, quantity, precision, tolerance
):
    field = kaula_field(degree)
    exact = clenshaw(field, POINTS, quantity)
    fast = FieldGrid(field, quantity, radius_range_m(POINTS), precision).at(POINTS)
    assert abs(fast - exact).max() < tolerance * abs(exact).max()


@pytest.mark.parametrize(
    ("precision", "tolerance"), [("rough", 1e-5), ("single", 1e-5), ("double", 1e-12)]
)
@pytest.mark.parametrize("quantity", ["potential", "gravity", "tensor"])
def test_the_adjoint_identity(quantity, precision, tolerance):
    random, x = np.random.default_rng(1), kaula_field(40).complex_coefficients
    matrix = random.standard_normal((len(POINTS), 2, ladder.FROM_FIELDS[quantity].shape[1]))
    operator = Synthesis(NORMAL_FIELD.to_degree(40), POINTS, quantity, matrix, precision)
    y, forward = random.standard_normal((2, len(POINTS))), operator.forward(x)
    mismatch = np.sum(forward * y) - np.vdot(operator.adjoint(y), x).real
    assert abs(mismatch) < tolerance * np.linalg.norm(forward) * np.linalg.norm(y)


def test_a_point_mass_has_its_closed_form():
    mass = NORMAL_FIELD.with_coefficients(np.ones((1, 1), complex))
    radius_m = np.linalg.norm(POINTS, axis=1)
    lnof = rotate_tensor(itrs_to_lnof(POINTS), clenshaw(mass, POINTS, "tensor"))
    expected = np.outer(1e9 * mass.gm_m3_s2 / radius_m**3, [-1, -1, 2, 0, 0, 0])
    assert lnof == pytest.approx(expected, abs=1e-9)
    assert clenshaw(mass, POINTS, "potential") == pytest.approx(mass.gm_m3_s2 / radius_m, rel=1e-14)


def test_gravity_and_tensor_are_the_derivatives_at_the_poles_too():
    field, points = kaula_field(30), POINTS[-10:]

    def derivative(quantity, axis):
        step_m = 20.0 * np.eye(3)[axis]
        ahead, behind = (clenshaw(field, points + s * step_m, quantity) for s in (1, -1))
        return (ahead - behind) / 40.0

    gravity = np.column_stack([derivative("potential", axis) for axis in range(3)])
    assert gravity == pytest.approx(clenshaw(field, points, "gravity"), abs=1e-11)
    full = 1e9 * np.stack([derivative("gravity", axis) for axis in range(3)], axis=1)
    tensor = full[:, [0, 1, 2, 0, 0, 1], [0, 1, 2, 1, 2, 2]]
    assert tensor == pytest.approx(clenshaw(field, points, "tensor"), abs=1e-7)


def test_many_points_of_a_full_field_keep_the_accuracy_of_few():
    field, points = kaula_field(30) + NORMAL_FIELD, shell_points(6000)
    assert abs(synthesise(field, points, "tensor") - clenshaw(field, points, "tensor")).max() < 1e-6


def test_a_varying_field_is_the_blend_of_its_sets():
    fields, shares = [kaula_field(12, seed) for seed in range(4)], np.array([0.1, 0.2, -0.3, 1.0])
    sets = np.stack([field.complex_coefficients for field in fields])
    blend = NORMAL_FIELD.with_coefficients(np.tensordot(shares, sets, 1))
    gravity, tensor = VaryingField(sets, blend.gm_m3_s2, blend.radius_m).at(
        np.zeros(len(POINTS), int), np.tile(shares, (len(POINTS), 1)), POINTS
    )
    assert gravity == pytest.approx(clenshaw(blend, POINTS, "gravity"), abs=1e-15)
    assert tensor == pytest.approx(clenshaw(blend, POINTS, "tensor"), abs=1e-11)


def test_a_point_outside_the_shell_is_refused():
    grid = FieldGrid(kaula_field(10), "potential", radius_range_m(POINTS))
    with pytest.raises(ValueError, match="outside the shell"):
        grid.at(1.1 * POINTS)


def test_a_very_high_degree_agrees_with_pyharm():
    field, points = kaula_field(520), POINTS[:5] * 0.965
    ours = rotate_tensor(itrs_to_lnof(points), clenshaw(field, points, "tensor"))
    assert abs(ours - pyharm_tensor_lnof_e(field, points)).max() < 1e-9
