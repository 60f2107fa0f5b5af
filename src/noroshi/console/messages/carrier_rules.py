"""Warns of what the carriers' rules for 緊急速報メール forbid.

Nothing is refused: the rules are the carriers' terms of service, which a private network does
not have, and in an emergency the officer decides.
"""

import re
import unicodedata
from collections.abc import Iterator

from noroshi.console.messages.phone_notes import PhoneNote, note_of
from noroshi.console.messages.town_message import Content
from noroshi.wording.evacuation import CarrierRuleText

MOST_TITLE_CHARACTERS, MOST_BODY_CHARACTERS = 15, 200

_DOMAIN = r"[a-z0-9-]{1,63}(?:\.[a-z0-9-]{1,63}){0,6}"
_EMAIL = re.compile(rf"[a-z0-9._+-]{{1,64}}@{_DOMAIN}\.[a-z]{{2,}}", re.I)
_URL = re.compile(
    rf"(?:https?://|www\.)[!-~]+|{_DOMAIN}\.(?:jp|com|net|org|info|io|ly|gl|me|ee|co)\b(?:/[!-~]*)?",
    re.I | re.A,
)
_GAP = r"[-‐‑–—−ー() ]{0,2}"
# With an area code, or a local number as it is written within a town.
_TELEPHONE = re.compile(
    rf"(?<![0-9])(?:(?:0|\+81{_GAP})[1-9](?:{_GAP}[0-9]){{8,9}}"
    r"|(?<![0-9]-)(?!(?:19|20)[0-9]{2}-)[1-9][0-9]{0,3}[-‐−ー][0-9]{4}(?![-人年円m]))(?![0-9])"
)


def rule_notes(content: Content) -> Iterator[PhoneNote]:
    title, _, body = content.text.strip().partition("\n")
    if not body:
        title, body = "", title
    if len(title) > MOST_TITLE_CHARACTERS:
        yield note_of(CarrierRuleText.LONG_TITLE(count=len(title), most=MOST_TITLE_CHARACTERS))
    if (length := len(body) + body.count("\n")) > MOST_BODY_CHARACTERS:
        yield note_of(CarrierRuleText.LONG_BODY(count=length, most=MOST_BODY_CHARACTERS))
    text = unicodedata.normalize("NFKC", content.text)
    for pattern, wording in (
        (_EMAIL, CarrierRuleText.EMAIL),
        (_URL, CarrierRuleText.URL),
        (_TELEPHONE, CarrierRuleText.TELEPHONE),
    ):
        if found := pattern.search(text):
            yield note_of(wording(found=found[0]))
            text = pattern.sub(" ", text)
    if content.exercise:
        yield note_of(CarrierRuleText.EXERCISE())
    elif not content.drill and re.search(r"訓練(?!では)|(?<!not a )\bdrill\b", text, re.I | re.A):
        yield note_of(CarrierRuleText.UNLABELLED_EXERCISE())
    if content.sender and content.sender not in text:
        yield note_of(CarrierRuleText.NO_SENDER(sender=content.sender), minor=True)
    if content.order is None and not content.is_correction:
        yield note_of(CarrierRuleText.CATEGORY(), minor=True)
    if content.reach.cells is not None:
        yield note_of(CarrierRuleText.UNIT(), minor=True)
