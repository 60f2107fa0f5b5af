"""Identifiers, texts and durations, against what Android's phones do with them."""

import pytest
from pydantic import ValidationError

from noroshi.broadcast.checks import phone_findings
from noroshi.broadcast.compose import compose_order
from noroshi.broadcast.message import Message
from noroshi.broadcast.serials import Serials
from noroshi.broadcast.settings import BroadcastSettings
from noroshi.carriers import sbcap
from noroshi.config.model import Config
from noroshi.engine.tables import load_tables
from noroshi.node.checks import check
from tests.engine.bench import KOCHI, Bench, order, quake

SHORT = {"period_s": 10, "duration_s": 360}


def found(networks=(), pools=1, **settings):
    findings = phone_findings(BroadcastSettings(**settings), networks, pools)
    return {finding.code: finding for finding in findings}


def cells_of(tmp_path, mnc):
    (path := tmp_path / "cells.csv").write_text(
        f"mcc,mnc,tac,eci,lat,lon,radius_m,municipality\n440,{mnc},1,256,33.56,133.53,900,{KOCHI}\n"
    )
    return {"table": path}


@pytest.mark.parametrize(
    ("profile", "mnc", "identifier", "warning_type"),
    [
        ("standard", 10, 0x1104, 0x0980),
        ("docomo", 10, 0x1104, 0x0980),
        ("rakuten", 11, 0x1104, 0x0980),
        ("softbank", 20, 0x1104, 0x0980),
        ("kddi", 50, 0xA808, None),
    ],
)
def test_a_towns_message_rings_each_operators_phone_once(
    tmp_path, profile, mnc, identifier, warning_type
):
    with Bench(tmp_path, broadcast={"profile": profile}, cells=cells_of(tmp_path, mnc)) as bench:
        phone = bench.network.add_handset(0)
        bench.orders(order("a"))
        request = sbcap.decode(bench.sent[0][1])
        bench.at(400)
    assert (request.identifier, request.warning_type) == (identifier, warning_type)
    assert [alert.text for alert in phone.alerts] == ["避難指示 a"]


@pytest.mark.parametrize(("identifier", "resumed"), [(0xA004, None), (0x1104, 0x0980)])
def test_the_releases_primary_under_an_operators_identifier_is_not_resumed(identifier, resumed):
    settings = BroadcastSettings(profile="docomo", identifiers={"town": identifier})
    message = compose_order(order("a"), settings, Serials(), 0)
    assert (message.identifier, message.warning_type) == (identifier, resumed)
    record = message.to_record() | {"warning_type": 0x0980}
    assert Message.from_record(record) == message
    assert Message.as_recorded(record).warning_type == 0x0980


@pytest.mark.parametrize("section", ["test", "relay"])
@pytest.mark.parametrize("identifier", [0x1102, 0x1112, 0x1113, 0xA005, 0xA3FF, 0xA807, 0xA808])
def test_a_test_or_relay_identifier_that_any_phone_displays_is_refused(section, identifier):
    documents = {
        "test": {"broadcast": {"identifiers": {"test": identifier}}},
        "relay": {"relay": {"identifier": identifier}},
    }
    with pytest.raises(ValidationError, match=f"0x{identifier:04X}"):
        Config.model_validate(documents[section])


def test_test_phones_may_be_sent_drills_but_no_envelopes():
    assert BroadcastSettings(identifiers={"test": 0xA400}).identifier("test") == 0xA400
    with pytest.raises(ValidationError, match="DOCOMO"):
        Config(relay={"identifier": 0xA400})
    with pytest.raises(ValidationError, match="phones are rung"):
        Config(
            broadcast={"identifiers": {"test": 0xA7F0}}, relay={"enabled": True, "key_file": "k"}
        )


@pytest.mark.parametrize("profile", ["standard", "docomo"])
def test_defaults_that_suit_the_phones_bring_no_finding(profile):
    assert found(["440-10"], pools=4, profile=profile) == {}


