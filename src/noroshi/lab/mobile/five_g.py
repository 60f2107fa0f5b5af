"""How a lab AMF or PWS-IWF goes wrong, where that differs from an MME."""

from http import HTTPStatus

from noroshi.carriers.codecs import multipart, namf
from noroshi.carriers.codecs.envelope import IGNORE, Element, seal, unseal
from noroshi.carriers.codecs.namf import NamfMessage
from noroshi.carriers.codecs.ngap import NgapIe
from noroshi.carriers.codecs.sbcap_5gs import Ie5gs
from noroshi.carriers.pdus import Response
from noroshi.carriers.settings import PeerKind


def http_refusal(transfer: bytes, *, too_long: bool) -> bytes:
    status = HTTPStatus.REQUEST_ENTITY_TOO_LARGE if too_long else HTTPStatus.BAD_REQUEST
    return namf.encode(Response(*NamfMessage.unpack(transfer).reference, status))


def _lengthened(data: bytes, ie: int) -> bytes:
    whole = unseal(data)
    elements: list[Element] = [
        (number, IGNORE, [value, b"\0" * (number == ie)])
        for number, value in whole.elements.items()
    ]
    return seal(whole.role, whole.procedure, IGNORE, elements)


def with_trailing_octet(indication: bytes, kind: PeerKind) -> bytes:
    """The indication with an octet too many in its list of scheduled cells."""
    if kind != "amf":
        return _lengthened(indication, Ie5gs.SCHEDULED_AREAS)
    message = NamfMessage.unpack(indication)
    document, (part,) = multipart.split(message.content_type, message.body)
    return NamfMessage(
        *multipart.join(document, _lengthened(part, NgapIe.COMPLETED_AREAS), "ngap")
    ).pack()
