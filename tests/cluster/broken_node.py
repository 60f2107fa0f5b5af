"""`noroshi`, broken on purpose in one way for each promise, to show that the campaign notices."""

from collections import Counter
from dataclasses import replace

from noroshi.broadcast import policy
from noroshi.carriers.dispatch import Dispatcher
from noroshi.cli.app import main
from noroshi.devices.boards.output import BoardOutput
from noroshi.engine import engine
from noroshi.reports.model import Status

STRANGER = "47382"

_municipalities_of, _read_report = policy.municipalities_of, engine.read_report
_telegram_row, _wanted = engine.telegram_row, BoardOutput.wanted
_received = Counter()


def one_town_for_another(regions, codes):
    towns = sorted(_municipalities_of(regions, codes))
    return frozenset([*towns[1:], STRANGER] if towns else [])


def blind_to_drills(body):
    report = _read_report(body)
    return replace(report, heading=replace(report.heading, status=Status.NORMAL))


def every_other_telegram(number, now, entry, body):
    """Of each feed: where two take turns, the numbers of one could all be odd."""
    _received[entry["feed"]] += 1
    kept = _received[entry["feed"]] % 2 == 0
    return _telegram_row(number, now, entry, body) if kept else ("SELECT 1", ())


def stuck(switch, now):
    wanted = _wanted(switch, now)
    if any(drive.level for drive in wanted.values()):
        switch.stuck = wanted
    return getattr(switch, "stuck", wanted)


if __name__ == "__main__":
    policy.municipalities_of = one_town_for_another
    engine.read_report = blind_to_drills
    engine.telegram_row = every_other_telegram
    BoardOutput.wanted = stuck
    Dispatcher._stop = lambda *_, **__: None
    main()
