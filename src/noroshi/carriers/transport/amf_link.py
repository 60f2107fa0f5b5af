"""The connection to one AMF, with its token and subscriptions, all made before a warning."""

import asyncio
import hashlib
import logging
import socket
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from http import HTTPStatus
from uuid import UUID

from noroshi.backoff import Backoff, Reconnection
from noroshi.carriers.amf_settings import TlsSettings, split_url
from noroshi.carriers.codecs import multipart, namf
from noroshi.carriers.codecs.namf import NamfMessage
from noroshi.carriers.limits import (
    AMF_PING_S,
    CONNECT_TIMEOUT_S,
    DRAIN_TIMEOUT_S,
    FIRST_RETRY_S,
    LONGEST_RETRY_S,
    SUBSCRIBE_FIRST_S,
)
from noroshi.carriers.settings import PeerSettings
from noroshi.carriers.transport.access_token import AccessToken
from noroshi.carriers.transport.callbacks import CallbackListener
from noroshi.carriers.transport.http2 import Http2Connection
from noroshi.carriers.transport.http2_session import HttpMessage, http_request
from noroshi.carriers.transport.subscriptions import AmfSubscriptions
from noroshi.errors import NoroshiError
from noroshi.health import Health
from noroshi.settings import HostPort
from noroshi.wording.carriers import DispatchText, PeerLinkText
from noroshi.wording.text import CodedText, joined

log = logging.getLogger(__name__)

_REDIRECTS = (HTTPStatus.TEMPORARY_REDIRECT, HTTPStatus.PERMANENT_REDIRECT)


def nf_instance_id(node: str) -> str:
    """The same at every start, so that an AMF replaces the last run's subscriptions."""
    return str(UUID(bytes=hashlib.sha256(node.encode()).digest()[:16], version=4))


@dataclass(eq=False, slots=True)
class _Transfer:
    """A request that awaits its answer."""

    message: NamfMessage
    burst: int
    answer: NamfMessage | None = None
    stream: int = 0
    token: str = ""
    redirected: bool = False


