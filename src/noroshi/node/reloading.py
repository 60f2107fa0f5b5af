"""Loads a changed configuration beside the running one, and refuses what would lose warnings."""

import logging
import subprocess
import time
from collections.abc import Callable
from typing import NamedTuple

import orjson

from noroshi.config.model import Config
from noroshi.devices.outputs import load_drivers
from noroshi.engine.site_setup import Entered, SiteSetup, prepare_sites
from noroshi.engine.tables import Tables, load_tables
from noroshi.errors import InputError
from noroshi.findings import FindingKind, Severity, worst_first
from noroshi.health import Health, Level
from noroshi.ipc.protocol import RequestRefused
from noroshi.node.children import start_module
from noroshi.plain_data import from_plain
from noroshi.wording.node import NodeText
from noroshi.wording.text import CodedText, joined

log = logging.getLogger(__name__)

# Sections that hold sockets or processes. The others take effect on a reload.
_NEED_RESTART = (
    "node",
    "peers",
    "feeds",
    "downstreams",
    "stations",
    "waveforms",
    "web",
    "store",
    "pair",
)
_FINDINGS_IN_HEALTH = 20


class Reload(NamedTuple):
    """What is ready to take the place of the running configuration and tables."""

    config: Config
    tables: Tables
    waiting: list[str]  # changed sections that need a restart


def prepare_with_drivers(config: Config, tables: Tables, entered: Entered) -> SiteSetup:
    """The sites, with their outputs' drivers loaded. Slow, and touches no live state."""
    setup = prepare_sites(config, tables, entered)
    load_drivers(setup.outputs)
    return setup


def prepare_with_saved(config: Config, tables: Tables, saved: Entered) -> tuple[SiteSetup, Entered]:
    """With the journal's copy of the console's sites, or without it if it cannot be used."""
    if saved:
        try:
            return prepare_with_drivers(config, tables, saved), saved
        except (AttributeError, InputError, LookupError, TypeError, ValueError) as error:
            # The configuration may be at fault, so the copy is kept.
            log.error("the saved copy of the console's sites is not usable: %s", error)
    return prepare_with_drivers(config, tables, {}), {}


def load_for_reload(read_config: Callable[[], Config], running: Config, tables: Tables) -> Reload:
    """Slow, and touches no live state."""
    config = read_config()
    waiting = [s for s in _NEED_RESTART if getattr(config, s) != getattr(running, s)]
    if _listener_of(config) != _listener_of(running):
        waiting.append("terminals")
    config = config.model_copy(update={s: getattr(running, s) for s in waiting})
    if config.cells.table:
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        reader = start_module("noroshi.node.table_process", **pipes)
        complaint, _ = reader.communicate(orjson.dumps(config.dump()))
        if complaint:
            raise InputError(from_plain(RequestRefused, orjson.loads(complaint)).cause)
    elif running.cells.table:
        raise InputError(NodeText.CELL_TABLE_UNNAMED())
    loaded = load_tables(config, peers_for=lambda _: list(tables.routing.peers.values()))
    if loaded.routing.unrouted_cells > tables.routing.unrouted_cells:
        unrouted = (
            each for each in loaded.findings if each.problem is FindingKind.CELLS_WITHOUT_PEER
        )
        raise InputError(next(unrouted).coded)
    _refuse_losing_every_site(config, tables, loaded)
    return Reload(config, loaded, waiting)


def _refuse_losing_every_site(config: Config, running: Tables, loaded: Tables) -> None:
    """Sites that were entered in the console do not make up for the table's."""
    now = time.time()
    had, has = (any(site.ends_at > now for site in each.sites) for each in (running, loaded))
    if has or not had:
        return
    if config.sites.table is None:
        raise InputError(NodeText.SITE_TABLE_UNNAMED())
    cause = NodeText.ALL_SITES_ENDED() if loaded.sites else NodeText.NO_SITES()
    raise InputError(cause, source=config.sites.table)


def tables_health(tables: Tables, setup: SiteSetup | None, trouble: CodedText) -> list[Health]:
    findings = worst_first([*(setup.findings if setup else ()), *tables.findings])
    serious = any(each.severity > Severity.NOTICE for each in findings)
    level: Level = "degraded" if trouble or serious or tables.routing.unrouted_cells else "ok"
    texts = [trouble, *(each.coded for each in findings[:_FINDINGS_IN_HEALTH])]
    return [Health("tables", "tables", level, joined(texts))]


def _listener_of(config: Config) -> object:
    return config.terminals and config.terminals.listen
