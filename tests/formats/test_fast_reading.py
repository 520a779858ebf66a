"""The libraries that speed reading up change nothing that is read, and no error."""

import gzip
import io
import json
import random

import numpy as np
import pytest

from quicklook.errors import InputError
from quicklook.formats import gunzip
from quicklook.formats.measurements import packet_arrays
from quicklook.formats.measurements.packets import encode_packet, parse_packet

GRADIENTS = {
    "format": "quicklook/1",
    "kind": "sgg",
    "seq": 3,
    "t_gps_s": [1e9, 1000000001, 1000000002.5],
    "gradient_e": [[-1370.1234567890123, -1370, 2740.5, 1e-7, 1e200, -0.0]] * 3,
    "quaternion": [[0, 0, 0.6, 0.8]] * 3,
    "flag": [0, 2, 0],
}
ODD = [
    None,
    True,
    "1",
    "abc",
    [],
    [1],
    [[1, 2], []],
    {},
    {"a": 1},
    10**30,
    2**63,
    1.5,
    [1, 2, 3, 4],
]


def outcome(payload):
    try:
        return encode_packet(parse_packet(payload))
    except InputError as error:
        return str(error)


def spoilt(chance):
    packet = json.loads(json.dumps(GRADIENTS))
    for _ in range(chance.randint(1, 2)):
        owner, key = packet, chance.choice([*packet, "note", "position_m", "acceleration_m_s2"])
        inner = packet.get(key)
        while isinstance(inner, list) and inner and chance.random() < 0.7:
            owner, key = inner, chance.randrange(len(inner))
            inner = owner[key]
        owner[key] = json.loads(json.dumps(chance.choice(ODD)))
    return json.dumps(packet).encode()


def test_simdjson_reads_and_refuses_what_the_model_does(monkeypatch):
    simdjson = pytest.importorskip("simdjson")
    chance, sound = random.Random(1), json.dumps(GRADIENTS).encode()
    assert packet_arrays._parse_plain(simdjson, sound)[1]["gradient_e"].shape == (3, 6)
    ragged = GRADIENTS | {"quaternion": [[0, 0, 0, 1], [0, 0, 1], [0, 0, 0, 0, 1]]}
    payloads = [sound, sound[:-1] + b', "seq": 4}', json.dumps(ragged).encode(), b"[1]", b""]
    payloads += [sound.replace(b"1e+200", word) for word in (b"NaN", b"1e999", b"01", b"-0")]
    payloads += [spoilt(chance) for _ in range(2000)]
    fast = list(map(outcome, payloads))
    monkeypatch.setattr(packet_arrays, "installed", lambda name: None)
    assert fast == list(map(outcome, payloads))


@pytest.fixture(params=["zlib", "isal.isal_zlib"])
def unpacked(request, monkeypatch):
    library = pytest.importorskip(request.param)
    monkeypatch.setattr(gunzip, "installed", lambda name: library)

    def unpack(packed, size=50_000):
        reader, data = gunzip.Gunzip(io.BytesIO(packed)), bytearray()
        try:
            while piece := reader.read(size):
                assert len(piece) <= size
                data += piece
        except (EOFError, OSError) as error:
            return data, type(error)
        return data, None

    return unpack


TEXT = np.random.default_rng(1).integers(48, 58, 400_000, np.uint8).tobytes()


@pytest.mark.parametrize("size", [100, 50_000, 1 << 20])
@pytest.mark.parametrize("padding", [0, 3, 200_000])
def test_gzip_members_follow_each_other(unpacked, size, padding):
    parts = TEXT, b"", b"short", bytes(300_000)
    packed = b"".join(gzip.compress(part, 1) + bytes(padding) for part in parts)
    assert unpacked(packed, size) == (b"".join(parts), None)


def test_a_cut_gzip_gives_what_it_has_and_damage_is_reported(unpacked):
    packed = gzip.compress(TEXT, 1)
    data, error = unpacked(packed[: len(packed) // 2])
    assert error is EOFError
    assert TEXT.startswith(data)
    assert len(data) > 0.49 * len(TEXT)
    assert unpacked(packed[:-3]) == (TEXT, EOFError)
    assert unpacked(packed[:-8] + bytes(8))[1] is OSError
    assert unpacked(packed + b"this is no gzip member") == (TEXT, OSError)
