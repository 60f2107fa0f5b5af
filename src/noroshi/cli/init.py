"""`noroshi init`: write a commented configuration, and a systemd unit for it."""

import sys
from importlib.resources import files
from pathlib import Path
from typing import Annotated

import typer

from noroshi.cli.common.loading import ConfigOption
from noroshi.cli.common.output import JsonFlag, new_app, out, print_json
from noroshi.config.model import DEFAULT_CONFIG
from noroshi.errors import InputError
from noroshi.wording.cli import CliText

app = new_app()


def _unit_word(path: object) -> str:
    """One argument of ExecStart, whatever it holds (systemd.service(5), "Command lines")."""
    escapes = {"\\": "\\\\", '"': '\\"', "%": "%%", "$": "$$", "\n": "\\n"}
    return f'"{str(path).translate(str.maketrans(escapes))}"'


def _create(path: Path, text: str) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("x", encoding="utf-8") as file:
            file.write(text)
    except FileExistsError:
        raise InputError(CliText.EXISTS_ALREADY(), source=path) from None
    except OSError as error:
        raise InputError(CliText.CANNOT_WRITE(cause=error.strerror), source=path) from None


@app.command()
def init(
    file: Annotated[Path, typer.Argument(metavar="[TOML]")] = DEFAULT_CONFIG,
    config: ConfigOption = None,
    systemd: Annotated[
        bool, typer.Option("--systemd", help="Also write noroshi.service beside it.")
    ] = False,
    json: JsonFlag = False,
) -> None:
    """Write a commented configuration that works as it is, on loopback. Nothing is overwritten."""
    path = config or file
    path = path / DEFAULT_CONFIG if path.is_dir() else path
    shipped, written = files("noroshi"), {}
    if not (systemd and path.exists()):
        written[path] = (shipped / "config/example.toml").read_text(encoding="utf-8")
    if systemd:
        unit = (shipped / "node/noroshi.service").read_text(encoding="utf-8")
        words = {"python": _unit_word(sys.executable), "config": _unit_word(path.absolute())}
        written[path.with_name("noroshi.service")] = unit.format_map(words)
    for target, text in written.items():
        _create(target, text)
        if json:
            print_json({"wrote": str(target)})
        else:
            out.print(f"Wrote {target}.", soft_wrap=True)
    if not json:
        out.print(f"Next: noroshi check {path}", soft_wrap=True)
