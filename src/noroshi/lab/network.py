"""A mobile network without sockets or clocks: MMEs, AMFs, RNCs, base stations and handsets.

A pool's peer reaches the cells that name it, and those that name no pool at all.
"""

import math
from collections.abc import Callable, Container
from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np

from noroshi.carriers import sbcap
from noroshi.carriers.addressing import five_g_pool, members_of
from noroshi.carriers.codecs.envelope import unseal
from noroshi.carriers.settings import RADIOS, PeerKind
from noroshi.cells.inventory import CellInventory, Rows
from noroshi.errors import InputError
from noroshi.lab.limits import MAX_CATCH_UP_S
from noroshi.lab.mobile.behaviour import MmeBehaviour
from noroshi.lab.mobile.handset import LabPhone, PhoneAlert, home_identifiers
from noroshi.lab.mobile.mme import Mme
from noroshi.lab.mobile.rnc import Rnc
from noroshi.lab.mobile.station import BaseStations, Transmission
from noroshi.wording.lab_network import LabNetworkText

# Requests can come by the thousand, and repetitions are not played anew for each.
_PLAY_EVERY_S = 0.05


class NetworkNotice(NamedTuple):
    """A failure or restart indication, which a pool's peers send unasked."""

    pool: str
    kind: PeerKind
    data: bytes
    station: int


