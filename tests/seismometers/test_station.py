"""A station on a fake clock."""

import numpy as np
import pytest

from noroshi.lab.seismometers.motion import (
    StreamFaults,
    generated_waveform,
    packets,
    shake_datagram,
    with_faults,
)
from noroshi.seismometers.shake import ShakeDecoder
from noroshi.seismometers.station import Station
from noroshi.shaking.formats.reader import read_waveform
from noroshi.shaking.measurement import measure
from noroshi.shaking.waveform import Waveform
from tests.seismometers.stations import shake
from tests.shaking.records import START, circling, circling_intensity
from tests.shaking.test_long_period import FOLDER, NOTO, jma_spectrum, sine
from tests.support import SHARED, needs_shared

QUAKE = Waveform(circling(), 100.0)
QUIET = Waveform(np.zeros((3, 100)), 100.0)


def play(stream, station=None, lag=0.3):
    """Deliver each packet as a datagram when it is due, reading twice a second."""
    station = station or Station(shake())
    decoder, readings, now, due = ShakeDecoder(station), [], 0, 0
    for packet in stream:
        now = max(now, packet.start + lag)
        decoder.receive(shake_datagram(packet), now)
        if now >= due and packet.component == 2:
            readings.append(station.read(now))
            due = now + 0.45
    readings.append(station.read(now))
    return station, readings


def peak(readings):
    return max(reading.intensity for reading in readings if reading.intensity is not None)


@pytest.mark.parametrize("rate", [50.0, 100.0, 200.0])
def test_shaking_is_followed_and_kept_at_any_rate(rate):
    station, readings = play(packets(Waveform(circling(rate=rate), rate), START, 30))
    (kept,) = station.take_closed()
    assert peak(readings) == pytest.approx(circling_intensity(), abs=0.07)
    assert measure(kept).unrounded == pytest.approx(circling_intensity(), abs=0.01)
    assert (kept.start, kept.rate_hz, kept.gaps()) == (START, rate, [])
    last = readings[-1]
    assert last.intensity < 0
    assert (last.state, last.recording, last.lost, last.refused) == ("live", False, 0, 0)


@needs_shared
@pytest.mark.parametrize(("name", "official"), [("AA06EA01", 5.1), ("Q4149CF2", 5.7)])
def test_the_running_intensity_reaches_the_official_one(name, official):
    record = read_waveform([SHARED / "shaking" / "waveforms" / f"{name}.csv"])
    _, readings = play(packets(Waveform(record.gal[:, :7000], 100.0), START))
    assert peak(readings) == pytest.approx(official + 0.05, abs=0.1)


def test_gravity_on_a_quiet_sensor_opens_no_record():
    heavy = (p._replace(counts=p.counts + 3_922_660) for p in packets(QUIET, START, 40))
    _, readings = play(heavy)
    assert peak(readings) < 0
    assert not any(reading.recording for reading in readings)


def test_late_and_repeated_packets_are_counted_and_cost_nothing():
    clean, _ = play(packets(QUAKE, START, 30))
    station, readings = play(
        with_faults(packets(QUAKE, START, 30), StreamFaults(repeat=0.1, delay=0.05))
    )
    np.testing.assert_array_equal(
        station.take_closed()[0].gal[:, :4000], clean.take_closed()[0].gal[:, :4000]
    )
    assert readings[-1].late > 15
    assert readings[-1].repeated > 40
    assert (readings[-1].lost, readings[-1].restarts) == (0, 0)


def test_lost_packets_are_counted_and_named_in_the_record():
    stream = list(packets(QUAKE, START, 30))
    del stream[186], stream[183], stream[91]
    station, readings = play(stream)
    measured = measure(station.take_closed()[0])
    assert readings[-1].lost == 3
    assert [problem[:12] for problem in measured.problems] == ["NS has a gap", "EW has a gap"]
    assert measured.unrounded == pytest.approx(circling_intensity(), abs=0.1)


