"""What every command shares: its Typer app, `--json`, and the two consoles."""

import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Annotated

import orjson
import typer
from rich.console import Console
from rich.progress import Progress

from noroshi.wording.text import locale_language, quoted

JsonFlag = Annotated[bool, typer.Option("--json", help="Print JSON Lines and nothing else.")]

ACTION_STYLES = {"broadcast": "bold red", "stop": "bold blue", "none": "dim", "rejected": "yellow"}

# Markup is off, so that brackets in a user's names stay text. Style with rich.text.Text.
out = Console(markup=False, highlight=False, emoji=False)
err = Console(markup=False, highlight=False, emoji=False, stderr=True, soft_wrap=True)


def new_app(description: str | None = None) -> typer.Typer:
    return typer.Typer(
        help=description,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"]},
    )


def print_json(line: Mapping[str, object]) -> None:
    sys.stdout.buffer.write(orjson.dumps(line, option=orjson.OPT_SERIALIZE_NUMPY) + b"\n")
    sys.stdout.buffer.flush()


def local(text: str) -> str:
    """Coded text in the terminal's language; any other text unchanged."""
    return quoted(text).in_language(locale_language())


def warn(message: str) -> None:
    """As with errors, a Japanese locale gets the Japanese and then the English line."""
    if (translated := local(message)) != message:
        err.print(f"注意: {translated}", style="yellow")
    err.print(f"warning: {message}", style="yellow")


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[int, int], None]]:
    """A `(done, total)` callback that draws on standard error, when that is a terminal."""
    with Progress(
        console=err, transient=True, disable=not err.is_terminal, redirect_stdout=False
    ) as progress:
        task = progress.add_task(label, total=None)
        yield lambda done, total: progress.update(task, completed=done, total=total)


def counted(number: int, noun: str) -> str:
    plural = noun[:-1] + "ies" if noun.endswith("ty") else noun + "s"
    return f"{number:,} {noun if number == 1 else plural}"
