"""A running prediction is corrected for those who watch it, and for no rule."""

import asyncio
from datetime import UTC, datetime, timedelta

import pytest

from noroshi.lab.seismometers import motion as seismometer
from noroshi.lab.telegrams.write import quake_telegram
from noroshi.reports.model import Source
from noroshi.settings import HostPort
from tests.node.running import RunningNode
from tests.support import free_port, wait_until
from tests.web.clients import People

EVENT = "20240101161022"
SITES = "id,lat,lon,organisation\nplant,37.39,136.9,acme\nnext-door,37.39,136.91,rival\n"
CONFIG = """
store = {{ timeout_s = 30 }}
sites = {{ table = "sites.csv" }}
outputs = [{{ name = "log", kind = "file", folder = "log-folder" }}]
rules = [{{ name = "stop", intensity = "5-", outputs = ["log"] }}]

[[stations]]
id = "ours"
lat = 37.39
lon = 136.9
gain = 400000
group = "acme"
silent_after_s = 120
source = {{ kind = "raspberry-shake", listen = "127.0.0.1:{port}" }}
"""


def test_a_station_that_shook_harder_raises_what_its_members_see_and_fires_nothing(tmp_path):
    (tmp_path / "sites.csv").write_text(SITES)
    port = free_port()
    with RunningNode(tmp_path, CONFIG.format(port=port)) as node, People(node) as people:
        node.wait_for_console()
        member = people.person("site_manager", organisation="acme")
        rival = people.person("site_manager", organisation="rival")
        wait_until(lambda: member.read("/api/stations")[0]["reading"], "the seismometers")
        origin = datetime.now(UTC).replace(microsecond=0) - timedelta(seconds=10)

        def report(serial, magnitude):
            source = Source(origin, 37.5, 137.2, 10, magnitude, "石川県能登地方")
            node.send(
                quake_telegram(datetime.now(UTC), EVENT, serial, kind="VXSE45", source=source)
            )

        def shown(client=member):
            forecasts = client.read("/api/forecasts")
            return forecasts[0]["sites"][0] if forecasts else {}

        def is_what_was_measured():
            """The station stands on the site, and a running intensity can be 0.05 high."""
            return (shown()["corrected"] or {}).get("intensity") == pytest.approx(5.3, abs=0.06)

        report(1, 6.0)
        wait_until(shown, "the forecast")
        first = shown()
        assert (first["class"], first["corrected"]) == ("4", None)

        waveform = seismometer.generated_waveform(5.3, seconds=8)
        packets = seismometer.paced(seismometer.packets(waveform, origin.timestamp() + 2), 10)
        asyncio.run(seismometer.send_as_shake(packets, HostPort("127.0.0.1", port)))
        wait_until(is_what_was_measured, "the correction")
        (on_display,) = member.read("/api/sites/plant/display")["forecasts"]
        assert (on_display["class"], on_display["corrected"]["class"]) == ("4", "5+")
        assert shown(rival)["corrected"] is None  # the station is not shared with them

        # The station's error is taken afresh against each report, and not added again.
        report(2, 6.2)
        wait_until(lambda: shown()["intensity"] > first["intensity"], "the second report")
        assert is_what_was_measured()
        assert not node.events("signal")

        node.send(quake_telegram(datetime.now(UTC), EVENT, 2, kind="VXSE45", cancel=True))
        wait_until(lambda: member.read("/api/forecasts")[0]["cancel"], "the cancel")
        assert shown()["corrected"] is None
        assert "Traceback" not in node.log()
