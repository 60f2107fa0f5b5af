"""Finds the outputs that nothing drives, or that lack something on this machine."""

import glob
import os
import re
import shutil
import sys
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import suppress
from itertools import pairwise
from pathlib import Path
from threading import Thread

from noroshi.devices.base_settings import require_extra, reveal
from noroshi.devices.boards.settings import SerialBoard, Switched
from noroshi.devices.chat.settings import Chat, ChatService
from noroshi.devices.commands.settings import Command
from noroshi.devices.files.settings import File
from noroshi.devices.settings import OutputSettings
from noroshi.devices.speech.settings import PLAYERS, Speech
from noroshi.devices.terminals.settings import DialIn, Terminal
from noroshi.devices.webhook.settings import Webhook
from noroshi.devices.webhook.signing import signing_key, suits_verifiers
from noroshi.errors import InputError
from noroshi.findings import Finding, FindingKind
from noroshi.sites.alarms.plan import OutputKey
from noroshi.sites.rules.checks import RuleScopes
from noroshi.sites.rules.rule import Rule
from noroshi.wording.devices import DevicesText
from noroshi.wording.outputs import OutputsText
from noroshi.wording.text import NO_TEXT, CommonText, quoted

Outputs = Mapping[OutputKey, OutputSettings]

_COMMANDS = ("command", "drill_command", "cancel_command", "clear_command")
_SOUNDS_AND_SCRIPTS = (
    ".wav",
    ".mp3",
    ".ogg",
    ".oga",
    ".opus",
    ".flac",
    ".aiff",
    ".m4a",
    ".sh",
    ".py",
)
# After these comes a file to write, as with a speech synthesiser, or a line for a shell.
_NOT_BEFORE_AN_INPUT = ("-o", "-ow", "-w", "--output", "--output_file", "--wave", "-c")
# Their arguments name files on another machine.
_REMOTE = ("ssh", "docker", "podman")
_DISK_PATIENCE_S = 2.0


def _driven(scopes: RuleScopes, outputs: Outputs, name: str, rows: list[int]) -> list[OutputKey]:
    keys: list[OutputKey] = [(scopes.sites[row].id, name) for row in rows]
    own = [key for key in keys if key in outputs]
    return own + [(None, name)] * (len(own) < len(keys) and (None, name) in outputs)


def wiring_findings(scopes: RuleScopes, outputs: Outputs) -> Iterator[Finding]:
    """Outputs that would not do what their rule says, and those that have no rule."""
    used: set[OutputKey] = set()
    for rule, rows in (*scopes.written, *scopes.defaults):
        for name in (*rule.outputs, *rule.cancel_outputs):
            keys = _driven(scopes, outputs, name, rows)
            used.update(keys)
            yield from _at_odds_with_rule(rule, name, (outputs[key] for key in keys))
    # Where the rule reaches no site, that is the mistake, and it is named already.
    idle = {n for r, rows in scopes.written if not rows for n in (*r.outputs, *r.cancel_outputs)}
    undriven = defaultdict[tuple[FindingKind, str, bool], list[str]](list)
    for (site, name), output in outputs.items():
        if site is not None and site not in scopes.by_id:
            values = {"output": name, "name": site}
            near = scopes.known["sites"].nearest(site)
            yield Finding(FindingKind.OUTPUT_WITHOUT_SITE, values, suggestion=near)
        elif (site, name) in used or name in idle or site in scopes.ended:
            continue
        elif problem := _problem_if_undriven(output, scopes):
            undriven[problem, name, site is None] += [site] if site else []
    for (problem, name, _), sites in undriven.items():
        yield Finding(problem, {"name": name}, sites=tuple(sites))


def _problem_if_undriven(output: OutputSettings, scopes: RuleScopes) -> FindingKind | None:
    if not getattr(output, "reports", False):
        return FindingKind.UNDRIVEN_OUTPUT
    meant = isinstance(output, Terminal | DialIn) or "reports" in output.model_fields_set
    return None if meant or not scopes.rules else FindingKind.REPORTS_ONLY


def _at_odds_with_rule(
    rule: Rule, name: str, outputs: Iterable[OutputSettings]
) -> Iterator[Finding]:
    if not rule.waits and name not in rule.cancel_outputs:
        return
    sites_by_fault = defaultdict[tuple[FindingKind, str], list[str]](list)
    for output in outputs:
        sites = [output.site] if output.site else []
        # Such a terminal would stop its machine on the first report, whatever the rule says.
        if rule.waits and isinstance(output, Terminal | DialIn) and output.reports:
            sites_by_fault[FindingKind.TERMINAL_DOES_NOT_WAIT, ""] += sites
        elif name in rule.outputs:
            continue
        elif isinstance(output, Switched) and not output.pulse_on_cancel:
            sites_by_fault[FindingKind.CANCEL_IGNORED, "pulse_on_cancel = true"] += sites
        elif isinstance(output, Command) and not output.cancel_command:
            sites_by_fault[FindingKind.CANCEL_IGNORED, "cancel_command"] += sites
    for (problem, setting), sites in sites_by_fault.items():
        values = {"output": f"{sites[0]}/{name}" if sites else name, "setting": setting}
        yield Finding(problem, values, rule.name, sites=tuple(sites))


