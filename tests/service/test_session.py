"""The session stays with its folder: over a move, a restore and new topics, and not with a copy."""

import json
import shutil
import socket
import subprocess

import pytest
from service.bench import lines, running
from service.rig import wait_for

from quicklook.errors import InputError
from quicklook.service.state import STATE_FILE, ServiceState

pytestmark = pytest.mark.usefixtures("no_solver")


def receives(service, count):
    wait_for(lambda: service.intake.messages >= count, "the packets")
    return service.intake.messages == count


@pytest.fixture
def original(broker, tmp_path, no_solver):
    """A folder whose service has run and stopped, with a copy beside it."""
    with running(broker, tmp_path / "original") as service:
        assert service.state.alarms.own == {}, "a first session is no loss"
    shutil.copytree(tmp_path / "original", tmp_path / "copy")
    return tmp_path / "original"


def forget_the_session(out_dir):
    """Leave service.json as the first release wrote it."""
    state = json.loads((out_dir / STATE_FILE).read_text())
    for key in ("session", "incidents", "first_start_unix_s"):
        del state[key]
    del state["alarms"]["tallies"]
    (out_dir / STATE_FILE).write_text(json.dumps(state))


@pytest.mark.parametrize("record", ["backed up", "of the first release", "deleted"])
def test_a_copy_beside_its_running_original_takes_nothing_from_it(
    broker, original, quicklook, record
):
    copy = original.with_name("copy")
    if record == "deleted":
        (copy / STATE_FILE).unlink()
    elif record == "of the first release":
        forget_the_session(copy)
    with running(broker, original) as first:
        wait_for(lambda: broker.retained("status")["state"] == "running", "the status")
        if record == "backed up":
            shutil.rmtree(copy)
            assert quicklook("backup", original, copy)[0] == 0
        with running(broker, copy) as second:
            broker.publish(lines(range(28)))
            assert receives(first, 28)
            assert receives(second, 28)
            assert "standby" in second.state.alarms.own
        assert first.link.connections == 1
        status = broker.retained("status")
        assert (status["state"], status["session"]["folder"]) == ("running", str(original))


def test_a_copy_leaves_an_original_of_the_first_release_alone(broker, original):
    copy = original.with_name("copy")
    forget_the_session(copy)
    status = json.dumps({"format": "quicklook-status/1", "state": "running"})
    flags = ("-r", "-t", "goce/quicklook/status", "-m", status)
    subprocess.run(broker.client("mosquitto_pub", "quicklook", *flags), check=True)
    for _ in range(2):
        with running(broker, copy) as service:
            assert service.state.session.name != ServiceState.load(original).session.name
            assert "standby" in service.state.alarms.own


def test_a_copy_leaves_the_queue_of_a_stopped_original_alone(broker, original):
    broker.publish(lines(range(28)))
    for _ in range(2):
        with running(broker, original.with_name("copy")) as copy:
            assert "the queue stays with" in copy.state.alarms.own["session_lost"]["message"]
        assert copy.intake.messages == 0
    with running(broker, original) as service:
        assert receives(service, 28)
        assert service.state.alarms.own == {}


def test_a_copy_with_the_same_client_id_is_refused(broker, original):
    name, copy = ServiceState.load(original).session.name, original.with_name("copy")
    with (
        pytest.raises(InputError, match="which is still there"),
        running(broker, copy, client_id=name),
    ):
        pass
    (copy / STATE_FILE).unlink()
    with running(broker, original) as service:
        wait_for(lambda: broker.retained("status")["state"] == "running", "the status")
        with (
            pytest.raises(InputError, match="which is running"),
            running(broker, copy, client_id=name),
        ):
            pass
        assert service.link.connections == 1


@pytest.mark.parametrize("way", ["moved", "restored in place", "on a new host", "upgraded"])
def test_the_only_folder_goes_on_with_the_queue(broker, original, monkeypatch, way):
    broker.publish(lines(range(28)))
    out = original
    if way == "moved":
        shutil.rmtree(original)
        out = original.with_name("copy")
    elif way == "restored in place":
        original.rename(original.with_name("damaged"))
        original.with_name("copy").rename(original)
    elif way == "on a new host":
        monkeypatch.setattr(socket, "gethostname", lambda: "another-container")
    else:
        forget_the_session(original)
    with running(broker, out) as service:
        assert receives(service, 28)
        assert service.state.alarms.own == {}


@pytest.mark.parametrize("meanwhile", ["running", "stopped", "ended by hand"])
def test_a_lost_session_is_announced(broker, original, quicklook, meanwhile):
    def restart_empty():
        broker.stop()
        (broker.folder / "mosquitto.db").unlink()
        broker.start()

    if meanwhile == "stopped":
        restart_empty()
    elif meanwhile == "ended by hand":
        flags = ("-i", ServiceState.load(original).session.name, "-t", "goce/l1b/sgg", "-E")
        subprocess.run(broker.client("mosquitto_sub", "quicklook", *flags), check=True)
    with running(broker, original) as service:
        if meanwhile == "running":
            restart_empty()
        wait_for(lambda: "session_lost" in quicklook("check", original)[1], "the alarm")
        assert quicklook("check", original)[0] == 1
        wait_for(lambda: broker.retained("status").get("alarms"), "the status")
        broker.publish(lines([0]))
        assert receives(service, 1)
        service.state.alarms.own["session_lost"]["end_gps_s"] -= 3601
        wait_for(lambda: not service.state.alarms.own, "the alarm to clear")


@pytest.mark.parametrize("remembered", [True, False])
def test_a_renamed_topic_is_given_up(broker, tmp_path, remembered):
    def send(topic, number):
        command = broker.client("mosquitto_pub", "station", "-t", f"goce/l1b/{topic}", "-s")
        subprocess.run(command, input=lines([number])[0], check=True)

    out = tmp_path / "out"
    with running(broker, out, sgg_topic="goce/l1b/old"):
        pass
    if not remembered:
        forget_the_session(out)
    send("old", 0)
    with running(broker, out, sgg_topic="goce/l1b/new") as service:
        assert receives(service, 1), "what was queued before is not lost"
        send("old", 1)
        send("new", 2)
        wait_for(lambda: broker.retained("status")["packets"]["accepted"] >= 2, "the packet")
    assert service.intake.messages == 2
