import bz2
import gzip
import lzma
import zipfile

import pytest
from formats.samples import LEVEL_1B, MODEL, ORBIT_TABLE, PACKETS, POINTS, SP3, read, save

from quicklook.errors import InputError
from quicklook.formats.measurements.inputs import find_files

STREAMS = {
    PACKETS: ["sgg", "reduced-dynamic"],
    SP3: ["reduced-dynamic"],
    LEVEL_1B: ["sgg"],
    ORBIT_TABLE: ["kinematic"],
}


@pytest.mark.parametrize("pack", [bytes, gzip.compress, bz2.compress, lzma.compress])
def test_formats_and_compression_are_recognised_by_content(tmp_path, pack):
    for text, streams in STREAMS.items():
        assert [s.stream for s in read(save(tmp_path, pack(text.encode()), "a.csv"))] == streams


def test_a_zip_archive_gives_all_its_measurements(tmp_path):
    with zipfile.ZipFile(path := tmp_path / "all.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for number, text in enumerate([*STREAMS, MODEL]):
            archive.writestr(f"folder/{number}", text)
    assert [s.stream for s in read(path)] == [s for streams in STREAMS.values() for s in streams]


def test_a_folder_gives_its_measurements_at_any_depth(tmp_path):
    (tmp_path / "deep").mkdir()
    wanted = [save(tmp_path, PACKETS, "a"), save(tmp_path, SP3, "deep/b")]
    others = {"truth.gfc": MODEL, "p.csv": POINTS, ".a.tmp": PACKETS, "README": "Day 1 of 61.\n"}
    for name, text in others.items():
        save(tmp_path, text, name)
    assert find_files([tmp_path, wanted[0]]) == wanted


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "the file is empty"),
        (MODEL, "a gravity model, not measurements"),
        (POINTS, "a table of points, not measurements"),
        (b"\x89PNG\r\n\x1a\n\0\0\0", "not packets, SP3"),
        (b"\x28\xb5\x2f\xfdabc", "unpack it with zstd -d"),
        (gzip.compress(SP3.encode())[:-8] + bytes(8), "damaged"),
    ],
    ids=range(6),
)
def test_other_files_are_refused_for_what_they_are(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause):
        read(save(tmp_path, content))