def machine_findings(outputs: Collection[OutputSettings]) -> list[Finding]:
    """It looks from a thread, since a hung network share must not hold up start-up."""
    found: list[Finding] = []

    def look() -> None:
        for output in outputs:
            for problem, setting, path in _lacking(output):
                values = {"output": output.label, "setting": setting, "path": path}
                found.append(Finding(problem, values, sites=(output.site,) if output.site else ()))
            found.extend(_of_secrets_and_extras(output))

    thread = Thread(target=look, name="file-check", daemon=True)
    thread.start()
    thread.join(_DISK_PATIENCE_S)
    return found + [Finding(FindingKind.FILES_UNCHECKED)] * thread.is_alive()


def _of_secrets_and_extras(output: OutputSettings) -> Iterator[Finding]:
    try:
        secrets = [reveal(each) for key in output.secret_keys if (each := getattr(output, key))]
    except InputError:
        return  # `check` names an unreadable secret itself, and `serve` refuses it
    cause = NO_TEXT
    try:
        if isinstance(output, Webhook):
            signing_key(secrets[0])
            cause = NO_TEXT if suits_verifiers(secrets[0]) else OutputsText.ODD_SECRET()
        elif isinstance(output, Chat) and output.service is ChatService.APPRISE:
            from noroshi.devices.chat.output import sender_for  # late: only Apprise can judge it

            sender_for(output)
        elif isinstance(output, Chat):
            output.endpoint()
            output.bearer()
        elif isinstance(output, Speech):
            require_extra("speech", "pyopenjtalk")
            if not output.find_player():
                cause = OutputsText.NO_PLAYER(players=[player[0] for player in PLAYERS])
    except ValueError as error:
        where = [DevicesText.AT_OUTPUT(output=output.label)]
        located = CommonText.LOCATED(where=where, cause=quoted(error))
        yield Finding(FindingKind.UNUSABLE, {"cause": located})
    if cause:
        yield Finding(FindingKind.OUTPUT_SETTING, {"output": output.label, "cause": cause})


def can_write_in(folder: Path) -> bool:
    """Whether this user could make the folder, and files in it."""
    folder = folder.absolute()
    nearest = next(path for path in (folder, *folder.parents) if os.path.lexists(path))
    return os.path.isdir(nearest) and os.access(nearest, os.W_OK)


def _lacking(output: OutputSettings) -> Iterator[tuple[FindingKind, str, str]]:
    if isinstance(output, Command):
        for setting in _COMMANDS:
            if command := getattr(output, setting):
                yield from ((problem, setting, path) for problem, path in _lacking_to_run(command))
    elif isinstance(output, Speech) and output.player:
        yield from ((problem, "player", path) for problem, path in _lacking_to_run(output.player))
    elif isinstance(output, SerialBoard) and sys.platform != "win32":
        if not (os.path.exists(output.port) and os.access(output.port, os.R_OK | os.W_OK)):
            yield FindingKind.NO_SERIAL_PORT, "port", output.port
    elif isinstance(output, File):
        if not can_write_in(output.folder):
            yield FindingKind.FOLDER_NOT_WRITABLE, "folder", str(output.folder)
    elif (ca_file := getattr(output, "ca_file", None)) and not _readable(str(ca_file)):
        yield FindingKind.NO_FILE, "ca_file", str(ca_file)


def _readable(path: str) -> bool:
    return os.path.isfile(path) and os.access(path, os.R_OK)


def _interpreter_of(program: str) -> str:
    """What a script's first line names. A carriage return counts, as it does for the kernel."""
    with suppress(OSError), open(shutil.which(program) or program, "rb") as file:
        if named := re.match(rb"#![ \t]*(?:/usr/bin/env +(?!-))?([^ \t\n\0]+)", file.read(256)):
            return os.fsdecode(named[1])
    return ""


def _lacking_to_run(command: tuple[str, ...]) -> Iterator[tuple[FindingKind, str]]:
    program = command[0]
    if "\0" in program or not shutil.which(program):
        there = os.path.dirname(program) and os.path.exists(program)
        yield FindingKind.NOT_EXECUTABLE if there else FindingKind.NO_PROGRAM, program
    elif (interpreter := _interpreter_of(program)) and not shutil.which(interpreter):
        yield FindingKind.NO_PROGRAM, interpreter
    if os.path.basename(program) in _REMOTE:
        return
    for before, argument in pairwise(command):
        is_input = before not in _NOT_BEFORE_AN_INPUT and not re.search("^-|://|=|\0", argument)
        if is_input and argument.lower().endswith(_SOUNDS_AND_SCRIPTS):
            # A field such as {class} may stand for anything.
            pattern = re.sub(r"\{\w+\}", "*", glob.escape(argument))
            if not any(map(_readable, glob.iglob(pattern))):
                yield FindingKind.NO_FILE, argument
