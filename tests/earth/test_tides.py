from dataclasses import replace

import erfa
import numpy as np
import pytest

from quicklook.earth.frames import position_from_geocentric
from quicklook.earth.normal import GM_M3_S2, NORMAL_FIELD, RADIUS_M
from quicklook.earth.tides import solid
from quicklook.earth.tides.admittance import AMPLITUDES_M
from quicklook.earth.tides.direct import direct_tide
from quicklook.earth.tides.forcing import Forcing
from quicklook.earth.tides.ocean import OceanModel, OceanTide
from quicklook.earth.tides.ocean_pole import ocean_pole_tide
from quicklook.earth.tides.pole import mean_pole_rad, pole_tide
from quicklook.earth.tides.settings import TideSettings
from quicklook.earth.tides.systems import to_tide_system
from quicklook.earth.time import parse_time
from quicklook.formats.earth.environment import load_tides
from quicklook.formats.earth.ocean_tides import read_ocean_tides
from quicklook.harmonics.clenshaw import clenshaw
from quicklook.harmonics.model import GravityModel
from quicklook.harmonics.tensors import AXES
from quicklook.harmonics.varying import VaryingField

OREKIT_EPOCH = np.array([parse_time("2003-05-06T13:43:32.125")])
POINTS_M = position_from_geocentric([90, 51, 0, -33, -90], [0, 20, 170, -80, 0], 6.63e6)
EPOCHS = 941068800 + np.array([90000.5, 17.0, 86399.9, 86400.0, 40450.0])


def both_steps(forcing):
    change = solid.step_1(forcing)
    change[:, :3, :3] += solid.step_2(forcing)
    return change


def synthesised(changes, position_m, quantity):
    """Each epoch's C - iS at its own point, by Clenshaw's sum."""
    models = [GravityModel(c.real, -c.imag, GM_M3_S2, RADIUS_M) for c in changes]
    return np.vstack([clenshaw(m, r, quantity) for m, r in zip(models, position_m, strict=True)])


def orekit(outside, kind):
    change = np.zeros((5, 5), complex)
    for line in (outside / "reference-values/orekit_tide_deltaCS.csv").read_text().splitlines():
        if line.startswith(kind):
            l, m, c, s = map(float, line.split(",")[1:])
            change[int(l), int(m)] = c - 1j * s
    return change


@pytest.mark.parametrize(("name", "effect"), [("solid", both_steps), ("pole", pole_tide)])
def test_accelerations_agree_with_costg(earth, costg, name, effect):
    position, expected = (
        np.einsum("nij,nj->ni", costg.to_itrs, v) for v in (costg.position_m, getattr(costg, name))
    )
    ours = load_tides(TideSettings(apply=name), earth).evaluate(costg.t_gps_s, position)[0]
    assert np.abs(ours - expected).max() < 1e-11
    bodies = np.einsum("nij,nbj->nbi", costg.to_itrs, costg.bodies_m)
    theirs = Forcing(costg.t_gps_s, bodies, costg.doodson_rad, costg.pole_rad)
    assert np.abs(synthesised(effect(theirs), position, "gravity") - expected).max() < 1e-13


def test_the_ocean_pole_tide_agrees_with_costg(earth, costg):
    # The benchmark's first and last epoch, to degree 180, in the ICRF.
    expected = [[1.96676e-10, 4.96045e-10, 6.68368e-10], [3.82417e-10, 7.26256e-10, 7.39948e-10]]
    to_itrs, position = costg.to_itrs[[0, -1]], costg.position_m[[0, -1]]
    tides = load_tides(TideSettings(apply="ocean_pole"), earth)
    ours = tides.evaluate(costg.t_gps_s[[0, -1]], np.einsum("nij,nj->ni", to_itrs, position))[0]
    # Degrees above 10 are left out; with order 1 of degree 2 alone, 4.8e-10 and 4.2e-10 remain.
    missed = np.linalg.norm(np.einsum("nji,nj->ni", to_itrs, ours) - expected, axis=1)
    assert np.all(missed < [1.7e-10, 3e-10])


