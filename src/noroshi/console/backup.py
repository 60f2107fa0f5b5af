"""A consistent copy of a data folder, taken while its node runs."""

import shutil
import sqlite3
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

from pydantic import ValidationError

from noroshi.console.messages.town_message import TownMessage
from noroshi.errors import InputError
from noroshi.journal.format import JOURNAL_NAME, open_for_writing
from noroshi.journal.rows import OUT_OF_DATE
from noroshi.journal.statements import state_row
from noroshi.sqlite_files.private import create_private
from noroshi.sqlite_files.salvage import DAMAGED_FOLDER, READ_ERRORS
from noroshi.store.damage import damage_in
from noroshi.store.records import DAY_S
from noroshi.store.settings import COPY_NAME, STORE_NAME
from noroshi.wording.backup import BackupText
from noroshi.wording.journal import JournalText


def _copy_database(source: Path, target: Path) -> None:
    create_private(target)
    with (
        closing(sqlite3.connect(f"{source.resolve().as_uri()}?mode=ro", uri=True)) as original,
        closing(sqlite3.connect(target)) as copy,
    ):
        original.backup(copy)


def _approved_messages(store: Path) -> Iterator[str]:
    """The keys of the towns' messages that may be on the air."""
    if not store.is_file():
        return
    with closing(sqlite3.connect(store)) as connection:
        if not connection.execute("SELECT count(*) FROM sqlite_master").fetchone()[0]:
            return
        query = "SELECT document FROM records WHERE kind = ? AND document IS NOT NULL"
        for (stored,) in connection.execute(query, (TownMessage.KIND,)):
            message = TownMessage.model_validate_json(stored)
            if message.approval and message.approval.expires > time.time() - DAY_S:
                yield message.air_key


def _mark_out_of_date(copy: Path) -> None:
    """What was in force may have been cancelled by the time that the copy is served."""
    keys = [key for name in (STORE_NAME, COPY_NAME) for key in _approved_messages(copy / name)]
    with closing(open_for_writing(copy / JOURNAL_NAME)) as journal:
        journal.execute(*state_row(OUT_OF_DATE, keys))


def back_up(folder: Path, target: Path) -> list[str]:
    """Make `target` a data folder that a node can start from. It appears only when it is whole."""
    if not (folder / JOURNAL_NAME).is_file():
        raise InputError(JournalText.NO_FILE(name=JOURNAL_NAME), source=folder)
    if target.exists() and (not target.is_dir() or any(target.iterdir())):
        raise InputError(BackupText.EXISTS(), source=target)
    if target.resolve().is_relative_to(folder.resolve()):
        raise InputError(BackupText.INSIDE(), source=target)
    if damage := damage_in(folder):
        raise InputError(BackupText.DAMAGED(damage=damage))
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=target.parent) as scratch:
            partial = Path(scratch, "copy")
            databases = shutil.ignore_patterns("*.sqlite", "*.sqlite-*", DAMAGED_FOLDER)
            shutil.copytree(folder, partial, ignore=databases)
            for database in folder.glob("*.sqlite"):
                _copy_database(database, partial / database.name)
            _mark_out_of_date(partial)
            partial.chmod(0o700)
            partial.rename(target)
    except (OSError, ValidationError, *READ_ERRORS) as error:
        raise InputError(BackupText.FAILED(cause=error), source=target) from None
    return sorted(path.name for path in target.iterdir())
