"""Two people who may send any town's message through a lab pair's consoles."""

from collections.abc import Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

from noroshi.console.accounts import account as accounts
from noroshi.console.accounts.account import SCOPES, Profile, Role, Scope
from noroshi.lab.pair.node import PairNode
from noroshi.lab.pair.servers import Postgres
from noroshi.places.gazetteer import Places
from noroshi.settings import Secret
from noroshi.store.database import Database
from noroshi.store.records import Actor, Change
from noroshi.store.settings import StoreSettings
from noroshi.store.shared import SharedStore


class Officers:
    """The nodes' folders are within `folder`."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self.store = StoreSettings(url=Secret(file=folder / "postgres-url"), timeout_s=60)
        self.author = self.approver = ""  # their tokens

    def share_store(self, postgres: Postgres) -> str:
        """Returns what each node's configuration needs."""
        (url := self._folder / "postgres-url").touch(0o600)
        url.write_text(postgres.url())
        return '\n[store]\nurl = { file = "../postgres-url" }\n'

    def make_accounts(self) -> None:
        towns = tuple(Places.built_in().municipalities)
        profile = Profile(role=Role.ADMINISTRATOR, municipalities=towns)
        scopes = SCOPES[Role.ADMINISTRATOR] - {Scope.ACCOUNT}
        with closing(Database.of(self.store, self._folder)) as database:
            store, actor = SharedStore(database, "lab"), Actor("(lab)")

            def token(name: str) -> str:
                def make(change: Change) -> str:
                    return accounts.make_token(change, name, "lab", scopes, None)[1]

                store.change(actor, lambda c: accounts.add_account(c, name, profile, None))
                return store.change(actor, make)

            self.author, self.approver = token("lab-officer"), token("lab-approver")

    async def send(
        self, node: PairNode, text: str, municipalities: Sequence[str], *, drill: bool = False
    ) -> Any:
        """Draft and approve a town's message at this node. Returns it as the API shows it."""
        draft = {"text": text, "drill": drill, "municipalities": municipalities, "submit": True}
        key = text.encode().hex()
        made = await node.call_with_retry("POST", "/api/messages", self.author, draft, key)
        consent = {"version": made["version"], "confirmation": "" if drill else "LIVE"}
        path = f"/api/messages/{made['id']}/approve"
        return await node.call_with_retry("POST", path, self.approver, consent)

    async def stop(self, node: PairNode, number: str) -> Any:
        return await node.call_with_retry("POST", f"/api/messages/{number}/stop", self.author)
