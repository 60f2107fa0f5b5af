"""Many clients of one loopback port, from one thread."""

import select
import socket
import struct
import time
from contextlib import ExitStack, contextmanager, suppress
from threading import Event, Thread

from tests.support import wait_until

_RESET = struct.pack("ii", 1, 0)  # so that no port is left in TIME_WAIT
_HUNG_UP = select.POLLRDHUP | select.POLLHUP | select.POLLERR


def address(number):
    """One of this machine's loopback addresses, to call from. None of them is 127.0.0.1."""
    return f"127.0.{1 + number // 250}.{1 + number % 250}"


class Crowd(ExitStack):
    def __init__(self, port, patience_s):
        super().__init__()
        self.sockets = []
        self._port, self._patience_s = port, patience_s

    def call(self, count, says=b"", addresses=0):
        """Opens more connections, from 127.0.0.1 or else in turn from so many other addresses."""
        for number in range(count):
            client = self.enter_context(socket.socket())
            client.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, _RESET)
            client.settimeout(self._patience_s)
            if addresses:
                client.bind((address(number % addresses), 0))
            with suppress(ConnectionResetError, BrokenPipeError):
                client.connect(("127.0.0.1", self._port))
                client.sendall(says(number) if callable(says) else says)
            self.sockets.append(client)
            if number % 20 == 19:
                time.sleep(0.005)  # a full listen queue would cost us a second
        return self.sockets[-count:]

    def still_open(self):
        poll = select.poll()
        for client in self.sockets:
            poll.register(client, _HUNG_UP)
        return len(self.sockets) - len(poll.poll(0))

    def wait_until_at_most(self, most):
        began = time.monotonic()
        with suppress(AssertionError):
            wait_until(lambda: self.still_open() <= most, timeout=self._patience_s)
        kept = self.still_open()
        assert kept <= most, f"{kept} of {len(self.sockets)} connections were kept, not {most}"
        waited_s = round(time.monotonic() - began, 2)
        return {"tried": len(self.sockets), "kept": kept, "refused_s": waited_s}

    def answers(self):
        """What each was told first; nothing if it was only hung up on."""
        told = []
        for client in self.sockets:
            try:
                told.append(client.recv(4096))
            except ConnectionError:
                told.append(b"")
        return told


@contextmanager
def repeating(send):
    """Calls `send` over and over on a thread, from a second before the block until its end."""
    done = Event()

    def repeat():
        while not done.is_set():
            with suppress(TimeoutError):
                send()

    def until_cut_off():
        with suppress(ConnectionError):
            repeat()

    (thread := Thread(target=until_cut_off)).start()
    try:
        time.sleep(1)
        yield
    finally:
        done.set()
        thread.join()
