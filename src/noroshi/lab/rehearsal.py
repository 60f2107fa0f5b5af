"""The real engine, wired straight into the lab on a clock that the caller moves.

`replay` and the demo run on this: the same decisions and bytes as a live node, and no socket.
"""

import heapq
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self

from noroshi.carriers.pcap import PcapWriter, Protocol
from noroshi.carriers.settings import PeerKind, PeerSettings
from noroshi.cells.inventory import CellInventory
from noroshi.config.model import Config
from noroshi.engine.engine import Engine, Receipt
from noroshi.engine.site_setup import prepare_sites
from noroshi.engine.startup import claim
from noroshi.engine.tables import Tables
from noroshi.feeds.telegram import Telegram
from noroshi.journal.events import JournalEvent
from noroshi.journal.writer import Journal
from noroshi.lab.mobile.handset import LabPhone, PhoneAlert
from noroshi.lab.network import LabNetwork, NetworkNotice
from noroshi.sites.alarms.step import AlarmStep
from noroshi.sites.signals import Signal

# A file this much older than the last starts another sequence, and is not a late telegram.
_LATE_S = 600.0
# Time enough for any countdown to end.
_RUN_OUT_S = 600.0
# How long closing waits for the journal, which can lag far behind on a slow disk.
_CLOSING_S = 60.0
_PROTOCOLS: dict[PeerKind, Protocol] = {
    "mme": "sbcap",
    "pws-iwf": "sbcap",
    "rnc": "sabp",
    "amf": "namf",
}
_LIMITS = ("max_cells_per_request", "max_request_octets", "name_tracking_areas")


def lab_peers(config: Config, inventory: CellInventory) -> list[PeerSettings]:
    """A peer for each pool of the table, with the limits that `serve` would keep to there."""
    peers: list[PeerSettings] = []
    for pool, kind in LabNetwork(inventory).pools():
        if kind == "amf" and any(
            p.kind == "pws-iwf" and pool in (p.pool, "") for p in config.peers
        ):
            kind = "pws-iwf"
        own = [peer for peer in config.peers if (peer.pool, peer.kind) == (pool, kind)]
        limits = {key: min(getattr(peer, key) for peer in own) for key in _LIMITS if own}
        taken = any(peer.pool == pool for peer in peers)
        peers.append(
            PeerSettings(
                name=f"{kind} {pool}" if taken or not pool else pool,
                kind=kind,
                address="127.0.0.1:1",  # never dialled
                transport="tcp",
                pool=f"{kind} {pool}" if taken and kind == "rnc" else pool,
                **limits,
            )
        )
    return peers


@dataclass
class LabObservations:
    """What the lab and the sites did since the caller last asked."""

    rings: list[tuple[LabPhone, PhoneAlert]] = field(default_factory=list)
    signals: list[Signal] = field(default_factory=list)
    events: list[JournalEvent] = field(default_factory=list)


class Rehearsal:
    """An engine and a lab network, joined in memory."""

    def __init__(
        self,
        config: Config,
        tables: Tables,
        folder: Path,
        pcap: PcapWriter | None = None,
        *,
        now: float = 0.0,
        network: LabNetwork | None = None,
        live: bool = False,
    ) -> None:
        """Another rehearsal's `network` makes it a second node there. `live` applies age limits."""
        self.now = now
        self.tables = tables
        self._new = LabObservations()
        self.network = network or LabNetwork(tables.routing.exact)
        if not network:
            self.network.add_handsets_per_municipality()
        self.network.on_alert = lambda handset, alert: self._new.rings.append((handset, alert))
        self.network.on_notice = self._on_notice
        self._pcap = pcap
        self._outbox: deque[tuple[str, bytes]] = deque()
        self._delayed: list[tuple[float, str, bytes]] = []  # indications, as a heap
        setup = prepare_sites(config, tables)
        self.site_plan, self.site_mistakes = setup.plan, setup.mistakes
        self._journal = journal = Journal(folder)
        self.engine = Engine(
            config,
            tables,
            journal,
            lambda: self.now,
            self._transmit,
            lambda peer, reason: None,  # lab peers here always answer
            self._on_alarm_step,
            live=live,
        )
        self.engine.subscribe(lambda events: self._new.events.extend(events))
        claim(journal, remembered := journal.start(self.now), lab=True)
        self.engine.recover(remembered, setup.plan)
        self.engine.assume_links_up(tables.routing.peers)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.engine.close()
        self._journal.close(_CLOSING_S)

    def receive(self, body: bytes, feed: str = "replay") -> Receipt:
        receipt = self.engine.receive(Telegram(body, feed, False, self.now, None))
        self.run_deferred()
        return receipt

    def move_to(self, moment: float) -> None:
        """Play every timer up to `moment`. A late telegram does not move time back."""
        if moment < self.now - _LATE_S:
            ends = [message.expires for message in self.engine.messages.values()]
            self.move_to(max([self.now + _RUN_OUT_S, *ends]))
            self.engine.rewind_broadcasts(moment)
            self.now = moment
        while (deadline := self.next_deadline()) is not None and deadline <= moment:
            self.now = max(self.now, deadline)
            self.run_deferred()
        self.now = max(self.now, moment)
        self.network.advance(self.now)

    def next_deadline(self) -> float | None:
        moments = self.engine.next_deadline(), self._delayed[0][0] if self._delayed else None
        return min((at for at in moments if at is not None), default=None)

    def finish_countdowns(self) -> LabObservations:
        """Let the sites' timers run out, leaving the air as the last telegram left it."""
        for step in self.engine.run_out_countdowns(self.now + _RUN_OUT_S):
            self._on_alarm_step(step)
        return self.take_observations()

    def take_observations(self) -> LabObservations:
        seen, self._new = self._new, LabObservations()
        return seen

    def run_deferred(self) -> None:
        while self._delayed and self._delayed[0][0] <= self.now:
            self.engine.on_data(*heapq.heappop(self._delayed)[1:])
        self.engine.run_deferred()
        while self._outbox:
            while self._outbox:
                name, data = self._outbox.popleft()
                peer = self.tables.routing.peers[name]
                self._answer(peer, self.exchange(peer, data))
            self.engine.run_deferred()

    def exchange(self, peer: PeerSettings, data: bytes, refuse: int | None = None) -> list[bytes]:
        """Hand a request to its lab peer, and take the answers."""
        if self._pcap:
            protocol = _PROTOCOLS[peer.kind]
            self._pcap.write(peer.name, data, at=self.now, outgoing=True, protocol=protocol)

        def later(at: float, indication: bytes) -> None:
            heapq.heappush(self._delayed, (at, peer.name, indication))

        answers = self.network.receive(
            peer.pool, data, self.now, kind=peer.kind, refuse=refuse, peer=peer.name, later=later
        )
        if self._pcap and peer.kind == "amf" and answers:  # HTTP/2 must have its streams ended
            self._pcap.write(peer.name, answers[0], at=self.now, outgoing=False, protocol="namf")
        return answers

    def _transmit(self, peer: str, data: bytes) -> bool:
        self._outbox.append((peer, data))
        return True

    def _answer(self, peer: PeerSettings, answers: Sequence[bytes]) -> None:
        for data in answers:
            self.engine.on_data(peer.name, data)

    def _on_notice(self, notice: NetworkNotice) -> None:
        for peer in self.tables.routing.peers.values():
            if self.network.reports(notice, peer.name, peer.pool, peer.kind):
                self._answer(peer, [notice.data])

    def _on_alarm_step(self, step: AlarmStep) -> None:
        self._new.signals += step.signals
