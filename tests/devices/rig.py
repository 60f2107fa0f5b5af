"""Signals, forecasts and running outputs for the tests of devices."""

import asyncio
import contextlib
import datetime
import inspect
import ipaddress
import time

import numpy as np
from pydantic import SecretStr, TypeAdapter

from noroshi.devices.outputs import Outputs
from noroshi.devices.settings import OutputSettings
from noroshi.devices.terminals.server import TerminalServer
from noroshi.devices.terminals.settings import TerminalSettings
from noroshi.reports.model import IntensityClass
from noroshi.shaking.scale import classes_of
from noroshi.sites.signals import Hazard, Signal, SignalKind, SiteForecasts

SECRET = "a secret that is long enough"
SITES = ("plant", "depot", "office")
_ADAPTER = TypeAdapter(OutputSettings)


def output(kind, name="out", **keys):
    return _ADAPTER.validate_python({"kind": kind, "name": name, **keys})


def signal(kind="alarm", alarm="a", output="out", life=300, **keys):
    now = time.time()
    fields = {
        "id": f"{alarm}/{kind}",
        "hazard": Hazard.QUAKE,
        "site": "plant",
        "site_name": "豊田工場",
        "rule": "stop",
        "event": "20090811050711",
        "intensity": 4.996,
        "intensity_class": IntensityClass.FIVE_UPPER,
        "arrival": now + 200,
    }
    return Signal(
        alarm=alarm,
        kind=SignalKind(kind),
        output=output,
        at=now,
        expires=now + life,
        **fields | keys,
    )


def forecasts(intensity=(5.2, 3.0, 1.0), left=(200, 100, 300), sites=SITES, **keys):
    fields = {
        "event": "20090811050711",
        "report_number": 1,
        "issued": 1249934838.0,
        "intensity": np.array(intensity, dtype=float),
        "intensity_class": classes_of(intensity),
        "arrival": time.time() + np.array(left, dtype=float),
        "shown": np.ones(len(sites), dtype=bool),
        "epicentre": "駿河湾",
        "magnitude": 6.5,
    }
    return SiteForecasts(sites=sites, **fields | keys)


async def until(condition, timeout=60):
    """The time-out bounds a hang and measures nothing."""
    deadline = time.monotonic() + timeout
    while not (result := condition()):
        assert time.monotonic() < deadline, f"gave up on {inspect.getsource(condition).strip()}"
        await asyncio.sleep(0.005)
    return result


class Recorded(Outputs):
    def __init__(self, settings, **options):
        self.results = []
        self._taking = None
        super().__init__(
            settings, lambda *result: self.results.append(result), clock=self._now, **options
        )

    def _now(self):
        return self._taking.at if self._taking else time.time()

    def signal(self, signal):
        """No time passes on its way here, so a short life cannot be over before it begins."""
        self._taking = signal
        super().signal(signal)
        self._taking = None

    async def result_of(self, sent):
        found = await until(lambda: [each for each in self.results if each[0] is sent])
        assert len(found) == 1
        return found[0][1:3]

    async def send(self, *arguments, **keys):
        self.signal(sent := signal(*arguments, **keys))
        return await self.result_of(sent)

    async def reach(self, level):
        await until(lambda: all(health.level == level for health in self.health()))


@contextlib.asynccontextmanager
async def running(*settings):
    outputs = Recorded(settings)
    await outputs.start()
    try:
        yield outputs
    finally:
        await outputs.close()


def centre_settings(**keys):
    return TerminalSettings(**{"listen": "127.0.0.1:0", "secret": SecretStr(SECRET), **keys})


@contextlib.asynccontextmanager
async def centre(**keys):
    server = TerminalServer(centre_settings(**keys))
    await server.start()
    try:
        yield server
    finally:
        await server.close()


def certificate(folder):
    """A self-signed certificate for 127.0.0.1, with its key in the same file."""
    from cryptography import x509
    from cryptography.hazmat.primitives import hashes, serialization
    from cryptography.hazmat.primitives.asymmetric import ec

    key = ec.generate_private_key(ec.SECP256R1())
    name = x509.Name.from_rfc4514_string("CN=centre")
    now, day = datetime.datetime.now(datetime.UTC), datetime.timedelta(days=1)
    host = x509.SubjectAlternativeName([x509.IPAddress(ipaddress.ip_address("127.0.0.1"))])
    made = x509.CertificateBuilder(name, name, key.public_key(), 1, now - day, now + day)
    pem, plain = serialization.Encoding.PEM, serialization.NoEncryption()
    path = folder / "centre.pem"
    path.write_bytes(
        made.add_extension(host, False).sign(key, hashes.SHA256()).public_bytes(pem)
        + key.private_bytes(pem, serialization.PrivateFormat.PKCS8, plain)
    )
    return path
