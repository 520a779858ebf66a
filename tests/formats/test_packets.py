import gzip
import json
import math

import numpy as np
import pytest
from formats.samples import GRADIENT_E, PACKETS, POSITION_M, SAVED, SGG, SST, column, read, save
from numpy.testing import assert_array_equal

from quicklook.data.series import Packet, Refusal
from quicklook.errors import InputError
from quicklook.formats import streams
from quicklook.formats.measurements import packets
from quicklook.formats.measurements.binary import write_binary
from quicklook.formats.measurements.inputs import read_file
from quicklook.formats.measurements.packets import encode_packet, parse_packet, write_packets


def changed(message, **changes):
    return json.dumps({key: v for key, v in (message | changes).items() if v is not ...}).encode()


def scaled(rows, factor):
    return (np.array(rows) * factor).tolist()


MALFORMED = [
    (b"\x00\xff garbage", "Invalid JSON"),
    (changed(SGG)[:-30], "Invalid JSON: EOF"),
    (gzip.compress(changed(SGG), mtime=0)[:9], "Invalid JSON"),
    (b"[1, 2]", "not a JSON object"),
    (b'{"a":' + b"[" * 100_000, "recursion limit"),
    (changed(SGG, format="quicklook/2"), "format: .*quicklook/1"),
    (changed(SGG, kind="sun"), "kind: must be"),
    (changed(SGG, quaternion=...), "quaternion: missing"),
    (changed(SGG, t_gps_s=[]), "t_gps_s: .*at least 1"),
    (changed(SGG, t_gps_s=[9e8, math.nan]), "t_gps_s: nan is not a time"),
    (changed(SGG, t_gps_s=[9e11, 9e11]), "t_gps_s: .* GPS seconds"),
    (changed(SGG, t_gps_s=[0] * 100_001), "t_gps_s: .*at most 100000"),
    (changed(SGG, gradient_e=GRADIENT_E[:1]), "gradient_e: 1 rows for 2 epochs"),
    (changed(SGG, gradient_e=[GRADIENT_E[0], [1, 2]]), r"gradient_e\[1\]: too few values"),
    (changed(SGG, gradient_e=[GRADIENT_E[0], [1] * 7]), r"gradient_e\[1\]: .*at most 6"),
    (changed(SGG, gradient_e=[["1"] * 6] * 2), r"gradient_e\[0\]\[0\]: .*number"),
    (changed(SGG, gradient_e=scaled(GRADIENT_E, 1e-9)), "gradient_e: .*Eotvos"),
    (changed(SGG, gradient_e=scaled(GRADIENT_E, 1e3)), "gradient_e: .*Eotvos"),
    (changed(SGG, flag=[0, 2**70]), r"flag\[1\]"),
    (changed(SST, orbit="guessed"), "orbit: "),
    (changed(SST, position_m=scaled(SST["position_m"], 1e-3)), "position_m: .*metres"),
    (changed(SST, velocity_m_s=scaled(SST["velocity_m_s"], 1e-3)), "velocity_m_s: .*m/s"),
    (changed(SST, velocity_m_s=scaled(SST["velocity_m_s"], 10)), "velocity_m_s: .*m/s"),
]


@pytest.mark.parametrize(("payload", "cause"), MALFORMED, ids=range(len(MALFORMED)))
def test_a_malformed_packet_is_refused_with_its_cause(payload, cause):
    with pytest.raises(InputError, match=cause):
        parse_packet(payload)