def test_the_ocean_pole_tides_leading_terms_are_equation_6_24(earth):
    forcing = Forcing.at(941068800 + 86400.0 * np.arange(0, 400, 50), earth)
    m1, m2 = (forcing.pole_rad - mean_pole_rad(forcing.t_gps_s, "secular")).T * [[1], [-1]]
    expected = -2.1778e-10 * (m1 - 0.01724 * m2) + 1.7232e-10j * (m2 - 0.03365 * m1)
    np.testing.assert_allclose(ocean_pole_tide(forcing)[:, 2, 1], 206264.8 * expected, rtol=1e-3)


def test_solid_coefficients_agree_with_orekit(earth, outside):
    ours = both_steps(Forcing.at(OREKIT_EPOCH, earth))[0]
    assert np.abs(ours - orekit(outside, "solid")).max() < 3e-13


# Orekit, like the Stokes file, starts from the heights' amplitudes, which have four decimals; the
# sines and cosines that are read here have six.
@pytest.mark.parametrize(
    ("file", "limit"), [("fes2004-7x7.dat", 3e-14), ("fes2004_Cnm-Snm-8x8.dat", 1e-15)]
)
def test_ocean_coefficients_agree_with_orekit(earth, outside, file, limit):
    model = read_ocean_tides(outside / "tides" / file, 4)
    waves = (55565, 56554, 85455, 135655, 273555)
    rows = [model.waves.index(wave) for wave in waves]
    tide = OceanTide(OceanModel(waves, model.prograde[rows], model.retrograde[rows]), False)
    ours = tide(Forcing.at(OREKIT_EPOCH, earth))[0]
    assert np.abs(ours - orekit(outside, "ocean")).max() < limit


def test_tables_are_those_of_the_iers(iers_table, outside):
    zonal, diurnal, sectorial = (iers_table(f"tab6.5{part}.txt") for part in "bac")
    assert (
        {wave: (row[-3], row[-1]) for wave, row in zonal.items()}
        | {wave: (row[-2], row[-1]) for wave, row in diurnal.items()}
        | {wave: (row[-1], 0) for wave, row in sectorial.items()}
    ) == solid.WAVES
    heights = iers_table("../tides/hf-fes2004.dat")
    assert {wave: row[0] for wave, row in heights.items() if row} == AMPLITUDES_M


def test_minor_waves_of_an_equilibrium_ocean_have_their_astronomical_amplitudes(earth):
    def equilibrium(waves, admittance):
        prograde = np.zeros((len(waves), 3, 3), complex)
        prograde[:, 2, 2] = [AMPLITUDES_M[wave] for wave in waves]
        tide = OceanTide(OceanModel(tuple(waves), prograde, 0 * prograde), admittance)
        return tide(Forcing.at(EPOCHS, earth))

    main = [235755, 245655, 255555, 273555, 275555]
    every = equilibrium([wave for wave in AMPLITUDES_M if wave > 200000], False)
    np.testing.assert_allclose(equilibrium(main, True), every, atol=1e-12)
    assert np.abs(equilibrium(main, False) - every).max() > 0.02


def test_the_mean_pole_of_2010_is_continuous_and_near_the_secular_one():
    t = parse_time("2010-01-01") + np.array([-86400.0, 86400.0])
    old, new = (mean_pole_rad(t, name) * 206264.8e3 for name in ("iers2010", "secular"))
    np.testing.assert_allclose(old, [[99.654, 352.604]] * 2, atol=0.03)
    np.testing.assert_allclose(new, [[71.77, 355.1]] * 2, atol=0.03)


@pytest.mark.parametrize("degree", [2, 5, 60])
def test_a_varying_field_equals_clenshaws_sum_at_the_poles_too(degree):
    random = np.random.default_rng(degree)
    sets = np.tril(random.standard_normal((6, degree + 1, 2 * degree + 2)).view(complex)) * 1e-9
    first, weights = np.array([0, 2, 1, 0, 2]), random.standard_normal((5, 4))
    ours = VaryingField(sets, GM_M3_S2, RADIUS_M).at(first, weights, POINTS_M)
    blends = [np.tensordot(w, sets[k : k + 4], 1) for k, w in zip(first, weights, strict=True)]
    for values, quantity in zip(ours, ("gravity", "tensor"), strict=True):
        expected = synthesised(blends, POINTS_M, quantity)
        assert np.abs(values - expected).max() < 1e-11 * np.abs(expected).max()


