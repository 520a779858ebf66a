import numpy as np
from service.packets import gradients, orbit

from quicklook.config.load import Config
from quicklook.data.series import Packet
from quicklook.service.alarms import AlarmBook
from quicklook.service.state import ServiceState
from quicklook.service.watchdog import Watchdog
from quicklook.store.packets import PacketStore


def noise(start, end, *, is_open, component="yy"):
    span = {"start_gps_s": start, "end_gps_s": end}
    return {
        "kind": "noise",
        "component": component,
        "severity": "alarm",
        "message": "",
        "open": is_open,
    } | span


def events(book):
    return [(message["event"], message["component"]) for message in book.outbox]


def test_an_alarm_is_announced_once_however_many_reports_and_restarts_carry_it():
    book = AlarmBook()
    book.follow([noise(10, 20, is_open=True)])
    book = AlarmBook.model_validate_json(book.model_dump_json())
    book.follow([noise(9, 30, is_open=True)])
    assert events(book) == [("opened", "yy")]
    for _ in range(2):
        book.follow([noise(9, 35, is_open=False)])
    assert events(book) == [("opened", "yy"), ("cleared", "yy")]
    assert [message["id"] for message in book.outbox] == [1, 2]


def test_an_event_between_two_reports_opens_and_clears():
    book = AlarmBook()
    book.follow([noise(10, 20, is_open=False), noise(10, 20, is_open=True, component="zz")])
    book.follow([])
    assert events(book) == [
        ("opened", "yy"),
        ("cleared", "yy"),
        ("opened", "zz"),
        ("cleared", "zz"),
    ]


def test_a_missing_kind_opens_and_clears_as_it_falls_behind_and_catches_up(tmp_path):
    state = ServiceState()
    watchdog = Watchdog(Config.model_validate({"service": {"max_lag": "6h"}}), state)
    with PacketStore(tmp_path, durable=False) as store:

        def after(kind, hours):
            store.add([Packet(kind(np.arange(0, 3600 * hours + 1, 60)))])
            watchdog.check_kinds(store.tiles())
            return [(alarm["component"], alarm["value"]) for alarm in state.alarms.open_alarms()]

        assert after(orbit, 1) == after(gradients, 7) == []
        assert after(gradients, 8) == [("sst", 7 * 3600)]
        assert after(gradients, 9) == [("sst", 8 * 3600)]
        assert after(orbit, 9) == []
        assert after(orbit, 16) == [("sgg", 7 * 3600)]
        assert events(state.alarms) == [("opened", "sst"), ("cleared", "sst"), ("opened", "sgg")]

        Watchdog(Config.model_validate({"solver": {"use": "sst"}}), state).check_kinds(
            store.tiles()
        )
        assert state.alarms.open_alarms() == []
