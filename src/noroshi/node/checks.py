"""Finds the mistakes in a configuration that would otherwise show only in an earthquake."""

import ssl
from collections.abc import Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import replace
from pathlib import Path

import orjson
from pydantic import BaseModel

from noroshi.broadcast.audience import networks_of
from noroshi.broadcast.checks import phone_findings
from noroshi.carriers.amf_settings import TlsSettings
from noroshi.carriers.transport.sctp import sctp_available
from noroshi.config.model import Config
from noroshi.engine.output_checks import can_write_in
from noroshi.engine.site_setup import ENTERED_STATE, Entered, prepare_sites
from noroshi.engine.tables import Tables
from noroshi.errors import InputError, NoroshiError
from noroshi.findings import Finding, FindingKind, Severity, worst_first
from noroshi.journal.format import JOURNAL_NAME, open_for_reading
from noroshi.journal.rows import read_saved
from noroshi.settings import HostPort, Secret, is_loopback
from noroshi.sqlite_files.salvage import READ_ERRORS
from noroshi.wording.five_g import AmfLinkText
from noroshi.wording.node import CheckText
from noroshi.wording.text import CodedText, CommonText, quoted


def unusable(cause: object) -> Finding:
    return Finding(FindingKind.UNUSABLE, {"cause": quoted(cause)})


def refuse_generated_cells(config: Config) -> None:
    real = [peer.name for peer in config.peers if not is_loopback(peer.address.host)]
    if real and config.cells.table is None:
        raise InputError(CheckText.GENERATED_CELLS(peer=real[0]))


def _within(value: object, path: str = "") -> Iterator[tuple[str, object]]:
    yield path, value
    if isinstance(value, BaseModel):
        for name in type(value).model_fields:
            yield from _within(getattr(value, name), f"{path}.{name}".lstrip("."))
    elif type(value) is tuple:
        for number, item in enumerate(value, start=1):
            yield from _within(item, f"{path}[{number}]")


def _of_5g_peers(config: Config) -> Iterator[CodedText]:
    mmes = {peer.address: peer.name for peer in config.peers if peer.kind == "mme"}
    for peer in config.peers:
        if peer.kind == "pws-iwf" and peer.address in mmes:
            yield CheckText.IWF_AT_AN_MME(peer=peer.name, mme=mmes[peer.address])
        local = peer.callback.url is None and is_loopback(peer.callback.listen.host)
        if peer.kind == "amf" and local and not is_loopback(peer.address.host):
            yield CommonText.LOCATED(where=[peer.name], cause=AmfLinkText.CALLBACK_ON_LOOPBACK())


def _errors(config: Config) -> Iterator[CodedText]:
    try:
        refuse_generated_cells(config)
    except NoroshiError as error:
        yield error.text
    listeners: dict[HostPort, str] = {}
    for path, value in _within(config):
        if isinstance(value, Secret):
            try:
                value.reveal()
                if config.pair and value is config.pair.secret:
                    config.pair.key()  # refuses one that is too short
            except InputError as error:
                yield CommonText.LOCATED(where=[path], cause=error)
        elif isinstance(value, TlsSettings):
            try:
                value.context()
            except InputError as error:
                yield CommonText.LOCATED(where=[path], cause=error)
        # Seismometers listen on UDP, and may share a port.
        elif isinstance(value, HostPort) and path.endswith(".listen") and "stations" not in path:
            other = listeners.setdefault(value, path)
            shared = path.endswith(".callback.listen") and other.endswith(".callback.listen")
            if value.port and other != path and not shared:
                yield CheckText.SAME_ADDRESS(key=path, other=other, address=str(value))
    for name, server in (("web", config.web), ("terminals", config.terminals)):
        if server and server.certificate:
            try:
                ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_cert_chain(
                    server.certificate, server.key, password=""
                )
            except OSError as error:
                yield CheckText.BAD_CERTIFICATE(section=name, path=server.certificate, cause=error)
    yield from _of_5g_peers(config)
    if any(peer.transport == "sctp" for peer in config.peers) and not sctp_available():
        yield CheckText.NO_SCTP()
    if not can_write_in(config.node.data):
        yield CheckText.DATA_NOT_WRITABLE(path=config.node.data)


def _entered_in(folder: Path) -> Entered:
    with closing(open_for_reading(folder / JOURNAL_NAME)) as journal:
        entered: Entered = orjson.loads(read_saved(journal).state.get(ENTERED_STATE, b"{}"))
        return entered


def _of_alarms(config: Config, tables: Tables) -> Sequence[Finding]:
    """It includes what the node last had from its console, but mistakes there are only warnings."""
    alone = prepare_sites(config, tables).findings
    own = {(each.problem, each.rule) for each in alone}
    # There may be no journal yet, and damage to one is named separately.
    with suppress(NoroshiError, ValueError, *READ_ERRORS):
        if any((entered := _entered_in(config.node.data)).values()):
            return [
                each
                if (each.problem, each.rule) in own
                else replace(each, override=min(each.severity, Severity.WARNING))
                for each in prepare_sites(config, tables, entered).findings
            ]
    return alone


def check(config: Config, tables: Tables) -> list[Finding]:
    """Every finding, worst first. It contacts nothing."""
    # Late, since `serve` imports this module, and SQLAlchemy would cost it 25 MB.
    from noroshi.store.damage import damage_in

    findings = [*map(unusable, _errors(config))]
    try:
        findings += _of_alarms(config, tables)
    except NoroshiError as error:
        findings.append(unusable(error))
    findings += (
        Finding(FindingKind.DAMAGED_STATE, {"cause": c}) for c in damage_in(config.node.data)
    )
    findings += tables.findings
    routing = tables.routing
    if not config.is_for_sites_only:
        findings += phone_findings(config.broadcast, networks_of(routing.exact), len(routing.pools))
    if not config.has_input:
        findings.append(Finding(FindingKind.NO_FEED))
    if not config.peers and not config.is_for_sites_only:
        severity = Severity.ERROR if config.cells.table else None
        findings.append(Finding(FindingKind.NO_PEER, override=severity))
    return worst_first(findings)
