import gzip
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from pipeline.rig import delivery

from quicklook.data.series import Packet
from quicklook.errors import InputError
from quicklook.formats.measurements.binary import write_binary
from quicklook.formats.measurements.inputs import read_file
from quicklook.formats.measurements.packets import encode_packet
from quicklook.formats.settings import InputSettings
from quicklook.pipeline import reading


@pytest.fixture(scope="module")
def lines():
    return [encode_packet(packet) for packet in delivery(0, 0.5, packet_s=600)]


def plain(items):
    return [encode_packet(item) if isinstance(item, Packet) else item for item in items]


@pytest.mark.parametrize("flaw", ["none", "garbage", "blank", "crlf", "cut off"])
def test_blocks_give_what_the_ordinary_reader_gives(lines, flaw, tmp_path, monkeypatch):
    monkeypatch.setattr(reading, "_BLOCK_CHARS", 5000)
    odd = {"garbage": [b"{"], "blank": [b""]}.get(flaw, [])
    text = (b"\r\n" if flaw == "crlf" else b"\n").join([*lines[:100], *odd, *lines[100:]])
    path = tmp_path / "packets.jsonl.gz"
    path.write_bytes(gzip.compress(text, 1)[: -2000 if flaw == "cut off" else None])
    with ThreadPoolExecutor(2) as pool:
        found = plain(reading.read_with(pool, path, InputSettings()))
    assert len(found) > 100
    assert found == plain(read_file(path))


SCRIPT = """
import multiprocessing, pathlib, sys
from quicklook.formats.settings import InputSettings
from quicklook.pipeline.reading import reading
with reading([pathlib.Path(sys.argv[1])], InputSettings()) as packets:
    print(len(multiprocessing.active_children()), len(list(packets)), end=" ")
print(len(multiprocessing.active_children()))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere nothing is forked")
def test_a_long_file_is_parsed_by_processes_that_end_with_it(lines, tmp_path, monkeypatch):
    monkeypatch.setenv("QUICKLOOK_THREADS", "2")
    (path := tmp_path / "packets.jsonl").write_bytes(b"\n".join(lines * 15))
    said = subprocess.check_output([sys.executable, "-c", SCRIPT, path], text=True)
    assert said.split() == ["2", str(15 * len(lines)), "0"]


@pytest.mark.parametrize("batch_epochs", [1, 1000, 10**9])
def test_archives_read_ahead_give_all_that_lies_before_damage(batch_epochs, tmp_path, monkeypatch):
    monkeypatch.setattr(reading, "_BATCH_EPOCHS", batch_epochs)
    monkeypatch.setattr(reading, "thread_count", lambda: 2)
    sound, cut = tmp_path / "sound.npz", tmp_path / "cut.npz"
    write_binary(sound, delivery(0, 0.1, packet_s=600))
    cut.write_bytes(sound.read_bytes()[:-100])
    with reading.reading([sound, sound], InputSettings()) as items:
        assert plain(items) == 2 * plain(read_file(sound))
    found = []
    with (
        pytest.raises(InputError, match=r"cut\.npz"),
        reading.reading([sound, cut], InputSettings()) as items,
    ):
        found.extend(items)
    assert plain(found) == plain(read_file(sound))
