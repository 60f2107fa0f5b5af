"""NGAP, Namf_Communication, SBc-AP's 5GS extensions and NR's SIBs, judged by others' software."""

import email
import json
import random
from contextlib import suppress
from dataclasses import replace

import pytest

from noroshi.carriers import sbcap
from noroshi.carriers.codecs import multipart, namf, ngap, sbcap_5gs
from noroshi.carriers.codecs.envelope import unseal
from noroshi.carriers.codecs.namf import NamfMessage
from noroshi.carriers.pdus import (
    Cause,
    FailureIndication,
    Indication,
    Response,
    RestartIndication,
    StopRequest,
)
from noroshi.errors import InputError
from noroshi.lab.mobile.air import sibs_of
from noroshi.lab.mobile.handset import LabPhone
from tests.carriers.openapi import validate
from tests.carriers.wire import TEXT, capture, eais, gnb, nr_cells, nr_tais, tshark, warning
from tests.support import needs_program, needs_shared

NCIS = [0x123456789, 0x12345678A]
CELLS, TAIS = nr_cells(NCIS), nr_tais([1, 0xABCDEF])
PLMN = bytes.fromhex("44f001")
REFERENCE = (0x1101, 0x7000)
WRITE = warning(CELLS, tais=TAIS, want_indication=True)
RELOAD = warning(CELLS, station=gnb(0x48D15))
STOP = StopRequest(*REFERENCE, TAIS, CELLS, want_indication=True)
REPORTS = [
    Indication(False, *REFERENCE, CELLS),
    Indication(True, *REFERENCE, CELLS),
    RestartIndication(CELLS, gnb(0x48D15), TAIS),
    FailureIndication(CELLS, gnb(0x12345678, 32)),
]
EMPTY = Indication(False, *REFERENCE, None, tuple(gnb(5, bits) for bits in range(22, 33)))
ANSWERS = [Response(False, *REFERENCE, 0, TAIS), Response(True, *REFERENCE, Cause.AREA_NOT_VALID)]
HTTP2 = ("-2", "-d", "tcp.port==7777,http2")


@pytest.fixture(scope="module")
def pycrate():
    from pycrate_asn1dir import NGAP

    return NGAP.NGAP_PDU_Descriptions.NGAP_PDU


def elements(pycrate, data):
    """Its values by id, once pycrate has read it and written the same octets again."""
    pycrate.from_aper_ws(data)
    value = pycrate.get_val()
    assert pycrate.to_aper() == data
    return {ie["id"]: ie["value"][1] for ie in value[1]["value"][1]["protocolIEs"]}


def cgi(nci):
    return {"pLMNIdentity": PLMN, "nRCellIdentity": (nci, 36)}


def test_a_request_matches_a_vector_from_another_encoder():
    request = warning(CELLS, serial=0x7001, count=180, dcs=None, content=None)
    assert ngap.encode(request).hex() == (
        "00330039000006002300021101005f00027001007a40142000010044f001123456789044f00112345678a0"
        "00570002000a002f000200b4007d40020380"
    )


@pytest.mark.parametrize(("count", "period_s"), [(1, 0), (2, 300), (2048, 65536), (9000, 131071)])
def test_pycrate_reads_our_requests(pycrate, count, period_s):
    request = warning(nr_cells(range(2**36 - count, 2**36)), period_s=period_s)
    found = elements(pycrate, data := ngap.encode(request))
    assert found[122] == ("nR-CGIListForWarning", [cgi(n) for n in range(2**36 - count, 2**36)])
    assert (found[87], found[47], found[123]) == (period_s, 6, request.content)
    assert ngap.decode(data) == request


def test_pycrate_reads_the_other_areas_and_procedures(pycrate):
    tai = {"pLMNIdentity": PLMN, "tAC": b"\xab\xcd\xef"}
    assert elements(pycrate, ngap.encode(warning(TAIS)))[122][1][1] == tai
    cancel = elements(pycrate, ngap.encode(replace(STOP, areas=eais([7]), stop_all=True)))
    assert (cancel[122], cancel[14]) == (("emergencyAreaIDList", [b"\0\0\7"]), "true")
    written, stopped, restart, failure = (elements(pycrate, ngap.encode(r)) for r in REPORTS)
    assert written[13] == ("cellIDBroadcastNR", [{"nR-CGI": cgi(n)} for n in NCIS])
    assert [each["nR-CGI"] for each in stopped[12][1]] == [cgi(n) for n in NCIS]
    assert (restart[27][1]["gNB-ID"][1], restart[104][1]) == ((0x48D15, 22), tai)
    assert (failure[27][1]["gNB-ID"][1], failure[81][1][0]) == ((0x12345678, 32), cgi(NCIS[0]))


