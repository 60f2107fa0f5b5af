"""Bodies of 3GPP's service interfaces: JSON, alone or followed by binary parts (TS 29.500 6.1)."""

import re
from collections.abc import Sequence

from noroshi.carriers.limits import MAX_ELEMENTS
from noroshi.errors import InputError
from noroshi.wording.five_g import NrCodecText

JSON = "application/json"
NGAP = "application/vnd.3gpp.ngap"

_BOUNDARY = re.compile(r';\s*boundary\s*=\s*(?:"([^"]+)"|([^;\s]+))', re.IGNORECASE)
_PART_TYPE = re.compile(rb"^content-type[ \t]*:[ \t]*([^;\s]+)", re.IGNORECASE | re.MULTILINE)


def join(document: bytes, ngap: bytes, content_id: str) -> tuple[str, bytes]:
    """The content type and the body."""
    boundary, tries = "noroshi-part", 0
    while boundary.encode() in ngap:  # a town's text could spell it
        tries += 1
        boundary = f"noroshi-part-{tries}"
    body = (
        f"--{boundary}\r\nContent-Type: {JSON}\r\n\r\n".encode(),
        document,
        f"\r\n--{boundary}\r\nContent-Type: {NGAP}\r\nContent-Id: {content_id}\r\n\r\n".encode(),
        ngap,
        f"\r\n--{boundary}--\r\n".encode(),
    )
    return f'multipart/related; boundary={boundary}; type="{JSON}"', b"".join(body)


def split(content_type: str, body: bytes) -> tuple[bytes, Sequence[bytes]]:
    """The JSON, and the NGAP messages that follow it."""
    if not content_type.lower().startswith("multipart/"):
        return body, ()
    if not (given := _BOUNDARY.search(content_type)):
        raise InputError(NrCodecText.BAD_MULTIPART())
    delimiter = b"\r\n--" + (given[1] or given[2]).encode()
    pieces = (b"\r\n" + body).split(delimiter, MAX_ELEMENTS)
    if len(pieces) < 3 or not pieces[-1].startswith(b"--"):
        raise InputError(NrCodecText.BAD_MULTIPART())
    documents: list[bytes] = []
    parts: list[bytes] = []
    for piece in pieces[1:-1]:
        headers, _, content = piece.partition(b"\r\n\r\n")
        kind = found[1].lower() if (found := _PART_TYPE.search(headers)) else b""
        (parts if kind == NGAP.encode() else documents).append(content)
    if not documents:
        raise InputError(NrCodecText.BAD_MULTIPART())
    return documents[0], parts
