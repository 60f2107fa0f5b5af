"""`noroshi send`: push telegram files into a node, as the provider would."""

import math
import socket
import time
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from typing import Annotated, NamedTuple

import typer

from noroshi.cli.common.output import JsonFlag, err, new_app, out, print_json
from noroshi.errors import InputError, NoroshiError
from noroshi.feeds.jma_socket.frames import FrameReader, checkpoint_answer, telegram_frame
from noroshi.feeds.jma_socket.line import os_cause
from noroshi.lab.telegrams.retime import MAX_GAP_S, retime, schedule
from noroshi.plain_data import with_codes
from noroshi.reports.assemble import Assembler, Piece
from noroshi.reports.limits import MAX_TELEGRAM_BYTES
from noroshi.reports.model import JST, Heading, Status
from noroshi.reports.read import read_report
from noroshi.reports.split import first_issue_time
from noroshi.settings import HostPort, is_loopback
from noroshi.wording.cli import CliText

app = new_app()


class LoadedTelegram(NamedTuple):
    """One whole telegram, and the file that it came from."""

    path: Path
    body: bytes
    heading: Heading


@app.command()
def send(
    paths: Annotated[
        list[Path],
        typer.Argument(metavar="FILE...", help="Telegrams, in order; a folder by issue time."),
    ],
    to: Annotated[
        str, typer.Option(metavar="HOST:PORT", help="The node's JMA socket feed.")
    ] = "127.0.0.1:4100",
    now: Annotated[
        bool,
        typer.Option(
            "--now",
            help="Play them in the present, at their own pace: a node does not broadcast old ones.",
        ),
    ] = False,
    max_gap: Annotated[
        float,
        typer.Option(min=0, help="With --now, a pause of this many seconds or more is cut to one."),
    ] = MAX_GAP_S,
    live: Annotated[
        bool,
        typer.Option(
            "--live", help="Allow a normal-status telegram to another machine. Phones may ring."
        ),
    ] = False,
    timeout: Annotated[
        float, typer.Option(min=0.01, max=3600, help="Seconds to wait for each checkpoint.")
    ] = 10.0,
    as_json: JsonFlag = False,
) -> None:
    """Push telegram files into a node, and wait until it has each one on disk."""
    address = HostPort.parse(to)
    loaded = load_telegrams(paths)
    files = [each for each in loaded if isinstance(each, LoadedTelegram)]
    real = next((file for file in files if file.heading.status is Status.NORMAL), None)
    if real and not live and not is_loopback(address.host):
        raise NoroshiError(CliText.COULD_RING_PUBLIC(file=real.path, address=address))
    for each in loaded:
        if isinstance(each, InputError):
            if as_json:
                print_json(
                    with_codes({"file": each.source, "acknowledged": False, "reason": each.text})
                )
            else:
                err.print(f"not sent: {each}", style="red")
    if files:
        _send_all(in_the_present(files, max_gap) if now else iter(files), address, timeout, as_json)
    if len(files) < len(loaded):
        raise typer.Exit(1)


def load_telegrams(paths: list[Path]) -> list[LoadedTelegram | InputError]:
    """Each whole telegram, to be sent in a frame of its own, or why it cannot be."""
    assembler = Assembler()
    pieces: list[tuple[Path, Piece] | InputError] = []
    for each in (each for path in paths for each in _contents(path)):
        if isinstance(each, InputError):
            pieces.append(each)
        else:
            path, data = each
            pieces += [(path, piece) for piece in assembler.pieces(data, "send", 0.0)]
    return [
        each if isinstance(each, InputError) else _read(each[0], each[1].body)
        for each in pieces
        if isinstance(each, InputError) or not each[1].joined
    ]


def _contents(path: Path) -> list[tuple[Path, bytes] | InputError]:
    if not path.is_dir():
        return [_open(path)]
    names = sorted(each for each in path.glob("[!.]*") if each.is_file())
    if not names:
        return [InputError(CliText.NO_FILE_IN_FOLDER(), source=path)]
    return sorted(map(_open, names), key=_first_issued)


def _first_issued(file: tuple[Path, bytes] | InputError) -> float:
    return math.inf if isinstance(file, InputError) else first_issue_time(file[1])


def _open(path: Path) -> tuple[Path, bytes] | InputError:
    try:
        with path.open("rb") as file:
            return path, file.read(MAX_TELEGRAM_BYTES + 1)
    except OSError as error:
        return InputError(CliText.CANNOT_READ(cause=error.strerror), source=path)


def _read(path: Path, body: bytes) -> LoadedTelegram | InputError:
    try:
        return LoadedTelegram(path, body, read_report(body, str(path)).heading)
    except InputError as error:
        return error


def in_the_present(files: list[LoadedTelegram], max_gap_s: float) -> Iterator[LoadedTelegram]:
    """Each at its new time of issue, for which it waits."""
    start = math.ceil(time.time())
    offsets = schedule([file.heading.issued for file in files], max_gap_s)
    for file, offset_s in zip(files, offsets, strict=True):
        second = start + offset_s
        time.sleep(max(0.0, second - time.time()))
        body = retime(file.body, datetime.fromtimestamp(second, JST))
        yield LoadedTelegram(file.path, body, read_report(body, str(file.path)).heading)


def _send_all(
    files: Iterator[LoadedTelegram], address: HostPort, timeout_s: float, as_json: bool
) -> None:
    try:
        link = socket.create_connection(address, timeout_s)
    except (OSError, UnicodeError) as error:
        raise NoroshiError(CliText.CANNOT_CONNECT(address=address, cause=os_cause(error))) from None
    answers = FrameReader()
    with link:
        for sequence, (path, body, heading) in enumerate(files, 1):
            frame = telegram_frame(body, checkpoint=True, sequence=sequence)
            try:
                _exchange(link, frame, answers, timeout_s)
            except (OSError, InputError) as error:
                why = error.text if isinstance(error, InputError) else os_cause(error)
                cause = CliText.NOT_ACKNOWLEDGED(address=address, cause=why)
                raise InputError(cause, source=path) from None
            if as_json:
                print_json(
                    {
                        "file": str(path),
                        "acknowledged": True,
                        "kind": heading.kind,
                        "status": heading.status,
                        "issued": heading.issued.isoformat(),
                    }
                )
            else:
                what = f"{heading.kind}, {heading.status}, {heading.issued:%Y-%m-%d %H:%M:%S} JST"
                out.print(f"acknowledged  {path}  ({what})", soft_wrap=True)


def _exchange(link: socket.socket, frame: bytes, answers: FrameReader, timeout_s: float) -> None:
    deadline = time.monotonic() + timeout_s
    link.settimeout(timeout_s)
    link.sendall(frame)
    while (left_s := deadline - time.monotonic()) > 0:
        link.settimeout(left_s)
        data = link.recv(4096)
        if not data:
            raise InputError(CliText.HUNG_UP())
        if checkpoint_answer(frame) in list(answers.feed(data)):
            return
    raise TimeoutError
