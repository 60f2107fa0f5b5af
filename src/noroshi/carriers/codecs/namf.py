"""Namf_Communication's transfer, its answer and its notifications, as PDUs (TS 29.518 5.2.2.4).

HTTP keeps a message's status and type apart from its body, and tells by the stream which request
an answer is for. `NamfMessage` packs all that into bytes, which is how the engine meets any peer.
"""

from dataclasses import replace
from functools import lru_cache
from http import HTTPStatus
from typing import NamedTuple, Self

import orjson

from noroshi.carriers.codecs import multipart, ngap
from noroshi.carriers.codecs.namf_json import (
    GlobalRanNodeId,
    TransferAnswer,
    TransferOrNotification,
    area_list,
    tai_json,
)
from noroshi.carriers.pdus import (
    AreaKind,
    AreaList,
    Cause,
    FailureIndication,
    Indication,
    Pdu,
    Request,
    Response,
    RestartIndication,
    StopRequest,
    WriteReplaceRequest,
)
from noroshi.errors import InputError
from noroshi.wording.five_g import NrCodecText

TRANSFER_PATH = "/namf-comm/v1/non-ue-n2-messages/transfer"
SUBSCRIPTIONS_PATH = "/namf-comm/v1/non-ue-n2-messages/subscriptions"

_CONTENT_ID = "ngap"
# Stands for the sender's NF instance or subscription, which only the link knows.
_NO_ID = "00000000-0000-4000-8000-000000000000"
# An AMF's own cause is taken only where it cannot be read as success.
_REFUSALS = frozenset(Cause) - {Cause.ACCEPTED, Cause.NO_SUCH_MESSAGE}


class NamfMessage(NamedTuple):
    """A transfer or a notification, which have no status; or the answer to a transfer."""

    content_type: str
    body: bytes
    status: int = 0
    # Of a transfer and its answer:
    stop: bool = False
    identifier: int = 0
    serial: int = 0

    @property
    def reference(self) -> tuple[bool, int, int]:
        return self.stop, self.identifier, self.serial

    def pack(self) -> bytes:
        return b"\n".join([orjson.dumps([self.content_type, *self[2:]]), self.body])

    @classmethod
    def unpack(cls, data: bytes) -> Self:
        head, _, body = data.partition(b"\n")
        content_type, *rest = orjson.loads(head)
        return cls(content_type, body, *rest)

    def body_from(self, sender_id: str) -> bytes:
        return self.body.replace(_NO_ID.encode(), orjson.dumps(sender_id)[1:-1], 1)


def encode(pdu: Pdu) -> bytes:
    match pdu:
        case WriteReplaceRequest() | StopRequest():
            return _transfer(pdu).pack()
        case Response():
            return _answer(pdu).pack()
        case Indication() | RestartIndication() | FailureIndication():
            return _notification(pdu).pack()
    raise InputError(NrCodecText.NOT_IN_NAMF())


def _tai_list(tais: AreaList) -> orjson.Fragment:
    tais.count_octets(AreaKind.NR_TRACKING_AREA)
    entries = [tai_json(tais.packed[at : at + 7]) for at in range(0, len(tais.packed), 7)]
    return orjson.Fragment(b"[%b]" % b",".join(entries))


def _node(station: int) -> orjson.Fragment:
    return orjson.Fragment(GlobalRanNodeId.of(station).written())


def _pws_info(procedure: int, identifier: int = 0, serial: int = 0) -> dict[str, object]:
    container = {"ngapMessageType": int(procedure), "ngapData": {"contentId": _CONTENT_ID}}
    return {"messageIdentifier": identifier, "serialNumber": serial, "pwsContainer": container}


def _transfer(request: Request) -> NamfMessage:
    stop, part = isinstance(request, StopRequest), ngap.encode(request)
    document: dict[str, object] = {"ratSelector": "NR"}
    if isinstance(request, WriteReplaceRequest) and request.station is not None:
        # Given tracking areas too, an AMF might send it to their other gNBs as well.
        document["globalRanNodeList"] = [_node(request.station)]
    elif request.tais is not None:
        document["taiList"] = _tai_list(request.tais)
    info = _pws_info(ngap.procedure_for(stop), request.identifier, request.serial)
    info |= {"sendRanResponse": request.want_indication, "nfId": _NO_ID}
    document["n2Information"] = {"n2InformationClass": "PWS", "pwsInfo": info}
    content = multipart.join(orjson.dumps(document), part, _CONTENT_ID)
    return NamfMessage(*content, 0, stop, request.identifier, request.serial)


