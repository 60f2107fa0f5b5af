"""Rebuild the tables of docs/limits.md from each package's limits.py.

python scripts/build_limits_page.py
"""

import ast
import re
from importlib import import_module
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
SOURCE, PAGE = ROOT / "src", ROOT / "docs/limits.md"

# In the page's order. A package that is not named here comes last, under its own name.
TITLES = {
    "reports": "Telegrams and CAP",
    "feeds": "Feeds and the splitter",
    "partners": "The link between two nodes",
    "hazards": "What is in force",
    "tables": "Tables and configuration",
    "places": "Boundaries",
    "cells": "Cells",
    "broadcast": "Broadcast",
    "carriers": "Links to the core network",
    "sites": "Site alarms",
    "devices": "Outputs and terminals",
    "shaking": "Waveforms and calibration",
    "seismometers": "Seismometers",
    "relay": "Relay",
    "console": "Console and API",
    "journal": "The journal",
    "store": "The shared store",
    "engine": "The node",
    "settings": "Secrets",
    "simulation": "Simulation",
    "lab": "The lab",
}

# These stand beside the code that they shape.
BESIDE_THE_CODE = {
    "carriers.pdus.MAX_AREAS": "Cells or areas in one list of SBc-AP or SABP. More are split.",
    "broadcast.pages.MAX_CHARACTERS": "Characters in one cell broadcast message: 15 pages.",
    "relay.envelope.MAX_TEXT_OCTETS": "Text in one relay envelope.",
    "settings.MAX_SECRET_CHARS": "Characters in a secret's file.",
    "console.accounts.account.MAX_PASSWORD_CHARS": "Characters in a password.",
    "console.accounts.account.MAX_TOKENS": "Tokens that one account may hold.",
    "store.replica.MAX_DEFERRED": "Audit entries held while the shared database is down.",
}

START, END = "<!-- built -->\n", "<!-- end -->\n"


def shown(name: str, value: object) -> str:
    if isinstance(value, range):
        return f"{value[0]} to {value[-1]}"
    if not isinstance(value, int | float):
        return f"`{value}`"
    if re.search("(BYTES|OCTETS)$", name):
        for unit, size in (("GiB", 2**30), ("MiB", 2**20), ("KiB", 2**10)):
            if value % size == 0:
                return f"{value // size:,.0f} {unit}"
        return f"{value:,} bytes"
    units = {"S": " s", "SECONDS": " s", "M": " m", "KM": " km", "HZ": " Hz", "GAL": " gal"}
    return f"{value:,.12g}{units.get(name.rpartition('_')[2], '')}"


def row(module: str, names: list[str], meaning: str) -> str:
    values = vars(import_module(f"noroshi.{module}"))
    return "| {} | {} | {} |".format(
        meaning.replace("|", "\\|"),
        "<br>".join(shown(name, values[name]) for name in names),
        "<br>".join(f"`{name}`" for name in names),
    )


def commented(path: Path) -> list[tuple[list[str], str]]:
    """Each comment, with the constants that stand under it."""
    text = path.read_text(encoding="utf-8")
    lines = text.splitlines()
    groups: list[tuple[list[str], str]] = []
    for node in ast.parse(text).body:
        if not isinstance(node, ast.Assign | ast.AnnAssign):
            continue
        name = ast.unparse(node.targets[0] if isinstance(node, ast.Assign) else node.target)
        first = last = node.lineno - 1
        while lines[first - 1].startswith("#"):
            first -= 1
        if first < last:
            groups.append(([name], " ".join(line[1:].strip() for line in lines[first:last])))
        elif groups and lines[last - 1]:
            groups[-1][0].append(name)
        else:
            raise SystemExit(f"{path}: {name} needs a comment above it")
    return groups


def page() -> str:
    paths = sorted(SOURCE.glob("noroshi/**/limits.py"))
    files = {".".join(path.parent.relative_to(SOURCE).parts[1:]): path for path in paths}
    opening, _, rest = PAGE.read_text(encoding="utf-8").partition(START)
    parts = [opening + START]
    for package in dict.fromkeys([*TITLES, *files]):
        groups = commented(files[package]) if package in files else []
        rows = [row(f"{package}.limits", *group) for group in groups]
        for dotted, meaning in BESIDE_THE_CODE.items():
            module, _, name = dotted.rpartition(".")
            if f"{module}.".startswith(f"{package}.") and not any(
                name in names for names, _ in groups
            ):
                rows.append(row(module, [name], meaning))
        heading = f"## {TITLES.get(package, package)}\n\n| What | Limit | In `{package}` |"
        parts.append("\n".join([heading, "|---|--:|---|", *rows, ""]))
    return "\n".join([*parts, END + rest.partition(END)[2]])


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