def test_a_drifting_clock_loses_nothing():
    stream = packets(QUAKE, 0, 30)
    station, readings = play(p._replace(start=START + p.start * 1.001) for p in stream)
    assert (readings[-1].lost, station.take_closed()[0].gaps()) == (0, [])


def test_a_station_that_dies_in_the_shaking_is_silent_and_keeps_its_record():
    station, _ = play(list(packets(QUAKE, START))[:180])
    reading = station.read(START + 40)
    assert (reading.state, reading.intensity, reading.silences) == ("silent", None, 1)
    assert station.take_closed()[0].duration_s == 15
    _, readings = play(packets(QUIET, START + 86400, 3), station)
    assert (readings[-1].state, readings[-1].silences) == ("live", 1)
    assert peak(readings) < 0


@pytest.mark.parametrize(("lag", "state"), [(600, "delayed"), (-600, "ahead")])
def test_shaking_that_is_not_of_now_is_kept_but_never_acted_on(lag, state):
    station, readings = play(packets(QUAKE, START, 30), lag=lag)
    assert {reading.intensity for reading in readings} == {None}
    assert readings[-1].state == state
    assert len(station.take_closed()) == 1


def test_a_backlog_between_two_readings_is_not_skipped():
    station = Station(shake())
    for packet in packets(QUAKE, START, 90):
        station.add(packet, START + 120)
    assert measure(station.take_closed()[0]).intensity == 4.6


@pytest.mark.parametrize("step", [-3600, -5, 3600])
def test_a_step_of_the_stations_clock_is_followed(step):
    station = Station(shake())
    for packet in packets(QUAKE, START, 30):
        stepped = packet.start + step * (packet.start >= START + 6)
        station.add(packet._replace(start=stepped), packet.start)
    reading = station.read(START + 60)
    assert (reading.restarts, reading.refused) == (1, 0)
    assert measure(station.take_closed()[-1]).intensity == 4.6


def test_one_wild_time_stamp_disturbs_nothing():
    station = Station(shake())
    for number, packet in enumerate(packets(QUIET, START, 10)):
        station.add(packet._replace(start=packet.start + 1e8 * (number == 50)), packet.start)
    reading = station.read(START + 11)
    assert (reading.state, reading.refused, reading.restarts) == ("live", 1, 0)


def test_a_change_of_rate_is_followed():
    slower = Waveform(circling(rate=50), 50.0)
    station, readings = play([*packets(QUIET, START, 4), *packets(slower, START + 5, 30)])
    assert readings[-1].rate_hz == 50
    assert measure(station.take_closed()[-1]).intensity == 4.6


def test_a_missing_component_is_named():
    _, readings = play(p for p in packets(QUIET, START, 20) if p.component)
    assert readings[-1].state == "incomplete"
    assert "NS" in readings[-1].detail


def test_clipped_samples_are_counted():
    stream = list(packets(generated_waveform(6.0), START))
    limit = 600_000
    over = sum(int((abs(packet.counts) >= limit).sum()) for packet in stream)
    _, readings = play(p._replace(counts=p.counts.clip(-limit, limit)) for p in stream)
    assert 0.8 * over <= readings[-1].clipped <= over
    assert over > 50


def test_endless_shaking_is_cut_into_records_that_join():
    station = Station(shake())
    for packet in packets(Waveform(circling(rate=20, seconds=700), 20.0), START, 40):
        station.add(packet, packet.start)
    first, second, _ = station.take_closed()
    assert 300 <= first.duration_s <= 310
    assert second.start == first.start + first.duration_s


@pytest.mark.parametrize(
    "datagram",
    [
        b"",
        b"\xff" * 50,
        b"{'ENZ', nan, 1}",
        b"{'ENZ', 1700000000.0, 1,, 2}",
        b"{'ENZ', 1700000000.0, 1 2}",
        b"{'EHZ', 1700000000.0, 1, 2}",
        b"{'ENZ', 1700000000.0" + b", 1" * 9000 + b"}",
    ],
    ids=lambda datagram: repr(datagram[:30]),
)
def test_a_useless_datagram_is_refused_with_a_reason(datagram):
    station = Station(shake())
    ShakeDecoder(station).receive(datagram, START)
    reading = station.read(START)
    assert (reading.state, reading.refused) == ("waiting", 1)
    assert "last refusal" in reading.detail


