"""One connection to SQLite or PostgreSQL, on which no statement can wait for ever."""

import math
import os
import re
import socket
import sqlite3
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from sqlalchemy import Connection, StaticPool, Table, create_engine, event, inspect, text
from sqlalchemy.dialects import postgresql, sqlite
from sqlalchemy.exc import SQLAlchemyError

from noroshi.errors import InputError
from noroshi.sqlite_files.private import create_private
from noroshi.store.refusals import Unavailable
from noroshi.store.schema import HEAD
from noroshi.store.settings import STORE_NAME, StoreSettings
from noroshi.wording.store import StoreText

_MIGRATION_LOCK = 0x4E4F524F  # "NORO"
_POSTGRESQL = re.compile(r"postgres(ql)?(\+\w+)?://")
_alembic_lock = threading.Lock()  # Alembic keeps its context in globals


def store_down(cause: object) -> Unavailable:
    return Unavailable("store_down", StoreText.DOWN(cause=cause))


class Database:
    """For one thread at a time. Any failure is `Unavailable`, and the next use connects anew."""

    def __init__(self, target: Path | StoreSettings, timeout_s: float) -> None:
        self._target, self._timeout_s = target, timeout_s
        self.remote = not isinstance(target, Path)
        self._socket: socket.socket | None = None
        self._deadline = math.inf
        self._timed_out = False
        self._migrated = False
        url = "postgresql+psycopg://" if self.remote else "sqlite://"
        try:
            self._engine = create_engine(
                url, creator=self._connect, poolclass=StaticPool, hide_parameters=True
            )
        except ImportError:
            raise InputError(StoreText.NEEDS_EXTRA()) from None
        if not self.remote:  # one behaviour on every SQLite, though only 3.35 brought RETURNING
            self._engine.dialect.insert_returning = False
        event.listen(self._engine, "before_cursor_execute", self._allow_time)
        event.listen(self._engine, "commit", self._allow_time)

    @classmethod
    def of(cls, settings: StoreSettings, folder: Path) -> "Database":
        return cls(settings if settings.url else folder / STORE_NAME, settings.timeout_s)

    def _connect(self) -> Any:
        if isinstance(self._target, Path):
            create_private(self._target)
            # No WAL: `noroshi accounts` is a second writer.
            return sqlite3.connect(
                self._target, timeout=self._timeout_s, isolation_level=None, check_same_thread=False
            )
        import psycopg

        assert self._target.url
        url, found = _POSTGRESQL.subn("postgresql://", self._target.url.reveal(), count=1)
        try:
            given = psycopg.conninfo.conninfo_to_dict(url) if found else None
        except psycopg.Error:
            given = None  # its message would quote the password
        if given is None:
            raise InputError(StoreText.BAD_URL())
        self._deadline = math.inf
        # No start-up options and no prepared statements, which a pooler such as PgBouncer refuses.
        connection = psycopg.connect(
            url,
            connect_timeout=math.ceil(self._timeout_s),
            client_encoding="utf8",
            prepare_threshold=None,
        )
        self._socket = socket.socket(fileno=os.dup(connection.fileno()))
        self._allow_time()
        return connection

    def _allow_time(self, *_: object) -> None:
        self._deadline = time.monotonic() + self._timeout_s * 1.2

    def _enforce_deadline(self, done: threading.Event) -> None:
        """A frozen server keeps its connections open and enforces no time-out of its own."""
        while not done.wait(self._timeout_s / 10):
            if time.monotonic() > self._deadline and (stuck := self._socket):
                self._timed_out = True
                with suppress(OSError):
                    stuck.shutdown(socket.SHUT_RDWR)

    @contextmanager
    def transaction(self, *, writing: bool) -> Iterator[Connection]:
        done = threading.Event()
        self._timed_out = False
        self._allow_time()
        if self.remote:
            threading.Thread(target=self._enforce_deadline, args=[done], daemon=True).start()
        try:
            with self._engine.connect() as connection:
                if not self._migrated:
                    self._migrate(connection)
                with self._begun(connection, writing=writing):
                    yield connection
        except (SQLAlchemyError, OSError) as error:
            self.close()
            cause = str(getattr(error, "orig", error)).strip().partition("\n")[0]
            raise store_down(StoreText.NO_ANSWER() if self._timed_out else cause) from None
        except InputError as error:
            if self._migrated:
                raise
            raise store_down(error) from None
        finally:
            done.set()

    @contextmanager
    def _begun(self, connection: Connection, *, writing: bool) -> Iterator[None]:
        with connection.begin():
            if not self.remote:
                connection.exec_driver_sql("BEGIN IMMEDIATE" if writing else "BEGIN")
            else:
                # For this transaction only: a pooler may give the next one another session. The
                # server ends a frozen node's transaction before the others tire of waiting for it.
                timeout_ms = round(self._timeout_s * 1000)
                isolation = "READ COMMITTED" if writing else "REPEATABLE READ"
                connection.exec_driver_sql(
                    f"SET TRANSACTION ISOLATION LEVEL {isolation};"
                    f" SET LOCAL statement_timeout = {timeout_ms};"
                    f" SET LOCAL idle_in_transaction_session_timeout = {timeout_ms * 2 // 3}"
                )
            yield

    def _migrate(self, connection: Connection) -> None:
        with self._begun(connection, writing=False):
            known = inspect(connection).has_table("alembic_version")
            version = known and connection.scalar(text("SELECT version_num FROM alembic_version"))
        if version and version > HEAD:
            raise InputError(StoreText.NEWER_FORMAT(found=version, known=HEAD))
        if version != HEAD:
            from alembic import command
            from alembic.config import Config

            config = Config(attributes={"connection": connection})
            config.set_main_option("script_location", "noroshi.store:migrations")
            with _alembic_lock, self._begun(connection, writing=True):
                if self.remote:  # nodes may start at the same moment
                    connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({_MIGRATION_LOCK})")
                command.upgrade(config, "head")
        self._migrated = True

    def insert(self, table: Table) -> postgresql.Insert | sqlite.Insert:
        """An insert that can say what to do on a conflict."""
        return postgresql.insert(table) if self.remote else sqlite.insert(table)

    def close(self) -> None:
        self._migrated = False
        self._engine.dispose()
        if self._socket:
            self._socket.close()
            self._socket = None
