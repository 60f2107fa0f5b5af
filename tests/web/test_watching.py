"""A node that receives telegrams: its history, its stream, and looking back on a quake."""

import csv
import gzip
import io
import json
from contextlib import ExitStack, suppress
from datetime import UTC, datetime, timedelta

import psutil
import pytest

from noroshi.console.messages.outlines import MunicipalOutlines, read_coastlines
from noroshi.journal.statements import event_row
from noroshi.journal.writer import Journal
from noroshi.lab.seismometers.motion import generated_waveform
from noroshi.lab.telegrams.write import delivery_test_telegram, quake_telegram, tsunami_telegram
from noroshi.places.gazetteer import Places
from noroshi.reports.cap.read import read_cap
from noroshi.reports.model import Source
from noroshi.shaking.formats.miniseed import to_miniseed
from noroshi.web.spreadsheet import csv_lines
from tests.node.running import RunningNode
from tests.support import SHARED, free_port, needs_shared, wait_until
from tests.web.clients import keys_in_force

NOTO_COAST, WAJIMA = "360", "17204"

STATION = """
[[stations]]
id = "{id}"
lat = 37.39
lon = 136.9
gain = 400000
group = "{group}"
shared = {shared}
source = {{ kind = "raspberry-shake", listen = "127.0.0.1:{port}" }}
"""
CONFIG = """
[store]
timeout_s = 30

[sites]
table = "sites.csv"

[[outputs]]
name = "log"
kind = "file"
folder = "log-folder"
site = "plant"

[[rules]]
name = "stop"
intensity = "4"
outputs = ["log"]

[[rules]]
name = "flee"
tsunami = "warning"
outputs = ["log"]
"""


def write_record(data, station, peak_at):
    """As the seismometers' process leaves one; live shaking would take a minute to play."""
    (data / "waveforms").mkdir(parents=True, exist_ok=True)
    path = data / "waveforms" / f"{station}.mseed"
    path.write_bytes(to_miniseed(generated_waveform(5.8, seconds=20)))
    details = {"station": station, "start": peak_at - 5, "end": peak_at + 15, "peak_at": peak_at}
    details |= {"event": None}
    details |= {"intensity": 5.8, "pga_gal": 500, "pgv_cm_s": 50, "problems": [], "path": str(path)}
    journal = Journal(data)
    journal.start(0)
    event = {"id": next(journal.event_numbers), "at": peak_at, "kind": "record", "about": ""}
    journal.write([event_row(event | {"details": details})])
    journal.close(60)


@pytest.fixture(scope="module")
def node(tmp_path_factory):
    folder = tmp_path_factory.mktemp("watched")
    (folder / "sites.csv").write_text("id,name,lat,lon,organisation\nplant,,37.39,136.9,acme\n")
    stations = [("ours", "acme", "false"), ("open", "rival", "true"), ("private", "rival", "false")]
    config = CONFIG + "".join(
        STATION.format(id=name, group=group, shared=shared, port=free_port())
        for name, group, shared in stations
    )
    origin = datetime.now(UTC).replace(microsecond=0)
    for name, _, _ in stations:
        write_record(folder / "data", name, origin.timestamp() + 10)
    with RunningNode(folder, config) as node:
        node.origin = origin
        node.wait_for_console()
        yield node
        assert "Traceback" not in node.log()


def ticks(count):
    return [delivery_test_telegram(datetime.now(UTC) - timedelta(hours=n)) for n in range(count)]


def journal_ids(events, count):
    found = []
    for number, kind, data in events:
        assert kind != "gap"
        if kind == "journal":
            found.append(int(number))
            count -= data["kind"] == "telegram"
            if not count:
                return found
    raise AssertionError("the stream ended")


def console_process(node):
    def found():
        with suppress(psutil.NoSuchProcess):
            return [each for each in node.children() if "noroshi.web.process" in each.cmdline()]

    return wait_until(found, "a console")[0]


