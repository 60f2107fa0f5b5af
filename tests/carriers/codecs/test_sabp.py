import contextlib

import pytest
from hypothesis import given
from hypothesis import settings as hypothesis_settings
from pycrate_asn1dir.SABP import SABP_IEs, SABP_PDU_Descriptions

from noroshi.carriers.codecs import sabp
from noroshi.carriers.codecs.envelope import REJECT, PduRole, seal
from noroshi.carriers.pdus import (
    ACCEPTED,
    Cause,
    ErrorIndication,
    FailureIndication,
    Indication,
    Reset,
    ResetResponse,
    Response,
    RestartIndication,
    StopRequest,
)
from noroshi.errors import InputError
from tests.carriers.damage import damaged
from tests.carriers.wire import TEXT, capture, cells, service_areas, tshark, warning
from tests.support import needs_program

REFERENCE = (0x1101, 0x7000)
ONE, TWO = service_areas([0x10002]), service_areas([0x30004, 0x30005])
DOWN = ((Cause.BROADCAST_NOT_OPERATIONAL, ONE),)

# What is encoded, and what Wireshark must find in it.
PROCEDURES = [
    (
        (warning(TWO),),
        "procedureCode=0 Message_Identifier=1101 New_Serial_Number=7000 lac=0003|0003"
        " sac=0004|0005 Repetition_Period=10 Number_of_Broadcasts_Requested=6 Warning_Type=0380"
        " Paging_ETWS_Indicator=0",
    ),
    ((warning(ONE, content=None, dcs=None),), "Broadcast_Message_Content_Validity_Indicator=0"),
    ((warning(ONE, warning_type=None, count=0),), "Number_of_Broadcasts_Requested=0"),
    ((Response(False, *REFERENCE, ACCEPTED), TWO), "SABP_PDU=1 procedureCode=0 sac=0004|0005"),
    (
        (Response(False, *REFERENCE, ACCEPTED, refused=DOWN), TWO),
        "SABP_PDU=2 cause=9 sac=0002|0004|0005",
    ),
    ((StopRequest(*REFERENCE, None, ONE),), "procedureCode=1 Old_Serial_Number=7000 sac=0002"),
    ((Response(True, *REFERENCE, ACCEPTED), ONE), "SABP_PDU=1 procedureCode=1"),
    ((Response(True, *REFERENCE, 10, refused=DOWN),), "SABP_PDU=2 procedureCode=1 cause=9"),
    ((Reset(ONE),), "SABP_PDU=0 procedureCode=5 sac=0002"),
    ((ResetResponse(ONE),), "SABP_PDU=1 procedureCode=5"),
    ((ResetResponse(TWO, DOWN),), "SABP_PDU=2 procedureCode=5 sac=0002|0004|0005"),
    ((RestartIndication(ONE),), "procedureCode=4 Recovery_Indication=0"),
    ((RestartIndication(ONE, data_lost=False),), "procedureCode=4 Recovery_Indication=1"),
    ((FailureIndication(ONE),), "procedureCode=6 sac=0002"),
    ((ErrorIndication(Cause.TRANSFER_SYNTAX_ERROR, *REFERENCE),), "procedureCode=7 Cause=12"),
]
SAMPLES = [sabp.encode(*given) for given, _ in PROCEDURES]


@needs_program("tshark")
def test_wireshark_reads_every_procedure(tmp_path):
    expected = [dict(f"sabp.{pair}".split("=") for pair in text.split()) for _, text in PROCEDURES]
    rows = tshark(capture(tmp_path, SAMPLES, "sabp"), sorted(set().union(*expected)))
    for row, fields in zip(rows, expected, strict=True):
        assert {name: "|".join(row.get(name, ())) for name in fields} == fields


@needs_program("tshark")
def test_wireshark_reads_long_lists_and_the_japanese_text(tmp_path):
    counts = (1, 2400, 12_000)
    path = capture(
        tmp_path, [sabp.encode(warning(service_areas(range(n)))) for n in counts], "sabp"
    )
    rows = tshark(path, ["sabp.sac", "sabp.cb_page_content"], "-Y", "sabp")
    for row, count in zip(rows, counts, strict=True):
        assert [int(sac, 16) for sac in row["sabp.sac"]] == list(range(count))
        assert "".join(row["sabp.cb_page_content"]) == TEXT


def test_pycrate_writes_each_whole_message_as_we_do():
    theirs = SABP_PDU_Descriptions.SABP_PDU
    for data in [*SAMPLES, sabp.encode(warning(service_areas(range(2400))))]:
        theirs.from_aper_ws(data)
        assert "_unk_" not in repr(theirs.get_val())
        assert theirs.to_aper() == data


