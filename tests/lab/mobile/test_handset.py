import pytest

from noroshi.carriers.pcap import PcapWriter
from noroshi.cells.inventory import plmn_octets
from noroshi.lab.mobile.air import Primary, Segment, decode_sib, encode_sib, sibs_of
from noroshi.lab.mobile.handset import GARBLED, LabPhone, PhoneAlert, home_identifiers
from tests.carriers.wire import PLMN, TEXT, tshark, warning
from tests.support import needs_program

LONG = (TEXT * 12)[:615]
SIB10, *SIB11 = sibs_of(warning(None, LONG))


@pytest.fixture
def handset():
    return LabPhone(0, "phone")


def test_sibs_have_the_bytes_that_pycrate_gives_them():
    from pycrate_asn1dir.RRCLTE import EUTRA_RRC_Definitions

    def theirs(kind, **fields):
        block = kind, {"messageIdentifier": (0x1100, 16), "serialNumber": (0x7001, 16), **fields}
        content = {"criticalExtensions": ("systemInformation-r8", {"sib-TypeAndInfo": [block]})}
        message = {"message": ("c1", ("systemInformation", content))}
        return EUTRA_RRC_Definitions.BCCH_DL_SCH_Message.to_uper(message)

    cases = {Primary(0x1100, 0x7001, 0x0180): theirs("sib10", warningType=b"\x01\x80")}
    for number, last, size, dcs in (0, False, 200, 0x48), (63, True, 127, None), (0, True, 128, 1):
        cases[Segment(0x1100, 0x7001, number, last, bytes(range(size)), dcs)] = theirs(
            "sib11",
            warningMessageSegmentType="lastSegment" if last else "notLastSegment",
            warningMessageSegmentNumber=number,
            warningMessageSegment=bytes(range(size)),
            **({"dataCodingScheme": bytes([dcs])} if dcs else {}),
        )
    for sib, data in cases.items():
        assert (encode_sib(sib), decode_sib(data)) == (data, sib)


@needs_program("tshark")
def test_wireshark_reads_sib10_and_reassembles_sib11(tmp_path):
    with PcapWriter(path := tmp_path / "air.pcap") as writer:
        for sib in SIB10, *SIB11:
            writer.write("440-10-257", sib, at=0, outgoing=True, protocol="sib")
    names = [
        "lte-rrc.serialNumber",
        "lte-rrc.warningType.value",
        "lte-rrc.warningMessageSegment.decoded_page",
    ]
    rows = tshark(path, names, "-2")
    assert [row[names[0]] for row in rows] == [["7000"]] * 8
    assert rows[0][names[1]] == ["1"]
    assert "".join(rows[-1][names[2]]) == LONG
    assert max(map(len, SIB11)) <= 217


def test_a_primary_and_its_secondary_ring_once(handset):
    assert handset.hear([SIB10], 0) == [PhoneAlert(0, 0x1101, 0x7000, "tsunami", None, True)]
    assert handset.hear(SIB11, 2) == []
    assert handset.alerts == [PhoneAlert(0, 0x1101, 0x7000, "tsunami", LONG, True)]


def test_a_secondary_rings_alone_and_its_late_primary_is_dropped(handset):
    assert handset.hear(SIB11, 0) == [PhoneAlert(0, 0x1101, 0x7000, "tsunami", LONG, True)]
    assert handset.hear([SIB10], 1) == []


def test_a_lost_segment_is_made_good_by_the_next_repetition(handset):
    assert handset.hear([*SIB11[:2], b"\xff", *SIB11[3:]], 0) == []
    assert handset.hear([SIB11[2]], 10)[0].text == LONG


def test_segments_of_two_messages_are_never_mixed(handset):
    other = sibs_of(warning(None, LONG[::-1], serial=0x7001))[1:]
    assert handset.hear([*SIB11[:3], *other[3:]], 0) == []


def test_a_repeat_is_dropped_for_an_hour(handset):
    rings = [len(handset.hear([SIB10, *SIB11], now)) for now in (0, 10, 3599, 3600)]
    assert rings == [1, 0, 0, 1]


@pytest.mark.parametrize(
    ("identifier", "identifiers", "rings"),
    [
        (0x1103, home_identifiers(PLMN), False),
        (0x1103, {0x1103}, True),
        (0xA001, home_identifiers(PLMN), True),
        (0xA003, home_identifiers(PLMN), False),
        (0xA001, home_identifiers(0x44F002), False),
    ],
)
def test_a_handset_shows_only_the_identifiers_that_it_is_set_to(identifier, identifiers, rings):
    handset = LabPhone(0, "phone", identifiers)
    assert bool(handset.hear(sibs_of(warning(None, identifier=identifier)), 0)) == rings


@pytest.mark.parametrize(
    ("mnc", "shown", "minutes"),
    [
        ("10", [0x1102, 0x1104, 0xA004], 60),
        ("11", [0x1102, 0x1104, 0xA807], 10),
        ("20", [0x1102, 0x1104], 10),
        ("50", [0xA808], 6),
        ("51", [0xA808], 6),
        ("52", [0xA808], 6),
        ("54", [0x1104], 6),
        ("99", [0x1102, 0x1104], 60),
    ],
)
def test_a_phone_follows_androids_table_for_its_network(mnc, shown, minutes):
    phone = LabPhone(0, "phone", home_identifiers(plmn_octets("440", mnc)))
    for identifier in (0x1102, 0x1103, 0x1104, 0x1112, 0xA004, 0xA7F0, 0xA807, 0xA808):
        phone.hear(sibs_of(warning(None, identifier=identifier, warning_type=None)), 0)
    assert [alert.identifier for alert in phone.alerts] == sorted([0x1112, *shown])
    rings = [len(phone.hear([SIB10, *SIB11], now)) for now in (0, 60 * minutes - 1, 60 * minutes)]
    assert rings == [1, 0, 1]


def test_a_primary_under_an_operators_identifier_is_a_garbled_alert_of_its_own():
    phone = LabPhone(0, "phone", home_identifiers(PLMN))
    for now in (0, 10):
        phone.hear(sibs_of(warning(None, identifier=0xA004)), now)
    assert [alert.text for alert in phone.alerts] == [GARBLED, TEXT]
