"""A node's two subscriptions at one AMF, and the notifications that they bring."""

import asyncio
import logging
import secrets
from collections import deque
from collections.abc import Awaitable, Callable
from contextlib import suppress
from http import HTTPStatus
from ipaddress import IPv4Address, IPv6Address, ip_address
from typing import Literal
from urllib.parse import quote

from noroshi.backoff import Backoff
from noroshi.carriers.amf_settings import CallbackSettings
from noroshi.carriers.codecs import multipart, namf
from noroshi.carriers.codecs.namf_json import N2Subscription, N2SubscriptionCreated
from noroshi.carriers.limits import FIRST_RETRY_S, LONGEST_RETRY_S
from noroshi.carriers.transport.callbacks import CallbackListener, CallbackRoute, problem
from noroshi.carriers.transport.http2_session import HttpMessage, http_response
from noroshi.errors import InputError, NoroshiError
from noroshi.settings import LOOPBACK, HostPort, is_loopback
from noroshi.wording.carriers import PeerCauseText
from noroshi.wording.five_g import AmfLinkText
from noroshi.wording.text import NO_TEXT

log = logging.getLogger(__name__)

Ask = Callable[[str, str, bytes], Awaitable[HttpMessage]]  # method, path, JSON

# Base stations' answers; and their restarts and failures.
_CLASSES: tuple[Literal["PWS-BCAL", "PWS-RF"], ...] = ("PWS-BCAL", "PWS-RF")
_RETRY = Backoff(FIRST_RETRY_S, LONGEST_RETRY_S)
_REMEMBERED_IDS = 32


def _plain(host: str) -> IPv4Address | IPv6Address:
    address = ip_address(host.partition("%")[0])
    return getattr(address, "ipv4_mapped", None) or address


class AmfSubscriptions:
    def __init__(
        self,
        name: str,
        settings: CallbackSettings,
        listener: CallbackListener,
        nf_id: str,
        on_data: Callable[[bytes], None],
    ) -> None:
        self._name, self._settings, self._nf_id = name, settings, nf_id
        self._listener = listener
        self._on_data = on_data
        self._secret = secrets.token_hex(16)
        self._hosts: set[IPv4Address | IPv6Address] = set()
        self._current: dict[str, str] = {}  # ids by class
        self._issued: deque[str] = deque(maxlen=_REMEMBERED_IDS)
        self._subscribing = False
        self._missing = asyncio.Event()
        self.tried = asyncio.Event()
        self.trouble = NO_TEXT

    def admit(self, hosts: list[str]) -> None:
        """Take callbacks from the AMF's own addresses, as they were last looked up."""
        self._hosts = set(map(_plain, hosts))
        if any(host.is_loopback for host in self._hosts):
            # A program on this host calls from there, whichever loopback address it listens on.
            self._hosts.add(_plain(LOOPBACK))
        self._listener.routes[self._secret] = CallbackRoute(self._admits, self._on_notification)

    def on_missing(self) -> None:
        self._missing.set()

    def close(self) -> None:
        self._listener.remove(self._secret)

    async def keep(
        self, ask: Ask, local_host: str, remote_host: str, on_subscribed: Callable[[], None]
    ) -> None:
        """Subscribe on a new connection, since the AMF may have restarted; and when it says so."""
        self.trouble = AmfLinkText.NOT_SUBSCRIBED(cause=AmfLinkText.NOT_ANSWERED_YET())
        loop, failures = asyncio.get_running_loop(), 0
        wanted = list(_CLASSES)
        while True:
            self._missing.clear()
            before = self.trouble
            troubles = []
            for each in wanted.copy():
                try:
                    await self._subscribe(ask, each, await self._uri(local_host, remote_host))
                    wanted.remove(each)
                except NoroshiError as error:
                    troubles.append(AmfLinkText.NOT_SUBSCRIBED(cause=error))
            self.trouble = troubles[0] if troubles else NO_TEXT
            if self.trouble and self.trouble != before:
                log.warning("%s: %s", self._name, self.trouble)
            self.tried.set()
            if not wanted:
                on_subscribed()
            failures, since = failures + 1, loop.time()
            await asyncio.sleep(_RETRY.after(failures))
            if not wanted:
                await self._missing.wait()
                wanted = list(_CLASSES)
                if loop.time() - since > 2 * LONGEST_RETRY_S:
                    failures = 0

    async def unsubscribe(self, ask: Ask) -> None:
        while self._current:
            path = f"{namf.SUBSCRIPTIONS_PATH}/{quote(self._current.popitem()[1], safe='')}"
            with suppress(NoroshiError):
                await ask("DELETE", path, b"")

    async def _uri(self, local_host: str, remote_host: str) -> str:
        settings, port = self._settings, await self._listener.port()
        host = settings.listen.host
        if settings.url is None and is_loopback(host) and not is_loopback(remote_host):
            raise NoroshiError(AmfLinkText.CALLBACK_ON_LOOPBACK())
        if settings.url is None and host == "0.0.0.0" and ":" in local_host:
            raise NoroshiError(AmfLinkText.CALLBACK_WITHOUT_IPV6())
        address = HostPort(local_host if host in ("0.0.0.0", "::") else host, port)
        root = settings.url or f"{'https' if settings.tls else 'http'}://{address}"
        return f"{root.rstrip('/')}/n2-info-notify/{self._secret}"

    async def _subscribe(
        self, ask: Ask, information_class: Literal["PWS-BCAL", "PWS-RF"], uri: str
    ) -> None:
        # An AMF that numbers afresh after a restart may have given our old id to somebody else,
        # so an old subscription is left for the AMF to replace, and not deleted.
        wish = N2Subscription(
            information_class=information_class, callback_uri=uri, nf_id=self._nf_id
        )
        self._subscribing = True
        try:
            response = await ask("POST", namf.SUBSCRIPTIONS_PATH, wish.written())
        finally:
            self._subscribing = False
        if response.status not in (HTTPStatus.OK, HTTPStatus.CREATED):
            raise NoroshiError(PeerCauseText.HTTP_STATUS(status=response.status))
        self._current[information_class] = N2SubscriptionCreated.read(response.body).id
        self._issued.append(self._current[information_class])

    def _admits(self, host: str) -> bool:
        try:
            address = _plain(host)
        except ValueError:
            return False
        return address in self._hosts or any(address in net for net in self._settings.also_from)

    def _on_notification(self, request: HttpMessage) -> HttpMessage:
        content_type = request.content_type or multipart.JSON
        packed = namf.NamfMessage(content_type, request.body).pack()
        try:
            subscription, _ = namf.read_request(content_type, request.body)
        except InputError as error:
            self._on_data(packed)  # delivery must know that it may have missed confirmations
            return problem(HTTPStatus.BAD_REQUEST, error.text)
        # The first notification may overtake the answer that tells us its id.
        if not (subscription in self._issued or (subscription and self._subscribing)):
            return problem(HTTPStatus.NOT_FOUND)
        self._on_data(packed)
        return http_response(HTTPStatus.NO_CONTENT)
