import io

import numpy as np
import pytest

from quicklook.errors import InputError
from quicklook.formats.models.ensemble import format_ensemble, read_ensemble
from quicklook.solve.normals import random_coefficients

MEMBERS = np.array([random_coefficients(np.ones((6, 6)), np.random.default_rng(i)) for i in (1, 2)])
WRITTEN = format_ensemble(MEMBERS, b"model")


def changed(**arrays):
    np.savez(buffer := io.BytesIO(), **(dict(np.load(io.BytesIO(WRITTEN))) | arrays))
    return buffer.getvalue()


def test_an_ensemble_is_read_as_it_was_written(tmp_path):
    (path := tmp_path / "errors.npz").write_bytes(WRITTEN)
    assert read_ensemble(path, b"model") == pytest.approx(MEMBERS, rel=1e-6)
    assert np.load(path)["s"][1, 4] == pytest.approx(-MEMBERS[1, 2, 1].imag)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (WRITTEN[:-40], "not a whole ensemble"),
        (b"", "not a whole ensemble"),
        (changed(format="quicklook-ensemble/2"), "has the format quicklook-ensemble/2"),
        (changed(model_sha256="0"), "belongs to another model"),
        (changed(c=np.zeros((2, 20))), "not finite triangles"),
        (changed(s=np.full((2, 21), np.nan)), "not finite triangles"),
    ],
    ids=["cut", "empty", "newer", "other model", "shape", "nan"],
)
def test_a_spoilt_ensemble_is_refused(tmp_path, data, cause):
    (path := tmp_path / "errors.npz").write_bytes(data)
    with pytest.raises(InputError, match=cause):
        read_ensemble(path, b"model")
