"""Incidents on their topic, in check, in the terminal and on /metrics."""

import json
import os
import shutil
import subprocess
import time

import pytest
from prometheus_client.parser import text_string_to_metric_families
from service.bench import alarm, incident, running, write_report
from service.rig import Follower, wait_for

from quicklook.cli.wording import Narrator, finding_lines
from quicklook.config.load import Config
from quicklook.config.service import MqttSettings
from quicklook.service.alarms import AlarmBook, IncidentBook
from quicklook.service.state import STATE_FILE, STATUS_FORMAT, ServiceState
from quicklook.service.watchdog import Watchdog

SINCE = "2010-02-16T23:59:45Z"


def events(book):
    return [(message["event"], message["id"]) for message in book.outbox]


def test_an_incident_is_announced_once_however_its_span_and_words_change():
    book = IncidentBook()
    book.follow([incident(severity="warning")])
    book = IncidentBook.model_validate_json(book.model_dump_json())
    book.follow([incident(severity="warning", start_gps_s=0, message="More.")])
    book.follow([incident(), incident("gap-1", open=False)])
    for _ in range(2):
        book.follow([incident(open=False), incident("gap-1", open=False)])
    book.follow([incident()])
    book.follow([])
    assert events(book) == [
        ("opened", "coupling-1"),
        ("changed", "coupling-1"),
        ("opened", "gap-1"),
        ("cleared", "gap-1"),
        ("cleared", "coupling-1"),
        ("opened", "coupling-1"),
        ("cleared", "coupling-1"),
    ]
    assert [message["number"] for message in book.outbox] == list(range(1, 8))


@pytest.mark.parametrize(
    ("alarm_topic", "expected"),
    [
        ("goce/quicklook/alarm", "goce/quicklook/incident"),
        ("grace/ql/alarms", "grace/ql/incident"),
        ("ql/incident", "ql/incident/incident"),
    ],
)
def test_the_incident_topic_follows_a_renamed_alarm_topic(alarm_topic, expected):
    assert MqttSettings(alarm_topic=alarm_topic).outputs.incident == expected


def test_a_report_reaches_both_topics_and_the_metrics(broker, tmp_path, no_solver):
    out = tmp_path / "out"
    command = broker.client("mosquitto_sub", "operator", "-v", "-t", "goce/quicklook/+")
    with running(broker, out) as service, Follower(command, tmp_path / "heard") as subscriber:

        def heard(name):
            pairs = (line.split(" ", 1) for line in subscriber.lines())
            messages = [json.loads(text) for topic, text in pairs if topic.endswith(name)]
            return [(message["event"], message["kind"]) for message in messages]

        wait_for(subscriber.lines, "the subscription")
        scale = {"xx": {"value": 1.002, "sigma": 1e-4}, "zz": None}
        report = write_report(
            out,
            status="alarm",
            incidents=[incident(), incident("shaking-1", open=False)],
            alarms=[alarm(open=False)],
            routine={"transients": 9, "orbit_holes": 60, "harmonics_e": {"zz": 1.4}},
            instrument={"scale": scale, "time_offset_s": {"value": 0.2, "sigma": 0.01}},
        )
        service._take(report)
        wait_for(lambda: (len(heard("alarm")), len(heard("incident"))) == (2, 3), "the events")
        assert heard("alarm") == [("opened", "trace"), ("cleared", "trace")]
        assert heard("incident")[0] == ("opened", "coupling")
    with running(broker, out) as service:
        text = service.metrics().decode()
    samples = {
        (sample.name.removeprefix("quicklook_"), *sample.labels.values()): sample.value
        for family in text_string_to_metric_families(text)
        for sample in family.samples
    }
    expected = {
        ("status",): 2,
        ("incidents_open", "yy", "coupling", "alarm"): 1,
        ("incidents_total", "coupling", "alarm"): 1,
        ("incidents_total", "shaking", "alarm"): 1,
        ("alarms_total", "trace", "trace", "alarm"): 1,
        ("alarms_reported", "trace", "trace", "alarm"): 1,
        ("routine_events", "orbit_holes"): 60,
        ("harmonics_eotvos", "zz"): 1.4,
        ("instrument_value", "scale.xx"): 1.002,
        ("instrument_sigma", "time_offset_s"): 0.01,
    }
    assert samples.items() >= expected.items()
    assert not any(key[0] == "alarms_open" for key in samples)
    assert samples["last_incident_timestamp_seconds", "shaking", "alarm"] > time.time() - 600
    if shutil.which("promtool"):
        subprocess.run(["promtool", "check", "metrics"], input=text, text=True, check=True)


