"""What the commands that change the console's store have in common."""

import getpass
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from noroshi.cli.common.output import out, print_json
from noroshi.config.model import DEFAULT_CONFIG, Config, load_config
from noroshi.console.accounts.links import opened_store
from noroshi.errors import InputError
from noroshi.store.records import Actor
from noroshi.store.settings import STORE_NAME
from noroshi.store.shared import SharedStore
from noroshi.wording.cli import CliText


def configured(path: Path | None, data: Path | None) -> Config:
    return load_config(path or (DEFAULT_CONFIG if DEFAULT_CONFIG.is_file() else None)).having(
        "node", data=data
    )


@contextmanager
def shared_store(config: Config, *, create: bool = False) -> Iterator[SharedStore]:
    folder = config.node.data
    if not config.store.url and not (folder / STORE_NAME).exists():
        if not create:
            raise InputError(CliText.NO_ACCOUNTS(), source=folder)
        try:
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(
                CliText.UNUSABLE_DATA_FOLDER(cause=error.strerror), source=folder
            ) from None
    with opened_store(config.store, folder, config.node.name) as store:
        yield store


def command_actor() -> Actor:
    with suppress(KeyError, OSError):
        return Actor(f"(command line: {getpass.getuser()})")
    return Actor(f"(command line: {os.getuid()})")


def tell(json: bool, words: str, **line: object) -> None:
    if json:
        print_json(line)
    else:
        out.print(words, soft_wrap=True)
