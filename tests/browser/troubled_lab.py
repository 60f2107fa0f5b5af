"""A lab node with Japanese names, during Noto's warning, on which much is broken."""

import gzip
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from tests.browser.lab_node import LabNode
from tests.browser.recorded import NOTO, TOHOKU, recorded, until_now
from tests.node.running import RunningNode
from tests.support import free_port, wait_until
from tests.web.clients import People

WAJIMA, SUZU = "17204", "17205"

# Nothing listens on the port `closed`.
CONFIG = """
[node]
name = "金沢"

[store]
timeout_s = 30

[broadcast]
answer_timeout_s = 30
max_earthquake_age_s = 3600
tsunami = {{ period_s = 2, duration_s = 3000 }}

[web]
output_addresses = ["127.0.0.1"]

[sites]
table = "sites.csv"

[[feeds]]
name = "予備回線"
kind = "jma-socket"
connect = "127.0.0.1:{closed}"

[[stations]]
id = "7"
name = "輪島の地震計"
lat = 37.39
lon = 136.9
gain = 1000
source = {{ kind = "raspberry-shake", listen = "127.0.0.1:{shake}" }}

[[outputs]]
name = "放送"
kind = "file"
folder = "speaker"
drills = true

[[rules]]
name = "津波の放送"
sites = ["1", "2"]
tsunami = "advisory"
outputs = ["放送"]
"""
SITES = """id,name,lat,lon,device,津波予報
1,輪島工場,37.39,136.9,patlite-pns://127.0.0.1:{closed},
2,松本倉庫,36.238,137.972,,
"""


class _Accepting(BaseHTTPRequestHandler):
    def do_POST(self):
        self.rfile.read(int(self.headers["Content-Length"]))
        self.send_response(204)
        self.end_headers()


@contextmanager
def accepting_webhook():
    with ThreadingHTTPServer(("127.0.0.1", 0), _Accepting) as server:
        threading.Thread(target=server.serve_forever, args=[0.05], daemon=True).start()
        yield server.server_port
        server.shutdown()


def add_speaker(manager, site, port):
    """A webhook that takes part in drills, with a rule for earthquakes and one for tsunamis."""
    hook = {"kind": "webhook", "url": f"http://127.0.0.1:{port}/", "secret": "whsec_" + "A" * 32}
    manager.ok("PUT", f"/api/sites/{site}/outputs/スピーカー", hook | {"drills": True})
    for name, trigger in (("館内放送", {"intensity": "4"}), ("高台へ", {"tsunami": "warning"})):
        rule = {"name": name, "sites": [site], "outputs": ["スピーカー"], **trigger}
        manager.ok("PUT", f"/api/rules/{name}", rule)


@contextmanager
def troubled_lab(folder, telegrams=None):
    ports = {"closed": free_port(), "shake": free_port()}
    (folder / "sites.csv").write_text(SITES.format(**ports), "utf-8")
    with RunningNode(folder, CONFIG.format(**ports)) as node, node.connect() as line:
        node.wait_for_console()
        lab = LabNode(node, {}, line)
        lab.closed_port = ports["closed"]
        lab.send(b"<Report><Control></Report>", gzip.compress(b"<Report/>" * 99)[:-9] + b"x" * 9)
        lab.send(*until_now(telegrams or recorded(NOTO, "*VTSE41*")[:2]))
        with People(node) as people:
            viewer = people.person("viewer")

            def all_confirmed():
                delivery = viewer.read("/api/in-force")["messages"][0]["delivery"]
                return delivery["cells"]["confirmed"] == delivery["total"]

            wait_until(all_confirmed, "every cell to confirm")
        lab.send(*until_now(recorded(TOHOKU, "77_01_0[12]_*")))
        yield lab
        assert "Traceback" not in node.log()
