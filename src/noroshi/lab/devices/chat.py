"""Emulated chat services and a mail server, which refuse what the real ones document as wrong.

They share no code with the chat output, so that each checks the other.
"""

import asyncio
import base64
import email
import email.policy
import json
import re
import ssl
from collections.abc import Callable
from typing import Any, NamedTuple, Self

from aiohttp import web

from noroshi.settings import LOOPBACK, HostPort

TOKEN = "lab-token"
_PATHS = {
    "teams": "/workflows/lab/triggers/manual/paths/invoke",
    "slack": "/services/T0/B0/lab-secret",
    "discord": "/api/webhooks/1/lab-secret",
    "line": "/v2/bot/message/push",
    "line-works": "/message/lab-secret",
    "ntfy": "/",
}
_SUCCESS = {"teams": 202, "discord": 204}


class ChatPost(NamedTuple):
    """What a channel's members would see."""

    service: str
    text: str
    has_markup: bool = False  # the service would find a mention, a link or a style in it


def _teams(body: Any) -> ChatPost:
    [attachment] = body["attachments"]
    card = attachment["content"]
    kinds = body["type"], attachment["contentType"], card["type"]
    if kinds != ("message", "application/vnd.microsoft.card.adaptive", "AdaptiveCard"):
        raise ValueError("not a card")
    text = "\n".join(block["text"] for block in card["body"])
    return ChatPost("teams", text, bool(re.search(r"<at>|\]\(|\*\*|_.+_|\{\{", text)))


def _slack(body: Any) -> ChatPost:
    text = body["text"]
    styled = body.get("mrkdwn", True) and re.search(r"([*_~`]).+\1", text)
    shown = text.replace("&lt;", "<").replace("&gt;", ">").replace("&amp;", "&")
    return ChatPost("slack", shown, bool(styled or "<" in text))


def _discord(body: Any) -> ChatPost:
    if not 0 < len(text := body["content"]) <= 2000:
        raise ValueError("too long")
    bare = re.sub(r"\\.", "", text)
    pings = body.get("allowed_mentions", {}).get("parse", True) and "@" in bare
    has_markup = bool(pings or re.search(r"<[@#]|\]\(|([*_~`|]).+\1", bare))
    return ChatPost("discord", re.sub(r"\\(.)", r"\1", text), has_markup)


def _line(body: Any) -> ChatPost:
    [message] = body["messages"]
    if not isinstance(body["to"], str) or message["type"] != "text" or len(message["text"]) > 5000:
        raise ValueError("not a text for one recipient")
    return ChatPost("line", message["text"])


def _line_works(body: Any) -> ChatPost:
    return ChatPost("line-works", text := body["body"]["text"], "<m userId=" in text)


def _ntfy(body: Any) -> ChatPost:
    fits = len(body["message"].encode()) <= 4096 and body.get("priority", 3) in range(1, 6)
    if not (fits and re.fullmatch(r"[\w-]{1,64}", body["topic"])):
        raise ValueError("not a message")
    return ChatPost("ntfy", body["message"], bool(body.get("markdown")))


_READERS = dict(zip(_PATHS, (_teams, _slack, _discord, _line, _line_works, _ntfy), strict=True))


class ChatServer:
    """All six services on one port. Put `(status, headers)` in `refusals` to refuse a request."""

    def __init__(self, on_post: Callable[[ChatPost], None] | None = None) -> None:
        self.on_post = on_post
        self.address = HostPort(LOOPBACK, 0)
        self.posts: list[ChatPost] = []
        self.refusals: list[tuple[int, dict[str, str]]] = []
        self.attempts = 0
        self.hang = False
        self._retry_keys: set[str] = set()

    def url(self, service: str) -> str:
        return f"http://{self.address}{_PATHS[service]}" + "lab-secret" * (service == "ntfy")

    async def _receive(self, request: web.BaseRequest) -> web.Response:
        self.attempts += 1
        body = await request.read()
        while self.hang:
            await asyncio.sleep(0.05)
        if self.refusals:
            status, headers = self.refusals.pop(0)
            return web.Response(status=status, headers=headers)
        service = next((name for name, path in _PATHS.items() if path == request.path), None)
        if service is None or request.method != "POST":
            return web.Response(status=404)
        if service == "line" and request.headers.get("authorization") != f"Bearer {TOKEN}":
            return web.Response(status=401)
        try:
            post = _READERS[service](json.loads(body))
        except (AttributeError, LookupError, TypeError, ValueError):
            return web.Response(status=400)
        if key := request.headers.get("x-line-retry-key"):
            if key in self._retry_keys:
                return web.Response(status=409)
            self._retry_keys.add(key)
        self.posts.append(post)
        if self.on_post:
            self.on_post(post)
        return web.Response(status=_SUCCESS.get(service, 200))

    async def __aenter__(self) -> Self:
        server = web.Server(self._receive, handler_cancellation=True, access_log=None)
        self._runner = web.ServerRunner(server, shutdown_timeout=0.1)
        await self._runner.setup()
        await web.TCPSite(self._runner, *self.address).start()
        self.address = HostPort(self.address.host, self._runner.addresses[0][1])
        return self

    async def __aexit__(self, *error: object) -> None:
        await self._runner.cleanup()


class Mail(NamedTuple):
    to: tuple[str, ...]
    subject: str
    text: str


class MailServer:
    """SMTP. With `tls` it takes mail only after STARTTLS and a login whose password is TOKEN."""

    def __init__(self, tls: ssl.SSLContext | None = None) -> None:
        self.address = HostPort(LOOPBACK, 0)
        self.mails: list[Mail] = []
        self.refusals: dict[str, int] = {}  # the status for a recipient, given once
        self._tls = tls

    async def _serve(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        to, secure, allowed = list[str](), False, self._tls is None
        writer.write(b"220 lab\r\n")
        try:
            while line := (await reader.readline()).decode().strip():
                reply = "250 ok"
                match line.upper().split()[0]:
                    case "EHLO" if self._tls:
                        reply = "250-lab\r\n250 " + ("AUTH PLAIN" if secure else "STARTTLS")
                    case "STARTTLS" if self._tls:
                        writer.write(b"220 go on\r\n")
                        await writer.start_tls(self._tls)
                        secure = True
                        continue
                    case "AUTH":
                        password = base64.b64decode(line.split()[-1]).split(b"\0")[-1]
                        allowed = secure and password == TOKEN.encode()
                        reply = "235 ok" if allowed else "535 no"
                    case "MAIL" if not allowed:
                        reply = "530 log in first"
                    case "RCPT":
                        address = line.partition("<")[2].partition(">")[0]
                        status = self.refusals.pop(address, 250)
                        to, reply = to + [address] * (status == 250), f"{status} -"
                    case "DATA":
                        writer.write(b"354 go on\r\n")
                        self._keep(to, (await reader.readuntil(b"\r\n.\r\n"))[:-3])
                    case "QUIT":
                        reply = "221 bye"
                writer.write(f"{reply}\r\n".encode())
        except (OSError, EOFError):
            pass
        finally:
            writer.close()

    def _keep(self, to: list[str], data: bytes) -> None:
        mail = email.message_from_bytes(data, policy=email.policy.default)
        self.mails.append(Mail(tuple(to), str(mail["Subject"]), mail.get_content().strip()))

    async def __aenter__(self) -> Self:
        self._server = await asyncio.start_server(self._serve, *self.address)
        self.address = HostPort(self.address.host, self._server.sockets[0].getsockname()[1])
        return self

    async def __aexit__(self, *error: object) -> None:
        self._server.close()
