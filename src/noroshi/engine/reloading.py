"""Loads a changed configuration beside the running one, and refuses what would lose warnings."""

import subprocess
from collections.abc import Callable
from typing import NamedTuple

import orjson

from noroshi.engine.children import start_module
from noroshi.engine.config import Config
from noroshi.engine.site_book import Entered, SiteBook, prepare_sites
from noroshi.engine.tables import NO_PEER, Tables, load_tables
from noroshi.errors import InputError
from noroshi.health import Health, Level

# Sections that hold sockets or processes. The others take effect on a reload.
_NEED_RESTART = ("node", "peers", "feeds", "downstreams", "stations", "waveforms", "web", "store")


class Reload(NamedTuple):
    config: Config
    tables: Tables
    book: SiteBook
    waiting: list[str]  # changed sections that need a restart


def load_beside(
    read_config: Callable[[], Config], running: Config, tables: Tables, entered: Entered
) -> Reload:
    """Slow, and touches no live state."""
    config = read_config()
    waiting = [s for s in _NEED_RESTART if getattr(config, s) != getattr(running, s)]
    if _listener_of(config) != _listener_of(running):
        waiting.append("terminals")
    config = config.model_copy(update={s: getattr(running, s) for s in waiting})
    if config.cells.table:
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        reader = start_module("noroshi.engine.tables", **pipes)
        complaint, _ = reader.communicate(orjson.dumps(config.dump()))
        if complaint:
            raise InputError(complaint.decode(errors="replace").strip())
    elif running.cells.table:
        raise InputError("the cell table is no longer named; restart to run without one")
    loaded = load_tables(config, peers_for=lambda _: list(tables.routing.peers.values()))
    if loaded.routing.unrouted_cells > tables.routing.unrouted_cells:
        raise InputError(next(note for note in loaded.notes if note.startswith(NO_PEER)))
    return Reload(config, loaded, prepare_sites(config, loaded, entered), waiting)


def tables_health(tables: Tables, book: SiteBook, reload_trouble: str) -> list[Health]:
    trouble = "; ".join(filter(None, [reload_trouble, *book.mistakes]))
    level: Level = "degraded" if trouble or tables.routing.unrouted_cells else "ok"
    return [Health("tables", "tables", level, trouble or "; ".join(tables.notes))]


def _listener_of(config: Config) -> object:
    return config.terminals and config.terminals.listen