def test_the_sum_on_nodes_equals_the_effects_at_each_epoch(earth, outside):
    file = outside / "tides/fes2004_Cnm-Snm-8x8.dat"
    forcing = Forcing.at(EPOCHS, earth)
    effects = both_steps(forcing), pole_tide(forcing), OceanTide(read_ocean_tides(file, 8))(forcing)
    ours = load_tides(TideSettings(ocean_file=file), earth).evaluate(EPOCHS, POINTS_M)
    direct = direct_tide(forcing.bodies_itrs_m, POINTS_M)
    for total, part, quantity in zip(ours, direct, ("gravity", "tensor"), strict=True):
        expected = part + sum(synthesised(change, POINTS_M, quantity) for change in effects)
        assert np.abs(total - expected).max() < 1e-5 * np.abs(expected).max()


def test_the_tensor_is_the_derivative_of_the_acceleration_and_has_no_trace(earth):
    tides = load_tides(TideSettings(), earth)
    tensor = tides.evaluate(EPOCHS, POINTS_M)[1]
    for component, (a, b) in enumerate(AXES):
        step_m = 50 * np.eye(3)[b]
        ahead, behind = (tides.evaluate(EPOCHS, POINTS_M + k * step_m)[0] for k in (1, -1))
        np.testing.assert_allclose(tensor[:, component], (ahead - behind)[:, a] * 1e7, atol=1e-9)
    assert np.abs(tensor[:, :3].sum(1)).max() < 1e-15


def test_tide_systems_differ_as_published():
    free = NORMAL_FIELD
    zero, mean = (to_tide_system(free, system) for system in ("zero_tide", "mean_tide"))
    # IERS Conventions 2010, section 6.2.2; Rapp's 9.9 - 29.6 sin^2(lat) cm of geoid.
    assert zero.c[2, 0] - free.c[2, 0] == pytest.approx(-4.2007e-9, abs=1e-13)
    assert (mean.c[2, 0] - zero.c[2, 0]) * RADIUS_M * 5**0.5 == pytest.approx(-0.197, abs=2e-3)
    assert np.count_nonzero(mean.c - free.c) == 1
    np.testing.assert_allclose(to_tide_system(mean, "tide_free").c, free.c, rtol=0, atol=1e-18)
    assert np.array_equal(
        to_tide_system(replace(free, tide_system="unknown"), "zero_tide").c, zero.c
    )


def test_the_permanent_tide_counts_once():
    """Over a nodal cycle, the tides' mean is what making a model tide-free takes out of it."""
    days = np.linspace(0, 6798.38, 3000, endpoint=False)
    gcrs = np.stack([-erfa.epv00(erfa.DJ00, days)[0]["p"], erfa.moon98(erfa.DJ00, days)["p"]], 1)
    # The zonal tide does not depend on the Earth's angle of rotation.
    bodies = np.einsum("nij,nbj->nbi", erfa.pmat06(erfa.DJ00, days), gcrs * erfa.DAU)
    c20 = solid.step_1(Forcing(days, bodies, None, None))[:, 2, 0].real.mean()
    zero, mean = (to_tide_system(NORMAL_FIELD, system) for system in ("zero_tide", "mean_tide"))
    assert c20 == pytest.approx((zero.c - NORMAL_FIELD.c)[2, 0], rel=1e-3)
    pole_m = np.tile([0, 0, RADIUS_M], (len(days), 1))
    upward = direct_tide(bodies, pole_m)[0][:, 2].mean()
    assert upward == pytest.approx(2 * 5**0.5 * (mean.c - zero.c)[2, 0] * 9.798, rel=3e-3)
