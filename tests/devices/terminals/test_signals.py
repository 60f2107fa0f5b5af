"""Alarms that do not follow from a site's estimate, on their way to a contact box."""

import numpy as np
import pytest

from noroshi.devices.contact_box.contacts import Contacts
from noroshi.devices.contact_box.settings import read_box
from noroshi.devices.terminals.protocol import decode
from noroshi.devices.terminals.report_lines import ReportLines
from noroshi.devices.terminals.signals import is_in_reports, signal_line
from noroshi.reports.model import IntensityClass
from noroshi.sites.signals import Trigger
from tests.devices.rig import forecasts, signal


@pytest.mark.parametrize(
    "keys",
    [
        {"trigger": Trigger.WARNED, "intensity_class": None},
        {"trigger": Trigger.LONG_PERIOD, "long_period": 3},
        {"probability": 0.3, "probability_class": IntensityClass.FIVE_LOWER},
    ],
)
def test_they_stop_a_machine_however_low_the_estimate(keys):
    sent = signal(**{"intensity_class": IntensityClass.TWO, "unofficial": True, **keys})
    assert not is_in_reports(sent, {})
    box = Contacts(read_box([], {}, {}))
    box.take(alert := decode(signal_line(sent, sent.at)), 0.0)
    assert 6 in box.closed(0.1)
    assert (alert.unofficial, alert.long_period) == (True, keys.get("long_period"))


def test_a_report_gives_each_site_its_long_period_class():
    report = forecasts(unofficial=True, long_period=np.array([3, -1, 0], np.int8))
    alerts = map(decode, ReportLines(report, 0).lines(np.arange(3), report.issued))
    assert [(each.unofficial, each.long_period) for each in alerts] == [
        (True, 3),
        (True, None),
        (True, 0),
    ]