@pytest.mark.parametrize(
    ("keys", "level", "start"),
    [
        ({"status": "alarm", "incidents": [incident()]}, 2, f"coupling yy from {SINCE}: Force"),
        (
            {"status": "alarm", "incidents": [incident(open=False)]},
            2,
            f"coupling yy from {SINCE} to",
        ),
        ({"incidents": [incident(open=False)], "routine": {"transients": 9}}, 0, "cycle 7"),
        ({"status": "alarm"}, 2, "trace trace from"),
    ],
)
def test_check_leads_with_incidents(quicklook, tmp_path, keys, level, start):
    write_report(tmp_path, alarms=[alarm()], **keys)
    status, line, _ = quicklook("check", tmp_path)
    assert status == level
    assert line.split(" - ", 1)[1].startswith(start)


def test_the_terminal_gets_open_incidents_first_with_what_to_do(tmp_path):
    past = [incident(f"gap-{n}", open=False, components=["sgg", "sst"]) for n in range(12)]
    routine = {"transients": 9, "orbit_outliers": 0, "orbit_holes": 60}
    report = write_report(
        tmp_path, incidents=[*past, incident()], alarms=[alarm()], routine=routine
    )
    said = list(finding_lines(report))
    assert said[0] == f"alarm    coupling yy from {SINCE}: Force leaks in."
    assert said[1].split() == ["To", "do:", "Calibrate."]
    assert said[2].startswith(f"over     gap sgg,sst from {SINCE} to ")
    assert said[12:] == ["         and 2 more", "routine  9 transients, 60 orbit holes"]
    del report["incidents"]
    assert list(finding_lines(report)) == [f"alarm    trace trace from {SINCE}: It is high."]


@pytest.mark.parametrize(
    ("all_alarms", "status", "kinds"),
    [
        (False, {"incidents": []}, ["disk_full"]),
        (True, {"incidents": []}, ["trace", "disk_full"]),
        (False, {}, ["trace", "disk_full"]),
    ],
)
def test_watch_leaves_single_alarms_to_incidents_where_there_are_any(all_alarms, status, kinds):
    narrator, book = Narrator(all_alarms=all_alarms), AlarmBook()
    narrator.lines({"format": STATUS_FORMAT, "state": "running", "alarms": []} | status)
    book.follow([alarm()])
    book.open("disk_full", "Full.")
    assert [line.split()[1] for sent in book.outbox for line in narrator.lines(sent)] == kinds


def test_a_disk_that_is_short_of_its_reserve_is_full_before_any_packet_comes(tmp_path):
    state = ServiceState()
    for min_free_mb, expected in ((1e12, ["disk_full"]), (0, [])):
        config = Config.model_validate({"service": {"min_free_mb": min_free_mb}})
        Watchdog(config, state).check_disk(tmp_path, None)
        assert list(state.alarms.own) == expected


@pytest.mark.parametrize(("dated_s", "word"), [(30, "disk_full"), (-1, "the service has died")])
def test_a_service_that_cannot_write_is_told_from_one_that_hangs(
    quicklook, tmp_path, dated_s, word
):
    state = ServiceState(heartbeat_unix_s=time.time() - 600)
    (tmp_path / STATE_FILE).write_text(state.model_dump_json())
    os.utime(tmp_path / STATE_FILE, (time.time() + dated_s,) * 2)
    assert quicklook("check", tmp_path)[1].startswith(f"QUICKLOOK CRITICAL - {word}")
