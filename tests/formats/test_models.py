import gzip
import math

import numpy as np
import pytest
from formats.samples import GM_M3_S2, MODEL, RADIUS_M, SAVED, field, random_field, save
from numpy.testing import assert_allclose, assert_array_equal
from structlog.testing import capture_logs

from quicklook.earth.time import parse_time
from quicklook.errors import InputError
from quicklook.formats.models.icgem import format_icgem
from quicklook.formats.models.reading import read_model
from quicklook.formats.settings import InputSettings

CONSTANTS = InputSettings(model_gm_m3_s2=GM_M3_S2, model_radius_m=RADIUS_M)
TYPED = {
    **SAVED,
    "upper case": lambda text: text.upper().encode(),
    "tabs": lambda text: text.replace("gfc ", "gfc\t").replace("  ", "\t").encode(),
    "no C00": lambda text: text.replace("gfc 0 0  1.0d0     0.0d0    0.0     0.0\n", "").encode(),
    "gzip": lambda text: gzip.compress(text.encode()),
}
HEAD = "earth_gravity_constant 3.986004415e14\nradius 6378136.3\nend_of_head\n"
YEAR_S = 365.25 * 86400


@pytest.mark.parametrize("way", TYPED)
def test_a_model_reads_the_same_however_it_is_saved(tmp_path, way):
    model = read_model(save(tmp_path, TYPED[way](MODEL)))
    assert (model.gm_m3_s2, model.radius_m, model.tide_system) == (GM_M3_S2, RADIUS_M, "zero_tide")
    assert model.c[:, 0].tolist() == [1, 0, -4.84e-4, 9.57e-7]
    assert (model.c[2, 2], model.s[3, 3], model.sigma_s[3, 3]) == (2.44e-6, 1.4e-6, 3e-11)


def test_trends_and_periodic_terms_follow_the_formula(tmp_path):
    rows = "gfct 2 0 1e-6 0 20050101\ndot 2 0 1e-8 0\nacos 2 0 3e-9 0 1.0\nasin 2 0 5e-9 0 0.5\n"
    path = save(tmp_path, HEAD + rows)
    model = read_model(path, epoch_gps_s=parse_time("2005-01-01 gps") + 2.125 * YEAR_S)
    assert_allclose(model.c[2, 0], 1e-6 + 2.125e-8 + 3e-9 * math.sqrt(0.5) + 5e-9, rtol=1e-13)
    with capture_logs() as logs:
        assert read_model(path).c[2, 0] == 1e-6
    assert any("--epoch" in entry["event"] for entry in logs)


def test_each_interval_has_its_own_epoch(tmp_path):
    rows = (
        "gfct 2 0 1e-6 0 20000101.0000 20040101.1230\ntrnd 2 0 7e-8 0 20000101.0000 20040101.1230\n"
        "gfct 2 0 2e-6 0 20040101.1230 20080101.0000\ntrnd 2 0 1e-8 0 20040101.1230 20080101.0000\n"
    )
    path = save(tmp_path, HEAD + rows)
    model = read_model(path, epoch_gps_s=parse_time("2004-01-01T12:30 gps") + YEAR_S)
    assert_allclose(model.c[2, 0], 2.01e-6, rtol=1e-13)
    with pytest.raises(InputError, match="outside its validity, 2000-01-01 to 2008-01-01"):
        read_model(path, epoch_gps_s=parse_time("2009-01-01"))
    with pytest.raises(InputError, match="give --epoch"):
        read_model(path)


def test_unnormalised_coefficients_are_normalised(tmp_path):
    rows = "gfc 2 0 -1.08e-3 0\ngfc 2 2 1.5e-6 -9e-7\n"
    model = read_model(save(tmp_path, "norm unnormalized\n" + HEAD + rows))
    assert_allclose(model.c[2], [-1.08e-3 / math.sqrt(5), 0, 1.5e-6 * math.sqrt(12 / 5)])


def test_no_cut_of_a_file_is_read_to_other_values(tmp_path):
    whole = read_model(save(tmp_path, MODEL))
    for length in range(len(MODEL) - 140, len(MODEL)):
        try:
            model = read_model(save(tmp_path, MODEL[:length]))
        except InputError:
            continue
        assert_array_equal([model.c, model.s, model.sigma_s], [whole.c, whole.s, whole.sigma_s])


def test_a_file_that_ends_early_serves_the_degrees_that_it_has(tmp_path):
    path = save(tmp_path, MODEL[: MODEL.index("gfc 3 0")])
    assert read_model(path, max_degree=2).c[2, 2] == 2.44e-6
    with pytest.raises(InputError, match="ends early, at degree 2 and order 2 of 3"):
        read_model(path)
    assert read_model(path, InputSettings(allow_truncated_model=True)).max_degree == 2


