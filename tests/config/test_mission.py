import pytest

from quicklook import replay
from quicklook.config.load import Config, Override, load_config
from quicklook.errors import InputError
from quicklook.formats.measurements.packets import encode_packet
from quicklook.simulate.run import simulate
from quicklook.simulate.scenario import Scenario

MISSION = """
[mission]
topic_prefix = "esa/nggm/"
specification_e = { zz = 0.005 }
roll_deg = 1
yaw_deg = 2
"""


@pytest.fixture
def load(tmp_path):
    def load(text, *overrides):
        (tmp_path / "mission.toml").write_text(text)
        return load_config(tmp_path / "mission.toml", overrides)

    return load


def test_the_default_mission_is_what_each_section_assumes():
    spelt_out = Config.model_validate({"mission": Config().mission.model_dump()})
    assert spelt_out.model_dump() == Config().model_dump()
    assert Config().model_dump(exclude_unset=True) == {}


def test_a_missions_values_reach_the_sections_that_use_them(load):
    config = load(MISSION, Override("mqtt.username", "me", "--username"))
    assert config.mqtt.sgg_topic == "esa/nggm/l1b/sgg"
    assert set(config.mqtt.outputs) == {
        f"esa/nggm/quicklook/{name}" for name in ("status", "report", "incident", "alarm")
    }
    alarms = config.alarms
    assert (alarms.roll_deg, alarms.pitch_deg, alarms.yaw_deg) == (1, 5, 2)
    assert (alarms.specification_e.xx, alarms.specification_e.zz) == (0.03, 0.005)
    assert Config(mission=config.mission).alarms == alarms
    saved = Config(mission=config.mission).model_dump(include={"alarms"}, exclude_unset=True)
    assert Config.model_validate(saved).alarms == alarms


def test_a_setting_in_its_own_section_goes_first(load):
    config = load(f'{MISSION}[alarms]\nroll_deg = 7\n[mqtt]\nsst_topic = "orbits"')
    assert (config.alarms.roll_deg, config.alarms.yaw_deg) == (7, 2)
    assert (config.mqtt.sst_topic, config.mqtt.sgg_topic) == ("orbits", "esa/nggm/l1b/sgg")


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("roll_deg = 1", "roll_deg = 0", "mission.roll_deg: "),
        ("nggm/", "#", "mission.topic_prefix: .* is not a topic"),
        ("yaw_deg = 2", '[mqtt]\nsgg_topic = "esa/nggm/quicklook/report"', "mqtt: .* once only"),
    ],
)
def test_a_bad_mission_is_refused_with_its_cause(load, old, new, cause):
    with pytest.raises(InputError, match=cause):
        load(MISSION.replace(old, new))


def test_the_band_and_the_first_guess_reach_the_report(tmp_path):
    scenario = {
        "truth": {"max_degree": 6},
        "orbit": {"duration": "1d"},
        "gradiometer": {"step": 10},
    }
    packets = simulate(Scenario.model_validate(scenario | {"tides": {"apply": "none"}})).packets()
    (file := tmp_path / "day.jsonl").write_bytes(b"\n".join(map(encode_packet, packets)))

    def run(**mission):
        solver = {"max_degree": 6, "use": ["xx"], "calibrate": False, "self_calibration": "none"}
        settings = {"mission": mission, "tides": {"apply": "none"}, "solver": solver}
        settings["report"] = {"page": False}
        report = replay(file, tmp_path / "out", Config.model_validate(settings))
        factor = next(o["variance_factor"] for o in report["observables"] if o["name"] == "xx")
        return report["noise"]["xx"], factor

    (usual, usual_factor), (low, _) = run(), run(band_hz=(0.001, 0.004))
    assert list(low["band_hz"]) == [0.001, 0.004]
    assert low["in_band_e"] > 1.5 * usual["in_band_e"], "the noise rises as 1/f below 5 mHz"
    assert run(first_noise_e=0.02)[1] == pytest.approx(usual_factor / 4, rel=0.2)
