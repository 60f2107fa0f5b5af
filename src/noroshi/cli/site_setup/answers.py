"""What the safety manager chooses: from flags, or else by being asked."""

import os
import sys
from collections.abc import Callable
from dataclasses import dataclass
from importlib.util import find_spec
from typing import TypeVar
from urllib.parse import urlsplit

from pydantic import SecretStr, ValidationError

from noroshi.cli.common.output import err, local
from noroshi.cli.site_setup.position import read_position
from noroshi.devices.chat.settings import Chat, ChatService
from noroshi.devices.speech.settings import Speech
from noroshi.errors import InputError
from noroshi.sites.regions import Regions, regions_of
from noroshi.sites.site import Site
from noroshi.sites.validation import first_mistake
from noroshi.tables.spelling import folded, plain
from noroshi.tables.text import decode_text
from noroshi.wording.site_setup import SiteSetupText
from noroshi.wording.text import CodedText

T = TypeVar("T")

SITE_ID = "site-1"

_MAX_ANSWER_BYTES = 4096
_MAX_NAME_CHARS = 100
_YES = frozenset(("y", "yes", "はい", "ハイ", "同意", "同意する", "同意します", "ok"))
_NO = frozenset(("n", "no", "いいえ", "イイエ", "ん", "同意しない", "同意しません"))
# The services that need only a URL, by how the URL's host ends.
_CHAT_HOSTS = {
    ChatService.TEAMS: (".logic.azure.com", ".powerplatform.com", ".office.com"),
    ChatService.SLACK: (".slack.com",),
    ChatService.DISCORD: (".discord.com", ".discordapp.com"),
    ChatService.LINE_WORKS: (".worksmobile.com",),
    ChatService.NTFY: (".ntfy.sh",),
}


@dataclass(frozen=True, slots=True)
class SiteFlags:
    """What the command line gave. None is left to a question, or to its default."""

    name: str | None = None
    position: str | None = None
    free_feeds: bool | None = None
    speech: bool | None = None
    chat_url: str | None = None
    chat: str | None = None
    lab: bool = False


@dataclass(frozen=True, slots=True)
class SiteChoices:
    site: Site
    regions: Regions
    free_feeds: bool
    lab: bool
    speech: bool
    chat: tuple[ChatService, str] | None  # and its URL


class Questions:
    """Asks on standard error and reads standard input, so that `--json` stays clean."""

    def __init__(self, *, wanted: bool) -> None:
        self._wanted = wanted and sys.stdin is not None

    def tell(self, text: CodedText) -> None:
        if self._wanted:
            err.print(local(text))

    def ask(
        self, question: CodedText, read: Callable[[str], T], flag: str, given: str | None = None
    ) -> T:
        """Asks until `read` accepts. With nobody to ask, the answer is the empty one."""
        while given is None and self._wanted:
            err.print(f"{local(question)} ", end="", style="bold")
            if not (line := sys.stdin.buffer.readline(_MAX_ANSWER_BYTES)):
                err.print()
                self._wanted = False
                break
            try:
                return read(decode_text(line).strip())
            except InputError as error:
                err.print(local(error.text), style="red")
        try:
            return read(decode_text(os.fsencode(given or "")).strip())
        except InputError as error:
            raise InputError(error.text, place=flag) from None

    def confirm(self, question: CodedText, given: bool | None, *, default: bool) -> bool:
        def read(answer: str) -> bool:
            word = folded(answer).rstrip("。.")
            if word and word not in _YES | _NO:
                raise InputError(SiteSetupText.YES_OR_NO())
            return word in _YES if word else default

        choices = SiteSetupText.QUESTION(question=question, choices="Y/n" if default else "y/N")
        return self.ask(choices, read, "") if given is None else given


def _name(text: str) -> str:
    printable = "".join(text.split()).isprintable() and len(text.splitlines()) == 1
    if not printable or len(text) > _MAX_NAME_CHARS:
        raise InputError(SiteSetupText.BAD_NAME(most=_MAX_NAME_CHARS))
    return text


def _located(name: str, text: str) -> tuple[Site, Regions]:
    lat, lon = read_position(text)
    if abs(lat) <= 90:
        site = Site(id=SITE_ID, name=name, lat=lat, lon=lon)
        (regions,) = regions_of([site], municipalities=True)
        if regions.quake:
            return site, regions
    raise InputError(SiteSetupText.NOT_IN_JAPAN(lat=lat, lon=lon))


def _chat_url(text: str) -> str:
    if url := plain(text).strip("「」<>"):
        _check_chat(ChatService.SLACK, url)
    return url


def _check_chat(service: ChatService, url: str) -> None:
    try:
        Chat(name="chat", service=service, url=SecretStr(url))
    except ValidationError as error:
        raise InputError(first_mistake(error, Chat)[1]) from None


def _chat(questions: Questions, flags: SiteFlags) -> tuple[ChatService, str] | None:
    url = questions.ask(SiteSetupText.ASK_CHAT(), _chat_url, "--chat-url", flags.chat_url)
    if not url:
        if flags.chat:
            raise InputError(SiteSetupText.CHAT_NEEDS_URL(), place="--chat")
        return None
    choices = ", ".join(_CHAT_HOSTS)

    def service_of(text: str) -> ChatService:
        if (name := "-".join(folded(text).split())) not in _CHAT_HOSTS:
            raise InputError(SiteSetupText.WHICH_SERVICE(choices=choices))
        _check_chat(ChatService(name), url)
        return ChatService(name)

    host = f".{urlsplit(url).hostname}"
    known = next((service for service, ends in _CHAT_HOSTS.items() if host.endswith(ends)), None)
    question = SiteSetupText.ASK_SERVICE(choices=choices)
    return questions.ask(question, service_of, "--chat", flags.chat or known), url


def _speech(questions: Questions, given: bool | None) -> bool:
    if find_spec("pyopenjtalk") is None:
        if given:
            raise InputError(SiteSetupText.NO_SPEECH_EXTRA(), place="--speech")
        if given is None:
            err.print(local(SiteSetupText.NO_SPEECH_EXTRA()))
        return False
    can_play = Speech(name="voice").find_player() is not None
    if not can_play and given is not False:
        err.print(local(SiteSetupText.NO_PLAYER()))
    return questions.confirm(SiteSetupText.ASK_SPEECH(), given, default=can_play)


def choose(flags: SiteFlags) -> SiteChoices:
    """A script that gives the name and the position is asked nothing, and agrees to nothing."""
    scripted = flags.name is not None and flags.position is not None
    questions = Questions(wanted=not scripted or bool(sys.stdin and sys.stdin.isatty()))
    name = questions.ask(SiteSetupText.ASK_NAME(), _name, "--name", flags.name)
    site, regions = questions.ask(
        SiteSetupText.ASK_POSITION(),
        lambda text: _located(name, text),
        "--position",
        flags.position,
    )
    free_feeds = flags.lab or flags.free_feeds
    if free_feeds is None:
        questions.tell(SiteSetupText.TERMS())
    elif free_feeds and not flags.lab:
        err.print(local(SiteSetupText.TERMS()))
    free_feeds = questions.confirm(SiteSetupText.ASK_TERMS(), free_feeds, default=False)
    speech = _speech(questions, flags.speech)
    return SiteChoices(site, regions, free_feeds, flags.lab, speech, _chat(questions, flags))
