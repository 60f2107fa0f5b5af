"""The one TOML file that configures a node."""

import socket
from collections import Counter
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import Field, ValidationError, field_validator, model_validator

from noroshi.broadcast.settings import BroadcastSettings
from noroshi.carriers.settings import PeerSettings
from noroshi.config.error_places import explain
from noroshi.config.web_settings import WebSettings
from noroshi.devices.settings import OutputSettings, check_outputs
from noroshi.devices.terminals.settings import TerminalSettings
from noroshi.errors import InputError
from noroshi.feeds.jma_socket.settings import DownstreamSettings
from noroshi.feeds.settings import FeedSettings
from noroshi.partners.settings import PairSettings
from noroshi.places.settings import PlaceSettings
from noroshi.relay.settings import RelaySettings
from noroshi.seismometers.settings import RetentionSettings, StationSettings, check_stations
from noroshi.settings import ConfigPath, Settings
from noroshi.sites.rules.rule import Rule
from noroshi.sites.settings import SiteSettings
from noroshi.store.settings import StoreSettings
from noroshi.tables.text import read_text, read_toml
from noroshi.wording.config import ConfigText
from noroshi.wording.tables import listed
from noroshi.wording.text import NO_TEXT

CONFIG_VERSION = 1
DEFAULT_CONFIG = Path("noroshi.toml")
_MISTAKES_SHOWN = 20


class NodeSettings(Settings):
    name: str = Field(
        default_factory=socket.gethostname,
        description="This node's name in the console. Default: the host's.",
    )
    data: ConfigPath = Field(
        Path("noroshi-data"), validate_default=True, description="The folder for the journal."
    )
    retention_days: float | None = Field(
        None, ge=1, description="Delete older telegrams and events. Default: keep them all."
    )
    log_format: Literal["auto", "json", "text"] = Field(
        "auto", description='"json", "text", or "auto": text on a terminal only.'
    )
    log_level: Literal["debug", "info", "warning"] = Field(
        "info", description='"warning", "info", or "debug" for every request and signal.'
    )


class CellSettings(Settings):
    table: ConfigPath | None = Field(
        None, description="The cell table, or an OpenCelliD export. Default: a generated Japan."
    )
    more_tables: tuple[ConfigPath, ...] = Field(
        (), description="Further cell tables, such as one of 5G cells. They need `table`."
    )
    gnb_bits: int | None = Field(
        None,
        ge=22,
        le=32,
        description="The length of a gNB's id, for NR cells whose rows give none. An OpenCelliD"
        " export's NR cells load only with it.",
    )
    generated_cells: int = Field(
        20_000, ge=2000, le=10_000_000, description="The size of the generated Japan."
    )
    generated_pools: int = Field(4, ge=1, le=64, description="Its MME pools.")
    generated_nr_share: float | None = Field(
        None,
        ge=0,
        le=1,
        description="The share of its base stations that are 5G, behind as many AMF pools."
        " Default: a quarter in the demo and `serve --lab`, and otherwise none.",
    )

    @model_validator(mode="after")
    def _has_first_table(self) -> Self:
        if self.more_tables and self.table is None:
            raise ValueError(ConfigText.MORE_TABLES_ALONE())
        return self


class Config(Settings):
    version: int = Field(CONFIG_VERSION, description="The format of this file.")
    node: NodeSettings = Field(default={}, validate_default=True)
    places: PlaceSettings = PlaceSettings()
    cells: CellSettings = CellSettings()
    broadcast: BroadcastSettings = BroadcastSettings()
    peers: tuple[PeerSettings, ...] = ()
    feeds: tuple[FeedSettings, ...] = ()
    downstreams: tuple[DownstreamSettings, ...] = ()
    pair: PairSettings | None = None
    sites: SiteSettings = SiteSettings()
    rules: tuple[Rule, ...] = ()
    outputs: tuple[OutputSettings, ...] = ()
    terminals: TerminalSettings | None = None
    stations: tuple[StationSettings, ...] = ()
    waveforms: RetentionSettings = RetentionSettings()
    relay: RelaySettings = RelaySettings()
    web: WebSettings = WebSettings()
    store: StoreSettings = StoreSettings()

    @field_validator("version")
    @classmethod
    def _readable(cls, version: int) -> int:
        if version != CONFIG_VERSION:
            raise ValueError(ConfigText.OTHER_VERSION(version=CONFIG_VERSION))
        return version

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for section in ("peers", "feeds", "downstreams", "rules"):
            for name, count in Counter(each.name for each in getattr(self, section)).items():
                if count > 1:
                    raise ValueError(
                        ConfigText.NAME_REPEATED(count=count, section=section, name=name)
                    )
        kinds: dict[str, str] = {}
        for peer in self.peers:
            if peer.kind in ("mme", "rnc") and kinds.setdefault(peer.pool, peer.kind) != peer.kind:
                raise ValueError(ConfigText.MIXED_POOL(pool=peer.pool))
        ringing = self.broadcast.public_identifiers | {self.broadcast.identifier("test")}
        if self.relay.enabled and self.relay.identifier in ringing:
            raise ValueError(ConfigText.RELAY_IDENTIFIER_RINGS())
        check_outputs(self.outputs)
        check_stations(self.stations)
        return self

    @property
    def has_input(self) -> bool:
        """Whether any feed or partner can bring a telegram."""
        return bool(self.feeds or (self.pair and self.pair.partners))

    @property
    def is_for_sites_only(self) -> bool:
        """Whether it has sites, and nothing that suggests it was meant to ring phones."""
        return bool(self.sites.table) and not (self.peers or self.cells.table)

    def dump(self) -> dict[str, Any]:
        """Plain values from which a child process validates the same configuration."""
        given = self.model_dump(mode="json", exclude_unset=True)
        return given | {"node": self.node.model_dump(mode="json")}

    def having(self, section: str, **values: object) -> Self:
        """A copy with some keys of one section replaced, as flags do. None leaves a key alone."""
        given = {key: value for key, value in values.items() if value is not None}
        return self.model_copy(update={section: getattr(self, section).model_copy(update=given)})


def load_config(path: Path | None) -> Config:
    """The file's configuration, or the defaults. The error lists every mistake found."""
    if path is None:
        return Config()
    document = read_toml(path)
    try:
        return Config.model_validate(document, context={"folder": path.absolute().parent})
    except ValidationError as error:
        mistakes = explain(error, Config, document, read_text(path))[:_MISTAKES_SHOWN]
        cause = listed(NO_TEXT, mistakes) if len(mistakes) > 1 else mistakes[0]
        raise InputError(cause, source=path) from None
