"""The shared store on each database, and a town to try it with."""

from noroshi.console.accounts import account as accounts
from noroshi.console.accounts.account import Profile
from noroshi.console.messages import town_message as messages
from noroshi.console.messages.town_message import Content, MessageReach, TownMessage
from noroshi.settings import Secret
from noroshi.store.records import Actor
from noroshi.store.settings import StoreSettings

WAJIMA, SUZU = "17204", "17205"
ROOT = Actor("(test)")


def settings_for(url, folder, **more):
    (folder / "url").write_text(url)
    return StoreSettings(url=Secret(file=folder / "url"), **more)


def add_officers(change):
    for name, town in (("aoki", WAJIMA), ("baba", WAJIMA), ("chiba", WAJIMA), ("doi", SUZU)):
        accounts.add_account(change, name, Profile(role="officer", municipalities=(town,)), None)


def content(text="避難指示", *, drill=False, town=WAJIMA):
    reach = MessageReach(municipalities=(town,), whole=(town,), cell_count=3, people=100)
    return Content(text=text, drill=drill, duration_s=300, reach=reach)


def submitting(number, text=None, **more):
    draft = TownMessage(id=number, content=content(text or number, **more), authors=(), steps=())
    return lambda change: messages.create(change, draft, submit=True)


def approving(number, version=1, word="本番"):
    return lambda change: messages.approve(change, number, version, word)
