"""The rows of a cell table or an OpenCelliD export, checked and turned into columns."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from noroshi.cells.inventory import (
    MAX_GNB_BITS,
    MIN_GNB_BITS,
    NCI_BITS,
    NO_EMERGENCY_AREA,
    NR,
    plmn_label,
    plmn_octets,
)
from noroshi.cells.limits import MAX_RADIUS_M
from noroshi.errors import InputError
from noroshi.places.gazetteer import Places
from noroshi.tables.spelling import is_blank, name_key, parse_integer, plain
from noroshi.tables.table import LAT, LON, NAME, Column, Progress, RowBatch, read_table
from noroshi.wording.cells import CellsText
from noroshi.wording.tables import TablesText
from noroshi.wording.text import CodedText, quoted

MCC = Column("mcc", ("国番号", "国コード"))
MNC = Column("mnc", ("net", "事業者コード", "事業者番号"))
TAC = Column(
    "tac", ("tracking_area", "area", "トラッキングエリア", "トラッキングエリアコード"), False
)
ECI = Column("eci", ("cell_id", "cell", "セルID", "セル番号", "セル識別子"), False)
NCI = Column("nci", ("nr_cell_id", "nr_cell_identity", "NRセルID"), False)
GNB_BITS = Column("gnb_bits", ("gnb_id_length", "gnb_id_bits", "gNB ID長"), False)
AMF = Column("amf", ("amf_pool", "amf_set", "AMF名"), False)
RADIUS = Column("radius_m", ("radius", "range", "半径", "半径m", "セル半径", "セル半径m"))
MUNICIPALITY = Column(
    "municipality",
    (
        *("municipalities", "municipality_code", "jis_code", "市区町村コード", "市町村コード"),
        *("自治体コード", "全国地方公共団体コード", "団体コード", "行政区域コード"),
        *("市区町村", "市町村", "自治体", "市区町村名", "市町村名"),
    ),
    False,
)
MME = Column("mme", ("mme_pool", "MME名"), False)
EAI = Column("eai", ("emergency_area", "emergency_area_id", "緊急エリア", "緊急エリアID"), False)
CELL_NAME = Column("name", ("cell_name", "セル名", "局名", "基地局名", *NAME.aliases), False)
LAC, SAC, RNC, RADIO, UPDATED = (
    Column(name, required=False) for name in ("lac", "sac", "rnc", "radio", "updated")
)
_COLUMNS = (
    *(MCC, MNC, TAC, ECI, LAT, LON, RADIUS, MUNICIPALITY, MME, EAI, CELL_NAME),
    *(LAC, SAC, RNC, RADIO, UPDATED, NCI, GNB_BITS, AMF),
)
# The table loads without these, so a misspelt one would go unnoticed.
_EASILY_MISSED = (TAC, ECI, MUNICIPALITY, MME, EAI, CELL_NAME, LAC, SAC, RNC, NCI, GNB_BITS)

_OPENCELLID = (
    "radio,mcc,net,area,cell,unit,lon,lat,range,samples,changeable,created,updated,averageSignal"
)
_RADIOS = frozenset({"LTE", "UMTS", "GSM", "NR", "CDMA", "NBIOT"})
# Japan's two codes, the test network's, and that of private networks.
_HOME_MCCS = ("440", "441", "001", "999")
# OpenCelliD's range is an estimate: nothing from one sample, absurd from a misplaced one.
_UNKNOWN_RANGE_M = 1_000
_LONGEST_RANGE_M = 100_000

ROW = np.dtype(
    [
        ("line", np.int32),
        ("identity", np.uint64),
        ("umts", np.bool_),
        ("gnb_bits", np.uint8),
        ("tai", np.uint64),
        ("eai", np.int32),
        ("lat", np.float32),
        ("lon", np.float32),
        ("radius_m", np.float32),
        ("pool", np.int32),
        ("footprint", np.int32),
        ("updated", np.float64),
    ]
)
Records = NDArray[np.void]
Mask = NDArray[np.bool_]


@dataclass
class Tally:
    """Rows that the operator must be told about: how many, and where the first few are."""

    count: int = 0
    lines: list[int] = field(default_factory=list)

    def add(self, lines: NDArray[np.int32]) -> "Tally":
        self.count += len(lines)
        self.lines += lines[: 5 - len(self.lines)].tolist()
        return self

    def note(self, what: CodedText) -> CodedText:
        count, lines = self.count, tuple(self.lines)
        if count > len(lines):
            return CellsText.MANY_ROWS(count=count, lines=lines, note=what)
        return CellsText.ROWS(count=count, lines=lines, note=what)


@dataclass
class CellRows:
    """One record a row, in the file's order. A cell may still be on several."""

    source: str
    records: Records
    pools: list[str]  # the first is ""
    footprints: list[tuple[str, ...]]  # the first is (), for rows that name no municipality
    names: list[str]  # by record; empty if the table has no such column
    crowdsourced: bool
    notes: list[CodedText]


