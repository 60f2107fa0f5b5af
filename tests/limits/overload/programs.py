"""Overloads of the programs that listen apart from a node: the contact box and the handset."""

import socket
import subprocess
import time
from contextlib import contextmanager

from noroshi.devices.limits import MAX_CENTRES
from noroshi.relay.keys import KeyRing, write_ring
from tests.limits.overload.caps import Caps, few_descriptors
from tests.limits.overload.crowd import Crowd, repeating
from tests.relay.parts import RING, envelope
from tests.support import NOROSHI, free_port, wait_until

_HEARTBEAT = b'{"v":1,"type":"heartbeat","every_ms":60000}\n'


@contextmanager
def _capped(folder, figures, *arguments):
    """Gives a function that says whether the program has printed some text."""
    output = folder / f"{arguments[0]}.log"
    with (
        output.open("wb") as file,
        subprocess.Popen(
            [*NOROSHI, *arguments, "--json"], stdout=file, stderr=file, preexec_fn=few_descriptors
        ) as process,
    ):
        try:
            wait_until(lambda: b"listen" in output.read_bytes(), arguments[0])
            with Caps(process.pid).measured(figures):
                yield lambda text: text in output.read_bytes()
        finally:
            process.kill()
    assert b"Traceback" not in output.read_bytes(), output.read_text()[-3000:]


def _box_acts(centre, event, printed, patience_s):
    began = time.monotonic()
    centre.sendall(b'{"v":1,"type":"warning","event":"%b","class":"5+"}\n' % event)
    assert centre.recv(100) == b"ACK\n", "the centre was refused"
    wait_until(lambda: printed(event), "the box to act", patience_s)
    return round(time.monotonic() - began, 2)


def contact_box_connections(folder, patience_s):
    port, figures = free_port(), {}
    with (
        _capped(folder, figures, "contact-box", f"--listen=127.0.0.1:{port}") as printed,
        Crowd(port, patience_s) as crowd,
        Crowd(port, patience_s) as centres,
    ):
        [earlier] = centres.call(1, _HEARTBEAT)
        assert earlier.recv(100) == b"ACK\n"
        crowd.call(10 * MAX_CENTRES)
        figures |= crowd.wait_until_at_most(MAX_CENTRES)
        figures["warning_s"] = _box_acts(earlier, b"first-quake", printed, patience_s)
        figures["served_s"] = _box_acts(*centres.call(1), b"second-quake", printed, patience_s)
    return figures


def contact_box_flood_of_lines(folder, patience_s):
    port, figures = free_port(), {}
    with (
        _capped(folder, figures, "contact-box", f"--listen=127.0.0.1:{port}") as printed,
        Crowd(port, patience_s) as crowd,
    ):
        loud, centre = crowd.call(2)
        loud.settimeout(0.5)
        with repeating(lambda: loud.sendall(_HEARTBEAT * 1_000)):
            figures["warning_s"] = _box_acts(centre, b"first-quake", printed, patience_s)
    return figures


def handset_forged_envelopes(folder, patience_s):
    write_ring(trust := folder / "trust.json", RING.public())
    radio, cell = (("127.0.0.1", free_port()) for _ in range(2))
    now, key, figures = int(time.time()), KeyRing.generate().signing_key(), {}
    forged = [b"\x11" + envelope(key=key, issued=now, serial=0x7000 + n) for n in range(100)]
    options = f"--trust={trust}", f"--listen=:{radio[1]}", f"--cell=:{cell[1]}"
    with (
        _capped(folder, figures, "handset", *options) as printed,
        socket.socket(type=socket.SOCK_DGRAM) as sender,
        repeating(lambda: [sender.sendto(frame, radio) for frame in forged]),
    ):
        began = time.monotonic()
        sender.sendto(envelope(issued=now), cell)
        wait_until(lambda: printed(b'"alert"'), "the alert", patience_s)
        figures["warning_s"] = round(time.monotonic() - began, 2)
        assert printed(b'"drop"')
    return figures


CASES = (contact_box_connections, contact_box_flood_of_lines, handset_forged_envelopes)
