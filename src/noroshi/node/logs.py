"""Structured logs, written from their own thread so that a stalled pipe delays no warning."""

import logging
import os
import queue
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from threading import Thread

import orjson

from noroshi.broadcast.decision import Action
from noroshi.carriers import events as carriers
from noroshi.carriers.delivery import Progress
from noroshi.engine.limits import MAX_LOG_BACKLOG_LINES
from noroshi.journal import events
from noroshi.plain_data import without_codes

log = logging.getLogger("noroshi.events")

_STANDARD_ERROR = 2


def _level_of(details: events.EventDetails) -> int:
    match details:
        case (
            events.SignalGiven()
            | events.DeliveryProgressed()
            | events.CellsAtEnd()
            | events.DrillPlanned()
            | carriers.RequestProgressed(progress=Progress.SENT | Progress.ACCEPTED)
        ):
            return logging.DEBUG
        case events.TelegramDecided(too_old=True) | events.TelegramDecided(action=Action.REJECTED):
            return logging.ERROR
        case (
            carriers.RequestProgressed(progress=Progress.REFUSED | Progress.NO_ANSWER)
            | carriers.NoLink()
            | carriers.PeerErrorReported()
            | carriers.CellsChanged(failed=True)
            | carriers.StopAbandoned()
            | carriers.PeerLinkChanged(up=False)
            | events.NeverSent()
        ):
            return logging.WARNING
    return logging.WARNING if getattr(details, "problems", ()) else logging.INFO


def log_events(new: Iterable[events.JournalEvent]) -> None:
    for event in new:
        if log.isEnabledFor(level := _level_of(event.details)):
            details = {"about": event.about, **without_codes(event.details_json)}
            log.log(level, "%s", event.kind, extra={"details": details})


class _LineFormatter(logging.Formatter):
    def __init__(self, as_json: bool) -> None:
        super().__init__()
        self._as_json = as_json

    def format(self, record: logging.LogRecord) -> str:
        details = {k: v for k, v in getattr(record, "details", {}).items() if v not in ("", [])}
        trace = self.formatException(record.exc_info) if record.exc_info else ""
        moment = datetime.fromtimestamp(record.created, UTC)
        level = record.levelname.lower()
        if self._as_json:
            line = {"time": moment, "level": level, "logger": record.name}
            line |= {"message": record.getMessage(), **details} | (
                {"trace": trace} if trace else {}
            )
            return orjson.dumps(line, default=str).decode()
        pairs = " ".join(f"{name}={value!r}" for name, value in details.items() if value)
        start = f"{moment.astimezone():%H:%M:%S} {level:<7}"
        return f"{start} {record.getMessage()} {pairs}\n{trace}".rstrip()


class _QueueHandler(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self.records: queue.Queue[logging.LogRecord | None] = queue.Queue(MAX_LOG_BACKLOG_LINES)
        self.dropped = 0

    def emit(self, record: logging.LogRecord) -> None:
        try:
            self.records.put_nowait(record)
        except queue.Full:
            self.dropped += 1

    def drain(self) -> None:
        reported = 0
        # Unbuffered, so that a write stuck at exit holds no lock that the interpreter needs.
        with open(_STANDARD_ERROR, "wb", buffering=0, closefd=False) as stream:
            while record := self.records.get():
                with suppress(OSError, TypeError, ValueError):
                    stream.write(self.format(record).encode(errors="replace") + b"\n")
                if self.dropped > reported and self.records.empty():
                    log.warning("%d log lines were dropped", self.dropped - reported)
                    reported = self.dropped


def fill_closed_streams() -> None:
    """Or the next file or socket would take the place of standard error, and be sent the log."""
    while (descriptor := os.open(os.devnull, os.O_RDWR)) <= _STANDARD_ERROR:
        os.set_inheritable(descriptor, True)
    os.close(descriptor)


@contextmanager
def logging_to_stderr(style: str, level: str) -> Iterator[None]:
    """`style` is "json", "text", or "auto" for text on a terminal only."""
    backlog = _QueueHandler()
    backlog.setFormatter(
        _LineFormatter(style == "json" or (style == "auto" and not os.isatty(_STANDARD_ERROR)))
    )
    logging.getLogger().addHandler(backlog)
    logging.getLogger("noroshi").setLevel(level.upper())
    logging.captureWarnings(True)  # they would be written from the thread that met them
    writer = Thread(target=backlog.drain, name="logs", daemon=True)
    writer.start()
    try:
        yield
    finally:
        logging.captureWarnings(False)
        logging.getLogger().removeHandler(backlog)
        with suppress(queue.Full):
            backlog.records.put(None, timeout=1)
        writer.join(1)
