"""The addresses at which an administrator lets outputs be pointed."""

import ipaddress
import re
import unicodedata
from typing import Annotated, NamedTuple

from pydantic import AfterValidator, Field

from noroshi.errors import InputError
from noroshi.settings import HostPort
from noroshi.wording.console import ConsoleText

_FORM = re.compile(
    r"(?:\[(?P<six>[0-9a-f:./]+)\]|(?P<host>[a-z0-9._/-]+))(?::(?P<port>[0-9]{1,5}))?"
)
_NAME = re.compile(r"(?:[a-z0-9_-]+\.)*[a-z][a-z0-9_-]*")


class Allowance(NamedTuple):
    host: ipaddress.IPv4Network | ipaddress.IPv6Network | str
    port: int | None  # None: any

    @classmethod
    def parse(cls, text: str) -> "Allowance":
        form = _FORM.fullmatch(unicodedata.normalize("NFKC", text).strip().lower())
        if form and 0 < int(form["port"] or 1) <= 65535:
            port = int(form["port"]) if form["port"] else None
            try:
                return cls(ipaddress.ip_network(form["six"] or form["host"]), port)
            except ValueError:
                if _NAME.fullmatch(form["host"] or ""):
                    return cls(form["host"], port)
        raise InputError(ConsoleText.NOT_AN_ALLOWANCE(text=text))

    def covers(self, address: HostPort) -> bool:
        """A name is allowed only by name: what it resolves to is up to whoever owns it."""
        if self.port not in (None, address.port):
            return False
        if isinstance(self.host, str):
            return address.host.lower() == self.host
        try:
            return ipaddress.ip_address(address.host) in self.host
        except ValueError:
            return False

    def __str__(self) -> str:
        host = str(self.host)
        if not isinstance(self.host, str) and self.host.num_addresses == 1:
            host = str(self.host.network_address)
        host = f"[{host}]" if ":" in host else host
        return host if self.port is None else f"{host}:{self.port}"


AllowedAddress = Annotated[
    str, Field(max_length=300), AfterValidator(lambda text: str(Allowance.parse(text)))
]