def _answer(response: Response) -> NamfMessage:
    cause, reference = response.cause, (response.stop, response.identifier, response.serial)
    if cause:
        status = int(cause if cause >= HTTPStatus.MULTIPLE_CHOICES else HTTPStatus.FORBIDDEN)
        refusal: dict[str, object] = {"error": {"status": status}}
        if cause != status:
            refusal["pwsErrorInfo"] = {"namfCause": int(cause)}
        return NamfMessage(multipart.JSON, orjson.dumps(refusal), status, *reference)
    data: dict[str, object] = {
        "ngapMessageType": int(ngap.procedure_for(response.stop)),
        "serialNumber": response.serial,
        "messageIdentifier": response.identifier,
    }
    if response.unknown_tais:
        data["unknownTaiList"] = _tai_list(response.unknown_tais)
    document = {"result": "N2_INFO_TRANSFER_INITIATED", "pwsRspData": data}
    return NamfMessage(multipart.JSON, orjson.dumps(document), int(HTTPStatus.OK), *reference)


def _notification(pdu: Indication | RestartIndication | FailureIndication) -> NamfMessage:
    document: dict[str, object] = {"n2NotifySubscriptionId": _NO_ID}
    if isinstance(pdu, Indication):
        kind, info = "PWS-BCAL", _pws_info(ngap.procedure_for(pdu.stop), pdu.identifier, pdu.serial)
        if pdu.empty_stations:
            info["bcEmptyAreaList"] = [_node(station) for station in pdu.empty_stations]
    else:
        restart = isinstance(pdu, RestartIndication)
        procedure = ngap.NgapProcedure.RESTART if restart else ngap.NgapProcedure.FAILURE
        kind, info = "PWS-RF", _pws_info(procedure)
        if pdu.station is not None:
            document["ranNodeId"] = _node(pdu.station)
    document["n2InfoContainer"] = {"n2InformationClass": kind, "pwsInfo": info}
    return NamfMessage(*multipart.join(orjson.dumps(document), ngap.encode(pdu), _CONTENT_ID))


def decode(data: bytes) -> tuple[Pdu, ...]:
    message = NamfMessage.unpack(data)
    if message.status:
        return (_read_answer(message),)
    return read_request(message.content_type, message.body)[1]


def read_answer_body(message: NamfMessage) -> TransferAnswer:
    """The status says what happened, so a body that cannot be read only lacks the details."""
    try:
        return TransferAnswer.read(multipart.split(message.content_type, message.body)[0])
    except InputError:
        return TransferAnswer()


def _read_answer(message: NamfMessage) -> Response:
    answer = read_answer_body(message)
    reference = message.reference
    if HTTPStatus.OK <= message.status < HTTPStatus.MULTIPLE_CHOICES:
        return Response(*reference, Cause.ACCEPTED, area_list(answer.pws_rsp_data.unknown_tai_list))
    error = answer.pws_error_info
    too_large = message.status == HTTPStatus.REQUEST_ENTITY_TOO_LARGE
    if error and error.namf_cause in _REFUSALS and not too_large:
        return Response(*reference, error.namf_cause)
    return Response(*reference, message.status)


@lru_cache(maxsize=1)  # the listener reads a notification to answer it, and then the engine does
def read_request(content_type: str, body: bytes) -> tuple[str, tuple[Pdu, ...]]:
    """The subscription that a notification names, or "" for a transfer; and the PDUs."""
    text, parts = multipart.split(content_type, body)
    document = TransferOrNotification.read(text)
    pdus = [pdu for part in parts if (pdu := ngap.decode(part))]
    requests = [pdu for pdu in pdus if isinstance(pdu, Request)]
    if document.subscription_id and not requests:
        return document.subscription_id, (*pdus, *_empty_nodes(document, pdus))
    if document.n2_information is None or len(requests) != 1:
        raise InputError(NrCodecText.NOT_IN_NAMF())
    wanted = document.n2_information.pws_info.send_ran_response
    request = replace(requests[0], tais=area_list(document.tai_list), want_indication=wanted)
    if document.global_ran_node_list and isinstance(request, WriteReplaceRequest):
        request = replace(request, station=document.global_ran_node_list[0].station)
    return "", (request,)


def _empty_nodes(document: TransferOrNotification, pdus: list[ngap.NgapPdu]) -> list[Indication]:
    """The gNBs that answered with no cell: as the AMF lists them, or the one whose answer it is."""
    info = document.container.pws_info
    answers = [pdu for pdu in pdus if isinstance(pdu, Indication)]
    nodes = info.bc_empty_area_list
    if not nodes and document.ran_node_id and len(answers) == 1 and not answers[0].cells:
        nodes = [document.ran_node_id]
    stations = tuple(station for node in nodes if (station := node.station))
    if not stations:
        return []
    if answers:
        return [replace(answers[0], cells=None, empty_stations=stations)]
    stop = info.pws_container.ngap_message_type == ngap.NgapProcedure.CANCEL
    return [Indication(stop, info.message_identifier, info.serial_number, None, stations)]
