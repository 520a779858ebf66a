"""The manual's steps for the broker, word for word but for the folder and the restart."""

import getpass
import os
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

import pytest
from service.bench import lines
from service.rig import OPS, PASSWORD, Mosquitto


@pytest.fixture
def folder(start_broker):
    """One that the broker's own user can reach, which pytest's are not."""
    with tempfile.TemporaryDirectory() as name:
        Path(name).chmod(0o755)
        yield Path(name)


def test_the_manuals_installation_gives_a_broker_without_warnings(folder, quicklook, monkeypatch):
    broker = Mosquitto(folder)
    for name in ("acl", "passwords", "mosquitto.conf"):
        (folder / name).unlink()
    manual = (OPS.parent / "docs/operations.md").read_text()
    steps = re.search(r"### The broker\n.*?```sh\n(.*?)systemctl restart", manual, re.S)[1]
    # Started by root, Mosquitto turns into its own user; otherwise it stays who it is.
    user = "mosquitto" if os.geteuid() == 0 else getpass.getuser()
    steps = steps.replace("/etc/mosquitto", str(folder)).replace("chown mosquitto", f"chown {user}")
    said = ""
    for step in steps.splitlines():
        typed = f"{PASSWORD}\n" * 2
        done = subprocess.run(
            step.split(), cwd=OPS.parent, input=typed, text=True, capture_output=True, check=True
        )
        said += done.stderr
    (folder / "data").mkdir()
    shutil.chown(folder / "data", user)
    main = folder / "mosquitto.conf"
    text = main.read_text().replace("/etc/mosquitto", str(folder))
    main.write_text(text.replace("/var/lib/mosquitto", str(folder / "data")))

    (folder / "packets.jsonl").write_bytes(lines([0])[0])
    monkeypatch.setenv("QUICKLOOK_MQTT_PASSWORD", PASSWORD)
    publish = ("publish", folder / "packets.jsonl", "--broker", broker.url, "--username")
    with broker:
        assert quicklook(*publish, "station")[0] == 0
        assert "not authorised" in quicklook(*publish, "operator")[2]
    assert not re.search("Warning|Error", said + (folder / "log").read_text())
    assert (folder / "data/mosquitto.db").exists()