def test_a_short_lull_does_not_split_a_record():
    # The window lets go of the first burst some two seconds before the second comes.
    burst, lull = circling(seconds=3), np.zeros((3, 2150))
    station, readings = play(packets(Waveform(np.hstack([burst, lull, burst]), 100.0), START, 30))
    assert min(reading.intensity for reading in readings[40:50]) < 1.5
    assert len(station.take_closed()) == 1


@needs_shared
@pytest.mark.parametrize(("record", "spectrum", "level"), NOTO)
def test_the_running_sva_reaches_jmas_though_packets_are_late_and_repeated(record, spectrum, level):
    gal = read_waveform([FOLDER / record]).gal[:, :16000] + 20
    stream = with_faults(
        packets(Waveform(gal, 100.0), START), StreamFaults(delay=0.05, repeat=0.05)
    )
    _, readings = play(stream)
    highest = max(readings, key=lambda reading: reading.sva_cm_s or 0)
    assert highest.sva_cm_s == pytest.approx(max(jma_spectrum(spectrum)), rel=0.002)
    assert (highest.long_period_class, readings[-1].late > 0) == (level, True)


@needs_shared
@pytest.mark.parametrize(("record", "spectrum", "level"), NOTO)
@pytest.mark.parametrize("seed", [0, 1])
def test_lost_packets_do_not_set_the_oscillators_off(record, spectrum, level, seed):
    gal = read_waveform([FOLDER / record]).gal[:, :16000] + 20
    faults = StreamFaults(lose=0.02, seed=seed)
    _, readings = play(with_faults(packets(Waveform(gal, 100.0), START), faults))
    highest = max(reading.sva_cm_s or 0 for reading in readings)
    assert highest == pytest.approx(max(jma_spectrum(spectrum)), rel=0.1)


def test_a_slow_sway_of_low_intensity_builds_up_past_the_window_and_is_recorded():
    sway = np.vstack([sine(1.5, 7.0, seconds=98), np.zeros(9800)])
    station, readings = play(
        packets(Waveform(sway, 100.0), START), Station(shake(trigger_intensity=2))
    )
    assert peak(readings) < 2
    resonance = 1.5 * 7.0 / (2 * np.pi) * np.hypot(1, 10)
    assert readings[-1].sva_cm_s == pytest.approx(resonance, rel=0.03)
    assert (readings[-1].long_period_class, readings[-1].recording) == (2, True)
    assert station.read(START + 200).sva_cm_s is None


def test_a_lost_packet_holds_the_running_sva_back_only_for_a_while():
    stream = list(
        packets(Waveform(np.vstack([sine(10, 2.0, seconds=40), np.zeros(4000)]), 100.0), START)
    )
    _, readings = play(p for p in stream if (p.component, p.start) != (0, START + 4))
    assert readings[-1].lost == 1
    assert readings[-1].sva_cm_s == pytest.approx(10 / np.pi * np.hypot(1, 10), rel=0.02)


def test_each_rise_is_told_with_the_packet_that_made_it_and_a_quiet_sensor_is_left_alone():
    strong, told, truth = [], [], []
    station, every = Station(shake(), strong.append), Station(shake())
    quake = np.hstack([np.random.default_rng(0).normal(0, 0.15, (3, 1000)), circling(seconds=9)])
    for packet in packets(Waveform(quake + 300, 100.0), START):
        now, strong[:] = packet.start + 0.3, []
        station.add(packet, now)
        every.add(packet, now)
        assert not (strong and START + 1 < packet.start < START + 10)
        rise = station.rise(now) if strong else None
        told.append(rise.intensity if rise else -9)
        truth.append(every.read(now).intensity)
    for figure in (1.6, 2.5, 3.2, 4.4):
        assert np.argmax(np.array(told) >= figure) == np.argmax(np.array(truth) >= figure) > 0
    assert max(told) == pytest.approx(circling_intensity(), abs=0.1)