@pytest.mark.parametrize("stop", [False, True])
@pytest.mark.parametrize("group", ["TAI", "EAI"])
def test_we_read_results_that_pycrate_groups_by_area(pycrate, stop, group):
    done, counted = ("cancelled", {"numberOfBroadcasts": 3}) if stop else ("completed", {})
    area = {"tAI": {"pLMNIdentity": PLMN, "tAC": b"123"}}
    area = area if group == "TAI" else {"emergencyAreaID": b"123"}
    groups = [area | {f"{done}CellsIn{group}-NR": [{"nR-CGI": cgi(n)} | counted]} for n in NCIS]
    choice = f"{next(iter(area))}{'Cancelled' if stop else 'Broadcast'}NR"
    values = [
        (35, "MessageIdentifier", (0x1101, 16)),
        (95, "SerialNumber", (0x7000, 16)),
        (13 - stop, f"Broadcast{done.title()}AreaList", (choice, groups)),
    ]
    ies = [{"id": id_, "criticality": "reject", "value": value} for id_, *value in values]
    for ie in ies:
        ie["value"] = tuple(ie["value"])
    name = "PWSCancelResponse" if stop else "WriteReplaceWarningResponse"
    outcome = {"procedureCode": 32 if stop else 51, "criticality": "reject"}
    pycrate.set_val(("successfulOutcome", outcome | {"value": (name, {"protocolIEs": ies})}))
    assert ngap.decode(pycrate.to_aper()) == Indication(stop, *REFERENCE, CELLS)


@needs_program("tshark")
def test_wireshark_finds_the_cells_and_the_japanese_inside_our_http2(tmp_path):
    large = replace(WRITE, areas=nr_cells(range(1500)))
    messages = [WRITE, ANSWERS[0], STOP, ANSWERS[1], large]
    path = capture(tmp_path, map(namf.encode, messages), "namf")
    fields = [
        "ngap.procedureCode",
        "ngap.NRCellIdentity",
        "ngap.WarningMessageContents.decoded_page",
    ]
    write, stop, long = tshark(path, fields, *HTTP2, "-Y", "ngap")
    assert [int(nci, 16) for nci in write[fields[1]]] == NCIS
    assert "".join(write[fields[2]]) == TEXT
    assert (write[fields[0]], stop[fields[0]]) == (["51"], ["32"])
    assert [int(nci, 16) for nci in long[fields[1]]] == list(range(1500))
    rows = tshark(path, ["http2.magic", "http2.headers.path"], *HTTP2)
    assert "http2.magic" in rows[0]
    assert sum(row.get("http2.headers.path") == [namf.TRANSFER_PATH] for row in rows) == 3


def parts_of(pdu):
    message = NamfMessage.unpack(namf.encode(pdu))
    body = message.body_from("b7a8f9a2-3f43-4a8e-9d5e-0a1b2c3d4e5f")
    whole = email.message_from_bytes(
        f"Content-Type: {message.content_type}\r\n\r\n".encode() + body
    )
    return whole.get_payload() if whole.is_multipart() else [whole]


@needs_shared
def test_our_json_is_valid_by_3gpps_openapi():
    for name, pdus in {
        "N2InformationTransferReqData": [WRITE, RELOAD, STOP],
        "N2InformationTransferRspData": ANSWERS[:1],
        "N2InformationTransferError": ANSWERS[1:],
        "N2InformationNotification": [*REPORTS, EMPTY],
    }.items():
        for pdu in pdus:
            validate(json.loads(parts_of(pdu)[0].get_payload()), name)
    with pytest.raises(ValueError, match="taiList"):
        validate(
            json.loads(parts_of(WRITE)[0].get_payload()) | {"taiList": []},
            "N2InformationTransferReqData",
        )


def test_a_transfer_names_its_part_and_a_reload_only_its_gnb():
    text, binary = parts_of(replace(RELOAD, tais=TAIS))
    document = json.loads(text.get_payload())
    container = document["n2Information"]["pwsInfo"]["pwsContainer"]
    assert container == {"ngapMessageType": 51, "ngapData": {"contentId": binary["Content-Id"]}}
    assert document["globalRanNodeList"][0]["gNbId"] == {"bitLength": 22, "gNBValue": "048d15"}
    assert (document["ratSelector"], "taiList" in document) == ("NR", False)


