"""What the last minutes of running intensities say of a quake under way."""

import math

import numpy as np
import pytest

from noroshi.seismometers.events import Origin
from noroshi.seismometers.model import Reading
from noroshi.seismometers.recent import RecentShaking
from noroshi.seismometers.settings import StationSettings

# The station is 100 km away: its P wave comes after some 15 s, and its S wave after 28 s.
QUAKE = Origin("e", 1000.0, 35.9, 137.0, 10.0, 7.0)
SOURCE = {"kind": "raspberry-shake", "listen": "127.0.0.1:8888"}
STATION = StationSettings(id="a", lat=35.0, lon=137.0, gain=1, source=SOURCE)


def told(intensity_after, until, *, since=-10, predicted=4.0):
    recent = RecentShaking([STATION])
    for second in range(since, until):
        level, now = intensity_after(second), QUAKE.time + second
        state = "silent" if level is None else "live"
        recent.add([Reading("a", state, level, now, 100.0, False, *[0] * 7, "")], now)
    shaken = recent.during(QUAKE, np.array([predicted]))
    return None if math.isnan(shaken.observed[0]) else (shaken.observed[0], shaken.settled[0])


def shaking(second):
    return 3.0 if 28 <= second < 50 else 0.0


def test_a_peak_is_kept_and_is_final_only_once_the_waves_have_passed():
    assert told(shaking, 5) is None
    assert told(shaking, 55) == (3.0, False)
    assert told(shaking, 120) == (3.0, True)


def test_a_station_that_may_have_missed_the_peak_is_never_final():
    assert told(lambda s: None if 25 < s < 60 else 0.0, 120) == (0.0, False)
    assert told(shaking, 120, since=60) == (0.0, False)


@pytest.mark.parametrize(("later", "expected"), [(5.0, None), (6.0, (6.0, False))])
def test_shaking_left_from_an_earlier_quake_is_not_taken_for_this_one(later, expected):
    assert told(lambda s: 5.0 if s < 28 else later, 40) == expected


def test_a_knock_before_the_waves_and_a_far_sensors_noise_tell_nothing():
    assert told(lambda s: 6.0 if s < 0 else shaking(s), 40) == (3.0, False)
    assert told(lambda s: 0.9, 120, predicted=-0.5) is None


def test_rises_between_the_rounds_are_kept_and_crowd_nothing_out():
    recent = RecentShaking([STATION, STATION.model_copy(update={"id": "b"})])
    for tick in range(-200, 2400):
        now, level = QUAKE.time + tick / 20, 4.0 if tick == 601 else shaking(tick / 20)
        names = "ab" if tick % 10 == 0 else "a"
        recent.add([Reading(n, "live", level, now, 100.0, False, *[0] * 7, "") for n in names], now)
    shaken = recent.during(QUAKE, np.array([4.0, 4.0]))
    assert (shaken.observed.tolist(), shaken.settled.tolist()) == ([4.0, 3.0], [True, True])
