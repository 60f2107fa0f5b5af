"""Stations' readings correct a running prediction in the engine, on a fake clock."""

from datetime import timedelta

import pytest

from noroshi.lab.telegrams.write import quake_telegram
from noroshi.reports.model import Source
from noroshi.seismometers.model import Reading
from noroshi.wording.text import NO_TEXT
from tests.engine.bench import T0, Bench

SOURCE = Source(T0 - timedelta(seconds=5), 35.0, 138.0, 10, 7.0)


def opened(folder, now=0):
    """The site is 100 km from the source, and expects 3.8. The stations are 80 km from it."""
    (folder / "sites.csv").write_text("id,lat,lon,arv400\nplant,35.9,138,1\n")
    stations = [
        {"id": name, "lat": 35.72, "lon": lon, "gain": 1, "source": source}
        for name, lon, port in (("east", 138.05, 1), ("west", 137.95, 2))
        for source in [{"kind": "raspberry-shake", "listen": f"127.0.0.1:{port}"}]
    ]
    return Bench(
        folder,
        now=now,
        sites={"table": str(folder / "sites.csv")},
        outputs=[{"kind": "file", "name": "log", "folder": "unused"}],
        rules=[{"name": "stop", "intensity": "5-", "outputs": ["log"]}],
        stations=stations,
    )


def measure(bench, second, intensities):
    bench.at(second)
    now = T0.timestamp() + second
    readings = [
        Reading(name, "live", intensity, now, 100, False, *[0] * 7, NO_TEXT)
        for name, intensity in zip(("east", "west"), intensities, strict=True)
    ]
    bench.engine.sites.on_readings(readings, now)
    bench.run_deferred()
    return bench.take_observations().signals


@pytest.mark.parametrize(("intensities", "fires"), [((5.6, 5.5), 1), ((7, 0.3), 0), ((4, 4), 0)])
def test_two_stations_that_shake_harder_than_predicted_add_an_alarm(tmp_path, intensities, fires):
    with opened(tmp_path) as bench:
        bench.at(0, quake_telegram(T0, "20260301115955", 1, kind="VXSE45", source=SOURCE))
        assert not measure(bench, 1, (0.2, 0.3))
        signals = measure(bench, 19, intensities)
        assert [signal.arrival > signal.at for signal in signals] == [True] * fires
    with opened(tmp_path, now=20) as bench:  # no output has confirmed it, so it is still owed
        assert [s.id for s in bench.take_observations().signals] == [s.id for s in signals]
