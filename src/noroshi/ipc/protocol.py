"""Everything that passes between the warning process and its children. Times are Unix seconds.

A child sends a `Request[R]` with `EngineClient.ask`, and `node.engine_server` answers with an R.
The warning process also sends each `Push` to the console, unasked.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, ClassVar, Generic, TypeVar, get_args

from noroshi.broadcast.compose import TownOrder
from noroshi.broadcast.decision import Subject
from noroshi.health import Health
from noroshi.ipc.packed_forecasts import pack_forecasts, unpack_forecasts
from noroshi.journal.entries import DeliveryTotals
from noroshi.journal.events import DrillPlanned, JournalEvent
from noroshi.plain_data import Conversion, JsonObject
from noroshi.reports.model import TsunamiLevel
from noroshi.seismometers.model import Reading, ShakingRecord
from noroshi.sites.drills import TsunamiDrillInForce, VirtualQuake, VirtualTsunami
from noroshi.sites.signals import SiteForecasts
from noroshi.wording.text import CodedText

R = TypeVar("R")


class Request(Generic[R]):
    timeout_s: ClassVar[float] = 5.0

    @classmethod
    def reply_type(cls) -> type[R]:
        reply: type[R] = get_args(vars(cls)["__orig_bases__"][0])[0]
        return reply


@dataclass(frozen=True, slots=True)
class NodeSetup:
    # For `Config.model_validate`. The console answers probes before it has loaded that class.
    config: JsonObject
    lab: bool
    demo: bool
    has_console_sites: bool


@dataclass(frozen=True)
class GetSetup(Request[NodeSetup]):
    """A child's first request. The forecasts of any countdown under way are pushed again."""


@dataclass(frozen=True, slots=True)
class NodeStatus:
    node: str
    version: str
    now: float
    started: float
    lab: bool
    generated_cells: bool
    cells: int
    healthy: bool  # the journal can be written
    ready: bool
    not_ready: tuple[CodedText, ...]  # why a warning issued now would not get through
    clock_offset_s: float | None
    parts: tuple[Health, ...]


@dataclass(frozen=True)
class GetStatus(Request[NodeStatus]):
    pass


@dataclass(frozen=True)
class GetMetrics(Request[str]):
    """In Prometheus's text format."""


@dataclass(frozen=True, slots=True)
class MessageInForce:
    key: str
    subject: Subject
    event: str
    identifier: int
    serial: int
    text: str
    drill: bool
    started: float
    expires: float
    municipalities: tuple[str, ...]  # in which it still stands
    delivery: DeliveryTotals


@dataclass(frozen=True, slots=True)
class InForce:
    tsunami: Mapping[str, TsunamiLevel]  # by region
    failed_cells: int
    messages: tuple[MessageInForce, ...]
    tsunami_drills: tuple[TsunamiDrillInForce, ...] = ()
    unofficial_coasts: tuple[str, ...] = ()  # whose level only a free feed has given

    @property
    def tsunami_drill(self) -> bool:
        return bool(self.tsunami_drills)


@dataclass(frozen=True)
class GetInForce(Request[InForce]):
    pass


@dataclass(frozen=True, slots=True)
class CellStates:
    """A byte for each row of the cell table."""

    # A `CellState` in the message's cells, and 255 elsewhere. None if it is not in force.
    progress: bytes | None
    failed: bytes


@dataclass(frozen=True)
class GetCellStates(Request[CellStates]):
    key: str | None  # a message's


@dataclass(frozen=True)
class TakeOrders(Request[None]):
    """Every unexpired approved order, stopped ones too. Repeating is harmless."""

    orders: Sequence[TownOrder]


@dataclass(frozen=True)
class StopMessage(Request[None]):
    """An operator's stop of any message on this node."""

    key: str


@dataclass(frozen=True)
class RetryMessage(Request[int]):
    """Sends it again to the cells that have not confirmed it. The reply is how many those are."""

    key: str


@dataclass(frozen=True)
class ResetPeer(Request[None]):
    peer: str


@dataclass(frozen=True)
class SetSites(Request[None]):
    """Replaces what was entered in the console. It runs beside the configuration's.

    These are the models' JSON dumps: the node checks them away from the warning's path, and keeps
    them as they are for when the console's store is down.
    """

    timeout_s = 120.0
    sites: Sequence[JsonObject]
    rules: Sequence[JsonObject]
    outputs: Sequence[JsonObject]


@dataclass(frozen=True)
class StartDrill(Request[str]):
    """Runs the quake at its `sites`, or at all. The reply is the drill's event id."""

    quake: VirtualQuake


@dataclass(frozen=True)
class StartTsunamiDrill(Request[str]):
    tsunami: VirtualTsunami


@dataclass(frozen=True)
class RecordDrillPlan(Request[None]):
    """The console works this out once the drill has begun, so that it delays no alarm."""

    event: str
    plan: DrillPlanned


@dataclass(frozen=True)
class StopDrill(Request[None]):
    event: str | None = None  # None for all
    by: str = ""  # an account


@dataclass(frozen=True)
class SendTestSignal(Request[str]):
    """The reply is the signal's id. Its outcome follows as an `OutputAnswered` event."""

    site: str
    output: str


@dataclass(frozen=True, slots=True)
class ShownAlert:
    at: float
    identifier: int
    serial: int
    text: str | None


@dataclass(frozen=True, slots=True)
class ShownPhone:
    """One of the lab's phones, with its latest alerts."""

    name: str
    municipality: str | None
    station: int
    station_id: str  # the same in decimal: a gNB's is too large for JavaScript's numbers
    radio: str  # "LTE", "5G" or "3G"
    station_failed: bool
    alerts: tuple[ShownAlert, ...]


@dataclass(frozen=True, slots=True)
class ShownPhones:
    phones: tuple[ShownPhone, ...]


@dataclass(frozen=True)
class GetLabPhones(Request[ShownPhones]):
    municipalities: Sequence[str] | None = None  # None for the phones that rang last


@dataclass(frozen=True)
class SetLabStation(Request[None]):
    station: int
    failed: bool


@dataclass(frozen=True)
class TakeReadings(Request[None]):
    """From the seismometers' process."""

    readings: Sequence[Reading]
    health: Sequence[Health]


@dataclass(frozen=True)
class TakeRises(Request[None]):
    """From the seismometers' process: the stations whose latest packet raised their intensity."""

    readings: Sequence[Reading]


@dataclass(frozen=True)
class TakeShakingRecord(Request[None]):
    """From the seismometers' process. It is journalled as a `ShakingRecorded` event."""

    record: ShakingRecord


@dataclass(frozen=True, slots=True)
class EventsPush:
    """New events of the journal, in order of id."""

    events: Sequence[
        Annotated[JournalEvent, Conversion(JournalEvent.to_json, JournalEvent.from_json)]
    ]


@dataclass(frozen=True, slots=True)
class ForecastsPush:
    forecasts: Annotated[SiteForecasts, Conversion(pack_forecasts, unpack_forecasts)]


@dataclass(frozen=True, slots=True)
class ReadingsPush:
    readings: Sequence[Reading]


@dataclass(frozen=True, slots=True)
class ReloadedPush:
    """The tables or the configuration have changed: send `GetSetup` again."""


Push = EventsPush | ForecastsPush | ReadingsPush | ReloadedPush


@dataclass(frozen=True, slots=True)
class RequestRefused:
    """Sent in place of a reply. The child raises it as an `InputError`."""

    cause: CodedText
