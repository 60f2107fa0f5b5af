"""What the commands that load a configuration and its tables share."""

from pathlib import Path
from typing import Annotated

import typer

from noroshi.cli.common.output import progress_bar, warn
from noroshi.config.model import DEFAULT_CONFIG, Config, load_config
from noroshi.engine.tables import PeersFor, Tables, load_tables

ConfigOption = Annotated[
    Path | None, typer.Option("--config", metavar="TOML", help="The configuration file.")
]
DataOption = Annotated[
    Path | None, typer.Option("--data", metavar="DIR", help="The node's data folder.")
]


def default_config() -> Path | None:
    return DEFAULT_CONFIG if DEFAULT_CONFIG.is_file() else None


def data_folder(data: Path | None, config: Path | None) -> Path:
    return data or load_config(config or default_config()).node.data


def load_tables_aloud(config: Config, peers_for: PeersFor | None = None) -> Tables:
    with progress_bar("Loading cells") as progress:
        tables = load_tables(config, progress, peers_for)
    for note in tables.notes:
        warn(note)
    return tables