def test_the_stream_resumes_without_loss_even_after_the_console_is_killed(node, people):
    operator = people.person("operator")
    with operator.events() as events:
        start = int(next(events)[0])
        node.send(*ticks(3))
        seen = journal_ids(events, 3)
    node.send(*ticks(4))
    with operator.events(headers={"Last-Event-ID": str(seen[-1])}) as events:
        seen += journal_ids(events, 4)
    (killed := console_process(node)).kill()
    node.send(*ticks(5))
    wait_until(lambda: console_process(node) != killed, "another console")
    node.level_priorities()
    node.wait_for_console()
    with operator.events(headers={"Last-Event-ID": str(seen[-1])}) as events:
        node.send(*ticks(2))
        seen += journal_ids(events, 7)
    assert seen == list(range(start + 1, seen[-1] + 1))
    with operator.events(headers={"Last-Event-ID": str(10**12)}) as events:
        assert [next(events)[1] for _ in range(2)] == ["hello", "gap"]


def test_a_tsunami_warning_is_seen_everywhere_and_an_operator_can_stop_it(node, people):
    operator, manager = (
        people.person("operator"),
        people.person("site_manager", organisation="acme"),
    )
    now, event = datetime.now(UTC), "20240101161010"
    with ExitStack() as stack:
        streams = [stack.enter_context(operator.events()) for _ in range(50)]
        assert {next(events)[1] for events in streams} == {"hello"}
        node.send(body := tsunami_telegram(now, event, {NOTO_COAST: ("51", "00")}))
        assert len({journal_ids(events, 1)[-1] for events in streams}) == 1

    (entry,) = operator.read("/api/telegrams", action="broadcast", limit=1)
    assert WAJIMA in entry["municipalities"]
    assert operator.get(f"/api/telegrams/{entry['id']}/body").content == body
    assert wait_until(lambda: operator.read("/api/in-force")["tsunami"]) == {NOTO_COAST: 3}
    state = wait_until(lambda: (s := manager.read("/api/sites/plant/display"))["alarms"] and s)
    assert (state["tsunami"], state["alarms"][0]["rule"]) == ({NOTO_COAST: 3}, "flee")

    cells = operator.read("/api/cells", key=entry["message"])
    assert cells["total"] == entry["cells"]
    assert manager.read("/api/cells", key=entry["message"])["cells"] == []
    station = cells["cells"][0]["station"]
    operator.ok("PUT", f"/api/lab/stations/{station}", {"failed": True})
    failed = wait_until(lambda: operator.read("/api/cells")["cells"], "the failed cells")
    assert {(cell["station"], cell["state"]) for cell in failed} == {(station, "failed")}
    operator.ok("PUT", f"/api/lab/stations/{station}", {"failed": False})

    alert = read_cap(people.stranger().get(f"/cap/alerts/{entry['message']}.xml").content)
    assert [code for _, code in alert.infos[0].areas[0].geocodes] == entry["municipalities"]
    assert operator.get(f"/cap/alerts/{entry['message']}.cancel.xml").status_code == 404
    operator.ok("POST", f"/api/broadcasts/{entry['message']}/stop")
    wait_until(lambda: entry["message"] not in keys_in_force(operator))
    node.send(tsunami_telegram(now + timedelta(seconds=1), event, {NOTO_COAST: ("60", "51")}))
    wait_until(lambda: not manager.read("/api/sites/plant/display")["alarms"], "the release")

    def timeline():
        return [
            e["kind"]
            for e in operator.read(f"/api/telegrams/{entry['id']}")["broadcast"]["timeline"]
        ]

    wait_until(lambda: {"telegram", "sent", "stopped_by_operator", "finished"} <= set(timeline()))


def test_a_warning_that_jma_cancels_is_cancelled_in_the_cap_feed(node, people):
    now, event, public = datetime.now(UTC), "20240202020202", people.stranger()
    node.send(quake_telegram(now, event, 1, warned=["100"]))
    key = node.history()[-1]["message"]
    node.send(quake_telegram(now + timedelta(seconds=1), event, 1, cancel=True))
    wait_until(lambda: public.get(f"/cap/alerts/{key}.cancel.xml").is_success, "the cancel")