class _Distinct:
    """A column with few different texts, each of which is read once into a number."""

    def __init__(self, read: Callable[[str], int]) -> None:
        self._read = read
        self._known: dict[str, int] = {}

    def __call__(self, batch: RowBatch, column: Column) -> NDArray[np.int64]:
        texts = batch.texts(column)
        faults = {}
        for text in dict.fromkeys(texts):
            if text not in self._known:
                try:
                    self._known[text] = self._read(text)
                except ValueError as error:
                    faults[text] = quoted(error)
        if faults:
            for index, text in enumerate(texts):
                if text in faults:
                    batch.refuse(index, faults[text], column)
        known = self._known.get
        return np.array([known(text, 0) for text in texts], np.int64)


def _mnc(text: str) -> int:
    """Above 999 if written with three digits: 010 and 10 are different networks."""
    value = parse_integer(text, 0, 999)
    return value + 1000 * (value > 99 or bool(re.fullmatch("[0-9]{3}", plain(text))))


def _plmn(mcc_and_mnc: int) -> int:
    mcc, mnc = divmod(mcc_and_mnc, 10_000)
    return plmn_octets(f"{mcc:03}", f"{mnc - 1000:03}" if mnc >= 1000 else f"{mnc:02}")


def _unix_time(text: str) -> int:
    """It only ranks a cell's repeats, so a time in another form is no reason to lose the row."""
    return int(text) if text.isdecimal() and len(text) <= 12 else 0


def _opencellid_headings(fields: list[str]) -> list[str] | None:
    if len(fields) >= 9 and plain(fields[0]).upper() in _RADIOS and plain(fields[1]).isdigit():
        return _OPENCELLID.split(",")
    return None


