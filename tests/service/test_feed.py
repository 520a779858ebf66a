import asyncio
import time

import numpy as np
from service.packets import START_GPS_S, gradients, orbit
from service.rig import PASSWORD, PATIENCE_S

from quicklook.config.service import MqttSettings
from quicklook.data.series import Packet, Refusal
from quicklook.service.broker import Broker
from quicklook.service.broker.feed import Spool, send


def test_files_become_numbered_packets_in_order_of_time():
    t_s = np.arange(0.0, 1200, 10)
    with Spool() as spool:
        spool.add([Packet(orbit(t_s)), Refusal("line 2", "bad"), Packet(gradients(t_s + 5))])
        sent = [(p.series.stream[:3], p.seq, p.series.t_gps_s[0] - START_GPS_S) for p in spool]
    assert sent == [("red", 0, 0), ("sgg", 0, 5), ("red", 1, 600), ("sgg", 1, 605)]
    assert spool.skipped == 1


def test_speed_paces_packets_but_does_not_wait_for_a_wrong_date(broker, monkeypatch):
    monkeypatch.setenv("QUICKLOOK_MQTT_PASSWORD", PASSWORD)
    settings = MqttSettings(broker=broker.url, username="station")
    packets = [Packet(gradients([t_s]), 0) for t_s in (0, 100, 300, 1e8)]

    async def publish():
        async with await Broker.from_settings(settings).client() as client:
            began_s = time.monotonic()
            taken = [_ async for _ in send(client, settings, packets, speed=1000)]
            return len(taken), time.monotonic() - began_s

    count, seconds = asyncio.run(asyncio.wait_for(publish(), PATIENCE_S))
    assert count == 4
    assert seconds > 0.29