def test_after_a_quake_a_member_gets_the_map_the_waveforms_and_the_sites_report(node, people):
    member, event = people.person("site_manager", organisation="acme"), "20240101161022"
    for serial, magnitude in ((1, 4.0), (2, 7.0)):
        source = Source(node.origin, 37.5, 137.2, 10, magnitude, "石川県能登地方")
        node.send(quake_telegram(datetime.now(UTC), event, serial, kind="VXSE45", source=source))
    wait_until(lambda: [e for e in node.events("output") if e["about"] == event], "the output")

    assert {station["id"] for station in member.read("/api/stations")} == {"ours", "open"}
    (quake,) = (each for each in member.read("/api/quakes") if each["event"] == event)
    networks = {group: [r["station"] for r in rows] for group, rows in quake["networks"].items()}
    assert networks == {"acme": ["ours"], "rival": ["open"]}
    after = member.read(f"/api/quakes/{event}")
    here, station = after["municipalities"][WAJIMA], after["stations"][0]
    assert station["predicted"] < station["intensity"] == 5.8
    assert here["predicted"] < here["estimated"] < 6.5

    report = member.read(f"/api/quakes/{event}/sites/plant")
    assert [row["magnitude"] for row in report["predictions"]] == [4.0, 7.0]
    (fired, *_) = report["fired"]
    assert (fired["rule"], fired["intensity"]) == ("stop", report["predictions"][1]["intensity"])
    assert report["seconds_gained"] == pytest.approx(fired["seconds_left"], abs=1.5)
    assert fired["result"]["site"] == "plant"
    assert {row["station"] for row in report["measured"]} == {"ours", "open"}

    everyones = {r["station"]: r["id"] for r in people.person("operator").read("/api/records")}
    assert {(r["station"], r["event"]) for r in member.read("/api/records")} == {
        ("ours", event),
        ("open", event),
    }
    ours = f"/api/records/{everyones['ours']}"
    assert max(member.read(f"{ours}/traces")["acceleration_gal"]["NS"]) > 50
    assert (
        member.get(f"{ours}/waveform.mseed").content
        == (node.data / "waveforms/ours.mseed").read_bytes()
    )
    assert len(member.get(f"{ours}/waveform.csv").text.splitlines()) > 2000
    for form in ("traces", "waveform.mseed", "waveform.csv"):
        assert member.refused("GET", f"/api/records/{everyones['private']}/{form}")[0] == 404


@needs_shared
def test_jmas_own_observations_appear(node, people):
    bodies = (file.read_bytes() for file in sorted((SHARED / "telegrams").rglob("*VXSE53*.xml")))
    node.send(next(b for b in bodies if "<Status>通常".encode() in b and b"<City>" in b))
    viewer, event = people.person("viewer"), node.history()[-1]["events"][0]
    observed = viewer.read(f"/api/quakes/{event}")
    assert observed["observed_class"] == max(
        observed["observed"]["regions"].values(), key=lambda c: (c[0], c[1:] == "+")
    )
    assert observed["observed"]["municipalities"]


def test_the_export_has_every_telegram(node, people):
    node.send(*ticks(3), b"=1+1")
    export = people.person("viewer").get("/api/telegrams.csv").content
    rows = list(csv.DictReader(io.StringIO(export.decode("utf-8-sig"))))
    assert [(int(r["id"]), r["reason"].lstrip("'")) for r in rows] == [
        (e["id"], e["reason"]) for e in node.history()
    ]


@pytest.mark.parametrize("text", ["=1+1", "+1", "-1", "@SUM(A1)", " =1", "\t=1", "＝1+1"])
def test_text_that_a_spreadsheet_would_run_stays_text(text):
    assert list(csv.reader([csv_lines([[text, -1.5, 'a,"b"']]).decode()])) == [
        ["'" + text, "-1.5", 'a,"b"']
    ]


def test_the_map_has_every_municipality_and_is_sent_once(people):
    viewer = people.person("viewer")
    answer = viewer.get("/api/map/municipalities")
    drawn = {code for f in answer.json()["features"] for code in f["properties"]["codes"]}
    assert drawn == viewer.read("/api/places")["municipalities"].keys()
    again = viewer.get("/api/map/municipalities", headers={"If-None-Match": answer.headers["etag"]})
    assert again.status_code == 304


@needs_shared
def test_the_operators_own_outlines_give_wards_and_coasts():
    places = Places.built_in()
    outlines = MunicipalOutlines(places, SHARED / "geometry" / "n03_municipalities.geojson")
    features = json.loads(gzip.decompress(outlines.layer("14").gzipped))["features"]
    assert ["14101"] in [feature["properties"]["codes"] for feature in features]
    coasts = read_coastlines(next((SHARED / "geometry").glob("AreaTsunami*")))
    features = json.loads(gzip.decompress(coasts.gzipped))["features"]
    assert {feature["properties"]["code"] for feature in features} >= places.tsunami_regions.keys()
