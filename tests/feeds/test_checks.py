import pytest

from noroshi.feeds.atom.settings import AtomSettings
from noroshi.feeds.checks import feed_warnings
from noroshi.feeds.dmdata.settings import DmdataSettings

BOTH = ["VTSE41", "VXSE43"]


def warnings(**settings):
    return feed_warnings(DmdataSettings(name="d", api_key={"env": "K"}, **settings))


def test_sound_settings_draw_no_warning():
    assert warnings() == warnings(types=BOTH) == feed_warnings(AtomSettings(name="a")) == []
    assert warnings(classifications=["eew.forecast", "telegram.earthquake"]) == []


@pytest.mark.parametrize(
    ("settings", "said"),
    [
        ({"types": [*BOTH, "VXSE54"]}, ["'VXSE54', which is none"]),
        ({"types": [*BOTH, "vxse53"]}, ["write 'VXSE53'"]),
        ({"types": ["ＶＴＳＥ４１", "VXSE43"]}, ["write 'VTSE41'", "no tsunami warning"]),
        ({"types": ["VTSE41", "VXSE44"]}, ["no earthquake warning"]),
        ({"classifications": ["eew.warning"]}, ["no tsunami warning"]),
        (
            {"classifications": ["telegram.earthquake", "EEW.Warning "]},
            ["write 'eew.warning'", "no earthquake warning"],
        ),
        (
            {"classifications": ["telegram.earthquake", "eew.warning", "telegram.weather"]},
            ["carries no earthquake or tsunami"],
        ),
        (
            {"classifications": ["telegram.earthquake", "eew.warning"], "types": [*BOTH, "VXSE45"]},
            ["'VXSE45', which needs 'eew.forecast'"],
        ),
    ],
)
def test_each_mistake_is_named_with_its_feed(settings, said):
    for warning, words in zip(warnings(**settings), said, strict=True):
        assert warning.startswith("feed d: ") and words in warning
