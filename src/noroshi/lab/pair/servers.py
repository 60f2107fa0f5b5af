"""A PostgreSQL and a mosquitto of our own: on loopback, in a folder that goes when they do."""

import importlib.util
import os
import pwd
import secrets
import shutil
import signal
import socket
import subprocess
import tempfile
import time
from abc import ABC, abstractmethod
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

from noroshi.errors import NoroshiError
from noroshi.settings import LOOPBACK, HostPort
from noroshi.wording.lab import LabText
from noroshi.wording.text import NO_TEXT, CodedText

# It bounds a hang, so it allows for a very busy machine.
PATIENCE_S = 180.0
# Just below those that Linux hands out, so that nothing takes one while its server is down.
_PORTS = range(30_000, 32_768)

_claims: list[socket.socket] = []


def free_address() -> HostPort:
    """A TCP port that no lab is given again while this process lives: we hold its UDP twin."""
    for port in secrets.SystemRandom().sample(_PORTS, len(_PORTS)):
        address, claim = HostPort(LOOPBACK, port), socket.socket(type=socket.SOCK_DGRAM)
        with socket.socket() as probe, suppress(OSError):
            claim.bind(address)
            probe.bind(address)
            _claims.append(claim)
            return address
        claim.close()
    raise NoroshiError(LabText.NO_FREE_PORT(first=_PORTS[0], last=_PORTS[-1]))


def children_of(pid: int) -> list[int]:
    found = []
    for stat in Path("/proc").glob("[0-9]*/stat"):
        with suppress(OSError, IndexError):
            if int(stat.read_bytes().rpartition(b")")[2].split()[1]) == pid:
                found.append(int(stat.parent.name))
    return found


def signal_family(pid: int, number: signal.Signals) -> None:
    """Signal a process of ours and its children, as if it had happened to their machine."""
    with suppress(ProcessLookupError):
        os.kill(pid, signal.SIGSTOP)  # so that it starts and reaps no child meanwhile
        for child in children_of(pid):
            with suppress(ProcessLookupError):
                os.kill(child, number)
        os.kill(pid, number)


def _program(name: str, *folders: Path) -> Path | None:
    found = shutil.which(name) or shutil.which(name, path=os.pathsep.join(map(str, folders)))
    return Path(found).resolve() if found else None


class Server(ABC):
    """`with` prepares and starts it. Within that, `stop` and `start` keep its port and data."""

    name: str
    stop_signal = signal.SIGKILL

    def __init__(self) -> None:
        if cause := self.missing():
            raise NoroshiError(cause)
        self.address = free_address()
        self._process: subprocess.Popen[bytes] | None = None

    @staticmethod
    @abstractmethod
    def missing() -> CodedText:
        """What must be installed first, if anything."""

    @abstractmethod
    def _prepare(self) -> list[str]:
        """Fill the folder, and give the command."""

    @abstractmethod
    def _answers(self) -> bool: ...

    def __enter__(self) -> Self:
        self._folder = Path(tempfile.mkdtemp(prefix=f"noroshi-{self.name.lower()}-"))
        # In its own session, Ctrl-C reaches only us, and we stop things in order.
        self._options: dict[str, Any] = {"cwd": self._folder, "start_new_session": True}
        try:
            if os.geteuid() == 0:  # PostgreSQL refuses to run as root
                user = pwd.getpwnam("nobody")
                os.chown(self._folder, user.pw_uid, user.pw_gid)
                self._options |= {"user": user.pw_uid, "group": user.pw_gid, "extra_groups": []}
            self._command = self._prepare()
            self.start()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()
        shutil.rmtree(self._folder, ignore_errors=True)

    def _write(self, name: str, text: str) -> None:
        (path := self._folder / name).write_text(text)
        os.chown(path, self._options.get("user", -1), -1)

    def _spawn(self, command: list[str]) -> "subprocess.Popen[bytes]":
        with (self._folder / "log").open("wb") as log:
            streams: dict[str, Any] = {"stdin": subprocess.DEVNULL, "stdout": log, "stderr": log}
            try:
                return subprocess.Popen(command, **streams, **self._options)
            except OSError as error:
                raise NoroshiError(
                    LabText.CANNOT_RUN(program=command[0], cause=error.strerror)
                ) from None

    def log(self) -> str:
        """What it has printed since it last started."""
        return (self._folder / "log").read_text(errors="replace")

    def _failure(self) -> NoroshiError:
        said = self.log().strip().splitlines()[-5:]
        return NoroshiError(
            LabText.DID_NOT_START(name=self.name, log="".join(f"\n  {line}" for line in said))
        )

    def start(self) -> None:
        self._process = self._spawn(self._command)
        deadline = time.monotonic() + PATIENCE_S
        while not self._answers():
            if self._process.poll() is not None or time.monotonic() > deadline:
                raise self._failure()
            time.sleep(0.03)

    def stop(self) -> None:
        """At once, with no orderly shutdown."""
        if self._process and self._process.poll() is None:
            self.thaw()
            self._process.send_signal(self.stop_signal)
            self._process.wait(PATIENCE_S)

    def freeze(self) -> None:
        """Its connections stay open, and nothing answers on them."""
        assert self._process
        signal_family(self._process.pid, signal.SIGSTOP)

    def thaw(self) -> None:
        assert self._process
        signal_family(self._process.pid, signal.SIGCONT)


