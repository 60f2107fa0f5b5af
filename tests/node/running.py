"""A real `noroshi serve` process, as tests and benchmarks drive it."""

import json
import os
import signal
import socket
import subprocess
import urllib.error
import urllib.request
from contextlib import suppress

import psutil

from noroshi.feeds.jma_socket.frames import checkpoint_answer, telegram_frame
from noroshi.journal.reader import JournalReader
from tests.support import NOROSHI, free_port, wait_until

_DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))
# It bounds a hang. A console at low priority starts very slowly on a busy machine.
PATIENCE_S = 150


def _has_ended(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


class RunningNode:
    """`with RunningNode(tmp_path, toml) as node:` starts it, with --lab unless told otherwise."""

    def __init__(self, folder, config="", *, lab=True, **popen):
        folder.mkdir(parents=True, exist_ok=True)
        self.folder, self.data, self.config = folder, folder / "data", folder / "noroshi.toml"
        self.config.write_text(config, encoding="utf-8")
        self.http_port, self.jma_port = free_port(), free_port()
        self.url = f"http://127.0.0.1:{self.http_port}"
        self.process = None
        self._lab, self._popen = lab, popen

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()

    def start(self, *flags):
        """Returns once it takes telegrams. `wait_for_console` waits for HTTP too."""
        command = [*NOROSHI, "serve", "--json", "--config", self.config, "--data", self.data]
        command += ["--http", f"127.0.0.1:{self.http_port}"]
        command += ["--jma-listen", f"127.0.0.1:{self.jma_port}", *["--lab"] * self._lab, *flags]
        with (self.folder / "log").open("ab") as log:
            self.process = subprocess.Popen(
                command, stdout=subprocess.PIPE, stderr=log, stdin=subprocess.DEVNULL, **self._popen
            )
        with self.process.stdout:
            line = self.process.stdout.readline()
        assert line, self.log()
        self.started = json.loads(line)
        if "PYTEST_CURRENT_TEST" in os.environ:  # a benchmark measures the priorities as they are
            self.level_priorities()

    def children(self):
        return psutil.Process(self.process.pid).children()

    def level_priorities(self):
        """Its children make way for warnings, but would for every other test too. Needs root."""
        ours = os.getpriority(os.PRIO_PROCESS, 0)
        for child in self.children():
            with suppress(OSError, psutil.Error):
                for thread in child.threads():
                    os.setpriority(os.PRIO_PROCESS, thread.id, ours)

    def stop(self):
        if self.process.poll() is None:
            self.process.send_signal(signal.SIGCONT)
            self.process.terminate()
            try:
                self.process.wait(60)
            except subprocess.TimeoutExpired:
                self.kill()
        return self.process.returncode

    def kill(self):
        """Only the warning process. Its children must end by themselves, and free its port."""
        orphans = self.children()
        self.process.kill()
        self.process.wait()
        wait_until(lambda: all(map(_has_ended, orphans)), "its children to end", PATIENCE_S)

    def log(self):
        return (self.folder / "log").read_text(encoding="utf-8", errors="replace")

    def get(self, path):
        """The status and the body."""
        try:
            with _DIRECT.open(self.url + path, timeout=PATIENCE_S) as answer:
                return answer.status, answer.read().decode()
        except urllib.error.HTTPError as refusal:
            return refusal.code, refusal.read().decode()

    def wait_for_console(self):
        def answers():
            with suppress(OSError):
                return self.get("/healthz")

        wait_until(answers, "the console", PATIENCE_S)

    def connect(self):
        line = socket.create_connection(("127.0.0.1", self.jma_port), timeout=60)
        line.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        return line

    def send(self, *bodies, test=False):
        """Returns once each is acknowledged, and so on disk."""
        with self.connect() as line, line.makefile("rb") as answers:
            for body in bodies:
                line.sendall(frame := telegram_frame(body, checkpoint=True, test=test))
                assert answers.read(len(checkpoint_answer(frame))) == checkpoint_answer(frame)

    def history(self):
        with JournalReader(self.data) as history:
            return [entry.to_json() for entry in history.telegrams()]

    def events(self, *kinds):
        with JournalReader(self.data) as history:
            events = history.events(limit=100_000)
        return [event.to_json() for event in events if event.kind in kinds or not kinds]
