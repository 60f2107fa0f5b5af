"""One-time links into the console, and the accounts that the demo's links open."""

from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path

from noroshi.console.accounts import account as accounts
from noroshi.console.accounts.account import Account, Profile, Role
from noroshi.store.database import Database
from noroshi.store.records import Actor, Change
from noroshi.store.settings import StoreSettings
from noroshi.store.shared import SharedStore


def link_to(url: str, secret: str) -> str:
    """After the `#`, it reaches no proxy's log, and a mail scanner's visit does not use it up."""
    return f"{url.rstrip('/')}/#link={secret}"


@contextmanager
def opened_store(settings: StoreSettings, folder: Path, node: str) -> Iterator[SharedStore]:
    with closing(Database.of(settings, folder)) as database:
        yield SharedStore(database, node)


def demo_links(
    folder: Path, url: str, municipalities: Sequence[str], settings: StoreSettings | None = None
) -> dict[str, str]:
    """A link by account: `demo`, an administrator who may also send to these municipalities, and
    `demo-approver`, the second person. Neither has a password. The node may be running or not."""
    codes = tuple(municipalities)
    profiles = {
        "demo": Profile(role=Role.ADMINISTRATOR, municipalities=codes),
        "demo-approver": Profile(role=Role.OFFICER, municipalities=codes),
    }

    def make(change: Change) -> dict[str, str]:
        links = {}
        for name, profile in profiles.items():
            account = change.before.get(Account, name)
            account = account or accounts.add_account(change, name, profile, None)
            links[name] = link_to(url, accounts.make_link(change, account, 12 * 3600))
        return links

    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    with opened_store(settings or StoreSettings(), folder, "demo") as store:
        return store.change(Actor("(demo)"), make)
