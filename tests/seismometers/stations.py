from noroshi.lab.seismometers.motion import GAIN
from noroshi.seismometers.settings import StationSettings


def shake(name="a", port=1, sender=None, **more):
    source = {"kind": "raspberry-shake", "listen": f"127.0.0.1:{port}", "sender": sender}
    return StationSettings(id=name, lat=35, lon=137, gain=GAIN, source=source, **more)


def seedlink(name, server, code="LAB", **more):
    source = {"kind": "seedlink", "server": str(server), "network": "XX", "station": code}
    return StationSettings(id=name, lat=35, lon=137, gain=GAIN, source=source, **more)
