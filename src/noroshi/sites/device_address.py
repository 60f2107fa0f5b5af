"""A site's own device, written in one cell: `patlite-pns://192.0.2.7?buzzer=1`.

Only devices on the network can be named this way, so that whoever may add a site cannot thereby
run a program or write a file on the centre.
"""

from urllib.parse import parse_qsl

from noroshi.settings import HostPort
from noroshi.wording.sites import SitesText

# Each kind of output, and its usual port if it has one.
_PORTS = {
    "terminal": None,
    "patlite-pns": 10000,
    "patlite-phn": 10000,
    "modbus-tcp": 502,
    "modbus-rtu-over-tcp": 4196,
}
# It has no address: it connects to the centre, with the site's token.
_DIAL_IN = "dial-in"
_SET_BY_THE_ROW = ("kind", "address", "name", "site", "drills")


def _kind_and_address(target: str) -> dict[str, object]:
    kind, _, address = target.rpartition("://")
    kind, address = kind.lower() or "terminal", address.removesuffix("/")
    if kind not in _PORTS:
        raise ValueError(
            SitesText.UNKNOWN_DEVICE_KIND(kind=kind, choices=", ".join(_PORTS), dial_in=_DIAL_IN)
        )
    if _PORTS[kind] and (":" not in address or address.endswith("]")):
        address += f":{_PORTS[kind]}"
    if address.startswith(":") or any(letter in address for letter in "/@ "):
        raise ValueError(SitesText.BAD_DEVICE_ADDRESS())
    return {"kind": kind, "address": str(HostPort.parse(address))}


def read_device_address(text: str) -> dict[str, object]:
    """The keys of an output's settings. A bare HOST:PORT is a terminal. Raises ValueError."""
    target, _, query = text.partition("?")
    dials_in = target.strip().lower() == _DIAL_IN
    keys: dict[str, object] = {"kind": _DIAL_IN} if dials_in else _kind_and_address(target)
    for key, value in parse_qsl(query, keep_blank_values=True):
        if key in _SET_BY_THE_ROW:
            raise ValueError(SitesText.KEY_SET_BY_ROW(key=key))
        keys[key] = value.split() if key == "lamps" else value
    return keys