class AmfLink:
    """As `PeerLink`, for the packed messages of `codecs.namf`."""

    def __init__(
        self,
        settings: PeerSettings,
        on_data: Callable[[bytes], None],
        on_state: Callable[[bool], None],
        listener: CallbackListener,
        node: str,
    ) -> None:
        self.settings = settings
        self._on_data, self._on_state = on_data, on_state
        self._nf_id = str(settings.nf_instance_id or nf_instance_id(node))
        self._tls = settings.tls.context() if settings.tls else None
        self._token = None
        if oauth := settings.oauth:
            secure = oauth.token_url.lower().startswith("https")
            tls = (self._tls or TlsSettings().context()) if secure else None
            self._token = AccessToken(oauth, self._nf_id, tls)
        self._subscriptions = AmfSubscriptions(
            settings.name, settings.callback, listener, self._nf_id, on_data
        )
        self._connection: Http2Connection | None = None
        self._ready = False
        self._origin = ""
        self._unauthorized = False  # the last transfer was answered 401
        self._said_missing = False  # the last that was accepted found no subscription
        self._unheard = False  # so notifications were lost, and nothing has been sent again
        self._transfers: list[_Transfer] = []
        self._burst, self._in_burst = 0, False
        self._tasks: list[asyncio.Task[None]] = []
        self._detail = PeerLinkText.NOT_CONNECTED_YET()

    @property
    def up(self) -> bool:
        return self._ready and self._connection is not None and self._connection.open

    @property
    def backlog_bytes(self) -> int:
        return self._connection.backlog_bytes if self._connection else 0

    def start(self) -> None:
        if not self._tasks:
            jobs = [self._run()]
            if self._token:
                jobs.append(self._token.keep_fresh(self._on_token_recovery))
            name = f"link to {self.settings.name}"
            self._tasks = [asyncio.create_task(job, name=name) for job in jobs]

    async def close(self) -> None:
        """Unsubscribe, which also lets the backlog leave; `on_state` is not called."""
        tasks, self._tasks = self._tasks, []
        for task in tasks:
            task.cancel()
        try:
            await asyncio.gather(*tasks, return_exceptions=True)
            with suppress(TimeoutError):
                await asyncio.wait_for(self._subscriptions.unsubscribe(self._ask), DRAIN_TIMEOUT_S)
        finally:
            self.reset(PeerLinkText.CLOSED())
            self._subscriptions.close()
            self._connection, self._detail = None, PeerLinkText.CLOSED()

    def send(self, data: bytes) -> bool:
        """Write one transfer at once. False if the link is down."""
        transfer = _Transfer(NamfMessage.unpack(data), self._burst)
        if not (self.up and self._post(transfer, self.settings.api_prefix + namf.TRANSFER_PATH)):
            return False
        self._transfers.append(transfer)
        if not self._in_burst:
            self._in_burst = True
            asyncio.get_running_loop().call_soon(self._end_burst)
        return True

    def _end_burst(self) -> None:
        self._burst, self._in_burst = self._burst + 1, False

    def reset(self, reason: CodedText) -> None:
        if self._connection:
            self._connection.close(reason)

    def health(self) -> Health:
        connection, name = self._connection, self.settings.name
        if connection and not connection.open:
            return Health("peer", name, "down", connection.closed.result())
        if not self.up:
            return Health("peer", name, "down", self._detail)
        troubles = [self._token.trouble] if self._token and self._token.trouble else []
        troubles += [self._subscriptions.trouble] if self._subscriptions.trouble else []
        if troubles:
            return Health("peer", name, "degraded", joined(troubles))
        return Health("peer", name, "ok", self._detail)

    def _request(self, method: str, path: str, content_type: str, body: bytes) -> HttpMessage:
        request = http_request(method, self._origin, path, content_type, body)
        request.headers["user-agent"] = f"CBCF-{self._nf_id}"  # TS 29.500 5.2.2.2
        if self._token and self._token.header:
            request.headers["authorization"] = self._token.header
        return request

    def _post(self, transfer: _Transfer, path: str) -> bool:
        message = transfer.message
        request = self._request("POST", path, message.content_type, message.body_from(self._nf_id))
        connection = self._connection
        stream = connection and connection.send(request, partial(self._on_response, transfer))
        if stream:
            transfer.stream, transfer.token = stream, request.headers.get("authorization", "")
        return bool(stream)

    def _on_response(self, transfer: _Transfer, response: HttpMessage | None) -> None:
        response = response or HttpMessage({})
        status = response.status or HTTPStatus.SERVICE_UNAVAILABLE.value
        if status in _REDIRECTS and self._follow(transfer, response.headers.get("location", "")):
            return
        self._unauthorized = status == HTTPStatus.UNAUTHORIZED
        if self._unauthorized and self._token:
            self._token.on_refusal(transfer.token)
        transfer.answer = answer = transfer.message._replace(
            content_type=response.content_type, body=response.body, status=status
        )
        missing = namf.read_answer_body(answer).pws_rsp_data.subscription_missing
        if missing:
            self._subscriptions.on_missing()
            # Only the first time, or an AMF that always says so would be sent to for ever.
            self._unheard |= not self._said_missing
        if status == HTTPStatus.OK:
            self._said_missing = missing
        self._pass_on_in_order(transfer)

    def _on_subscribed(self) -> None:
        if self._unheard:
            self._start_over()

    def _on_token_recovery(self) -> None:
        if self._unauthorized:
            self._start_over()

    def _start_over(self) -> None:
        """Have delivery send what is in force at once, as it does on a new connection."""
        self._unheard = self._unauthorized = False
        if self.up and self._connection:
            for transfer in self._transfers:
                self._connection.cancel(transfer.stream)
            self._transfers.clear()
            self._report_state(False)
            self._report_state(self._connection.open)

    def _pass_on_in_order(self, answered: _Transfer) -> None:
        """HTTP/2 answers in any order, but delivery expects an MME's: like requests in turn.

        Requests of an earlier burst were given up and sent again, so they hold nothing back.
        """
        reference = answered.message.reference
        for each in [each for each in self._transfers if each.message.reference == reference]:
            if each.burst >= answered.burst and each.answer is None:
                return
            self._transfers.remove(each)
            if each.burst >= answered.burst and each.answer:
                self._on_data(each.answer.pack())
            elif self._connection:
                self._connection.cancel(each.stream)

    def _follow(self, transfer: _Transfer, location: str) -> bool:
        """Only within this AMF. Another is reached if it is a peer of the pool, and not else."""
        try:
            origin, _, path = split_url(self._origin * location.startswith("/") + location)
        except ValueError:
            return False
        if transfer.redirected or origin != self._origin:
            return False
        transfer.redirected = True
        return self._post(transfer, path)

    async def _ask(self, method: str, path: str, document: bytes) -> HttpMessage:
        if self._connection is None:
            raise NoroshiError(self._detail)
        request = self._request(method, self.settings.api_prefix + path, multipart.JSON, document)
        response = await self._connection.ask(request)
        if response.status == HTTPStatus.UNAUTHORIZED and self._token:
            self._token.on_refusal(request.headers.get("authorization", ""))
        return response

    async def _run(self) -> None:
        loop = asyncio.get_running_loop()
        waits = Reconnection(Backoff(FIRST_RETRY_S, LONGEST_RETRY_S))
        while True:
            lasted_s = 0.0
            if connection := await self._connect():
                since, self._connection = loop.time(), connection
                await self._serve(connection)
                self._connection = None
                self._transfers.clear()
                self._set_detail(connection.closed.result(), logging.WARNING)
                self._report_state(False)
                lasted_s = loop.time() - since
            await asyncio.sleep(waits.after(lasted_s))

    async def _serve(self, connection: Http2Connection) -> None:
        """Until the connection ends. A warning waits only briefly for a token or a subscription."""
        loop = asyncio.get_running_loop()
        self._subscriptions.tried.clear()
        subscribing = asyncio.create_task(self._subscribe(connection))
        try:
            with suppress(TimeoutError):
                await asyncio.wait_for(self._subscriptions.tried.wait(), SUBSCRIBE_FIRST_S)
            self._report_state(connection.open)
            while not (await asyncio.wait([connection.closed], timeout=AMF_PING_S))[0]:
                if (quiet_s := loop.time() - connection.heard_at) > 3 * AMF_PING_S:
                    connection.close(DispatchText.NO_ANSWER(seconds=quiet_s))
                connection.ping()
        finally:
            subscribing.cancel()

    async def _subscribe(self, connection: Http2Connection) -> None:
        if self._token:
            await self._token.tried.wait()
        self._subscriptions.admit([connection.remote_host])
        keeping = self._subscriptions.keep(
            self._ask, connection.local_host, connection.remote_host, self._on_subscribed
        )
        await asyncio.gather(keeping, self._admit_other_addresses(connection.remote_host))

    async def _admit_other_addresses(self, connected: str) -> None:
        hosts = [connected]
        for address in self.settings.addresses:
            with suppress(OSError, UnicodeError):
                lookup = asyncio.get_running_loop().getaddrinfo(*address, type=socket.SOCK_STREAM)
                hosts += [
                    str(each[4][0]) for each in await asyncio.wait_for(lookup, CONNECT_TIMEOUT_S)
                ]
        self._subscriptions.admit(hosts)

    async def _connect(self) -> Http2Connection | None:
        failures = []
        tls = self.settings.tls
        for address in self.settings.addresses:
            name = (tls and tls.server_name) or address.host
            own = next(map(str, self.settings.local_addresses), None)
            try:
                connection = await Http2Connection.dial(address, self._tls, name, own)
            except NoroshiError as error:
                failures.append(error.text)
                continue
            self._origin = f"{'https' if tls else 'http'}://{HostPort(name, address.port)}"
            transport = "HTTP/2 (TLS)" if tls else "HTTP/2"
            connected = PeerLinkText.CONNECTED(address=str(address), transport=transport)
            self._set_detail(connected, logging.INFO)
            return connection
        self._set_detail(joined(failures), logging.WARNING)
        return None

    def _set_detail(self, detail: CodedText, level: int) -> None:
        if detail != self._detail:
            log.log(level, "%s: %s", self.settings.name, detail)
        self._detail = detail

    def _report_state(self, up: bool) -> None:
        if up != self._ready:
            self._ready = up
            try:
                self._on_state(up)
            except Exception:
                log.exception(
                    "%s: a change of the link's state was not handled", self.settings.name
                )
