"""The one way in for a telegram, whatever its form."""

from collections.abc import Callable
from dataclasses import replace

from noroshi.errors import InputError
from noroshi.reports.assemble import Assembler
from noroshi.reports.jma.code import read_code
from noroshi.reports.jma.observed import read_long_period, read_observed
from noroshi.reports.jma.quake import read_quake
from noroshi.reports.jma.tsunami import read_offshore, read_tsunami, read_tsunami_information
from noroshi.reports.jma.xml import Element, parse, parse_opening, read_heading
from noroshi.reports.limits import MAX_EVENT_ID_CHARS, MAX_EVENT_IDS, MAX_READ_BYTES, MAX_READ_TAGS
from noroshi.reports.model import Heading, OtherReport, Report
from noroshi.reports.split import split
from noroshi.reports.unofficial.read import JSON_STARTS, read_unofficial
from noroshi.wording.reports import ReportsText
from noroshi.wording.tables import TablesText
from noroshi.wording.text import NO_TEXT, CodedText

_READERS: dict[str, Callable[[Element, Heading], Report]] = {
    **dict.fromkeys(("VTSE41", "VTSE40"), read_tsunami),
    **dict.fromkeys(("VTSE51", "VTSE50"), read_tsunami_information),
    **dict.fromkeys(("VXSE43", "VXSE44", "VXSE45"), read_quake),
    **dict.fromkeys(("VXSE51", "VXSE53"), read_observed),
    "VTSE52": read_offshore,
    "VXSE62": read_long_period,
}
_PASSED_OVER = {
    "VXSE42": ReportsText.DELIVERY_TEST(),
    "VXSE52": ReportsText.HYPOCENTRE_REPORT(),
    "VYSE60": ReportsText.LATER_QUAKE_NOTICE(),
}


def read_report(data: bytes, source: str = "") -> Report:
    """Read one telegram, XML, code or JSON, plain or in gzip or zip. Raises only InputError."""
    try:
        text = telegram_text(data)
        if text.startswith(b"<"):
            return _read_xml(text)
        if not text.startswith(JSON_STARTS):
            return read_code(text)
        report = read_unofficial(text)
        _check_events(report.heading.event_ids)
        return report
    except InputError as error:
        raise InputError(error.cause, source=source, place=error.place) from None


def read_reports(data: bytes, source: str = "") -> list[Report | InputError]:
    """Every telegram in the data, with parts joined. One that is refused leaves its error."""
    results: list[Report | InputError] = []
    for body in Assembler().take(data, source, 0.0):
        try:
            results.append(read_report(body, source))
        except InputError as error:
            results.append(error)
    return results


def telegram_text(data: bytes) -> bytes:
    """The one telegram out of its wrapping and padding, in UTF-8 or Shift_JIS."""
    telegrams, error = split(data)
    if error:
        raise error
    if len(telegrams) > 1:
        telegrams = Assembler().take(data, "", 0.0)
        if len(telegrams) > 1:
            raise InputError(ReportsText.SEVERAL_TELEGRAMS(count=len(telegrams)))
    return telegrams[0]


def _excess(text: bytes) -> CodedText:
    if len(text) > MAX_READ_BYTES:
        return TablesText.BYTES(size=MAX_READ_BYTES)
    if len(text) > MAX_READ_TAGS and text.count(b"<") > MAX_READ_TAGS:
        return ReportsText.TAGS(limit=MAX_READ_TAGS)
    return NO_TEXT


def _check_events(events: tuple[str, ...]) -> None:
    """They are saved with every region, and sent to every terminal."""
    if len(events) > MAX_EVENT_IDS or any(len(event) > MAX_EVENT_ID_CHARS for event in events):
        cause = ReportsText.TOO_MANY_EVENTS(events=MAX_EVENT_IDS, characters=MAX_EVENT_ID_CHARS)
        raise InputError(cause, place="Head/EventID")


def _read_xml(text: bytes) -> Report:
    # Parsing holds the node's loop, so a huge weather report must not come before a warning.
    excess = _excess(text)
    root = parse_opening(text) if excess else parse(text)
    heading = read_heading(root)
    reader = _READERS.get(heading.kind)
    if reader is None:
        reason = ReportsText.NOT_A_WARNING(title=heading.title)
        return OtherReport(heading, _PASSED_OVER.get(heading.kind, reason))
    if excess:
        raise InputError(ReportsText.KIND_TOO_LARGE(kind=heading.kind, limit=excess))
    _check_events(heading.event_ids)
    if not heading.event_ids:
        if heading.cancel:
            raise InputError(ReportsText.CANCEL_WITHOUT_EVENT(), place="Head/EventID")
        # A warning is not lost for want of a name.
        heading = replace(heading, event_ids=(f"{heading.issued:%Y%m%d%H%M%S}",))
    return reader(root, heading)