def test_an_answer_is_a_response_and_then_the_areas_that_completed():
    for ((pdu, *completed), _), data in zip(PROCEDURES, SAMPLES, strict=True):
        confirmations = [Indication(pdu.stop, *REFERENCE, areas) for areas in completed]
        assert sabp.decode(data) == (pdu, *confirmations)


def test_the_longest_lists_are_read_back():
    areas = service_areas(range(65535))
    assert sabp.decode(sabp.encode(warning(areas))) == (warning(areas),)
    assert sabp.decode(sabp.encode(Response(True, 1, 2, ACCEPTED), areas))[1].cells == areas


def test_completed_areas_with_optional_parts_are_read():
    items = [
        {
            "service-area-identifier": {"pLMNidentity": b"\x44\xf0\1", "lac": b"\0\3", "sac": sac},
            "number-of-broadcasts-completed": 0,
            "number-of-broadcasts-completed-info": "unknown",
        }
        for sac in (b"\0\4", b"\0\5")
    ]
    listed = SABP_IEs.Number_of_Broadcasts_Completed_List.to_aper(items)
    elements = [(6, REJECT, [b"\x11\1"]), (7, REJECT, [b"\x70\0"]), (8, REJECT, [listed])]
    assert sabp.decode(seal(PduRole.SUCCESSFUL, 0, REJECT, elements))[1].cells == TWO


# What may follow an item's own fields: nothing, an iE-Extension, or a later release's addition.
EXTENSION = {"id": 99, "criticality": "ignore", "extensionValue": ("_unk_004", b"\1\2\3")}
TAILS = [{}, {"iE-Extensions": [EXTENSION]}, {"_ext_1": b"\xff"}]
INFOS = [{}, *({"number-of-broadcasts-completed-info": v} for v in ("overflow", "_ext_3"))]


def test_lists_that_pycrate_writes_with_every_mix_of_optional_parts_are_read():
    mixes = [info | tail for info in INFOS for tail in TAILS] + [{}]
    sais = [
        {"service-area-identifier": {"pLMNidentity": b"\x44\xf0\1", "lac": b"\0\0", "sac": sac}}
        for sac in (n.to_bytes(2) for n in range(len(mixes)))
    ]
    completed = SABP_IEs.Number_of_Broadcasts_Completed_List.to_aper(
        [
            sai | {"number-of-broadcasts-completed": 7} | mix
            for sai, mix in zip(sais, mixes, strict=True)
        ]
    )
    failed = SABP_IEs.Failure_List.to_aper(
        [sai | {"cause": 9} | tail for sai, tail in zip(sais, [*TAILS, {}], strict=False)]
    )
    values = {6: b"\x11\1", 7: b"\x70\0", 5: failed, 8: completed}
    elements = [(ie, REJECT, [value]) for ie, value in values.items()]
    response, indication = sabp.decode(seal(PduRole.UNSUCCESSFUL, 0, REJECT, elements))
    assert response.refused == ((Cause.BROADCAST_NOT_OPERATIONAL, service_areas(range(4))),)
    assert indication.cells == service_areas(range(len(mixes)))


@pytest.mark.parametrize(("size", "period_s", "count"), [(1, 1, 0), (1246, 4096, 65535)])
def test_pycrate_reads_the_ends_of_each_range(size, period_s, count):
    request = warning(ONE, content=b"\xa5" * size, period_s=period_s, count=count)
    theirs = SABP_PDU_Descriptions.SABP_PDU
    theirs.from_aper(data := sabp.encode(request))
    values = dict(ie["value"] for ie in theirs.get_val()[1]["value"][1]["protocolIEs"])
    assert values["Broadcast-Message-Content"] == (int.from_bytes(request.content), 8 * size)
    assert values["Repetition-Period"] == period_s
    assert values["Number-of-Broadcasts-Requested"] == count
    assert values["Category"] == "high-priority"
    assert sabp.decode(data) == (request,)


@pytest.mark.parametrize(("asked", "sent"), [(0, 1), (4096, 4096), (70_000, 4096)])
def test_the_period_is_brought_into_range(asked, sent):
    assert sabp.decode(sabp.encode(warning(ONE, period_s=asked)))[0].period_s == sent


@pytest.mark.parametrize(
    "pdu",
    [
        warning(None),
        warning(service_areas([])),
        warning(cells([1])),
        warning(ONE, count=65536),
        warning(ONE, content=bytes(1247)),
        Response(False, *REFERENCE, ACCEPTED),
        Indication(False, *REFERENCE, ONE),
    ],
)
def test_what_cannot_be_sent_is_refused(pdu):
    with pytest.raises(InputError):
        sabp.encode(pdu)


@hypothesis_settings(max_examples=400)
@given(damaged(SAMPLES))
def test_damage_gives_a_value_or_an_input_error(data):
    with contextlib.suppress(InputError):
        assert sabp.decode(data)
