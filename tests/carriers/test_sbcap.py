import contextlib
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import settings as hypothesis_settings

from noroshi.carriers import sbcap
from noroshi.carriers.codecs.envelope import IGNORE, REJECT, PduRole, StreamCutter, seal, unseal
from noroshi.carriers.codecs.per import Reader, open_type
from noroshi.carriers.pdus import (
    AreaKind,
    AreaList,
    ErrorIndication,
    FailureIndication,
    Indication,
    Reset,
    Response,
    RestartIndication,
    StopRequest,
    cause_text,
)
from noroshi.errors import InputError
from tests.carriers.damage import damaged
from tests.carriers.wire import (
    TEXT,
    capture,
    cells,
    eais,
    service_areas,
    station,
    tais,
    tshark,
    warning,
)
from tests.support import SHARED, needs_program, needs_shared

REFERENCE = (0x1101, 0x7000)
PLMN = bytes.fromhex("44f001")

# Each message, and what Wireshark must find in it.
PROCEDURES = [
    (
        warning(
            cells([0xFFFFFFF]),
            tais=tais([5]),
            period_s=70_000,
            concurrent=True,
            want_indication=True,
            station=station(0xABCDE),
        ),
        "procedureCode=0 Message_Identifier=4353 Serial_Number=7000 cell_ID=fffffff0 tAC=5"
        " Extended_Repetition_Period=70000 Number_of_Broadcasts_Requested=6 Warning_Type=0380"
        " Concurrent_Warning_Message_Indicator=0 Send_Write_Replace_Warning_Indication=0"
        " macroENB_ID=abcde0",
    ),
    (warning(tais([1, 65535]), period_s=4096), "tAC=1|65535 Extended_Repetition_Period=4096"),
    (warning(None, period_s=4095, dcs=None, content=None), "Repetition_Period=4095"),
    (
        StopRequest(*REFERENCE, None, eais([7, 0xFFFFFF]), want_indication=True, stop_all=True),
        "procedureCode=1 Emergency_Area_ID=000007|ffffff Send_Stop_Warning_Indication=0"
        " Stop_All_Indicator=0",
    ),
    (Response(False, *REFERENCE, 4, tais([3])), "SBC_AP_PDU=1 procedureCode=0 Cause=4 tAC=3"),
    (Response(True, *REFERENCE, 0), "SBC_AP_PDU=1 procedureCode=1 Cause=0"),
    (ErrorIndication(13), "procedureCode=2 Cause=13"),
    (Indication(False, *REFERENCE, cells([1, 2])), "procedureCode=3 cell_ID=00000010|00000020"),
    (
        Indication(True, *REFERENCE, cells([1, 2]), (station(5), station(6))),
        "procedureCode=4 cell_ID=00000010|00000020 macroENB_ID=000050|000060",
    ),
    (
        RestartIndication(cells([0x101, 0x102]), station(1), tais([2]), eais([3])),
        "procedureCode=5 cell_ID=00001010|00001020 macroENB_ID=000010 tAC=2"
        " Emergency_Area_ID=000003",
    ),
    (
        FailureIndication(cells(range(256)), station(0)),
        "procedureCode=6 Failed_Cell_List=256 macroENB_ID=000000",
    ),
]
SAMPLES = [sbcap.encode(pdu) for pdu, _ in PROCEDURES]


@needs_program("tshark")
def test_wireshark_reads_all_seven_procedures(tmp_path):
    expected = [
        dict(f"sbc-ap.{pair}".split("=") for pair in text.split()) for _, text in PROCEDURES
    ]
    rows = tshark(capture(tmp_path, SAMPLES), sorted(set().union(*expected)))
    for row, fields in zip(rows, expected, strict=True):
        assert {name: "|".join(row.get(name, ())) for name in fields} == fields


@needs_program("tshark")
def test_wireshark_reads_every_cell_and_the_japanese_text_past_16_and_64_kb(tmp_path):
    # Unfragmented; the message alone in fragments; both levels; past one packet; the longest.
    lists = [range(0x100, 0x100 + 3 * count, 3) for count in (1, 2330, 2341, 9400, 65535)]
    path = capture(tmp_path, [sbcap.encode(warning(cells(numbers))) for numbers in lists])
    names = ["sbc-ap.cell_ID", "sbc-ap.WarningMessageContents.decoded_page", "e212.ecgi.mnc"]
    rows = tshark(path, names, "-Y", "sbcap")
    for row, numbers in zip(rows, lists, strict=True):
        assert [int(cell, 16) >> 4 for cell in row[names[0]]] == list(numbers)
        assert "".join(row[names[1]]) == TEXT
        assert set(row[names[2]]) == {"10"}


