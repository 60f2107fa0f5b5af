"""A real PostgreSQL of the test's own, on loopback, in a temporary folder."""

import secrets
import socket
from contextlib import contextmanager, suppress
from urllib.parse import urlsplit

import pytest

from noroshi.lab.pair import servers as pair_servers
from tests.support import program

_missing = pair_servers.Postgres.missing()
needs_postgres = pytest.mark.skipif(bool(_missing), reason=_missing)


class Postgres(pair_servers.Postgres):
    def new_database(self):
        """The URL of an empty one."""
        import psycopg

        name = f"store_{secrets.token_hex(8)}"
        with psycopg.connect(self.url(), autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name}")
        return self.url(name)

    @contextmanager
    def stopped(self):
        self.stop()
        try:
            yield
        finally:
            self.start()

    @contextmanager
    def frozen(self):
        self.freeze()
        try:
            yield
        finally:
            self.thaw()


class PgBouncer(pair_servers.Server):
    """In transaction mode, and otherwise with its defaults."""

    name = "PgBouncer"

    def __init__(self, postgres):
        super().__init__()
        self._postgres = postgres

    @staticmethod
    def missing():
        return "" if program("pgbouncer") else "needs pgbouncer, from Debian's packages"

    def new_database(self):
        return self._postgres.new_database().replace(str(self._postgres.address), str(self.address))

    def _prepare(self):
        user, (host, port) = urlsplit(self._postgres.url()), self._postgres.address
        self._write("users", f'"{user.username}" "{user.password}"\n')
        self._write(
            "pgbouncer.ini",
            f"[databases]\n* = host={host} port={port}\n[pgbouncer]\npool_mode = transaction\n"
            f"listen_addr = {self.address.host}\nlisten_port = {self.address.port}\n"
            "unix_socket_dir =\nauth_file = users\n",
        )
        return [program("pgbouncer"), "pgbouncer.ini"]

    def _answers(self):
        with suppress(OSError), socket.create_connection(self.address, 5):
            return True
        return False


needs_pgbouncer = pytest.mark.skipif(
    bool(_missing or PgBouncer.missing()), reason=_missing or PgBouncer.missing()
)
