"""The HTTP/2 bytes that a node and an AMF would exchange, for a capture of a run with no socket."""

from collections.abc import Callable
from http import HTTPStatus

from noroshi.carriers.codecs import namf
from noroshi.carriers.codecs.namf import NamfMessage
from noroshi.carriers.transport.http2_session import Http2Session, http_request, http_response

_NF_ID = "6e6f726f-7368-4900-8000-7265706c6179"


class Http2Capture:
    """Both ends of one connection, from the preface on."""

    def __init__(self, authority: str) -> None:
        self._origin = f"http://{authority}"
        self._node, self._amf = Http2Session(client=True), Http2Session(client=False)
        self._stream = 0

    def add(self, data: bytes, write: Callable[[bytes, bool], None]) -> None:
        """A transfer, or the answer to the last. `write` is told if the node sent the bytes."""
        message = NamfMessage.unpack(data)
        self._exchange(write)
        if message.status >= HTTPStatus.OK:
            response = http_response(message.status, message.content_type, message.body)
            self._amf.send(response, self._stream)
        else:
            content = message.content_type, message.body_from(_NF_ID)
            request = http_request("POST", self._origin, namf.TRANSFER_PATH, *content)
            self._stream = self._node.send(request)
        self._exchange(write)

    def _exchange(self, write: Callable[[bytes, bool], None]) -> None:
        busy = True
        while busy:
            busy = False
            for sender, receiver in ((self._node, self._amf), (self._amf, self._node)):
                if data := sender.to_send():
                    write(data, sender is self._node)
                    receiver.receive(data)
                    busy = True
