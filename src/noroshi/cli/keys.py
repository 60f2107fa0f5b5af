"""`noroshi keys`: make, rotate and publish the keys that sign relayed warnings."""

import time
from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer
from rich.table import Table

from noroshi.cli.common.output import JsonFlag, new_app, out, print_json
from noroshi.errors import InputError
from noroshi.relay.envelope import Kind, Notice, seal
from noroshi.relay.keys import KeyRing, load_signing_key, read_ring, write_ring
from noroshi.relay.limits import MAX_LIFETIME_S
from noroshi.reports.model import JST
from noroshi.wording.cli import CliText

app = new_app("Make and rotate the keys that sign relayed warnings.")

KeyFile = Annotated[Path, typer.Argument(help="The centre's key file.")]
_DEFAULT = Path("relay-keys.json")


def _number(text: str) -> int:
    """Identifiers and serials are usually written in hexadecimal."""
    try:
        return int(text, 16 if text.lower().startswith("0x") else 10)
    except ValueError:
        raise typer.BadParameter("give a number, such as 4353 or 0x1101") from None


def _show(ring: KeyRing, as_json: bool) -> None:
    table = Table("key", "role", "private half", "trusted until", box=None)
    for key in ring.keys:
        until = key.trusted_until and datetime.fromtimestamp(key.trusted_until, JST).isoformat()
        if as_json:
            line = {"key": key.id.hex(), "role": key.role, "public": key.public}
            print_json({**line, "private": bool(key.private), "trusted_until": until})
        table.add_row(key.id.hex(), key.role, "here" if key.private else "no", str(until or ""))
    if not as_json:
        out.print(table)


def _save(file: Path, ring: KeyRing, as_json: bool) -> None:
    public = file.with_suffix(".public.json")
    write_ring(file, ring)
    write_ring(public, ring.public())
    _show(ring, as_json)
    if not as_json:
        out.print(f"\nKeep {file} secret, and put it on every node. Give handsets {public}.")


@app.command()
def new(file: KeyFile = _DEFAULT, as_json: JsonFlag = False) -> None:
    """Make a key file, and beside it the public file for handsets."""
    if file.exists():
        raise InputError(CliText.KEY_FILE_EXISTS(), source=file)
    _save(file, KeyRing.generate(), as_json)


@app.command()
def rotate(
    file: KeyFile = _DEFAULT,
    revoke: Annotated[
        bool, typer.Option("--revoke", help="Stop trusting the old key now, not in an hour.")
    ] = False,
    as_json: JsonFlag = False,
) -> None:
    """Sign with the next key, which handsets already hold, and make a new next key."""
    load_signing_key(file)
    _save(file, read_ring(file).rotated(time.time(), revoke=revoke), as_json)


@app.command("list")
def list_keys(file: KeyFile = _DEFAULT, as_json: JsonFlag = False) -> None:
    """Show the keys in a private or public file."""
    _show(read_ring(file), as_json)


@app.command()
def sign(
    to: Annotated[Path, typer.Option("--out", help="Where to write the envelope.")],
    file: KeyFile = _DEFAULT,
    text: Annotated[str, typer.Option(help="The warning's text.")] = "",
    cancel: Annotated[bool, typer.Option("--cancel", help="Cancel that serial instead.")] = False,
    primary: Annotated[bool, typer.Option("--primary", help="No text, and one hop.")] = False,
    identifier: Annotated[
        int | None,
        typer.Option(parser=_number, metavar="NUMBER", help="By default ETWS's test, 0x1103."),
    ] = None,
    serial: Annotated[
        int | None,
        typer.Option(parser=_number, metavar="NUMBER", help="Names the warning; by default new."),
    ] = None,
    lifetime: Annotated[int, typer.Option(min=1, max=MAX_LIFETIME_S, help="Seconds.")] = 1800,
    as_json: JsonFlag = False,
) -> None:
    """Sign an envelope with no zones, for trying `noroshi handset`."""
    if bool(text.strip()) + cancel + primary != 1:
        raise InputError(CliText.NO_ENVELOPE_KIND())
    if cancel and serial is None:
        raise InputError(CliText.CANCEL_NEEDS_SERIAL())
    if to.resolve() == file.resolve():
        raise InputError(CliText.ENVELOPE_OVER_KEY(), source=to)
    kind = Kind.CANCEL if cancel else Kind.PRIMARY if primary else Kind.SECONDARY
    now = int(time.time())
    identifier = 0x1103 if identifier is None else identifier
    # A phone alerts once an hour for one serial, so each trial needs its own.
    serial = 0x7000 | now % 4096 if serial is None else serial
    key = load_signing_key(file)
    octets = seal(Notice(identifier, serial, text, now, now + lifetime, kind), None, key)
    try:
        to.write_bytes(octets)
    except OSError as error:
        raise InputError(CliText.CANNOT_WRITE(cause=error.strerror), source=to) from None
    if as_json:
        print_json({"file": str(to), "serial": serial, "octets": len(octets), "key": key.id.hex()})
    else:
        out.print(f"Wrote {to}: serial {serial}, {len(octets)} octets, signed by {key.id.hex()}.")