class _Reader:
    """Reads one cell table, a batch of rows at a time."""

    def __init__(
        self,
        data: bytes,
        source: str,
        places: Places,
        progress: Progress | None,
        gnb_bits: int | None,
    ) -> None:
        self._places = places
        self._gnb_bits = gnb_bits or 0
        self._table = table = read_table(
            data, _COLUMNS, name=source, progress=progress, headerless=_opencellid_headings
        )
        has_lte, self._has_umts = (
            table.has(TAC) and table.has(ECI),
            table.has(LAC) and table.has(SAC),
        )
        if not (has_lte or self._has_umts or (table.has(TAC) and table.has(NCI))):
            needed = (TAC, NCI if table.has(NCI) else ECI)
            missing = ", ".join(column.name for column in needed if not table.has(column))
            cause = CellsText.NO_SUCH_COLUMN(missing=missing)
            raise InputError(cause, source=source)
        self._crowdsourced = has_lte and table.has(RADIO) and name_key(table.heading(ECI)) == "cell"
        self._pools = {"": 0}
        self._typed: dict[tuple[str, ...], int] = {(): 0}
        self._names: list[str] = []
        self._tallies: dict[CodedText, Tally] = {}
        self._mccs = _Distinct(lambda text: parse_integer(text, 0, 999))
        self._mncs = _Distinct(_mnc)
        self._pool_ids = _Distinct(self._pool)
        self._typed_ids = _Distinct(self._municipalities)
        self._is_lte = _Distinct(lambda text: plain(text).upper() == "LTE")
        self._is_nr = _Distinct(lambda text: plain(text).upper() == "NR")

    def _pool(self, text: str) -> int:
        return self._pools.setdefault("" if is_blank(text) else plain(text), len(self._pools))

    def _municipalities(self, text: str) -> int:
        codes = () if is_blank(text) else tuple(re.findall(r"[^\s,;、・/|]+", plain(text)))
        for code in codes:
            self._places.resolve(code)
        return self._typed.setdefault(codes, len(self._typed))

    def _footprints(self) -> list[tuple[str, ...]]:
        """Where a table's codes carry check digits, one that could be read either way does too."""
        typed = {code for codes in self._typed for code in codes}
        forms = {tuple(self._places.readings(code)) for code in typed}
        prefer = "check digit" if ("check digit",) in forms and ("jis",) not in forms else "jis"
        meant = {code: self._places.resolve(code, prefer=prefer) for code in typed}
        return [
            tuple(sorted({town for code in codes for town in meant[code]})) for codes in self._typed
        ]

    def _tally(self, what: CodedText, lines: NDArray[np.int32]) -> None:
        if len(lines):
            self._tallies.setdefault(what, Tally()).add(lines)

    def _by_radio(
        self, batch: RowBatch, column: Column, nr: Mask, most: int, most_nr: int
    ) -> NDArray[np.int64]:
        """A column whose values may be larger in an NR cell's row; -1 where it is empty."""
        values = batch.integers(column, 0, most_nr if nr.any() else most, default=-1)
        for index in np.flatnonzero(~nr & (values > most)).tolist():
            try:
                batch.row(index).integer(column, 0, most)
            except InputError as error:
                batch.errors.setdefault(index, error)
        return values

    def _cells(self, batch: RowBatch) -> tuple[Mask, NDArray[np.int64]]:
        """Which rows are NR, and each row's `nci` or `eci`."""
        if self._crowdsourced:
            nr = self._is_nr(batch, RADIO) == 1
            return nr, self._by_radio(batch, ECI, nr, 2**28 - 1, 2**NCI_BITS - 1)
        eci = batch.integers(ECI, 0, 2**28 - 1, default=-1)
        if not self._table.has(NCI):
            return np.zeros(len(batch), np.bool_), eci
        nci = batch.integers(NCI, 0, 2**NCI_BITS - 1, default=-1)
        for index in np.flatnonzero((nci >= 0) & (eci >= 0)).tolist():
            batch.refuse(index, CellsText.ECI_AND_NCI())
        return nci >= 0, np.maximum(nci, eci)

    def _identify(self, batch: RowBatch, records: Records) -> None:
        pairs = self._mccs(batch, MCC) * 10_000 + self._mncs(batch, MNC)
        distinct, which = np.unique(pairs, return_inverse=True)
        plmn = np.array([_plmn(pair) for pair in distinct.tolist()])[which]
        nr, cell = self._cells(batch)
        area = self._by_radio(batch, TAC, nr, 0xFFFF, 0xFFFFFF)
        pool = self._pool_ids(batch, MME)
        if nr.any():
            amf = self._pool_ids(batch, AMF)
            pool = np.where(nr & (amf > 0), amf, pool)
            bits = batch.integers(GNB_BITS, MIN_GNB_BITS, MAX_GNB_BITS, default=self._gnb_bits)
            for index in np.flatnonzero(nr & (bits == 0)).tolist():
                batch.refuse(index, CellsText.NO_GNB_BITS())
            records["gnb_bits"] = bits * nr
        umts = np.zeros(len(batch), np.bool_)
        if self._has_umts:
            sac = batch.integers(SAC, 0, 0xFFFF, default=-1)
            umts = (sac >= 0) | (not (self._table.has(ECI) or self._table.has(NCI)))
            for index in np.flatnonzero(umts & (cell >= 0)).tolist():
                batch.refuse(index, CellsText.ECI_AND_SAC())
            cell = np.where(umts, sac, cell)
            area = np.where(umts, batch.integers(LAC, 0, 0xFFFF, default=-1), area)
            pool = np.where(umts, self._pool_ids(batch, RNC), pool)
        identity = ECI if self._table.has(ECI) else NCI
        for values, columns in ((cell, (identity, SAC)), (area, (TAC, LAC))):
            for index in np.flatnonzero(values < 0).tolist():
                batch.refuse(index, TablesText.EMPTY(), columns[int(umts[index])])
        network = np.where(nr, NR | plmn << NCI_BITS, plmn << 28)
        records["identity"] = np.where(umts, plmn << 32 | area << 16, network) | cell
        records["tai"] = np.where(nr, NR | plmn << 24, plmn << 16) | area
        records["umts"] = umts
        records["pool"] = pool

    def _records(self, batch: RowBatch) -> Records:
        records = np.zeros(len(batch), ROW)
        records["line"] = batch.lines
        self._identify(batch, records)
        records["lat"], records["lon"] = batch.positions()
        records["eai"] = batch.integers(EAI, 0, 2**24 - 1, default=NO_EMERGENCY_AREA)
        records["footprint"] = self._typed_ids(batch, MUNICIPALITY)
        if self._crowdsourced:
            records["radius_m"] = batch.numbers(RADIUS, -1, 1e9, default=0)
            records["updated"] = [_unix_time(text) for text in batch.texts(UPDATED)]
            return records
        radius_m = batch.numbers(RADIUS, 0, MAX_RADIUS_M, default=-1)
        for index in np.flatnonzero((radius_m < 0) & (records["footprint"] == 0)).tolist():
            batch.refuse(index, CellsText.NO_RADIUS(), RADIUS)
        records["radius_m"] = np.maximum(radius_m, 0)
        return records

    def _usable(self, batch: RowBatch, records: Records) -> Mask:
        """Nobody can mend a public export, so its bad rows are counted and the rest load."""
        lines = records["line"]
        keep = self._is_lte(batch, RADIO) == 1
        nr = self._is_nr(batch, RADIO) == 1
        self._tally(CellsText.NOT_LTE(), lines[~keep & ~nr])
        self._tally(CellsText.NR_PASSED_OVER(), lines[nr & (records["gnb_bits"] == 0)])
        keep |= records["gnb_bits"] > 0
        for index, error in batch.errors.items():
            if keep[index]:
                keep[index] = False
                column = quoted(error.place).values.get("column")
                what = CellsText.BAD_VALUE(column=column) if column else CellsText.BAD_POSITION()
                self._tally(what, lines[[index]])
        batch.errors.clear()
        plmn = np.where(nr, records["tai"] >> 24 & 0xFFFFFF, records["tai"] >> 16)
        home = [each for each in np.unique(plmn[keep]) if plmn_label(int(each))[:3] in _HOME_MCCS]
        abroad = keep & ~np.isin(plmn, np.array(home, np.uint64))
        self._tally(CellsText.ABROAD(), lines[abroad])
        keep &= ~abroad
        radius_m = records["radius_m"]
        for odd, what, value in (
            (radius_m <= 0, CellsText.NO_RANGE(), _UNKNOWN_RANGE_M),
            (radius_m > _LONGEST_RANGE_M, CellsText.RANGE_TOO_LONG(), _LONGEST_RANGE_M),
        ):
            self._tally(CellsText.RANGE_ASSUMED(cause=what, metres=value), lines[keep & odd])
            radius_m[odd] = value
        return np.asarray(keep)

    def read(self) -> CellRows:
        parts = [np.zeros(0, ROW)]
        for batch in self._table.batches():
            records = self._records(batch)
            keep = self._usable(batch, records) if self._crowdsourced else np.ones(len(batch), bool)
            parts.append(records[keep])
            if self._table.has(CELL_NAME):
                self._names += map(str.strip, compress(batch.texts(CELL_NAME), keep.tolist()))
        return CellRows(
            self._table.source,
            np.concatenate(parts),
            list(self._pools),
            self._footprints(),
            self._names,
            self._crowdsourced,
            [
                *(finding.coded for finding in self._table.misspelt(_EASILY_MISSED)),
                *(tally.note(what) for what, tally in self._tallies.items()),
            ],
        )


def read_cell_rows(
    data: bytes,
    source: str,
    places: Places,
    progress: Progress | None = None,
    gnb_bits: int | None = None,
) -> CellRows:
    return _Reader(data, source, places, progress, gnb_bits).read()
