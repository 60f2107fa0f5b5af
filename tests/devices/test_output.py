import pytest

from noroshi.devices.output import DeviceError, explain, retry_delay
from noroshi.wording.devices import DevicesText


def test_retries_double_from_50_ms_and_stay_short_while_an_alarm_waits():
    assert [retry_delay(n, urgent=True) for n in (1, 2, 4, 5, 9999)] == [0.05, 0.1, 0.4, 0.5, 0.5]
    assert [retry_delay(n, urgent=False) for n in (1, 7, 8, 9999)] == [0.05, 3.2, 5.0, 5.0]


@pytest.mark.parametrize("kind", [DeviceError, ConnectionResetError, OSError, ValueError])
def test_our_own_cause_keeps_its_code_whichever_error_carries_it(kind):
    cause = explain(kind(DevicesText.DEVICE_CLOSED()))
    assert (cause.code, cause.in_language("ja")) == (
        "devices.device_closed",
        "機器が接続を閉じました",
    )
