"""What is known of one peer, whatever the message: its codec, its silence and the size it takes."""

from collections.abc import Callable

from noroshi.carriers.codecs.registry import codec_for
from noroshi.carriers.limits import MIN_LIST_OCTETS, REQUEST_OVERHEAD_OCTETS, TRIAL_REQUEST_OCTETS
from noroshi.carriers.pdus import Budget, Cause, ErrorIndication, Pdu
from noroshi.carriers.settings import PeerSettings

# A peer that answers nothing for this long is reconnected.
HUNG_S = 10.0
# A lowered budget may have been a mistake, so it does not last.
_SHRUNK_FOR_S = 3600.0
# A transfer to an AMF has JSON around its NGAP, and lists its tracking areas there.
_AMF_JSON_OCTETS, _AMF_TAI_OCTETS = 500, 46
# The 5GS extensions hold 2,048 tracking areas, of seven octets each.
_IWF_LIST_OCTETS = 2048 * 7


class Peer:
    """Lengths here are those of a request's lists, in octets."""

    def __init__(self, settings: PeerSettings, transmit: Callable[[str, bytes], bool]) -> None:
        self.settings, self.name = settings, settings.name
        self.codec = codec_for(settings.kind)
        self.silent_since: float | None = None
        self.drops = 0  # of the link in a row, with requests unanswered
        self.refusal: int | None = None  # the cause, while it takes nothing of any length
        self._transmit = transmit
        self._taken = MIN_LIST_OCTETS  # the longest lists that it is known to take
        self._shrunk, self._shrunk_until = 0, float("-inf")

    def full_budget(self, content_octets: int = 0) -> Budget:
        return self._budget(self.settings.max_request_octets - content_octets)

    @property
    def limit_is_stated(self) -> bool:
        return "max_request_octets" in self.settings.model_fields_set

    def trial_budget(self, now: float, content_octets: int) -> Budget | None:
        """None if the operator has stated its limit, or it has shown a lower one."""
        if self.limit_is_stated or now < self._shrunk_until:
            return None
        return self._budget(TRIAL_REQUEST_OCTETS - content_octets)

    def _budget(self, octets: int) -> Budget:
        room = octets - REQUEST_OVERHEAD_OCTETS
        surcharge = 0
        if self.settings.kind == "amf":
            room, surcharge = room - _AMF_JSON_OCTETS, _AMF_TAI_OCTETS
        elif self.settings.kind == "pws-iwf":
            room = min(room, _IWF_LIST_OCTETS)
        return Budget(max(room, MIN_LIST_OCTETS), self.settings.max_cells_per_request, surcharge)

    def budget(self, now: float, content_octets: int = 0) -> Budget:
        full = self.full_budget(content_octets)
        if now >= self._shrunk_until:
            return full
        return full._replace(octets=min(full.octets, self._shrunk))

    def on_taken(self, octets: int) -> None:
        self.refusal, self._taken = None, max(self._taken, octets)
        self._shrunk = max(self._shrunk, octets)

    def shrink(self, octets: int, now: float) -> bool:
        """Lists this long have failed. False if their length cannot have been the cause."""
        if octets <= self._taken or (now < self._shrunk_until and self._shrunk <= self._taken):
            self.restore_budget()
            return False
        longest = min(octets, self._shrunk) if now < self._shrunk_until else octets
        self._shrunk, self._shrunk_until = max(longest // 2, self._taken), now + _SHRUNK_FOR_S
        return True

    def restore_budget(self) -> None:
        self._shrunk_until = float("-inf")

    def send_request(self, data: bytes, now: float) -> bool:
        if sent := self._transmit(self.name, data):
            self.silent_since = now if self.silent_since is None else self.silent_since
        return sent

    def send(self, pdu: Pdu) -> bool:
        return self._transmit(self.name, self.codec.encode(pdu))

    def on_unreadable(self, data: bytes) -> None:
        """An error is never answered with an error, or two ends could go on for ever."""
        procedure = self.codec.error_procedure
        if procedure is not None and data[:2] != bytes([0, procedure]):
            self.send(ErrorIndication(Cause.TRANSFER_SYNTAX_ERROR))

    def on_answer(self) -> None:
        self.silent_since, self.drops = None, 0

    def on_clock_step(self, seconds: float) -> None:
        self._shrunk_until += seconds
        if self.silent_since is not None:
            self.silent_since += seconds