@pytest.mark.parametrize(
    ("keep", "by_order", "cause"),
    [
        (lambda l, m: m <= 15, False, None),
        (lambda l, m: (l, m) != (2, 1), False, None),
        (lambda l, m: m == 0, True, None),
        (lambda l, m: m <= 15, True, "ends early"),
        (lambda l, m: (l, m) < (20, 9), False, "ends early"),
        (lambda l, m: l != 9, False, "10 coefficients are missing"),
    ],
)
def test_sparse_models_are_told_from_lost_lines(tmp_path, keep, by_order, cause):
    pairs = [(l, m) for l in range(2, 21) for m in range(l + 1) if keep(l, m)]
    pairs.sort(key=lambda pair: pair[by_order])
    path = save(tmp_path, HEAD + "".join(f"gfc {l} {m} 1e-8 0\n" for l, m in pairs))
    if cause is None:
        assert np.count_nonzero(read_model(path).c) == len(pairs) + 1
    else:
        with pytest.raises(InputError, match=cause):
            read_model(path)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("9.57e-07", "nan", "line 17: a coefficient is not finite"),
        ("9.57e-07", "9.5?e-07", "line 17: '9.5.e-07' is not a number"),
        ("gfc 3 1", "gfc 3 4", "degree 3, order 4"),
        ("gfc 3 1", "gfc 3 2", "given twice"),
        ("zero tide", "ebb", "tide_system cannot be 'ebb'"),
        ("gravity_field", "topography", "not a gravity_field"),
        ("earth_gravity_constant", "mass", "--model-gm"),
    ],
)
def test_a_bad_model_is_refused_with_its_cause(tmp_path, old, new, cause):
    with pytest.raises(InputError, match=cause):
        read_model(save(tmp_path, MODEL.replace(old, new)))


@pytest.mark.parametrize("head", ["", "n;m;C;S\n"])
def test_a_bare_table_needs_its_constants(tmp_path, head):
    path = save(tmp_path, head + "2;0;-4,84e-4;0\n2;1;0;0\n2;2;2,44e-6;-1,4e-6\n")
    assert read_model(path, CONSTANTS).s[2, 2] == -1.4e-6
    with pytest.raises(InputError, match="--model-gm and --model-radius"):
        read_model(path)


@pytest.mark.parametrize("model", [random_field(12), field(2, c20=-4.84e-4)], ids=["errors", "no"])
def test_pyshtools_and_pyharm_read_what_is_written(tmp_path, model):
    import pyharm
    from pyshtools.shio import read_icgem_gfc

    path = save(tmp_path, format_icgem(model), "model.gfc")
    errors = None if model.sigma_c is None else "formal"
    coefficients, gm, radius, *sigmas = read_icgem_gfc(str(path), errors=errors)
    assert (gm, radius) == (GM_M3_S2, RADIUS_M)
    assert_allclose(coefficients, [model.c, model.s], rtol=1e-15)
    if errors:
        assert_allclose(sigmas[0], [model.sigma_c, model.sigma_s], rtol=1e-4)
    theirs = pyharm.shc.Shc.from_file("gfc", str(path), model.max_degree)
    m, l = np.triu_indices(model.max_degree + 1)
    assert (theirs.mu, theirs.r) == (GM_M3_S2, RADIUS_M)
    assert_allclose([theirs.c, theirs.s], [model.c[l, m], model.s[l, m]], rtol=1e-15)
    assert_allclose(read_model(path).c, model.c, rtol=1e-15)


def rows_of(path):
    """The rows of a real file, by the plainest possible reading."""
    body = path.read_text("latin-1").lower().partition("end_of_head")[2].splitlines()[1:]
    rows = [line.split() for line in body if line.strip()]
    return [(key, [float(word.replace("d", "e")) for word in words]) for key, *words in rows]


def test_every_real_model_gives_the_coefficients_in_its_rows(outside):
    paths = [*(outside / "icgem-forms").iterdir(), *(outside / "models").glob("*.gfc")]
    static = [p for p in paths if p.suffix != ".gz" and "6s4" not in p.name.lower()]
    assert len(static) >= 13
    for path in static:
        model = read_model(path)
        unnormalised = b"unnormalized" in path.read_bytes()
        rows = [row[:4] for key, row in rows_of(path) if key in ("gfc", "gfct")]
        expected = np.zeros((2, *model.c.shape))
        for l, m, c, s in ((int(l), int(m), c, s) for l, m, c, s in rows):
            norm = (2 - (m == 0)) * (2 * l + 1) / math.perm(l + m, 2 * m) if unnormalised else 1
            expected[:, l, m] = c / math.sqrt(norm), s / math.sqrt(norm)
        assert_allclose([model.c, model.s], expected, rtol=1e-14, err_msg=path.name)


@pytest.mark.parametrize(
    ("name", "date", "degree"),
    [
        ("orekit_eigen-6s-truncated", "2012-07-02", 20),
        ("orekit_g007_eigen_05c_coef", "2012-07-02", 8),
        ("orekit_EIGEN-6S4-v2-truncated", "2010-07-02", 3),
        ("orekit_eigen-6s4-split-between", "2003-07-02", 1),
    ],
)
def test_real_time_variable_models_agree_with_pyharm(outside, name, date, degree):
    import pyharm

    path = outside / "icgem-forms" / name
    model = read_model(path, epoch_gps_s=parse_time(f"{date} gps"))
    theirs = pyharm.shc.Shc.from_file("gfc", str(path), degree, epoch=date.replace("-", ""))
    m, l = np.triu_indices(degree + 1)
    # pyharm counts calendar years; a day's phase of the annual terms is 2e-12, of 1e-10 in all.
    assert_allclose([model.c[l, m][1:], model.s[l, m][1:]], [theirs.c[1:], theirs.s[1:]], 0, 3e-12)


def test_real_models_that_must_be_refused(outside):
    with pytest.raises(InputError, match="coefficients are missing"):
        read_model(outside / "icgem-forms/shxarray_icgem_test_sig_ITSG.gfc.gz")
    with pytest.raises(InputError, match="not a model of the Earth but of the moon"):
        read_model(outside / "icgem-forms/orekit_GrazLGM300c.truncated", earth_only=True)


def test_a_reference_without_its_central_term_gets_one(outside):
    path = outside / "icgem-forms/shxarray_icgem_test_nosig_ITSG.gfc"
    assert (read_model(path).c[0, 0], read_model(path, earth_only=True).c[0, 0]) == (0, 1)
