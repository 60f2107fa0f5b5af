"""A lab node with the demo's sites, on which an invented earthquake can be played."""

import asyncio
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from datetime import datetime, timedelta

from noroshi.feeds.jma_socket.frames import checkpoint_answer, telegram_frame
from noroshi.lab import scenario
from noroshi.lab.seismometers import motion as seismometer
from noroshi.reports.jma.xml import BODY_NS, HEAD_NS, ROOT_NS
from noroshi.reports.model import JST
from noroshi.settings import HostPort
from tests.node.running import RunningNode
from tests.support import free_port, wait_until
from tests.web.clients import People

STATIONS = {
    "kochi": ("高知 lab", 33.57, 133.55, "shikoku", 5.7),
    "anan": ("阿南 lab", 33.9, 134.64, "kansai", 5.2),
}

CONFIG = """
[store]
timeout_s = 30

[broadcast]
answer_timeout_s = 30
max_earthquake_age_s = 3600
earthquake = {{ period_s = 2, duration_s = {earthquake_s} }}

[web]
output_addresses = ["127.0.0.1"]
{web}

[sites]
table = "sites.csv"

[[outputs]]
name = "speaker"
kind = "file"
folder = "speaker"
drills = true

[[rules]]
name = "announce"
groups = ["demo"]
intensity = "4"
outputs = ["speaker"]
"""

_STATION = """
[[stations]]
id = "{id}"
name = "{0}"
lat = {1}
lon = {2}
group = "{3}"
gain = {gain}
source = {{ kind = "raspberry-shake", listen = "127.0.0.1:{port}" }}
"""


class LabNode:
    def __init__(self, node, ports, line):
        self.node, self.url, self._ports, self._line = node, node.url, ports, line

    def send(self, *telegrams):
        for body in telegrams:
            self._line.sendall(frame := telegram_frame(body, checkpoint=True))
            answer = checkpoint_answer(frame)
            with self._line.makefile("rb") as answers:
                assert answers.read(len(answer)) == answer

    def fail_station_in(self, town):
        with People(self.node) as people:
            operator = people.person("operator")
            (phone,) = operator.read("/api/lab/phones", municipality=town)["phones"]
            operator.ok("PUT", f"/api/lab/stations/{phone['station']}", {"failed": True})

    def earthquake(self, seconds_ago):
        """The demo's three reports and its first two tsunami warnings. Returns its origin."""
        origin = datetime.now(JST).replace(microsecond=0) - timedelta(seconds=seconds_ago)
        self.send(*(step.telegram for step in scenario.scenario(origin, pace=0.002)[:5]))
        return origin

    def shake(self, start):
        """Each station sends a minute that began at `start`, and the node keeps a record of it."""

        async def play(name):
            waveform = seismometer.generated_waveform(STATIONS[name][4], seconds=30)
            packets = seismometer.paced(seismometer.packets(waveform, start, 30), 25)
            await seismometer.send_as_shake(packets, HostPort("127.0.0.1", self._ports[name]))

        async def play_all():
            await asyncio.gather(*map(play, self._ports))

        with People(self.node) as people:
            operator = people.person("operator")
            wait_until(lambda: all(s["reading"] for s in operator.read("/api/stations")))
            with ThreadPoolExecutor() as pool:  # Playwright has this thread's event loop
                pool.submit(asyncio.run, play_all()).result()
            wait_until(lambda: len(operator.read("/api/records")) == len(self._ports), "records")


@contextmanager
def running_lab(folder, *, seismometers=False, earthquake_s=60, web=""):
    folder.mkdir(parents=True, exist_ok=True)
    rows = [f"{s.id},{s.name},{s.lat},{s.lon},{s.arv400},demo\n" for s in scenario.SITES]
    (folder / "sites.csv").write_text("id,name,lat,lon,arv400,group\n" + "".join(rows), "utf-8")
    ports = {name: free_port() for name in STATIONS if seismometers}
    stations = [
        _STATION.format(*STATIONS[name], id=name, gain=seismometer.GAIN, port=port)
        for name, port in ports.items()
    ]
    config = CONFIG.format(earthquake_s=earthquake_s, web=web) + "".join(stations)
    with RunningNode(folder, config) as node, node.connect() as line:
        node.wait_for_console()
        yield LabNode(node, ports, line)
        assert "Traceback" not in node.log()


def observations(origin):
    """A VXSE53 on the demo's earthquake: 6+ in Muroto and 5+ in Kochi."""

    def place(tag, name, code, level, inner=""):
        strength = "Int" if tag == "IntensityStation" else "MaxInt"
        fields = f"<Name>{name}</Name><Code>{code}</Code><{strength}>{level}</{strength}>"
        return f"<{tag}>{fields}{inner}</{tag}>"

    def area(region, town, name, level):
        station = place("IntensityStation", name, f"{town}01", level)
        return place(
            "Area", region, region, level, place("City", name, f"{town}00", level, station)
        )

    now = datetime.now(JST).isoformat(timespec="seconds")
    areas = area("630", "39202", "室戸市役所", "6+") + area("631", "39201", "高知市役所", "5+")
    return f"""<Report xmlns="{ROOT_NS}">
<Control><Title>震源・震度に関する情報</Title><DateTime>{now}</DateTime><Status>通常</Status></Control>
<Head xmlns="{HEAD_NS}"><Title>震源・震度情報</Title><ReportDateTime>{now}</ReportDateTime>
<EventID>{origin:%Y%m%d%H%M%S}</EventID><InfoType>発表</InfoType><Serial>1</Serial></Head>
<Body xmlns="{BODY_NS}"><Intensity><Observation><MaxInt>6+</MaxInt><Pref>{areas}</Pref>
</Observation></Intensity></Body></Report>""".encode()
