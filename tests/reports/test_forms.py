"""One earthquake report gives the same facts in every form."""

from datetime import datetime, timedelta

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from noroshi.errors import InputError
from noroshi.lab.telegrams.write import QUAKE_FORMS, quake_telegram, tsunami_telegram
from noroshi.reports.model import (
    JST,
    IntensityClass,
    IntensityRange,
    RegionForecast,
    Source,
    Status,
    TsunamiLevel,
)
from noroshi.reports.read import read_report

NOW = datetime(2030, 1, 1, 23, 59, 50, tzinfo=JST)
ORIGIN = NOW - timedelta(seconds=6)
EVENT = "20300101235946"
STRONG = IntensityRange(IntensityClass.FIVE_LOWER, None)


@st.composite
def forecasts(draw, method, warned):
    upper = draw(st.sampled_from(list(IntensityClass)[4:]))
    if method == "plum":
        return RegionForecast(IntensityRange(upper, None), warned, plum=True)
    span = IntensityRange(IntensityClass(upper - draw(st.integers(0, 1))), upper)
    state = draw(st.sampled_from(["coming", "arrived", "plum"]))
    arrival = NOW + timedelta(seconds=draw(st.integers(0, 90))) if state == "coming" else None
    return RegionForecast(span, warned, arrival, state == "arrived", state == "plum")


@st.composite
def reports(draw):
    """How JMA made the report, and the writer's arguments for it."""
    method = draw(st.sampled_from(["stations", "one station", "level", "plum"]))
    lat, lon = draw(st.integers(240, 460)) / 10, draw(st.integers(1220, 1490)) / 10
    depth_km = draw(st.sampled_from([None, 0.0, 10.0, 600.0]))
    source = Source(ORIGIN, lat, lon, depth_km, draw(st.integers(30, 90)) / 10)
    regions, maximum = {}, None
    if method == "level":
        source, maximum = Source(None, lat, lon, 10.0, None, placeholder=True), STRONG
    elif method == "plum":
        source = Source(ORIGIN, lat, lon, 10.0, 1.0, placeholder=True)
    if method in ("stations", "plum"):
        codes = draw(
            st.dictionaries(st.sampled_from(["390", "391", "380"]), st.booleans(), min_size=1)
        )
        regions = {code: draw(forecasts(method, warned)) for code, warned in codes.items()}
        top = max(each.intensity.upper or each.intensity.lower for each in regions.values())
        maximum = IntensityRange(top, None if method == "plum" else top)
    return method, {
        "serial": draw(st.integers(1, 359)),
        "warned": tuple(code for code, each in regions.items() if each.warned),
        "source": source,
        "regions": regions,
        "max_intensity": maximum,
        "single_station": method in ("one station", "level"),
        "final": draw(st.booleans()),
        "status": draw(st.sampled_from(Status)),
        "correction": draw(st.booleans()),
    }


@settings(max_examples=150)
@given(reports())
def test_every_form_gives_back_what_jma_meant(drawn):
    method, meant = drawn
    forms = ["VXSE44", "VXSE45", "code-36", "code-37"]
    forms += ["VXSE43", "code-47"] if meant["warned"] else ["code-35"] if method == "level" else []
    for form in forms:
        report = read_report(quake_telegram(NOW, EVENT, kind=form, **meant))
        read = {
            "warned": report.regions_under_warning,
            **{key: getattr(report.heading, key) for key in ("serial", "status", "correction")},
        }
        assert {key: read[key] if key in read else getattr(report, key) for key in meant} == meant
        assert report.warning_in_force == bool(meant["warned"])
        rings = bool(meant["warned"]) and form in ("VXSE43", "VXSE45", "code-47")
        assert (report.warning, report.warned_regions) == (rings, meant["warned"] if rings else ())


@pytest.mark.parametrize("form", QUAKE_FORMS)
def test_no_form_is_one_stations_once_jma_has_warned(form):
    telegram = quake_telegram(
        NOW, EVENT, 1, kind=form, warned=["390"], regions={}, single_station=True
    )
    report = read_report(telegram)
    assert report.warning_in_force and not report.single_station


@pytest.mark.parametrize(("form", "sign"), [("VXSE44", b"0201"), ("code-37", b"RT01")])
def test_a_regions_kind_alone_shows_that_jma_has_warned(form, sign):
    telegram = quake_telegram(NOW, EVENT, 1, kind=form, warned=["390"], single_station=True)
    assert sign in telegram
    report = read_report(telegram.replace(sign, sign[:2] + b"00"))
    assert report.warning_in_force and not (report.single_station or report.warning)


@pytest.mark.parametrize("form", QUAKE_FORMS)
@pytest.mark.parametrize("status", [Status.NORMAL, Status.DRILL])
def test_a_cancel_reads_alike_in_every_form(form, status):
    heading = read_report(
        quake_telegram(NOW, EVENT, 4, kind=form, cancel=True, status=status)
    ).heading
    assert heading.cancel and (heading.status, heading.event_ids) == (status, (EVENT,))


def test_damaged_tsunami_information_keeps_its_sound_regions_or_is_refused():
    regions = {"360": ("53", "00"), "361": ("99", "00")}
    report = read_report(tsunami_telegram(NOW, EVENT, regions, kind="VTSE51"))
    assert [(each.region, each.level) for each in report.regions] == [
        ("360", TsunamiLevel.MAJOR_WARNING)
    ]
    assert report.problems == ("region 361: unknown Kind '99'",)
    with pytest.raises(InputError, match="unknown Kind"):
        read_report(tsunami_telegram(NOW, EVENT, {"361": ("99", "00")}, kind="VTSE51"))
