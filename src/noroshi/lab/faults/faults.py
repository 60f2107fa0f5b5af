"""The kinds of fault, and what each is allowed to cost."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

from noroshi.lab.faults.world import DEVICES, FEEDS, NODES, PEERS, SILENCE_S, STATIONS, ReloadChange


class FaultKind(StrEnum):
    NODE_KILL = "node-kill"  # in simulation, at the `value`th next write to a socket or the disk
    NODE_RESTART = "node-restart"
    NODE_FREEZE = "node-freeze"
    POWER_CUT = "power-cut"
    DISK_DAMAGE = "disk-damage"
    RESTORE = "restore"
    CONSOLE_KILL = "console-kill"
    DISK_FULL = "disk-full"
    DISK_STALL = "disk-stall"
    CLOCK_STEP = "clock-step"
    LINE_CUT = "line-cut"
    LINE_SILENT = "line-silent"
    DMDATA_CUT = "dmdata-cut"
    DMDATA_SILENT = "dmdata-silent"
    LINK_CUT = "link-cut"
    LINK_SILENT = "link-silent"
    LINK_SLOW = "link-slow"
    LINK_HALF_OPEN = "link-half-open"
    ISOLATION = "isolation"  # both feeds and the partner fall silent
    TELEGRAM_LOSS = "telegram-loss"
    TELEGRAM_REORDERING = "telegram-reordering"
    TELEGRAM_REPEAT = "telegram-repeat"
    TELEGRAM_MISDATING = "telegram-misdating"
    MME_REFUSE = "mme-refuse"
    MME_HANG = "mme-hang"
    MME_RESTART = "mme-restart"
    POOL_REFUSE = "pool-refuse"
    MME_BEHAVIOUR = "mme-behaviour"
    STATION_FAILURE = "station-failure"  # reported if `value` is odd
    DEVICE_HANG = "device-hang"
    DEVICE_REFUSE = "device-refuse"
    DEVICE_RESTART = "device-restart"
    RELOAD = "reload"
    POSTGRES_STOP = "postgres-stop"
    POSTGRES_FREEZE = "postgres-freeze"


class FaultProfile(NamedTuple):
    part: str  # a part has one fault at a time
    targets: Sequence[str]
    weight: float  # how often it is drawn, against the others
    recovery_s: float  # after its end, for which nothing is expected of the part
    values: Sequence[int] = (0,)
    simulated: bool = True
    real: bool = True


NODES_FEEDS = [f"{node}:{feed}" for node in NODES for feed in FEEDS]
_TELEGRAM_WAYS = [*NODES_FEEDS, ""]  # the last is every way at once
_LINKS = [f"{node}:{far}" for node in NODES for far in (*FEEDS, *PEERS, *DEVICES)] + ["a:b"]
_CLOCK_STEPS_S = (-86_400, -3600, -400, -60, -5, -2, 2, 5, 60, 400, 3600, 86_400)
BEHAVIOURS = ("absent", "padded", "no-empty-lists", "late", "busy", "held", "error", "silence")

_K = FaultKind
PROFILES = {
    _K.NODE_KILL: FaultProfile("process", NODES, 1.2, 2, range(12)),
    _K.NODE_RESTART: FaultProfile("process", NODES, 0.3, 2),
    _K.NODE_FREEZE: FaultProfile("process", NODES, 0.6, 2),
    _K.POWER_CUT: FaultProfile("process", NODES, 0.4, 2, range(12), real=False),
    _K.DISK_DAMAGE: FaultProfile("process", NODES, 0.15, 2, range(10_000), real=False),
    _K.RESTORE: FaultProfile("process", NODES, 0.15, 2, real=False),
    _K.CONSOLE_KILL: FaultProfile("console", NODES, 1, 20, simulated=False),
    _K.DISK_FULL: FaultProfile("disk", NODES, 1.5, 1),
    _K.DISK_STALL: FaultProfile("disk", NODES, 1.5, 1),
    _K.CLOCK_STEP: FaultProfile("clock", NODES, 2, 2, _CLOCK_STEPS_S),
    _K.LINE_CUT: FaultProfile("line", NODES, 2, 1),
    _K.LINE_SILENT: FaultProfile("line", NODES, 2, 1),
    _K.DMDATA_CUT: FaultProfile("dmdata", NODES, 1, 12),
    _K.DMDATA_SILENT: FaultProfile("dmdata", NODES, 1, 12),
    _K.LINK_CUT: FaultProfile("link", _LINKS, 8, 6, real=False),
    _K.LINK_SILENT: FaultProfile("link", _LINKS, 8, 6, real=False),
    _K.LINK_SLOW: FaultProfile("link", _LINKS, 8, 6, (20, 200, 600, 1500), real=False),
    _K.LINK_HALF_OPEN: FaultProfile("link", _LINKS, 4, SILENCE_S + 3, real=False),
    _K.ISOLATION: FaultProfile("isolation", NODES, 0.2, 12, real=False),
    _K.TELEGRAM_LOSS: FaultProfile("telegrams", _TELEGRAM_WAYS, 8, 0),
    _K.TELEGRAM_REORDERING: FaultProfile("telegrams", _TELEGRAM_WAYS, 6, 0),
    _K.TELEGRAM_REPEAT: FaultProfile("repeat", NODES_FEEDS, 10, 0, range(8)),
    _K.TELEGRAM_MISDATING: FaultProfile("dating", [""], 0.5, 0, (400, 3600, 86_400)),
    _K.MME_REFUSE: FaultProfile("peer", PEERS, 2, 9),
    _K.MME_HANG: FaultProfile("peer", PEERS, 2, 9),
    _K.MME_RESTART: FaultProfile("peer", PEERS, 2, 6),
    _K.POOL_REFUSE: FaultProfile("pool", [""], 0.4, 9),
    _K.MME_BEHAVIOUR: FaultProfile("behaviour", PEERS, 6, 0, range(len(BEHAVIOURS))),
    _K.STATION_FAILURE: FaultProfile("station", STATIONS, 12, 1, (0, 1)),
    _K.DEVICE_HANG: FaultProfile("device", DEVICES, 2, 6),
    _K.DEVICE_REFUSE: FaultProfile("device", ("board", *DEVICES[2:]), 2, 6),
    _K.DEVICE_RESTART: FaultProfile("device", DEVICES, 2, 6),
    _K.RELOAD: FaultProfile("reload", list(ReloadChange), 1, 0),
    _K.POSTGRES_STOP: FaultProfile("postgres", [""], 0.5, 10, simulated=False),
    _K.POSTGRES_FREEZE: FaultProfile("postgres", [""], 0.5, 10, simulated=False),
}
LOSES_JOURNAL = (_K.RESTORE, _K.DISK_DAMAGE)


@dataclass(frozen=True, slots=True)
class Fault:
    at: float
    kind: FaultKind
    target: str
    lasts_s: float
    value: int = 0

    @property
    def part(self) -> tuple[str, str]:
        return PROFILES[self.kind].part, self.target

    @property
    def end(self) -> float:
        return self.at + self.lasts_s

    def __str__(self) -> str:
        return f"{self.at:8.3f} {self.kind} {self.target or '-'} {self.lasts_s:g} {self.value}"
