"""A station's long-period class, from its datagrams to the console's API."""

import asyncio
import time

import numpy as np
import pytest

from noroshi.lab.seismometers.motion import paced, packets, send_as_shake
from noroshi.settings import HostPort
from noroshi.shaking.waveform import Waveform
from tests.node.running import RunningNode
from tests.shaking.test_long_period import sine
from tests.support import free_port, wait_until
from tests.web.clients import People

CONFIG = """
store = {{ timeout_s = 30 }}

[[stations]]
id = "tower"
lat = 35.7
lon = 139.7
gain = 400000
silent_after_s = 120
source = {{ kind = "raspberry-shake", listen = "127.0.0.1:{port}" }}
"""


def test_the_console_gives_the_class_of_a_station_and_of_its_record(tmp_path):
    port, gal = free_port(), np.zeros((3, 8000))
    gal[:2, 500:3500] = sine(10, 2.0, seconds=30)
    resonance = pytest.approx(10 * 2.0 / (2 * np.pi) * np.hypot(1, 10), rel=0.02)
    with RunningNode(tmp_path, CONFIG.format(port=port)) as node, People(node) as people:
        node.wait_for_console()
        admin = people.person("administrator")

        def reading():
            return admin.read("/api/stations")[0]["reading"]

        def send(stream):
            asyncio.run(send_as_shake(paced(stream, 50), HostPort("127.0.0.1", port)))

        wait_until(reading, "the seismometers")
        start = round(time.time()) - 80
        stream = list(packets(Waveform(gal, 100.0), start))
        send([packet for packet in stream if packet.start < start + 40])
        wait_until(lambda: reading()["sva_cm_s"] == resonance, "the running Sva")
        assert reading()["long_period_class"] == 2

        send([packet for packet in stream if packet.start >= start + 40])
        wait_until(lambda: admin.read("/api/records"), "the record")
        (record,) = admin.read("/api/records")
        assert (record["long_period_class"], record["sva_cm_s"]) == (2, resonance)
