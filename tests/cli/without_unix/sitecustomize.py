"""On PYTHONPATH, this takes from Python what it does not have on Windows."""

import asyncio
import os
import signal
import socket
import sys
import time
from functools import partial

_MISSING = {
    signal: "SIGHUP SIGQUIT SIGKILL SIGSTOP SIGCONT SIGUSR1 SIGUSR2 SIGALRM SIGPIPE SIGCHLD alarm"
    " setitimer pthread_kill",
    os: "killpg getuid geteuid getgid getpgid setsid nice fork chown fchown fchmod fdatasync"
    " mkfifo openpty pread pwrite getloadavg sched_getaffinity O_DIRECTORY O_NOFOLLOW O_NONBLOCK",
    socket: "AF_UNIX SO_REUSEPORT MSG_DONTWAIT TCP_USER_TIMEOUT",
    time: "clock_gettime clock_gettime_ns CLOCK_BOOTTIME CLOCK_MONOTONIC tzset",
}


def _not_on_windows(*_):
    raise NotImplementedError


socket.socketpair = partial(socket.socketpair, socket.AF_UNIX)  # Windows has one of its own
asyncio.SelectorEventLoop.add_signal_handler = _not_on_windows
for module, names in _MISSING.items():
    for name in names.split():
        vars(module).pop(name, None)
for name in ("fcntl", "resource", "termios", "pwd", "grp", "pty", "tty", "uvloop"):
    sys.modules[name] = None