def _initdb() -> Path | None:
    # Debian keeps it off the path, in a folder for each version.
    versions = Path("/usr/lib/postgresql").glob("*/bin")
    return _program("initdb", *sorted(versions, key=lambda at: at.parent.name.zfill(4))[::-1])


class Postgres(Server):
    name = "PostgreSQL"
    stop_signal = signal.SIGQUIT  # it takes its backends with it, and recovers as from a crash

    @staticmethod
    def missing() -> CodedText:
        if not _initdb():
            return LabText.NOT_INSTALLED(program="PostgreSQL's initdb", package="postgresql")
        if not importlib.util.find_spec("psycopg"):
            return LabText.NEEDS_POSTGRES_EXTRA()
        return NO_TEXT

    def url(self, database: str = "postgres") -> str:
        return f"postgresql://noroshi:{self._password}@{self.address}/{database}"

    def _prepare(self) -> list[str]:
        initdb = _initdb()
        assert initdb
        # Without a password, any user of this machine could run programs as the server.
        self._password = secrets.token_hex(16)
        self._write("password", self._password)
        options = "-U noroshi -A md5 --pwfile=password -E UTF8 --locale=C --no-sync data"
        if self._spawn([str(initdb), *options.split()]).wait():
            raise self._failure()
        options = f"-D data -h {LOOPBACK} -p {self.address.port} -F -c shared_buffers=8MB"
        return [str(initdb.with_name("postgres")), *options.split(), "-k", ""]

    def _answers(self) -> bool:
        import psycopg

        with suppress(psycopg.OperationalError), psycopg.connect(self.url(), connect_timeout=5):
            return True
        return False


def _mosquitto() -> Path | None:
    return _program("mosquitto", Path("/usr/sbin"), Path("/usr/local/sbin"))


class Mosquitto(Server):
    name = "mosquitto"
    options = "allow_anonymous true"  # further lines of mosquitto.conf, read at each start

    @staticmethod
    def missing() -> CodedText:
        return (
            NO_TEXT
            if _mosquitto()
            else LabText.NOT_INSTALLED(program="mosquitto", package="mosquitto")
        )

    def _prepare(self) -> list[str]:
        return [str(_mosquitto()), "-c", "mosquitto.conf"]

    def start(self) -> None:
        listener = f"listener {self.address.port} {LOOPBACK}"
        self._write("mosquitto.conf", f"{listener}\nset_tcp_nodelay true\n{self.options}\n")
        super().start()

    def _answers(self) -> bool:
        with socket.socket() as probe:
            return probe.connect_ex(self.address) == 0