def test_a_text_that_spells_the_boundary_stays_whole():
    request = replace(WRITE, content=b"\r\n--noroshi-part--\r\n")
    assert namf.decode(namf.encode(request)) == (request,)


@pytest.mark.parametrize("codec", [namf, sbcap_5gs])
def test_each_message_comes_back_as_it_went(codec):
    many = Indication(False, *REFERENCE, nr_cells(range(16384 + 200)))
    for pdu in (WRITE, RELOAD, STOP, *ANSWERS, *REPORTS, EMPTY, many):
        assert codec.decode(codec.encode(pdu))[-1] == pdu


@pytest.mark.parametrize(
    ("status", "body", "cause"),
    [
        (200, b"", 0),
        (503, b"<html>", 503),
        (403, b'{"error":{},"pwsErrorInfo":{"namfCause":0}}', 403),
        (404, b'{"error":{},"pwsErrorInfo":{"namfCause":3}}', 404),
    ],
)
def test_an_error_status_is_never_read_as_success(status, body, cause):
    answer = NamfMessage(multipart.JSON, body, status, True, *REFERENCE)
    assert namf.decode(answer.pack()) == (Response(True, *REFERENCE, cause),)


@needs_program("tshark")
def test_wireshark_reads_the_5gs_extensions(tmp_path):
    pdus = [WRITE, RELOAD, STOP, warning(nr_tais([5])), *ANSWERS, *REPORTS, EMPTY]
    fields = ["sbc-ap.id", "sbc-ap.nRCellIdentity", "sbc-ap.tAC_5GS", "sbc-ap.gNB_ID"]
    rows = tshark(capture(tmp_path, map(sbcap_5gs.encode, pdus)), fields)
    assert [row["sbc-ap.id"][-3:] for row in rows[:3]] == [
        ["34", "35", "38"],
        ["35", "36", "38"],
        ["34", "35", "38"],
    ]
    for pdu, row in zip(pdus, rows, strict=True):
        assert not {"14", "15", "28"} & set(row["sbc-ap.id"])
        if CELLS in (getattr(pdu, "cells", None), getattr(pdu, "areas", None)):
            assert [int(nci, 16) >> 4 for nci in row[fields[1]]] == NCIS
    assert len(rows[3]["sbc-ap.tAC_5GS"]) == 2
    assert bytes(unseal(sbcap_5gs.encode(RELOAD)).elements[36]).hex() == "0044f00100123454"


def test_several_tracking_areas_go_to_an_iwf_as_its_list_of_tais_alone():
    (request,) = sbcap_5gs.decode(sbcap_5gs.encode(warning(TAIS)))
    assert (request.tais, request.areas) == (TAIS, None)


def test_no_nr_area_can_be_written_for_a_plain_mme():
    for request in (WRITE, warning(CELLS), warning(TAIS), warning(eais([1]), tais=TAIS), STOP):
        with pytest.raises(InputError):
            sbcap.encode(request)


@pytest.mark.parametrize("encode", [namf.encode, sbcap_5gs.encode])
def test_an_empty_list_is_refused_since_none_means_everywhere(encode):
    for request in (warning(nr_cells([])), warning(nr_tais([])), warning(CELLS, tais=nr_tais([]))):
        with pytest.raises(InputError, match="empty"):
            encode(request)


@pytest.mark.parametrize("codec", [namf, sbcap_5gs])
def test_damage_is_an_input_error(codec):
    chance, refused = random.Random(5), 0
    samples = [codec.encode(pdu) for pdu in (*REPORTS, EMPTY, WRITE)]
    for _ in range(3000):
        data = bytearray(chance.choice(samples))
        first = data.index(b"\n") + 1 if codec is namf else 0
        data[chance.randrange(first, len(data))] = chance.randrange(256)
        refused += 1
        with suppress(InputError):
            codec.decode(bytes(data))
            refused -= 1
    assert refused > 300


@needs_program("tshark")
def test_wireshark_and_a_lab_phone_read_sib6_and_sib7(tmp_path):
    text = TEXT * 3
    sibs = sibs_of(warning(CELLS, text, serial=0x7001), nr=True)
    assert sibs[0].hex() == "0010110170010380"
    fields = ["nr-rrc.messageIdentifier", "nr-rrc.warningMessageSegment.decoded_page"]
    rows = tshark(capture(tmp_path, sibs, "nr-sib"), fields, "-2")
    assert len(rows) > 2
    assert "".join(rows[-1][fields[1]]) == text
    assert LabPhone(0, "").hear(sibs, 0)[-1].text == text
