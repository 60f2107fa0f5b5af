"""One request to a pool, from when it is due until some peer has taken it."""

from dataclasses import dataclass, field

from noroshi.broadcast.message import Message
from noroshi.carriers.addressing import Addresses
from noroshi.carriers.pdus import Request, StopRequest, WriteReplaceRequest
from noroshi.carriers.routing import AreaBatch


@dataclass(eq=False)
class PendingRequest:
    message: Message
    batch: AreaBatch
    stop: bool = False
    station: int | None = None
    addresses: Addresses | None = None  # of a stop under an earlier table; its batch has no rows
    clears: bool = False  # a stop that makes stations take the same message again
    retried: bool = False
    tried: set[str] = field(default_factory=set)
    rounds: int = 0
    peer: str | None = None  # whose answer is awaited
    due: float = 0.0
    encoded: bytes | None = None  # for the first attempt; later ones have fewer repeats left

    @property
    def cells(self) -> int:
        return len(self.addresses or self.batch.rows)

    def pdu(self, now: float) -> Request:
        message, batch = self.message, self.batch
        if self.stop:
            return StopRequest(message.identifier, message.serial, batch.tais, batch.areas)
        return WriteReplaceRequest(
            message.identifier,
            message.serial,
            batch.tais,
            batch.areas,
            message.period_s,
            message.repeats_left(now),
            warning_type=message.warning_type,
            dcs=message.dcs,
            content=message.content,
            want_indication=True,
            station=self.station,
        )
