"""Finds the command and runs it. Only that command's module is imported, so start-up is quick."""

import gc
import importlib
import io
import os
import signal
import sys
from difflib import get_close_matches
from types import ModuleType

from noroshi import __version__
from noroshi.errors import NoroshiError
from noroshi.wording.text import locale_language

# Each is the module noroshi.cli.NAME, with a Typer `app`.
COMMANDS = {
    "Try it": {
        "demo": "Play an earthquake and a tsunami through the engine into the lab.",
        "replay": "Run telegram files through the engine into the lab.",
        "lab": "Run emulated feeds, core network, seismometers or a pair of nodes.",
    },
    "Operate": {
        "init": "Write a commented configuration file.",
        "check": "Find mistakes in a configuration and its tables.",
        "serve": "Run a node.",
        "send": "Push telegram files into a node.",
        "history": "List the telegrams that a node received, and what it decided.",
        "backup": "Copy a running node's data.",
        "areas": "Show which municipalities each region rings.",
        "districts": "Import e-Stat's districts, and save a town's named areas.",
        "accounts": "Manage the console's accounts.",
    },
    "Sites": {
        "predict": "Predict intensity and S-wave arrival at sites.",
        "ground": "Fill in sites' ground from your J-SHIS file.",
        "drill": "Preview or run a virtual earthquake.",
        "watch": "Show a site's countdown in this window.",
        "contact-box": "Drive eight contacts from the terminal protocol.",
        "intensity": "Measure JMA intensity and long-period class from a record.",
        "calibrate": "Fit the calibrated model to your own records.",
    },
    "Relay": {
        "keys": "Make and rotate the keys that sign relayed warnings.",
        "handset": "Run the relay protocol over UDP.",
        "simulate": "Simulate who is reached when base stations fall.",
    },
}


def _usage() -> str:
    lines = ["Usage: noroshi COMMAND [OPTIONS]", "", "Earthquake and tsunami warnings for Japan."]
    for group, commands in COMMANDS.items():
        lines += ["", f"{group}:", *(f"  {name:<12} {text}" for name, text in commands.items())]
    return "\n".join([*lines, "", "`noroshi COMMAND --help` describes each."])


def _import_command(name: str) -> ModuleType:
    """What importing makes is there to stay, so the collector need not walk it, now or at exit."""
    gc.disable()
    try:
        return importlib.import_module(f"noroshi.cli.{name.replace('-', '_')}")
    finally:
        gc.freeze()
        gc.enable()


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.errors == "strict":
        sys.stdout.reconfigure(errors="replace")  # Windows' code pages lack some of our characters
    name, *arguments = sys.argv[1:] or ["--help"]
    if name in ("--help", "-h", "help", "--version"):
        print(f"noroshi {__version__}" if name == "--version" else _usage())
        return
    known = [command for group in COMMANDS.values() for command in group]
    if name not in known:
        hint = "".join(f" Did you mean {near}?" for near in get_close_matches(name, known, n=1))
        print(f"noroshi: there is no command {name!r}.{hint}\n\n{_usage()}", file=sys.stderr)
        sys.exit(2)
    if name == "serve" and sys.platform != "win32":
        signal.signal(signal.SIGHUP, signal.SIG_IGN)  # until the node is there to reload
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its idle threads would spin at import
    # We use no plug-in, and pydantic would search every installed package for one.
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "1")
    try:
        module = _import_command(name)
        if name == "serve":
            gc.disable()  # until the node runs
        module.app(args=arguments, prog_name=f"noroshi {name}")
    except NoroshiError as error:
        if (translated := error.text.in_language(locale_language())) != str(error):
            print(f"noroshi {name}: {translated}", file=sys.stderr)
        sys.exit(f"noroshi {name}: {error}")
    except BrokenPipeError:
        # The reader has gone, as `head` does; keep the interpreter from flushing into the pipe.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
