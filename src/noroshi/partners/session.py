"""One authenticated connection between two nodes.

Each end opens with a greeting in the clear: a name for the protocol, its version, and 32 random
bytes. A key for each direction is derived from the secret and both greetings. Every message after
that is four bytes of length and a ChaCha20-Poly1305 box, whose nonce counts the messages. So
nothing recorded opens on another connection, in the other direction, or a second time.
"""

import asyncio
import itertools
import secrets
import time
from collections.abc import Iterator

from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers.aead import ChaCha20Poly1305
from cryptography.hazmat.primitives.hashes import SHA256
from cryptography.hazmat.primitives.kdf.hkdf import HKDF

from noroshi.errors import InputError
from noroshi.feeds.jma_socket.line import os_cause
from noroshi.partners.limits import MAX_INTRODUCTION_BYTES, MAX_MESSAGE_BYTES
from noroshi.partners.messages import Introduction, LinkMessage, decode, encode
from noroshi.wording.partners import PartnersText
from noroshi.wording.text import CodedText

PROTOCOL = b"noroshi-pair"
VERSION = 1
_RANDOM_BYTES = _KEY_BYTES = 32

# What ends a connection, and nothing more.
LINK_ERRORS = (OSError, EOFError, UnicodeError, InputError)


def cause_of(error: Exception) -> CodedText:
    return PartnersText.HUNG_UP() if isinstance(error, EOFError) else os_cause(error)


def _nonces() -> Iterator[bytes]:
    return (number.to_bytes(12) for number in itertools.count())


class PairSession:
    def __init__(
        self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter, silence_s: float
    ) -> None:
        self.host: str = (writer.get_extra_info("peername") or ("",))[0]
        self._reader, self._writer, self._silence_s = reader, writer, silence_s
        self._heard = time.monotonic()
        self._nonces_out, self._nonces_in = _nonces(), _nonces()

    @property
    def lately_spoke(self) -> bool:
        return time.monotonic() - self._heard < self._silence_s

    async def open(self, key: bytes, own: Introduction, *, calling: bool) -> Introduction:
        """Returns who the other end is, once it has proved that it has the secret."""
        ours = PROTOCOL + bytes([VERSION]) + secrets.token_bytes(_RANDOM_BYTES)
        self._writer.write(ours)
        if await self._read(len(PROTOCOL)) != PROTOCOL:
            raise InputError(PartnersText.OTHER_PROTOCOL())
        if (version := (await self._read(1))[0]) != VERSION:
            raise InputError(PartnersText.OTHER_VERSION(theirs=version, ours=VERSION))
        theirs = PROTOCOL + bytes([version]) + await self._read(_RANDOM_BYTES)
        greetings = ours + theirs if calling else theirs + ours
        keys = HKDF(SHA256(), 2 * _KEY_BYTES, salt=greetings, info=PROTOCOL).derive(key)
        boxes = [ChaCha20Poly1305(keys[:_KEY_BYTES]), ChaCha20Poly1305(keys[_KEY_BYTES:])]
        self._out, self._in = boxes if calling else boxes[::-1]

        await self.send(own)
        other = await self.receive(MAX_INTRODUCTION_BYTES)
        if not isinstance(other, Introduction):
            raise InputError(PartnersText.NO_INTRODUCTION())
        if other.run == own.run:
            raise InputError(PartnersText.ITSELF())
        if other.rehearsal != own.rehearsal:
            raise InputError(
                PartnersText.IT_IS_A_REHEARSAL()
                if other.rehearsal
                else PartnersText.THIS_IS_A_REHEARSAL()
            )
        return other

    async def send(self, message: LinkMessage) -> None:
        if self._writer.is_closing():
            raise EOFError
        box = self._out.encrypt(next(self._nonces_out), encode(message), None)
        self._writer.write(len(box).to_bytes(4) + box)
        await self._writer.drain()

    async def receive(self, most_bytes: int = MAX_MESSAGE_BYTES) -> LinkMessage | None:
        length = int.from_bytes(await self._read(4))
        if length > most_bytes:
            raise InputError(PartnersText.TOO_LARGE(size=length, most=most_bytes))
        try:
            data = self._in.decrypt(next(self._nonces_in), await self._read(length), None)
        except InvalidTag:
            raise InputError(PartnersText.WRONG_SECRET()) from None
        self._heard = time.monotonic()
        return decode(data)

    async def _read(self, count: int) -> bytes:
        try:
            async with asyncio.timeout(self._heard + self._silence_s - time.monotonic()):
                data = await self._reader.readexactly(count)
            # What piled up while this node was frozen is oldest first, and would ring a warning
            # that has ended. A new connection brings it newest first.
            if self.lately_spoke:
                return data
        except TimeoutError:
            pass
        raise InputError(PartnersText.SILENT(seconds=self._silence_s))

    def close(self) -> None:
        self._writer.transport.abort()
