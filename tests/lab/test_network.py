from dataclasses import replace

import numpy as np
import pytest

from noroshi.carriers import sbcap
from noroshi.carriers.codecs import sabp
from noroshi.carriers.pdus import (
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
from noroshi.lab.mobile.behaviour import MmeBehaviour
from noroshi.lab.network import LabNetwork
from tests.carriers.wire import TEXT, cells, eais, service_areas, station, tais, warning
from tests.lab.cells import inventory

T0 = 1_704_093_000.0
REFERENCE = (0x1101, 0x7000)


@pytest.fixture
def network():
    return LabNetwork(inventory())


def ask(network, pdu, pool="east", now=T0, **options):
    return [sbcap.decode(data) for data in network.receive(pool, sbcap.encode(pdu), now, **options)]


def ask_rnc(network, pdu, now=T0, **options):
    (answer,) = network.receive("umts", sabp.encode(pdu), now, **options)
    return sabp.decode(answer)


def on_air(network):
    return network.rows_on_air().tolist()


@pytest.mark.parametrize(
    ("target", "rows"),
    [
        ({"areas": cells([0x102, 0x301, 0x401])}, [1, 3]),
        ({"areas": tais([2])}, [1, 2]),
        ({"areas": eais([7])}, [0, 1]),
        ({"areas": eais([0xFFFFFF])}, []),
        ({"areas": None}, [0, 1, 2, 3]),
        ({"areas": None, "tais": tais([1])}, [0, 1]),
        ({"areas": cells([0x101, 0x301]), "tais": tais([3])}, [3]),
        ({"areas": cells([0x101, 0x201]), "station": station(2)}, [2]),
    ],
)
def test_tais_choose_stations_and_the_warning_area_chooses_their_cells(network, target, rows):
    assert ask(network, warning(**target)) == [Response(False, *REFERENCE, 0)]
    assert on_air(network) == rows


def test_an_indication_names_the_cells_that_broadcast(network):
    request = warning(cells([0x101, 0x201, 0x999]), tais=tais([1, 2, 9]), want_indication=True)
    assert ask(network, request) == [
        Response(False, *REFERENCE, 0, unknown_tais=tais([9])),
        Indication(False, *REFERENCE, cells([0x101, 0x201])),
    ]


@pytest.mark.parametrize(
    ("changes", "cause"),
    [({"tais": tais([4])}, Cause.AREA_NOT_VALID), ({"period_s": 0}, Cause.PARAMETER_VALUE_INVALID)],
)
def test_a_faulty_request_is_refused_and_rings_nobody(network, changes, cause):
    (response,) = ask(network, warning(None, want_indication=True, **changes))
    assert (response.cause, on_air(network)) == (cause, [])


def test_a_station_drops_a_second_request_for_a_message_that_it_holds(network):
    ask(network, warning(cells([0x101])))
    network.restart_station(station(2))
    answers = ask(network, warning(cells([0x101, 0x102, 0x201]), want_indication=True), now=T0 + 1)
    assert answers[1].cells == cells([0x101, 0x201])
    assert network.on_air(0).since == T0
    assert network.on_air(1) is None


@pytest.mark.parametrize("drops", [True, False])
def test_a_station_drops_a_serial_that_it_saw_without_a_cell_until_it_is_stopped(network, drops):
    network.behaviour = MmeBehaviour(stations_drop_known_serials=drops)
    answers = ask(network, warning(cells([0x101]), tais=tais([2]), want_indication=True))
    assert answers[2] == Indication(False, *REFERENCE, None, (station(2),))
    ask(network, warning(cells([0x201])))
    assert on_air(network) == ([0] if drops else [0, 2])
    ask(network, StopRequest(*REFERENCE, None, cells([0x201])))
    ask(network, warning(cells([0x201])))
    assert on_air(network) == [0, 2]


@pytest.mark.parametrize(
    ("way", "answers"),
    [
        ("error", [ErrorIndication(13)]),
        ("silence", []),
        ("accept", [Response(False, *REFERENCE, 0)]),
    ],
)
def test_a_request_that_is_too_long_reaches_no_station(network, way, answers):
    network.behaviour = MmeBehaviour(too_long=way)
    assert (ask(network, warning(cells(range(9400)))), on_air(network)) == (answers, [])


def test_a_second_request_is_refused_until_the_stations_have_answered_the_first(network):
    network.behaviour, late = MmeBehaviour(indication_delay_s=5), []
    request = warning(None, want_indication=True)
    options = {"later": lambda at, data: late.append(at - T0)}
    answers = [ask(network, request, now=T0 + s, **options) for s in (0, 4, 5)]
    assert ([answer.cause for [answer] in answers], late) == ([0, 4, 0], [5, 10])


def test_an_mme_reaches_only_the_stations_that_are_attached_to_it(network):
    network.behaviours["b"] = MmeBehaviour(stations=frozenset([station(2)]))
    ask(network, warning(None), peer="b")
    assert on_air(network) == [2]


def test_a_new_message_replaces_the_old_which_can_be_put_back_without_ringing_again(network):
    handset = network.add_handset(0)
    ask(network, warning(cells([0x101, 0x201])))
    ask(network, warning(cells([0x101]), identifier=0x1100), now=T0 + 1)
    assert [network.on_air(row).identifier for row in (0, 2)] == [0x1100, 0x1101]
    ask(network, warning(cells([0x101])), now=T0 + 2)
    assert network.on_air(0).identifier == 0x1101
    assert [alert.identifier for alert in handset.alerts] == [0x1101, 0x1100]


def test_a_stop_ends_its_own_message_and_names_the_stations_that_had_none(network):
    ask(network, warning(cells([0x101, 0x102])))
    ask(network, warning(cells([0x201]), serial=0x7001))
    assert ask(network, StopRequest(*REFERENCE, tais([2]), tais([2]), want_indication=True)) == [
        Response(True, *REFERENCE, 0),
        Indication(True, *REFERENCE, cells([0x102])),
        Indication(True, *REFERENCE, None, (station(2),)),
    ]
    assert on_air(network) == [0, 2]
    ask(network, StopRequest(0, 0, None, None, stop_all=True))
    assert on_air(network) == []


def test_a_broadcast_ends_after_its_count_and_a_latecomer_hears_the_next_repetition(network):
    ask(network, warning(None, period_s=10, count=6))
    network.advance(T0 + 12)
    late = network.add_handset(0)
    network.advance(T0 + 59)
    assert [alert.time for alert in late.alerts] == [T0 + 20]
    assert network.on_air(0)
    network.advance(T0 + 60)
    assert on_air(network) == []


def test_a_broadcast_longer_than_an_hour_rings_again(network):
    handset = network.add_handset(0)
    ask(network, warning(None, period_s=70, count=60))
    network.advance(T0 + 10_000)
    assert [alert.time - T0 for alert in handset.alerts] == [0, 3640]


def test_a_count_of_zero_sends_no_text_on_lte_and_repeats_until_stopped_on_umts(network):
    lte, umts = network.add_handset(0), network.add_handset(5)
    ask(network, warning(None, count=0))
    ask_rnc(network, warning(service_areas([0x10001]), count=0))
    assert (lte.alerts[0].text, umts.alerts[0].text) == (None, TEXT)
    network.advance(T0 + 3000)
    assert network.on_air(5)


def test_a_failed_station_is_silent_and_comes_back_empty(network):
    handset = network.add_handset(0)
    (failure,) = network.fail_station(station(1))
    assert failure.pool == "east"
    assert sbcap.decode(failure.data) == FailureIndication(cells([0x101, 0x102]), station(1))
    assert ask(network, warning(None, want_indication=True))[1].cells == cells([0x201, 0x301])
    (restart,) = network.restart_station(station(1))
    assert sbcap.decode(restart.data) == RestartIndication(
        cells([0x101, 0x102]), station(1), tais([1, 2]), eais([7])
    )
    assert (on_air(network), handset.alerts) == ([2, 3], [])
    ask(network, warning(cells([0x101]), station=station(1)))
    assert len(handset.alerts) == 1


def test_a_station_can_fail_without_a_word(network):
    assert network.fail_station(network.station_of(2), report=False) == []
    assert network.failed_rows().tolist() == [2]


@pytest.mark.parametrize("unknown", [station(9), -1, 2**70])
def test_an_unknown_station_is_refused(network, unknown):
    with pytest.raises(InputError, match="no base station"):
        network.fail_station(unknown)


def test_each_municipality_gets_a_handset_on_a_cell_of_its_own(network):
    rings = []
    network.on_alert = lambda handset, alert: rings.append((handset.municipality, alert.text))
    handsets = network.add_handsets_per_municipality()
    assert [h.name for h in handsets] == ["15100", "15202", "16201", "17204", "17205", "17461"]
    ask(network, warning(cells([0x101, 0x102])))
    assert rings == [("17204", TEXT)]


def test_unreadable_bytes_get_an_error_indication(network):
    (answer,) = network.receive("east", b"\x00\x00\x00\x05ab", T0)
    assert sbcap.decode(answer) == ErrorIndication(Cause.TRANSFER_SYNTAX_ERROR)


def test_an_rnc_answers_for_each_service_area(network):
    ask_rnc(network, warning(service_areas([0x10001])))
    (failure,) = network.fail_station(network.station_of(7))
    assert sabp.decode(failure.data) == (FailureIndication(service_areas([0x10003])),)
    response, done = ask_rnc(network, warning(service_areas(range(0x10001, 0x10005))))
    assert done.cells == service_areas([0x10002])
    assert dict(response.refused) == {
        Cause.REFERENCE_ALREADY_USED: service_areas([0x10001]),
        Cause.BROADCAST_NOT_OPERATIONAL: service_areas([0x10003]),
        Cause.AREA_NOT_VALID: service_areas([0x10004]),
    }


def test_an_rnc_kills_and_resets(network):
    ask_rnc(network, warning(service_areas([0x10001, 0x10002])))
    kill = StopRequest(*REFERENCE, None, service_areas([0x10001]))
    assert ask_rnc(network, kill)[1] == Indication(True, *REFERENCE, kill.areas)
    assert ask_rnc(network, kill)[0].cause == Cause.NO_SUCH_MESSAGE
    assert on_air(network) == [6]
    areas = service_areas([0x10002])
    assert ask_rnc(network, Reset(areas)) == (ResetResponse(areas),)
    assert on_air(network) == []


def test_cells_that_name_no_pool_are_reached_through_any_peer_of_their_kind():
    network = LabNetwork(replace(inventory(), pool=np.zeros(8, dtype=np.int32), pools=("",)))
    assert network.pools() == [("", "mme"), ("", "rnc")]
    ask(network, warning(cells([0x101]), tais=tais([1])), pool="")
    ask(network, warning(cells([0x401])), pool="tokyo")
    ask_rnc(network, warning(service_areas([0x10001])))
    assert on_air(network) == [0, 4, 5]


def test_more_cells_than_one_list_holds_are_confirmed_in_several_indications():
    network = LabNetwork(inventory([(n, 1, -1, "east", "17204") for n in range(66_000)]))
    _, *indications = ask(network, warning(None, want_indication=True))
    assert [len(indication.cells) for indication in indications] == [65_535, 465]
