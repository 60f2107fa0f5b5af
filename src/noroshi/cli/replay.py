"""`noroshi replay`: telegram files through the engine into the lab."""

import math
import tempfile
from collections import deque
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from functools import partial
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import typer

from noroshi.broadcast.decision import Action, Decision
from noroshi.broadcast.settings import Target
from noroshi.carriers.pcap import PcapWriter
from noroshi.cli.common.loading import ConfigOption, load_tables_aloud
from noroshi.cli.common.output import JsonFlag, local, new_app, out, print_json, warn
from noroshi.cli.common.timeline import TimelinePrinter, json_line
from noroshi.config.model import load_config
from noroshi.engine.engine import Receipt
from noroshi.errors import InputError
from noroshi.journal.entries import TelegramEntry
from noroshi.journal.format import JOURNAL_NAME
from noroshi.lab.rehearsal import LabObservations, Rehearsal, lab_peers
from noroshi.plain_data import with_codes
from noroshi.reports.assemble import Assembler, Piece
from noroshi.reports.limits import MAX_TELEGRAM_BYTES
from noroshi.reports.model import UNDATED
from noroshi.reports.read import read_report
from noroshi.reports.split import first_issue_time
from noroshi.sites.rows import signal_row
from noroshi.tables.text import read_bytes
from noroshi.wording.cli import CliText, TimelineText
from noroshi.wording.unofficial import UnofficialText

app = new_app()

# An empty file, pcapng, and pcap in either byte order.
_CAPTURE_STARTS = (b"", b"\n\r\r\n", b"\xa1\xb2\xc3\xd4", b"\xd4\xc3\xb2\xa1")
# A file of several telegrams shows the first of these that any of them led to.
_ACTIONS = (Action.BROADCAST, Action.STOP, Action.REJECTED, Action.NONE)
# How many files may lie between a code telegram's first part and its last.
_FILES_AHEAD = 32


class PlayedTelegram(NamedTuple):
    """One telegram's outcome, with what timers did before it and what it caused."""

    receipt: Receipt
    before: LabObservations
    after: LabObservations


class TelegramFile(NamedTuple):
    """A file to replay, with the issue time of its first telegram."""

    issued: float  # infinite where it cannot be read, so that such files come last in a folder
    path: Path
    piped: bytes | None = None  # a pipe can be read only once

    def read(self) -> bytes:
        return read_bytes(self.path, MAX_TELEGRAM_BYTES) if self.piped is None else self.piped


def _dated(path: Path) -> TelegramFile:
    file = TelegramFile(math.inf, path)
    with suppress(InputError):  # reported when the file is played
        body = file.read()
        issued = first_issue_time(body)
        return TelegramFile(issued, path, None if path.is_file() else body)
    return file


def files_in_order(paths: list[Path]) -> Iterator[TelegramFile]:
    for path in paths:
        if not path.is_dir():
            yield _dated(path)
            continue
        inside = [
            file
            for file in path.rglob("*")
            if file.is_file() and not any(p.startswith(".") for p in file.relative_to(path).parts)
        ]
        if not inside:
            warn(CliText.FOLDER_IS_EMPTY(folder=path))
        yield from sorted(map(_dated, inside), key=lambda file: (file.issued, file.path.name))


def _assembled(
    files: list[TelegramFile],
) -> Iterator[tuple[TelegramFile, list[Piece] | InputError]]:
    """Each file's telegrams. It reads a few files ahead, to know which parts were joined."""
    assembler = Assembler()
    ahead: deque[tuple[TelegramFile, list[Piece] | InputError]] = deque()
    for file in files:
        try:
            ahead.append((file, assembler.pieces(file.read(), "replay", 0.0)))
        except InputError as error:
            ahead.append((file, error))
        while ahead and (not assembler.waits or len(ahead) > _FILES_AHEAD):
            yield ahead.popleft()
    yield from ahead


def _receive(rehearsal: Rehearsal, pieces: list[Piece] | InputError) -> Iterator[PlayedTelegram]:
    if isinstance(pieces, InputError):
        before = rehearsal.take_observations()
        yield PlayedTelegram(
            rehearsal.engine.reject("replay", pieces.cause), before, LabObservations()
        )
        return
    for piece in [each for each in pieces if not each.joined] or pieces[:1]:
        with suppress(InputError):
            if (issued := read_report(piece.body).heading.issued) != UNDATED:
                rehearsal.move_to(issued.timestamp())
        before = rehearsal.take_observations()
        receipt = rehearsal.receive(piece.body)
        if piece.joined:
            decision = Decision(Action.NONE, TimelineText.PART_OF_TELEGRAM())
            receipt = receipt.with_decision(decision)
        yield PlayedTelegram(receipt, before, rehearsal.take_observations())