class LabNetwork:
    """The emulated network of one cell table, driven by the caller's messages and clock."""

    def __init__(self, inventory: CellInventory, behaviour: MmeBehaviour | None = None) -> None:
        self.inventory = inventory
        self.behaviour = behaviour or MmeBehaviour()
        self.behaviours: dict[str, MmeBehaviour] = {}  # of single MMEs, by name
        self.now = self._played = 0.0
        self.handsets: list[LabPhone] = []
        self.on_alert: Callable[[LabPhone, PhoneAlert], None] | None = None
        self.on_notice: Callable[[NetworkNotice], None] | None = None
        self._stations = BaseStations(inventory, self._page)
        self._peers: dict[tuple[str, PeerKind, str], Mme | Rnc] = {}
        self._has_umts = bool(inventory.umts.any())

    def pools(self) -> list[tuple[str, PeerKind]]:
        """The peers that the cell table calls for."""
        inventory = self.inventory
        kinds: tuple[PeerKind, ...] = ("mme", "rnc", "amf")
        used = np.bincount(inventory.pool * 3 + inventory.umts + 2 * inventory.nr)
        return [(inventory.pools[n // 3], kinds[n % 3]) for n in np.flatnonzero(used).tolist()]

    def receive(
        self,
        pool: str,
        data: bytes,
        now: float,
        *,
        kind: PeerKind | None = None,
        refuse: int | None = None,
        indications: bool = True,
        peer: str | None = None,
        later: Callable[[float, bytes], None] | None = None,
    ) -> list[bytes]:
        """Hand one message to a pool's MME or RNC, and get its answer and indications.

        Without `kind`, the message's own protocol chooses. With `refuse`, the peer does nothing
        and answers with that cause. `peer` names one of the pool's MMEs. `later` is given each
        delayed indication and its time; without it they are returned at once.
        """
        if not self._played <= now < self._played + _PLAY_EVERY_S:
            self.advance(now)
        self.now, name = now, pool if peer is None else peer
        served = self._peer(pool, kind or self._kind_for(data), name)
        if isinstance(served, Rnc):
            return served.receive(data, now, refuse)
        behaviour = self.behaviour_of(name)
        if not indications:
            behaviour = replace(behaviour, indications="absent")
        answers = served.receive(data, now, behaviour, refuse)
        if not (later and answers.delay_s):
            return answers.at_once + answers.indications
        for indication in answers.indications:
            later(now + answers.delay_s, indication)
        return answers.at_once

    def behaviour_of(self, peer: str) -> MmeBehaviour:
        return self.behaviours.get(peer, self.behaviour)

    def reports(self, notice: NetworkNotice, peer: str, pool: str, kind: PeerKind) -> bool:
        """Whether this peer passes the notice on."""
        own = kind == notice.kind and (
            notice.pool in (pool, "") or five_g_pool(notice.pool) == pool
        )
        return own and self.behaviour_of(peer).reaches(notice.station)

    def advance(self, now: float) -> None:
        """Play the repetitions up to `now`. A clock that goes back plays none."""
        earliest = max(self._played, now - MAX_CATCH_UP_S)
        self.now = self._played = now
        if earliest >= now:
            return
        due = []
        for index in np.flatnonzero(self._stations.busy(self._handset_rows(), earliest)).tolist():
            handset = self.handsets[index]
            if transmission := self._stations.on_air(handset.row, earliest):
                due += self._repeat(handset, transmission, earliest, now)
        for handset, alert in sorted(due, key=lambda ring: ring[1].time):
            self._announce(handset, alert)

    def on_air(self, row: int) -> Transmission | None:
        return self._stations.on_air(row, self.now)

    def rows_on_air(self) -> Rows:
        return np.flatnonzero(self._stations.busy(np.arange(len(self.inventory)), self.now))

    def failed_rows(self) -> Rows:
        return np.flatnonzero(self._stations.failed)

    def station_of(self, row: int) -> int:
        """Its eNB or gNB; a service area is its own station."""
        return int(self._stations.ids(np.array([row]))[0])

    def fail_station(self, station: int, *, report: bool = True) -> list[NetworkNotice]:
        """Take a station off the air. One that loses power or backhaul cannot report it."""
        rows = self._stations.rows_of(station)
        self._stations.forget_everything(rows)
        self._stations.failed[rows] = True
        return self._notify(station, rows, failed=True) if report else []

    def restart_station(self, station: int) -> list[NetworkNotice]:
        """Bring a station back, with nothing on the air."""
        rows = self._stations.rows_of(station)
        self._stations.forget_everything(rows)
        self._stations.failed[rows] = False
        return self._notify(station, rows, failed=False)

    def add_handset(
        self,
        row: int,
        name: str | None = None,
        *,
        identifiers: Container[int] | None = None,
        municipality: str | None = None,
    ) -> LabPhone:
        """Camp a handset on a cell. By default it displays what that operator's handsets do."""
        inventory = self.inventory
        if not 0 <= row < len(inventory):
            raise InputError(LabNetworkText.NO_SUCH_ROW(row=row))
        if identifiers is None:
            plmn = int(inventory.plmn[row])
            identifiers = home_identifiers(plmn)
        handset = LabPhone(int(row), name or inventory.label(row), identifiers, municipality)
        self.handsets.append(handset)
        return handset

    def add_handsets_per_municipality(
        self, *, identifiers: Container[int] | None = None
    ) -> list[LabPhone]:
        """One in each, named by its code, on the cell that it shares with the fewest others."""
        footprints = self.inventory.footprints
        first = np.full(len(footprints), len(self.inventory))
        np.minimum.at(first, self.inventory.footprint, np.arange(len(self.inventory)))
        # Where there is 5G, every second phone is on it.
        nr = np.flatnonzero(self.inventory.nr & (self.inventory.footprint % 2 == 1))
        first[self.inventory.footprint[nr]] = nr
        used = np.flatnonzero(first < len(self.inventory)).tolist()
        homes: dict[str, int] = {}
        for index in sorted(used, key=lambda index: len(footprints[index])):
            for code in footprints[index]:
                homes.setdefault(code, int(first[index]))
        return [
            self.add_handset(row, code, identifiers=identifiers, municipality=code)
            for code, row in sorted(homes.items())
        ]

    def _kind_for(self, data: bytes) -> PeerKind:
        # Only SBc-AP has an element 5, its message identifier, in a request.
        try:
            umts = self._has_umts and sbcap.Ie.MESSAGE_IDENTIFIER not in unseal(data).elements
        except InputError:
            umts = bool(self.inventory.umts.all())
        return "rnc" if umts else "mme"

    def _peer(self, pool: str, kind: PeerKind, peer: str) -> Mme | Rnc:
        if (key := (pool, kind, peer)) not in self._peers:
            stations = self._stations
            rows = np.flatnonzero(members_of(self.inventory, pool, RADIOS[kind].cell))
            self._peers[key] = Rnc(stations, rows) if kind == "rnc" else Mme(stations, rows, kind)
        return self._peers[key]

    def _notify(self, station: int, rows: Rows, *, failed: bool) -> list[NetworkNotice]:
        kinds: tuple[PeerKind, ...] = ("rnc",) if self.inventory.umts[rows[0]] else ("mme",)
        if self.inventory.nr[rows[0]]:
            kinds = ("amf", "pws-iwf")
        notices = []
        for index, kind in product(np.unique(self.inventory.pool[rows]).tolist(), kinds):
            pool = self.inventory.pools[index]
            peer, own = self._peer(pool, kind, pool), rows[self.inventory.pool[rows] == index]
            data = (peer.failure if failed else peer.restart)(own, station)
            notices.append(NetworkNotice(pool, kind, data, station))
            if self.on_notice:
                self.on_notice(notices[-1])
        return notices

    def _handset_rows(self) -> Rows:
        return np.array([handset.row for handset in self.handsets], dtype=np.intp)

    def _page(self, rows: Rows, transmission: Transmission) -> None:
        paged = np.zeros(len(self.inventory), dtype=np.bool_)
        paged[rows] = True
        for index in np.flatnonzero(paged[self._handset_rows()]).tolist():
            handset = self.handsets[index]
            for alert in handset.hear(transmission.sibs, transmission.since):
                self._announce(handset, alert)

    def _repeat(
        self, handset: LabPhone, transmission: Transmission, earliest: float, now: float
    ) -> list[tuple[LabPhone, PhoneAlert]]:
        """Play one handset the repetitions in (earliest, now] that could tell it something."""
        rings: list[tuple[LabPhone, PhoneAlert]] = []
        earliest = math.nextafter(earliest, math.inf)
        while (at := transmission.next_repetition(earliest)) <= now and at < transmission.until:
            rings += [(handset, alert) for alert in handset.hear(transmission.sibs, at)]
            forgets = handset.forgets_at(transmission.identifier, transmission.serial)
            if forgets is None:
                break
            earliest = max(forgets, at + 1)
        return rings

    def _announce(self, handset: LabPhone, alert: PhoneAlert) -> None:
        if self.on_alert:
            self.on_alert(handset, alert)