def test_every_procedure_is_read_back():
    assert [sbcap.decode(data) for data in SAMPLES] == [pdu for pdu, _ in PROCEDURES]


@needs_shared
def test_another_centres_messages_are_read_and_written_byte_for_byte():
    vectors = {p.stem: bytes.fromhex(p.read_text()) for p in (SHARED / "sbcap").glob("*.hex")}
    assert len(vectors) == 9
    for data in vectors.values():
        assert sbcap.encode(sbcap.decode(data)) == data
    request = sbcap.decode(vectors["write_replace_cell_wide"])
    assert (request.identifier, request.period_s, request.count) == (0x1112, 30, 4)
    assert request.areas.identities().tolist() == [0x134153_0138801, 0x134153_0138802]
    assert sbcap.decode(vectors["success_stop"]) == Response(True, 0x1112, 0x8000, None)


@pytest.fixture(scope="module")
def s1ap():
    """S1AP holds the same lists as SBc-AP."""
    from pycrate_asn1dir.S1AP import S1AP_IEs

    return S1AP_IEs


def ecgi(number, **more):
    return {"pLMNidentity": PLMN, "cell-ID": (number, 28), **more}


EXTENDED = {
    "iE-Extensions": [{"id": 999, "criticality": "ignore", "extensionValue": ("_unk_004", b"xy")}]
}


def message(procedure, *elements):
    reference = [(5, REJECT, [b"\x11\x01"]), (11, REJECT, [b"\x70\x00"])]
    more = [(number, IGNORE, [value]) for number, value in elements]
    return seal(PduRole.INITIATING, procedure, IGNORE, reference + more)


@pytest.mark.parametrize("count", [1, 18, 19, 2340, 2341, 9362])
def test_a_cell_list_has_the_bytes_that_pycrate_gives_it(s1ap, count):
    theirs = s1ap.WarningAreaList.to_aper(("cellIDList", [ecgi(n * 7) for n in range(count)]))
    ours = sbcap.encode(warning(cells(range(0, count * 7, 7))))
    assert bytes(unseal(ours).elements[15]) == theirs


def test_cells_with_extensions_are_read(s1ap):
    listed = [ecgi(1), ecgi(2, **EXTENDED), ecgi(3)]
    data = message(1, (15, s1ap.WarningAreaList.to_aper(("cellIDList", listed))))
    assert sbcap.decode(data).areas == cells([1, 2, 3])


@pytest.mark.parametrize("stop", [False, True])
@pytest.mark.parametrize("extra", [{}, EXTENDED])
@pytest.mark.parametrize("by", ["TAI", "EAI"])
def test_results_grouped_by_area_are_flattened(s1ap, stop, extra, by):
    counted = {"numberOfBroadcasts": 300} if stop else {}
    inner = ("cancelledCellin" if stop else "completedCellin") + by
    area = (
        {"tAI": {"pLMNidentity": PLMN, "tAC": b"\0\1"}}
        if by == "TAI"
        else {"emergencyAreaID": b"abc"}
    )
    groups = [
        {**area, inner: [{"eCGI": ecgi(n), **counted, **extra} for n in numbers], **extra}
        for numbers in ([1, 2], [3], [4, 5])
    ]
    name = ("TAI_" if by == "TAI" else "EmergencyAreaID_") + ("Cancelled" if stop else "Broadcast")
    value = (b"\x20" if by == "TAI" else b"\x10") + getattr(s1ap, name).to_aper(groups)
    data = message(4, (25, value)) if stop else message(3, (23, value))
    assert sbcap.decode(data) == Indication(stop, *REFERENCE, cells([1, 2, 3, 4, 5]))


@pytest.mark.parametrize(
    ("kind", "bits", "expected"),
    [("macroENB-ID", 20, station(9)), ("homeENB-ID", 28, None), ("long-macroENB-ID", 21, None)],
)
def test_only_a_macro_id_is_taken_as_a_station(s1ap, kind, bits, expected):
    value = s1ap.Global_ENB_ID.to_aper({"pLMNidentity": PLMN, "eNB-ID": (kind, (9, bits))})
    data = message(6, (33, b"\0\0" + cells([1]).packed), (28, value))
    assert sbcap.decode(data) == FailureIndication(cells([1]), expected)
    empty = sbcap.decode(message(4, (29, b"\0" + value))).empty_stations
    assert empty == ((expected,) if expected else ())


@pytest.mark.parametrize("size", [127, 128, 16383, 16384, 16385, 49152, 65536, 81920, 131077])
def test_fragments_are_cut_where_pycrate_cuts_them(size):
    from pycrate_asn1rt.asnobj_str import OCT_STR

    data = (bytes(range(251)) * 600)[:size]
    ours = b"".join(open_type([data[:100], data[100:16384], data[16384:]]))
    assert ours == OCT_STR(name="value").to_aper(data)
    assert bytes(Reader(ours).open_type()) == data