@pytest.mark.parametrize(
    ("settings", "named", "unnamed"),
    [
        ({"profile": "kddi"}, ["440-54", "visitors", "roaming DOCOMO"], "440-50"),
        ({"profile": "kddi", "identifiers": {"town": 0x1104}}, ["440-50"], "440-54"),
        ({"profile": "docomo", "identifiers": {"town": 0xA004}}, ["visitors"], "DOCOMO"),
        ({"identifiers": {"tsunami": 0x1102}}, ["tsunami warnings", "440-50", "440-54"], "visit"),
    ],
)
def test_the_phones_that_miss_a_message_are_named(settings, named, unnamed):
    text = found(**settings)["phones_miss"].text()
    assert [name for name in named if name in text] == named
    assert unnamed not in text


@pytest.mark.parametrize(
    ("profile", "town"), [("docomo", 0xA003), ("softbank", 0xA808), ("rakuten", 0xA807)]
)
def test_a_real_identifier_that_rings_no_phone_on_the_network_is_warned_of(profile, town):
    finding = found(profile=profile, identifiers={"town": town})["no_phone_displays"]
    assert f"0x{town:04X}" in finding.text("ja")


def test_check_goes_by_the_cells_network_when_the_profile_names_none(tmp_path):
    config = Config(cells=cells_of(tmp_path, 51), node={"data": tmp_path})
    findings = {finding.code: finding for finding in check(config, load_tables(config))}
    assert findings["phones_miss"].text().endswith("miss KDDI phones (440-50, -51, -52)")
    assert findings["outlasts_window"].values["window_s"] == 360


@pytest.mark.parametrize("use", ["earthquake", "tsunami", "town"])
@pytest.mark.parametrize(
    ("profile", "window"), [("kddi", 360), ("rakuten", 600), ("softbank", 600)]
)
def test_a_broadcast_that_outlasts_the_duplicate_window_is_warned_of(use, profile, window):
    def lasting(seconds):
        durations = {"tsunami": SHORT, use: {"period_s": 10, "duration_s": seconds}}
        return found(profile=profile, **durations).get("outlasts_window")

    assert lasting(window) is None
    assert f"broadcast.{use}.duration_s is {window + 1} s" in lasting(window + 1).text()


def test_a_tsunami_warning_can_stay_owed_past_the_window_only_with_several_pools():
    assert found(profile="softbank", tsunami=SHORT) == {}
    assert found(pools=2, profile="softbank", tsunami=SHORT).keys() == {"owed_past_window"}
    assert found(pools=2, profile="softbank", tsunami=SHORT, max_tsunami_age_s=600) == {}


@pytest.mark.parametrize(
    ("name", "template", "languages", "warned"),
    [
        ("earthquake", {"ja": "地震"}, "ja+en", True),
        ("earthquake", {"ja": "{epicentre}で地震 {{time}}"}, "ja+en", True),
        ("earthquake", {"ja": "地震", "en": "{event_time}"}, "ja", True),
        ("earthquake", {"ja": "地震", "en": "{event_time}"}, "ja+en", False),
        ("tsunami", {"ja": "津波 {event_time}"}, "ja", True),
        ("major_tsunami", {"ja": "津波 {time}"}, "ja", False),
    ],
)
def test_a_template_with_no_time_is_warned_of(name, template, languages, warned):
    assert ("same_text" in found(templates={name: template}, languages=languages)) == warned


def test_the_earthquake_text_differs_between_quakes_and_not_between_forms(tmp_path_factory):
    def texts(*telegrams):
        with Bench(tmp_path_factory.mktemp("node")) as bench:
            for second, telegram in enumerate(telegrams):
                bench.at(second, telegram)
            return [alert.text for alert in bench.phone(KOCHI).alerts]

    events = ["20260301115950", "20260301115951", "odd-1", "odd-2"]
    first, *others = texts(*(quake(0, event=event) for event in events))
    assert first.startswith("緊急地震速報（11:59:50）\n")
    assert len({first, *others}) == 4
    for kind in ("VXSE45", "code-47"):
        assert texts(quake(-1, kind=kind, number=4)) == [first]


def test_a_hazard_under_the_others_identifier_is_found():
    assert "wrong_heading" in found(identifiers={"earthquake": 0x1101, "tsunami": 0x1100})
    assert "wrong_heading" in found(identifiers={"town": 0x1101})
    assert "wrong_heading" not in found(identifiers={"tsunami": 0x1102})
