"""The ways in which an emulated MME can be awkward, each of them allowed or seen in a real one."""

from dataclasses import dataclass
from typing import Literal

from noroshi.carriers.pdus import Cause


@dataclass(frozen=True)
class MmeBehaviour:
    max_request_octets: int | None = 65_536
    # A longer request gets an Error-Indication, or no answer, or is accepted and not passed on.
    too_long: Literal["error", "silence", "accept"] = "error"
    # The answer to a request for a message whose earlier request is still open. None takes it.
    busy_cause: int | None = Cause.AREA_NOT_VALID
    # How long its stations take to answer. A request that asks for indications is open meanwhile.
    indication_delay_s: float = 0.0
    open_unasked: bool = False  # so is one that does not ask
    # How long it waits instead, if the request is passed on to a station that is down.
    silent_station_wait_s: float = 0.0
    # "padded" gives each cell identity 32 bits, which corrupts a list of several.
    indications: Literal["sound", "absent", "padded"] = "sound"
    empty_area_lists: bool = True
    # A station drops a serial that it has seen, even in a request that named none of its cells.
    stations_drop_known_serials: bool = True
    stations: frozenset[int] | None = None  # those attached to it, if not all of its pool's

    def reaches(self, station: int) -> bool:
        return self.stations is None or station in self.stations


# For a lab on the real clock: stations take a moment, so a second request meanwhile is refused.
LIVE = MmeBehaviour(indication_delay_s=0.005)