def _play(rehearsal: Rehearsal, files: list[TelegramFile], json: bool) -> bool:
    """Whether every telegram was accepted."""
    accepted, timeline = True, TimelinePrinter(rehearsal)
    for file, pieces in _assembled(files):
        name = str(file.path).encode(errors="backslashreplace").decode()
        entries, lines = [], []
        for receipt, before, after in _receive(rehearsal, pieces):
            accepted &= receipt.decision.action is not Action.REJECTED
            if json:
                entries.append(receipt.journal_entry)
                lines.append(json_line(rehearsal, receipt, before, after))
            else:
                timeline.meanwhile(before)
                entry = receipt.journal_entry
                mark = f" ({local(UnofficialText.UNOFFICIAL())})" * entry.unofficial
                timeline.telegram(f"{entry.kind or '?'}{mark}  {name}", receipt, after)
        last = file is files[-1]
        if json:
            line = {"file": name, **_file_line(rehearsal, entries, lines)}
            if last and "signals" in line:
                line["signals_after"] = list(map(signal_row, rehearsal.finish_countdowns().signals))
            print_json(line)
        elif last:
            timeline.meanwhile(rehearsal.finish_countdowns())
    return accepted


def _file_line(
    rehearsal: Rehearsal, entries: list[TelegramEntry], lines: list[dict[str, Any]]
) -> dict[str, Any]:
    """The line of the telegram that mattered most, with what all of them did."""
    if len(lines) == 1:
        return lines[0]

    def gathered(key: str) -> list[Any]:
        return [value for each in lines for value in each.get(key, ())]

    line = dict(min(reversed(lines), key=lambda each: _ACTIONS.index(each["action"])))
    for key in ("events", "regions", "continuing", "ended"):
        line[key] = list(dict.fromkeys(gathered(key)))
    problems = list(dict.fromkeys(problem for entry in entries for problem in entry.problems))
    problems += [
        TimelineText.ONE_REJECTED(number=number, count=len(entries), reason=entry.reason)
        for number, entry in enumerate(entries, 1)
        if entry.action is Action.REJECTED
    ]
    line |= with_codes({"problems": problems})
    line["municipalities"] = sorted(set(gathered("municipalities")))
    if line["action"] == Action.BROADCAST:
        routing = rehearsal.tables.routing
        line["cells"] = routing.count(routing.inventory.footprint_mask(line["municipalities"]))
    line["handsets"] = sum(each["handsets"] for each in lines)
    if at_sites := [each for each in lines if "signals" in each]:
        latest = next((each for each in reversed(at_sites) if each["sites"]), at_sites[-1])
        line |= {"sites": latest["sites"], "sites_reason": latest["sites_reason"]}
        line["signals_before"] = at_sites[0]["signals_before"]
        line["signals"] = at_sites[0]["signals"] + [
            signal for each in at_sites[1:] for signal in each["signals_before"] + each["signals"]
        ]
    return {**line, "telegrams": lines}


@app.command()
def replay(
    paths: Annotated[
        list[Path],
        typer.Argument(metavar="PATH...", help="Files in this order; a folder by issue time."),
    ],
    cells: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="CSV",
            help="The cell table; again for a further one. Default: a generated Japan.",
        ),
    ] = None,
    sites: Annotated[Path | None, typer.Option(metavar="CSV", help="Sites to count down.")] = None,
    config: ConfigOption = None,
    pcap: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write what was sent, for Wireshark.")
    ] = None,
    overrides: Annotated[
        Path | None, typer.Option(metavar="TOML", help="Your changes to the regions' tables.")
    ] = None,
    target: Annotated[Target | None, typer.Option(help="The areas that requests name.")] = None,
    data: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Keep the journal in this new folder.")
    ] = None,
    json: JsonFlag = False,
) -> None:
    """Run telegrams through the engine, from fresh state, into lab peers and phones only.

    Each telegram's issue time is taken as the time. No device is driven. Exits 1 if any telegram
    was rejected.
    """
    settings = (
        load_config(config)
        .having("cells", table=cells and cells[0], more_tables=cells and tuple(cells[1:]))
        .having("sites", table=sites)
        .having("places", overrides=overrides)
        .having("broadcast", target=target)
    )
    if pcap and pcap.is_file():
        with pcap.open("rb") as old:
            if old.read(4) not in _CAPTURE_STARTS:
                raise InputError(CliText.NOT_A_CAPTURE(), source=pcap)
    tables = load_tables_aloud(settings, partial(lab_peers, settings))
    files = list(files_in_order(paths))
    with ExitStack() as stack:
        folder = _fresh(data) if data else Path(stack.enter_context(tempfile.TemporaryDirectory()))
        capture = stack.enter_context(PcapWriter(pcap)) if pcap else None
        rehearsal = stack.enter_context(Rehearsal(settings, tables, folder, capture))
        for mistake in rehearsal.site_mistakes:
            warn(mistake)
        if not json:
            inventory = tables.routing.exact
            heading = (
                TimelineText.REPLAY_HEADING_GENERATED
                if inventory.generated
                else TimelineText.REPLAY_HEADING
            )
            out.print(local(heading(cells=len(inventory))), style="dim", soft_wrap=True)
        accepted = _play(rehearsal, files, json)
    raise typer.Exit(0 if accepted else 1)


def _fresh(folder: Path) -> Path:
    if (folder / JOURNAL_NAME).exists():
        raise InputError(CliText.HAS_A_JOURNAL(), source=folder)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            CliText.UNUSABLE_DATA_FOLDER(cause=error.strerror), source=folder
        ) from None
    return folder
