"""Slows the guessing of passwords, and keeps their hashing to one thread."""

import asyncio
import ipaddress
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from noroshi.console import limits
from noroshi.store.refusals import TooMany
from noroshi.wording.console import AccountText

T = TypeVar("T")


class LoginThrottle:
    """Limits failed log-ins. An attempt counts from its start, so parallel ones gain nothing."""

    def __init__(self) -> None:
        self._attempts: dict[tuple[str, str], list[float]] = {}

    @staticmethod
    def _allowances(name: str, address: str) -> dict[tuple[str, str], int]:
        if ":" in address and "." not in address:  # one subscriber has a whole IPv6 /64
            try:
                address = str(ipaddress.ip_network(f"{address}/64", strict=False))
            except ValueError:
                address = "unknown"
        return {
            (name, address): limits.MAX_FAILURES_A_NAME_AND_ADDRESS,
            ("", address): limits.MAX_FAILURES_AN_ADDRESS,
            (name, ""): limits.MAX_FAILURES_A_NAME,
        }

    def begin(self, name: str, address: str, now: float) -> None:
        counted = {}
        for key, most in self._allowances(name, address).items():
            counted[key] = [
                t for t in self._attempts.get(key, ()) if now - t < limits.LOGIN_WINDOW_S
            ]
            if len(counted[key]) >= most:
                raise TooMany("too_many_logins", AccountText.TOO_MANY_LOGINS())
        for key, times in counted.items():
            self._attempts.pop(key, None)
            self._attempts[key] = [*times, now]
        while len(self._attempts) > limits.MAX_THROTTLED:
            del self._attempts[next(iter(self._attempts))]

    def forgive(self, name: str, address: str) -> None:
        for key in self._allowances(name, address):
            if times := self._attempts.get(key):
                times.pop()


class PasswordWorker:
    """Hashes passwords on one thread, with a bounded queue."""

    def __init__(self) -> None:
        self._thread = ThreadPoolExecutor(1, "passwords")
        self._waiting = 0

    async def run(self, work: Callable[..., T], *given: object) -> T:
        if self._waiting >= limits.MAX_WAITING_PASSWORDS:
            raise TooMany("busy", AccountText.LOGINS_BUSY())
        self._waiting += 1
        try:
            return await asyncio.get_running_loop().run_in_executor(self._thread, work, *given)
        finally:
            self._waiting -= 1