@pytest.mark.parametrize(
    "payload",
    [
        changed(SGG, station={"name": "Kiruna", "passes": [1, 2]}),
        changed(SGG, seq=..., t_gps_s=[941068800, 941068801], flag=[0.0, True]),
        changed(SGG, acceleration_m_s2=None, flag=[]),
        changed(SGG, gradient_e=[GRADIENT_E[0], [1e9] * 6]),
        changed(SGG, gradient_e=[[1e30] * 6] * 2, flag=[1, 1]),
        changed(SGG, gradient_e=[[0] * 6] * 2),
        changed(SST, orbit="kinematic", velocity_m_s=...),
        changed(SST, orbit="kinematic", velocity_m_s=[]),
        changed(SST, velocity_m_s=[[0, 0, 0]] * 2),
        changed(SST, position_m=[POSITION_M[0], [0, 0, 0]]),
        b"\xef\xbb\xbf" + json.dumps(SST, indent=2).encode(),
    ],
    ids=range(11),
)
def test_an_ordinary_packet_is_never_refused(payload):
    assert len(parse_packet(payload).series) == 2


@pytest.mark.parametrize("row", [None, [None] * 6, [math.nan] * 6, [math.inf] * 6, [1e300] * 6])
def test_a_missing_value_costs_only_its_epoch(row):
    packet = parse_packet(changed(SGG, gradient_e=[row, GRADIENT_E[1]]))
    assert_array_equal(packet.series.gradient_grf_e, [[math.nan] * 6, GRADIENT_E[1]])
    assert json.loads(encode_packet(packet))["gradient_e"] == [[None] * 6, GRADIENT_E[1]]


@pytest.mark.parametrize("way", SAVED)
def test_a_file_reads_the_same_however_it_is_saved(tmp_path, way):
    found = read_file(save(tmp_path, SAVED[way](PACKETS)))
    assert [json.loads(encode_packet(packet)) for packet in found] == [SGG, SST]


@pytest.mark.parametrize(("write", "name"), [(write_packets, "a.gz"), (write_binary, "a.npz")])
def test_written_packets_read_back_exactly(tmp_path, write, name):
    messages = [SGG | {"flag": [0, 4], "tides_removed": [True, False]}, SST, SGG | {"seq": 8}]
    write(tmp_path / name, (parse_packet(changed(message)) for message in messages))
    assert [json.loads(encode_packet(p)) for p in read_file(tmp_path / name)] == messages


def test_bad_lines_are_refused_one_by_one(tmp_path):
    lines = [line for payload, _ in MALFORMED for line in (payload, changed(SGG))]
    items = list(read_file(save(tmp_path, b"\n".join([changed(SST), *lines]))))
    assert [type(item) for item in items] == [Packet, *[Refusal, Packet] * len(MALFORMED)]
    assert items[3].origin.endswith("line 4")


def test_a_huge_first_line_is_refused_alone(tmp_path):
    huge = b"0" * (packets.MAX_PACKET_BYTES + 9)
    path = save(tmp_path, gzip.compress(huge + b"\n" + PACKETS.encode(), 6), "a.jsonl.gz")
    refusal, *others = read_file(path)
    assert (refusal.cause, [packet.seq for packet in others]) == ("larger than 32 MiB", [7, 3])


def test_a_gzip_bomb_is_stopped(tmp_path, monkeypatch):
    monkeypatch.setattr(streams, "_FREE_BYTES", 1 << 20)
    bomb = gzip.compress(PACKETS.encode()) + gzip.compress(b" " * (1 << 22)) * 50
    with pytest.raises(InputError, match="unpacks to over 400 times"):
        list(read_file(save(tmp_path, bomb)))


def test_a_cut_off_gzip_file_gives_its_whole_packets(tmp_path):
    packed = gzip.compress(PACKETS.encode(), compresslevel=0)
    assert [packet.seq for packet in read_file(save(tmp_path, packed[:-50]))] == [7]


def test_the_independent_packets_match_a_plain_json_reading(outside):
    path = outside / "independent/packets.jsonl.gz"
    with gzip.open(path) as file:
        lines = [line for line in file if b'"gradient_e"' in line]
    plain = np.vstack([json.loads(line)["gradient_e"] for line in lines])
    gradients = [series for series in read(path) if series.stream == "sgg"]
    assert_array_equal(column(gradients, "gradient_grf_e"), plain)
