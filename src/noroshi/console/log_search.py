"""What History and the audit log are searched by: days in Japan, words, and a person."""

import math
from dataclasses import dataclass
from datetime import date, datetime, time
from functools import cached_property

from noroshi.console.accounts.account import Account
from noroshi.console.caller import Caller
from noroshi.reports.model import JST
from noroshi.store.records import DAY_S
from noroshi.tables.spelling import folded


def _midnight(day: date) -> float:
    return datetime.combine(day, time(), JST).timestamp()


@dataclass(frozen=True)
class LogSearch:
    """Both days are included. Every word must occur, in any width and case."""

    first_day: date | None = None
    last_day: date | None = None
    text: str = ""
    person: str = ""

    @cached_property
    def since(self) -> float:
        return _midnight(self.first_day) if self.first_day else -math.inf

    @cached_property
    def until(self) -> float:
        return _midnight(self.last_day) + DAY_S if self.last_day else math.inf

    @cached_property
    def words(self) -> list[str]:
        return folded(self.text).split()

    def accounts(self, caller: Caller) -> set[str] | None:
        """The accounts that `person` may mean; None if no person was asked for."""
        if not (wanted := "".join(folded(self.person).split())):
            return None
        return {
            name
            for name, account in caller.console.store.snapshot.all(Account).items()
            if wanted in name or wanted in "".join(folded(full_name(caller, account)).split())
        }


def full_name(caller: Caller, account: Account | None) -> str:
    """Only colleagues, operators and administrators learn it."""
    if account is None:
        return ""
    mine, theirs = caller.account.profile, account.profile
    same_town = not set(mine.municipalities).isdisjoint(theirs.municipalities)
    same_organisation = mine.organisation and mine.organisation == theirs.organisation
    known = mine.oversees or same_town or same_organisation or account.name == caller.account.name
    return theirs.full_name if known else ""


def shown_name(caller: Caller, name: str) -> str:
    """An account as a page names it: "山田 花子 (yamada)", or its name alone."""
    full = full_name(caller, caller.console.store.snapshot.get(Account, name))
    return f"{full} ({name})" if full else name
