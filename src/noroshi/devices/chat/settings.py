"""The settings of a chat or e-mail output."""

import re
from enum import StrEnum
from typing import Literal, Self
from urllib.parse import urlsplit

from pydantic import Field, SecretStr, field_validator, model_validator

from noroshi.devices.base_settings import Credential, reveal
from noroshi.devices.http_settings import HttpOutput, addresses_of, unambiguous_url
from noroshi.settings import Address, HostPort, Secret, is_loopback
from noroshi.wording.devices import DevicesText
from noroshi.wording.outputs import OutputsText

_LINE_PUSH = "https://api.line.me/v2/bot/message/push"


class ChatService(StrEnum):
    TEAMS = "teams"
    SLACK = "slack"
    DISCORD = "discord"
    LINE = "line"
    LINE_WORKS = "line-works"
    NTFY = "ntfy"
    EMAIL = "email"
    APPRISE = "apprise"  # any other that Apprise knows


_HTTP = ("proxy", "ca_file")
# The keys that a service needs, and those that it may have besides.
_KEYS: dict[ChatService, tuple[tuple[str, ...], tuple[str, ...]]] = {
    **dict.fromkeys(ChatService, (("url",), _HTTP)),
    ChatService.LINE: (("token", "to"), ("url", *_HTTP)),
    ChatService.NTFY: (("url",), ("token", *_HTTP)),
    ChatService.EMAIL: (("address", "sender", "to"), ("username", "password", "tls", "ca_file")),
    ChatService.APPRISE: (("url",), ()),
}
_PARTICULAR = sorted({key for needed, allowed in _KEYS.values() for key in (*needed, *allowed)})


class Chat(HttpOutput):
    driver = "noroshi.devices.chat.output:ChatOutput"
    secret_keys = ("url", "token", "password")

    kind: Literal["chat"] = Field("chat", description="One message an event, by chat or e-mail.")
    service: ChatService = Field(description="Where the message goes.")
    language: Literal["ja", "en"] = Field("ja", description="The message's language.")
    url: Credential | None = Field(
        None, description="The incoming webhook's URL, the ntfy topic's, or an Apprise URL."
    )
    token: Credential | None = Field(None, description="LINE's or ntfy's access token.")
    to: tuple[str, ...] = Field(
        (), max_length=100, description="E-mail addresses, or the id of one LINE user or group."
    )
    address: Address | None = Field(None, description="The mail server's HOST:PORT.")
    sender: str | None = Field(None, description="The address that mail comes from.")
    username: str | None = Field(None, description="The mail server's user.")
    password: Credential | None = Field(None, description="That user's password.")
    tls: Literal["starttls", "implicit", "none"] | None = Field(
        None,
        description="For mail. Default: implicit on port 465, none on loopback, else starttls.",
    )

    @field_validator("to", mode="before")
    @classmethod
    def _one_or_more(cls, to: object) -> object:
        return [to] if isinstance(to, str) else to

    @model_validator(mode="after")
    def _suits_service(self) -> Self:
        needed, allowed = _KEYS[self.service]
        for key in _PARTICULAR:
            if key in needed and not getattr(self, key):
                raise ValueError(OutputsText.SERVICE_NEEDS(service=self.service.value, key=key))
            if key not in (*needed, *allowed) and getattr(self, key):
                raise ValueError(OutputsText.SERVICE_TAKES_NO(service=self.service.value, key=key))
        if self.service is ChatService.LINE and len(self.to) > 1:
            raise ValueError(OutputsText.ONE_RECIPIENT())
        if self.service is ChatService.EMAIL:
            self._check_mail()
        elif not self.touches_machine():  # else its secrets are read, and checked, when it starts
            self.endpoint()
            self.bearer()
        return self

    def _check_mail(self) -> None:
        for address in (self.sender or "", *self.to):
            if not re.fullmatch(r"[\w.!#$%&'*+/=?^`{|}~-]+@[\w.-]+", address, re.ASCII):
                raise ValueError(OutputsText.BAD_MAIL_ADDRESS(address=address))
        if self.password and not self.username:
            raise ValueError(DevicesText.PASSWORD_NEEDS_USER())
        if self.username and not self.password:
            raise ValueError(OutputsText.SERVICE_NEEDS(service="username", key="password"))
        if self.password and self.tls == "none" and not self._is_local():
            raise ValueError(OutputsText.PASSWORD_IN_CLEAR())

    def _is_local(self) -> bool:
        return self.address is not None and is_loopback(self.address.host)

    def mail_tls(self) -> Literal["starttls", "implicit", "none"]:
        if self.tls:
            return self.tls
        if self.address and self.address.port == 465:
            return "implicit"
        return "none" if self._is_local() and not self.ca_file else "starttls"

    def endpoint(self) -> str:
        """The URL, which is a secret. Raises ValueError, without naming it, if it is unusable."""
        url = unambiguous_url(reveal(self.url)) if self.url else _LINE_PUSH
        if self.service is ChatService.NTFY and not urlsplit(url).path.strip("/"):
            raise ValueError(OutputsText.NO_TOPIC())
        return url

    def bearer(self) -> str | None:
        token = reveal(self.token) if self.token else None
        if token and not re.fullmatch("[!-~]+", token):
            raise ValueError(OutputsText.BAD_TOKEN())
        return token

    def addresses(self) -> tuple[HostPort, ...]:
        if self.address:
            return (self.address,)
        known = self.service is not ChatService.APPRISE and not isinstance(self.url, Secret)
        url = self.url.get_secret_value() if isinstance(self.url, SecretStr) else _LINE_PUSH
        return addresses_of(url if known else None, self.proxy)

    def touches_machine(self) -> bool:
        # An Apprise URL can name any host, or a program, so no allow-list can judge it.
        kept_here = any(isinstance(getattr(self, key), Secret) for key in self.secret_keys)
        return kept_here or self.ca_file is not None or self.service is ChatService.APPRISE
