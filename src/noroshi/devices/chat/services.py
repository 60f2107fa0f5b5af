"""How a message reaches each chat service, and how a name is kept from being markup there.

These six are posted directly, since Apprise turns text into mentions, ignores `Retry-After` and
our proxy setting, and fixes hosts that an allow-list must judge. It serves for any other.
"""

import re
from collections.abc import Callable
from html import escape as html_escape
from typing import Protocol
from urllib.parse import urlsplit
from uuid import uuid5

import orjson

from noroshi.devices.chat.settings import Chat, ChatService
from noroshi.devices.chat.text import ChatMessage, Escape
from noroshi.devices.posting import Poster

_SUPPRESS_EMBEDS = 1 << 2
_LINE_HAS_IT = 409


class ChatSender(Protocol):
    escape: Escape

    async def send(self, message: ChatMessage) -> None:
        """Make one attempt. Raise if it fails, and never with a secret in the error."""

    async def close(self) -> None: ...


def full_width(signs: str) -> Escape:
    """For markup that has no escape. These read the same, and mean nothing to it."""
    table = {ord(sign): ord(sign) + 0xFEE0 for sign in signs}
    return lambda text: text.translate(table)


NO_MARKUP = full_width("<>&@*_~`|[]{}\\#")
_NO_MENTION = full_width("<>@")

_ESCAPES: dict[ChatService, Escape] = {
    ChatService.TEAMS: NO_MARKUP,
    ChatService.SLACK: lambda text: html_escape(full_width("@")(text), quote=False),
    ChatService.DISCORD: lambda text: re.sub(r"[\\*_~`|\[\]]", r"\\\g<0>", _NO_MENTION(text)),
    ChatService.LINE_WORKS: _NO_MENTION,  # <m userId="all">
}


def _teams(message: ChatMessage) -> object:
    title = {"type": "TextBlock", "text": message.title, "weight": "Bolder", "wrap": True}
    lines = [
        {"type": "TextBlock", "text": line, "wrap": True, "spacing": "None"}
        for line in message.lines
    ]
    card = {"type": "AdaptiveCard", "version": "1.4", "body": [title, *lines]}
    attachment = {"contentType": "application/vnd.microsoft.card.adaptive", "content": card}
    return {"type": "message", "attachments": [attachment]}


_BODIES: dict[ChatService, Callable[[ChatMessage], object]] = {
    ChatService.TEAMS: _teams,
    ChatService.SLACK: lambda message: {
        "text": message.text,
        "mrkdwn": False,
        "unfurl_links": False,
    },
    ChatService.DISCORD: lambda message: {
        "content": message.text,
        "allowed_mentions": {"parse": []},
        "flags": _SUPPRESS_EMBEDS,
    },
    ChatService.LINE_WORKS: lambda message: {"body": {"text": message.text}},
}


class HttpSender:
    """Posts JSON to Teams, Slack, Discord, LINE, LINE WORKS or ntfy."""

    def __init__(self, settings: Chat) -> None:
        self._settings, self._url = settings, settings.endpoint()
        self.escape = _ESCAPES.get(settings.service, str)
        token = settings.bearer()
        self._headers = {"authorization": f"Bearer {token}"} if token else {}
        self._poster = Poster(settings)

    async def send(self, message: ChatMessage) -> None:
        service, url, headers, repeat_status = self._settings.service, self._url, self._headers, 0
        body: object
        if service is ChatService.LINE:
            [to] = self._settings.to
            body = {"to": to, "messages": [{"type": "text", "text": message.text}]}
            # With this key LINE takes a message once, however often it is sent.
            headers = headers | {"x-line-retry-key": str(uuid5(message.id, to))}
            repeat_status = _LINE_HAS_IT
        elif service is ChatService.NTFY:
            # JSON goes to the server's root, and names the topic itself.
            parts = urlsplit(url)
            root, _, topic = parts.path.rstrip("/").rpartition("/")
            url, priority = parts._replace(path=f"{root}/").geturl(), 5 if message.urgent else 3
            body = {
                "topic": topic,
                "title": message.title,
                "message": message.text,  # whole, for a client that shows no title
                "priority": priority,
            }
        else:
            body = _BODIES[service](message)
        await self._poster.post(url, orjson.dumps(body), headers, repeat_status=repeat_status)

    async def close(self) -> None:
        await self._poster.close()
