"""What telegrams' times say about the node's clock, on a fake one."""

from types import SimpleNamespace

import pytest

from noroshi.node import clock

LIMIT_S = 180


class Machine:
    def __init__(self, monkeypatch):
        self.elapsed, self.set_by = 0.0, 0.0
        monkeypatch.setattr(clock, "_elapsed", lambda: self.elapsed)
        monkeypatch.setattr(clock, "time", SimpleNamespace(time=lambda: self.elapsed + self.set_by))
        self.watch = clock.ClockMonitor()

    def too_fast(self, after=0, *, telegram=None, withheld=False, step=0):
        self.elapsed += after
        self.set_by += step
        self.watch.step()
        if telegram is not None:
            self.watch.observe(telegram, withheld=withheld)
        return self.watch.too_fast(LIMIT_S)


@pytest.fixture
def machine(monkeypatch):
    return Machine(monkeypatch)


def test_hourly_tests_that_agree_keep_it_too_fast_until_the_clock_is_set(machine):
    assert not machine.too_fast()
    assert machine.too_fast(telegram=601)
    assert machine.too_fast(3600, telegram=602)
    assert machine.too_fast(86400)
    assert not machine.too_fast(step=-600)


def test_a_clock_that_is_set_forward_shows_before_the_next_telegram(machine):
    assert not machine.too_fast(telegram=1)
    assert machine.too_fast(3000, step=600)
    assert not machine.too_fast(5, step=-600)


def test_two_late_telegrams_that_agree_outweigh_a_timely_one_before_them(machine):
    assert [machine.too_fast(5, telegram=s) for s in (1, 600, 601, 1)] == [
        False,
        False,
        True,
        False,
    ]


def test_one_withheld_warning_counts_for_ten_minutes_or_until_a_timely_telegram(machine):
    machine.too_fast(telegram=1)
    assert machine.too_fast(10, telegram=4000, withheld=True)
    assert machine.too_fast(590)
    assert not machine.too_fast(20)
    assert machine.too_fast(telegram=900, withheld=True)
    assert not machine.too_fast(1, telegram=2)


@pytest.mark.parametrize("offsets", [[1, 900], [-32400], [170], [1, 900, -32400]])
def test_a_late_or_misdated_telegram_among_timely_ones_says_nothing(machine, offsets):
    assert not any(machine.too_fast(100, telegram=offset) for offset in offsets)


@pytest.mark.parametrize(
    ("offsets", "fast"), [([7200, None], True), ([7200, 1], False), ([60], False)]
)
def test_providers_that_tell_their_time_show_a_fast_clock_before_any_telegram(
    machine, offsets, fast
):
    machine.watch.provider_offsets = lambda: offsets
    assert (machine.too_fast(), machine.watch.health().level) == (
        fast,
        "degraded" if fast else "ok",
    )
