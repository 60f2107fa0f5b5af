"""The HTTP/2 side of a lab AMF: one broadcast centre's transfers, subscriptions and callbacks."""

import asyncio
import secrets
import socket
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from http import HTTPStatus

import orjson

from noroshi.carriers.amf_settings import split_url
from noroshi.carriers.codecs import multipart, namf
from noroshi.carriers.codecs.namf import NamfMessage
from noroshi.carriers.codecs.namf_json import N2Subscription, N2SubscriptionCreated
from noroshi.carriers.limits import MAX_OPEN_STREAMS
from noroshi.carriers.pdus import Request, StopRequest
from noroshi.carriers.transport.callbacks import problem
from noroshi.carriers.transport.http2 import Http2Connection
from noroshi.carriers.transport.http2_session import HttpMessage, http_request, http_response
from noroshi.errors import InputError, NoroshiError
from noroshi.settings import HostPort, is_loopback
from noroshi.wording.five_g import NrCodecText
from noroshi.wording.text import CodedText


class LabAmfConnection:
    """As `PeerConnection`, for the packed messages of `codecs.namf`. Subscriptions end with it."""

    def __init__(self, sock: socket.socket, on_message: Callable[[bytes], None]) -> None:
        self._on_message = on_message
        self.closed: asyncio.Future[CodedText] = asyncio.get_running_loop().create_future()
        self._http: Http2Connection | None = None
        self._callbacks: dict[HostPort, Http2Connection] = {}
        self._subscriptions: dict[str, N2Subscription] = {}
        self._unanswered: deque[tuple[int, NamfMessage]] = deque(maxlen=MAX_OPEN_STREAMS)
        self._notifications: asyncio.Queue[bytes] = asyncio.Queue(MAX_OPEN_STREAMS)
        self._tasks = [asyncio.create_task(job) for job in (self._serve(sock), self._notify())]

    @property
    def open(self) -> bool:
        return not self.closed.done()

    def send(self, data: bytes) -> bool:
        """Answer the latest such transfer, or notify the subscribers."""
        message = NamfMessage.unpack(data)
        if not message.status:
            with suppress(asyncio.QueueFull):
                self._notifications.put_nowait(data)
            return self.open
        for waiting in reversed(self._unanswered):
            stream, transfer = waiting
            if self._http and transfer.reference == message.reference:
                self._unanswered.remove(waiting)
                response = http_response(message.status, message.content_type, message.body)
                self._http.respond(stream, response)
                break
        return self.open

    def close(self, reason: CodedText) -> None:
        if self.open:
            self.closed.set_result(reason)
            for connection in filter(None, [self._http, *self._callbacks.values()]):
                connection.close(reason)
            for task in self._tasks:
                task.cancel()

    async def _serve(self, sock: socket.socket) -> None:
        self._http = Http2Connection(*await asyncio.open_connection(sock=sock), self._on_request)
        self.close(await asyncio.shield(self._http.closed))

    def _on_request(self, http: Http2Connection, stream: int, request: HttpMessage) -> None:
        method, path = request.headers.get(":method"), request.headers.get(":path", "")
        parent, _, last = path.rpartition("/")
        try:
            if (method, path) == ("POST", namf.TRANSFER_PATH):
                self._transfer(stream, request)
            elif (method, path) == ("POST", namf.SUBSCRIPTIONS_PATH):
                http.respond(stream, self._subscribe(request))
            elif (method, parent) == ("DELETE", namf.SUBSCRIPTIONS_PATH):
                known = self._subscriptions.pop(last, None)
                gone = http_response(HTTPStatus.NO_CONTENT)
                http.respond(stream, gone if known else problem(HTTPStatus.NOT_FOUND))
            else:
                http.respond(stream, problem(HTTPStatus.NOT_FOUND))
        except ValueError as error:
            http.respond(stream, problem(HTTPStatus.BAD_REQUEST, str(error)))

    def _transfer(self, stream: int, request: HttpMessage) -> None:
        pdu, *_ = namf.read_request(request.content_type, request.body)[1] or [None]
        if not isinstance(pdu, Request):
            raise InputError(NrCodecText.NOT_IN_NAMF())
        reference = isinstance(pdu, StopRequest), pdu.identifier, pdu.serial
        message = NamfMessage(request.content_type, request.body, 0, *reference)
        self._unanswered.append((stream, message._replace(body=b"")))
        self._on_message(message.pack())

    def _subscribe(self, request: HttpMessage) -> HttpMessage:
        wish = N2Subscription.read(request.body)
        if not is_loopback(split_url(wish.callback_uri)[1].host):
            return problem(HTTPStatus.FORBIDDEN)  # the lab calls nothing outside
        created = N2SubscriptionCreated(id=secrets.token_hex(8))
        self._subscriptions = {
            key: each
            for key, each in self._subscriptions.items()
            if each.information_class != wish.information_class
        } | {created.id: wish}
        response = http_response(HTTPStatus.CREATED, multipart.JSON, created.written())
        origin = f"http://{request.headers.get(':authority', '')}"
        response.headers["location"] = f"{origin}{namf.SUBSCRIPTIONS_PATH}/{created.id}"
        return response

    async def _notify(self) -> None:
        while True:
            message = NamfMessage.unpack(await self._notifications.get())
            document = orjson.loads(multipart.split(message.content_type, message.body)[0])
            information_class = document["n2InfoContainer"]["n2InformationClass"]
            for key, subscription in list(self._subscriptions.items()):
                if subscription.information_class == information_class:
                    with suppress(NoroshiError):
                        await self._call(subscription.callback_uri, message, key)

    async def _call(self, uri: str, message: NamfMessage, subscription: str) -> None:
        origin, address, path = split_url(uri)
        connection = self._callbacks.get(address)
        if connection is None or not connection.open:
            connection = self._callbacks[address] = await Http2Connection.dial(address)
        body = message.body_from(subscription)
        await connection.ask(http_request("POST", origin, path, message.content_type, body))
