"""Whatever a broker refuses is told, by publish, serve and watch alike."""

import asyncio
import json
import urllib.error
import urllib.request

import pytest
from service.bench import incident, lines, only_mqtt_3, running, write_report
from service.rig import OPS, PASSWORD, wait_for
from structlog.testing import capture_logs

from quicklook.config.service import MqttSettings, parse_broker
from quicklook.service.broker import Broker, RefusedError, listener
from quicklook.service.broker.client import publish_bytes
from quicklook.service.state import ServiceState
from quicklook.service.tasks import until_first

pytestmark = pytest.mark.usefixtures("no_solver")

LIMITS = ["max_packet_size 3000", "message_size_limit 3000"]
OWN_TOPICS = "topic readwrite goce/quicklook/#"


def all_but(name):
    others = {"status", "report", "incident", "alarm"} - {name}
    return OWN_TOPICS, "\n".join(f"topic readwrite goce/quicklook/{other}" for other in others)


def health(service):
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    try:
        answer = direct.open(service.state.http + "healthz")
    except urllib.error.HTTPError as error:
        answer = error
    with answer:
        return answer.status, json.load(answer)["problems"]


def refusal(out_dir):
    state = ServiceState.load(out_dir)
    return state and state.alarms.own.get("publish_refused")


@pytest.fixture
def publish(quicklook, tmp_path):
    file = tmp_path / "packets.jsonl"
    file.write_bytes(b"\n".join([*lines(range(3)), *lines([3], epochs=200)]))
    return lambda broker, *flags: quicklook("publish", file, "--broker", broker.url, *flags)


def test_publish_with_the_services_login_is_not_authorised(broker, publish):
    status, output, error = publish(broker, "--config", OPS.parent / "configs/mission.toml")
    assert (status, output) == (2, "")
    assert "goce/l1b/sgg was refused: not authorised for the user quicklook (after 0 of 4" in error


@pytest.mark.parametrize("limit", LIMITS)
def test_publish_over_a_size_limit(start_broker, publish, limit):
    status, output, error = publish(start_broker(settings=limit), "--username", "station")
    assert (status, output) == (2, "")
    assert "too large" in error
    assert "after 3 of 4 packets" in error


def test_publish_tells_when_no_session_gets_its_packets(broker, publish, tmp_path):
    status, _, error = publish(broker, "--username", "station")
    assert (status, json.loads(error)["count"]) == (0, 4)
    with running(broker, tmp_path / "out"):
        pass
    status, output, error = publish(broker, "--username", "station")
    assert (status, output) == (0, f"4 packets sent to {broker.url}\n")
    assert "nobody" not in error


def test_publish_says_what_mqtt_3_cannot_tell(start_broker, publish, monkeypatch):
    only_mqtt_3(monkeypatch)
    broker = start_broker()
    status, _, error = publish(broker, "--username", "operator")
    assert status == 0
    assert "cannot tell whether it refused" in error


def test_the_largest_packet_that_the_broker_announces_passes(start_broker):
    broker, topic = start_broker(settings="max_packet_size 300"), "goce/l1b/sgg"
    login = Broker(parse_broker(broker.url).address, username="station", password=PASSWORD)
    assert publish_bytes(topic, bytes(280)) == 1 + 2 + (2 + 12) + 2 + 1 + 280 == 300

    async def exchange():
        async with await login.client() as client:
            with pytest.raises(RefusedError, match="301 bytes where the broker takes 300"):
                await client.deliver(topic, bytes(281))
            await client.deliver(topic, bytes(280))

    asyncio.run(exchange())


@pytest.mark.parametrize("topic", ["alarm", "incident"])
def test_a_refused_event_is_kept_until_the_acl_is_mended(broker, quicklook, tmp_path, topic):
    out = tmp_path / "out"
    write_report(out, incidents=[incident(severity="warning")])
    broker.allow(*all_but(topic))
    with capture_logs() as logs, running(broker, out) as service:
        service.state.alarms.open("page_failed", "No page.", severity="warning")
        wait_for(lambda: refusal(out), "the alarm")
        assert health(service) == (503, ["publish_refused"])
    assert any("not authorised" in entry.get("message", "") for entry in logs)
    kept = getattr(ServiceState.load(out), f"{topic}s").outbox
    assert {"page_failed", "coupling"} & {message["kind"] for message in kept}

    with running(broker, out) as service:
        wait_for(lambda: ServiceState.load(out).running, "the state")
        status, line, _ = quicklook("check", out)
        assert status == 2
        assert f"goce/quicklook/{topic} was refused: not authorised" in line
        broker.allow()
        wait_for(lambda: health(service) == (200, []), "the alarm to clear")
        wait_for(lambda: not getattr(service.state, f"{topic}s").outbox, "the delivery")
        assert service.link.connections == 1


@pytest.mark.parametrize("limit", LIMITS)
def test_a_report_that_is_too_large_holds_up_nothing(start_broker, quicklook, tmp_path, limit):
    broker, out = start_broker(settings=limit), tmp_path / "out"
    report = write_report(out, notes=["x" * 5000], incidents=[incident()])
    with running(broker, out) as service:
        wait_for(lambda: broker.retained("status")["alarms"], "the alarm")
        assert (
            "goce/quicklook/report was refused: too large"
            in service.state.alarms.own["publish_refused"]["message"]
        )
        broker.publish(lines(range(5)))
        wait_for(lambda: broker.retained("status")["packets"]["accepted"] == 5, "the packets")
        assert service.state.alarms.outbox == service.state.incidents.outbox == []

        login = ("--broker", broker.url, "--username", "operator")
        status, output, error = quicklook("watch", "--once", *login)
        assert status == 2
        assert "alarm    coupling yy from" in output
        assert "no current report will come" in error

        service.outlet.report = report | {"notes": []}
        wait_for(lambda: not service.problems(), "the alarm to clear")
        assert broker.retained("report")["cycle"] == 7
        assert service.link.connections == 1


def test_under_mqtt_3_a_report_that_breaks_the_connection_is_set_aside(
    start_broker, tmp_path, monkeypatch
):
    only_mqtt_3(monkeypatch)
    broker, out = start_broker(settings=LIMITS[0]), tmp_path / "out"
    write_report(out, notes=["x" * 5000])
    with running(broker, out) as service:
        assert "size limit" in wait_for(lambda: refusal(out), "the alarm")["message"]
        wait_for(lambda: broker.retained("status").get("alarms"), "the status")
        assert service.link.connections == 4


@pytest.mark.parametrize(
    ("user", "readable", "event"),
    [("station", "#", "no status"), ("operator", "status", "no report"), ("operator", "#", None)],
)
def test_watch_explains_a_silence(broker, tmp_path, monkeypatch, user, readable, event):
    write_report(tmp_path / "out")
    with running(broker, tmp_path / "out"):
        broker.retained("report")
    broker.allow("topic read goce/quicklook/#", f"topic read goce/quicklook/{readable}")
    explain, explained = listener._explain_silence, asyncio.Event()
    monkeypatch.setattr(listener, "_RETAINED_WITHIN_S", 0.5)
    monkeypatch.setattr(listener, "_explain_silence", lambda *a: (explain(*a), explained.set()))
    settings = MqttSettings(broker=broker.url, username=user)

    async def watch():
        async for _ in listener.listen(Broker.from_settings(settings), settings):
            pass

    with capture_logs() as logs:
        asyncio.run(until_first(watch(), explained.wait()))
    assert [entry["event"] for entry in logs] == ([event] if event else [])
    assert all(f"the user {user} may not read it" in entry["cause"] for entry in logs)