@pytest.mark.parametrize("count", [2, 3, 143])
def test_a_list_whose_cells_are_padded_to_32_bits_is_refused(count):
    padded = b"".join(b"\0" + cells([256 + n]).packed for n in range(count))
    with pytest.raises(InputError):
        sbcap.decode(message(3, (23, b"\x40" + (count - 1).to_bytes(2) + padded)))


@pytest.mark.parametrize("data", SAMPLES)
def test_any_list_with_trailing_octets_is_refused(data):
    whole = unseal(data)
    for ie in whole.elements.keys() & {14, 15, 22, 23, 25, 28, 29, 30, 31, 32, 33}:
        elements = [(n, IGNORE, [v, b"\0" * (n == ie)]) for n, v in whole.elements.items()]
        with pytest.raises(InputError, match="follow the end"):
            sbcap.decode(seal(whole.role, whole.procedure, IGNORE, elements))


@pytest.mark.parametrize("stop", [False, True])
def test_the_empty_area_list_is_an_extension_only_in_a_writes_indication(stop):
    pdu = Indication(stop, *REFERENCE, None, (station(9),))
    data = sbcap.encode(pdu)
    assert (bool(data[4] & 0x40), data[6]) == ((False, 3) if stop else (True, 2))
    assert sbcap.decode(data) == pdu


def test_unknown_elements_are_passed_over():
    assert sbcap.decode(message(3, (999, b"later"))) == Indication(False, *REFERENCE, None)


def test_a_warning_area_that_cannot_be_read_does_not_become_everywhere():
    with pytest.raises(InputError, match="unknown kind"):
        sbcap.decode(message(1, (15, b"\x80\x01\x00")))


@pytest.mark.parametrize(
    ("pdu", "reason"),
    [
        (warning(cells([])), "would mean everywhere"),
        (warning(cells([1]), tais=tais([])), "would mean everywhere"),
        (StopRequest(*REFERENCE, None, eais([])), "would mean everywhere"),
        (warning(cells(range(65536))), "65,536 cells do not fit"),
        (warning(AreaList(AreaKind.CELL, bytes(8))), "whole"),
        (warning(cells([1]), tais=cells([1])), "TRACKING_AREA"),
        (warning(service_areas([1])), "SABP"),
        (warning(None, serial=65536), "serial number"),
        (warning(None, count=-1), "number of broadcasts"),
        (warning(None, period_s=131072), "period"),
        (warning(None, dcs=None), "coding scheme"),
        (warning(None, content=b""), "content"),
        (FailureIndication(cells(range(257))), "257 cells"),
        (Reset(service_areas([1])), "no reset"),
    ],
)
def test_what_cannot_be_sent_is_refused(pdu, reason):
    with pytest.raises(InputError, match=reason):
        sbcap.encode(pdu)


def test_a_message_cut_short_or_run_on_is_refused():
    for data in [*(SAMPLES[0][:size] for size in range(len(SAMPLES[0]))), SAMPLES[0] + b"\0"]:
        with pytest.raises(InputError, match="SBc-AP message"):
            sbcap.decode(data)


@hypothesis_settings(max_examples=400)
@given(damaged(SAMPLES))
def test_damage_gives_a_value_or_an_input_error(data):
    with contextlib.suppress(InputError):
        assert sbcap.decode(data) is not None


def test_every_length_around_a_fragment_is_read_back():
    for count in (*range(5380, 5470), *range(21770, 21850)):
        request = replace(warning(None), areas=AreaList(AreaKind.EMERGENCY_AREA, b"abc" * count))
        assert sbcap.decode(sbcap.encode(request)) == request


@pytest.mark.parametrize("step", [1, 7, 16385, 10**6])
def test_a_stream_is_cut_into_its_messages_however_it_arrives(step):
    messages = [*SAMPLES, sbcap.encode(warning(cells(range(2400)))), SAMPLES[0]]
    stream, cutter, found = b"".join(messages), StreamCutter(), []
    for at in range(0, len(stream), step):
        cutter.feed(stream[at : at + step])
        found += iter(cutter.take, None)
    assert found == messages


def test_an_endless_message_is_refused():
    cutter = StreamCutter()
    cutter.feed(bytes(3) + (b"\xc4" + bytes(65536)) * 64)
    with pytest.raises(InputError, match="longer than"):
        cutter.take()


def test_causes_read_as_words():
    assert [cause_text(n) for n in (7, 200, None)] == [
        "capacity exceeded",
        "unknown cause 200",
        "no cause given",
    ]
