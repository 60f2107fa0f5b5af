"""The `[web]` section of the configuration: the console and its API."""

from pathlib import Path
from typing import Self

from pydantic import Field, IPvAnyNetwork, model_validator

from noroshi.config.allowances import AllowedAddress
from noroshi.config.tile_sources import GSI, NONE, LayerName, TileSource, file_or_server
from noroshi.settings import LOOPBACK, Address, ConfigPath, HostPort, Settings
from noroshi.wording.console import ConsoleText


class WebSettings(Settings):
    listen: Address = Field(HostPort(LOOPBACK, 8080), description="HOST:PORT of the console.")
    certificate: ConfigPath | None = Field(None, description="The TLS certificate chain, as PEM.")
    key: ConfigPath | None = Field(None, description="Its private key, if in a file of its own.")
    allow_plain: bool = Field(
        False, description="Accept log-ins without TLS from beyond loopback, as in a VPN."
    )
    trusted_proxies: tuple[IPvAnyNetwork, ...] = Field(
        (), description="Proxies whose X-Forwarded-For and X-Forwarded-Proto are believed."
    )
    public_url: str | None = Field(
        None,
        pattern=r"^https?://[A-Za-z0-9.:\[\]_-]+/?$",
        description="The address that people open, such as https://noroshi.example.",
    )
    session_hours: float = Field(12, gt=0, le=720, description="How long a log-in lasts.")
    output_addresses: tuple[AllowedAddress, ...] = Field(
        (),
        description="Where every organisation may point outputs: HOST or NETWORK/BITS, "
        "either with :PORT. An administrator allows more for each organisation in the console.",
    )
    coastlines: ConfigPath | None = Field(
        None, description="JMA's tsunami regions as GeoJSON lines, zipped or not, for the map."
    )
    tiles: TileSource = Field(
        NONE,
        description='The base map: "gsi", an MBTiles or PMTiles file, or a URL with {z}, {x} '
        'and {y}. With "gsi" or a URL, browsers contact that server.',
    )
    hazard_tiles: TileSource | None = Field(
        None,
        description='The tsunami hazard layer, given likewise, or "none". '
        'It is GSI\'s if `tiles` is "gsi".',
    )
    tiles_credit: str = Field(
        "", max_length=200, description="Shown with tiles from a URL, or from a file with none."
    )
    cap_sender: str = Field(
        "noroshi.invalid",
        pattern=r"^[A-Za-z0-9@._-]{1,200}$",
        description="The sender in the CAP feed, such as your domain. The same on every node.",
    )
    cap_feed: bool = Field(True, description="Publish what is broadcast as CAP, with no log-in.")

    @model_validator(mode="after")
    def _key_has_certificate(self) -> Self:
        if self.key and not self.certificate:
            raise ValueError(ConsoleText.KEY_NEEDS_CERTIFICATE())
        return self

    @property
    def tile_sources(self) -> dict[LayerName, Path | str]:
        """Each layer that is shown, lowest first: its file, its URL or "gsi"."""
        hazard = self.hazard_tiles or (GSI if self.tiles == GSI else NONE)
        given: dict[LayerName, str] = {"base": self.tiles, "hazard": hazard}
        return {name: file_or_server(each) for name, each in given.items() if each != NONE}

    @property
    def url(self) -> str:
        """Where a person at this machine, or anyone if `public_url` is set, finds the console."""
        if self.public_url:
            return self.public_url.rstrip("/")
        host = {"0.0.0.0": LOOPBACK, "::": "::1"}.get(self.listen.host, self.listen.host)
        return f"{'https' if self.certificate else 'http'}://{HostPort(host, self.listen.port)}"
