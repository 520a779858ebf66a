"""An ensemble of a model's error fields, as a NumPy archive.

format        "quicklook-ensemble/1"
model_sha256  of the model's file, whose constants the members share
c, s          float32 [member, coefficient], by degree from 0 and then by order
"""

import hashlib
import io
import math
import zipfile
import zlib
from pathlib import Path

import numpy as np

from quicklook.arrays import Complexes
from quicklook.errors import InputError

FORMAT = "quicklook-ensemble/1"
ENSEMBLE_FILE = "latest-errors.npz"


def format_ensemble(members: Complexes, model_file: bytes) -> bytes:
    """From C - iS as [member, l, m]."""
    packed, buffer = members[:, np.tri(members.shape[1], dtype=bool)], io.BytesIO()
    np.savez(
        buffer,
        format=FORMAT,
        model_sha256=hashlib.sha256(model_file).hexdigest(),
        c=packed.real.astype(np.float32),
        s=-packed.imag.astype(np.float32),
    )
    return buffer.getvalue()


def read_ensemble(path: Path, model_file: bytes) -> Complexes:
    """C - iS as [member, l, m], if they are the errors of that model."""
    try:
        with np.lib.npyio.NpzFile(io.BytesIO(path.read_bytes())) as archive:
            if (version := str(archive["format"])) != FORMAT:
                raise InputError(f"{path}: has the format {version}; this release reads {FORMAT}")
            digest, c, s = str(archive["model_sha256"]), archive["c"], archive["s"]
    except InputError:
        raise
    except (ValueError, KeyError, EOFError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(f"{path}: not a whole ensemble of errors ({error})") from None
    if digest != hashlib.sha256(model_file).hexdigest():
        cause = "if a cycle is just being written, try again"
        raise InputError(f"{path}: belongs to another model than the one beside it; {cause}")
    size = math.isqrt(2 * c.shape[1]) if c.ndim == 2 and c.size else 0
    whole = size and c.shape == s.shape == (len(c), size * (size + 1) // 2)
    if not (whole and c.dtype.kind == s.dtype.kind == "f" and np.isfinite([c, s]).all()):
        raise InputError(f"{path}: c and s are not finite triangles of coefficients of one size")
    members = np.zeros((len(c), size, size), complex)
    members[:, np.tri(size, dtype=bool)] = c - 1j * s
    return members
