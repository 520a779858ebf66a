"""The service inside the test's own process and without its solver, for trials of the broker."""

import asyncio
import json
import threading
from contextlib import contextmanager

from aiomqtt import ProtocolVersion
from service.packets import START_GPS_S, gradients
from service.rig import PASSWORD, PATIENCE_S, wait_for

from quicklook.config.load import Config
from quicklook.data.series import Packet
from quicklook.formats.measurements.packets import encode_packet
from quicklook.service import app
from quicklook.service.broker import Broker


class NoCycles:
    failures = 0

    def __init__(self, *_, **__):
        pass

    async def start(self):
        pass

    async def run(self):
        await asyncio.Event().wait()


def without_solver(monkeypatch):
    monkeypatch.setattr(app, "Cycles", NoCycles)
    monkeypatch.setenv("QUICKLOOK_MQTT_PASSWORD", PASSWORD)


def only_mqtt_3(monkeypatch):
    """Have every client take the broker for one without MQTT 5."""

    async def protocol(_):
        return ProtocolVersion.V311

    monkeypatch.setattr(Broker, "_protocol", protocol)


@contextmanager
def running(broker, out_dir, **mqtt):
    """A service that is connected. What ends it is raised here."""
    settings = {"broker": broker.url, "username": "quicklook"} | mqtt
    config = Config.model_validate({"mqtt": settings, "http": {"listen": "127.0.0.1:0"}})
    made, failures, stop = [], [], threading.Event()

    async def serve():
        try:
            async with app.open_service(config, out_dir, print) as service:
                made.append(service)
                await service.run(until=asyncio.to_thread(stop.wait))
        except Exception as error:
            stop.set()
            failures.append(error)

    thread = threading.Thread(target=asyncio.run, args=(serve(),))
    thread.start()
    try:
        wait_for(lambda: failures or (made and made[0].link.connections), "the connection")
        if not failures:
            yield made[0]
    finally:
        stop.set()
        thread.join(PATIENCE_S)
    if failures:
        raise failures[0]


def lines(numbers, epochs=1):
    """A packet of gradients for each number."""
    spans = {n: range(n * epochs, (n + 1) * epochs) for n in numbers}
    return [encode_packet(Packet(gradients(t_s), n)) for n, t_s in spans.items()]


def incident(name="coupling-1", **keys):
    return {
        "id": name,
        "kind": name.split("-")[0],
        "severity": "alarm",
        "components": ["yy"],
        "start_gps_s": START_GPS_S,
        "end_gps_s": START_GPS_S + 3600,
        "open": True,
        "message": "Force leaks in.",
        "action": "Calibrate.",
    } | keys


def alarm(**keys):
    base = incident("trace", component="trace", message="It is high.")
    return {k: v for k, v in base.items() if k not in ("id", "components", "action")} | keys


def write_report(out_dir, **keys):
    """A report with no more keys than the service reads."""
    report = {
        "format": "quicklook-report/1",
        "cycle": 7,
        "status": "ok",
        "start_gps_s": START_GPS_S,
        "end_gps_s": START_GPS_S + 86400,
        "max_degree": 8,
        "iterations": 3,
        "converged": True,
        "seconds": 0.1,
        "alarms": [],
    } | keys
    out_dir.mkdir(exist_ok=True)
    (out_dir / "latest.json").write_text(json.dumps(report))
    return report
