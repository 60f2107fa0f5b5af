"""Site tokens. Each follows from one secret, so no node keeps a list of them.

A site of the console also has a salt, so that its token dies with it, and can be revoked there.
"""

import base64
import hmac
from collections.abc import Mapping

from noroshi.devices.base_settings import reveal
from noroshi.devices.terminals.settings import TerminalSettings
from noroshi.errors import InputError
from noroshi.wording.devices import TerminalsText

_PREFIX = "nrs1"
# A token is enough to try secrets against, so a short one would be guessed.
_SHORTEST_SECRET = 16


def _text(data: bytes) -> str:
    return base64.urlsafe_b64encode(data).rstrip(b"=").decode()


class SiteTokens:
    def __init__(
        self,
        secret: str,
        generations: Mapping[str, int] | None = None,
        salts: Mapping[str, str] | None = None,
    ) -> None:
        if len(secret) < _SHORTEST_SECRET:
            raise InputError(TerminalsText.SHORT_SECRET(least=_SHORTEST_SECRET))
        self._secret = secret.encode()
        self._generations = generations or {}
        self.salts = salts or {}

    @classmethod
    def of(cls, settings: TerminalSettings, salts: Mapping[str, str] | None = None) -> "SiteTokens":
        return cls(reveal(settings.secret), settings.generations, salts)

    def issue(self, site: str) -> str:
        claim = f"{_PREFIX}.{_text(site.encode())}.{self._generations.get(site, 1)}"
        signed = f"{claim}.{self.salts[site]}" if site in self.salts else claim
        return f"{claim}.{_text(hmac.digest(self._secret, signed.encode(), 'sha256')[:24])}"

    def site_of(self, token: str) -> str | None:
        """None unless the token is that site's current one."""
        try:
            site = base64.urlsafe_b64decode(token.split(".")[1] + "==").decode()
        except (IndexError, ValueError):
            return None
        return site if hmac.compare_digest(self.issue(site).encode(), token.encode()) else None
