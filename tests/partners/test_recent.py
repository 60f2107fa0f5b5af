"""What is kept for a partner, in memory and from the journal, on a fake clock."""

import sqlite3
from contextlib import closing
from datetime import UTC, datetime

from noroshi.feeds.telegram import Telegram
from noroshi.journal.statements import telegram_row
from noroshi.journal.writer import Journal
from noroshi.lab.telegrams.write import quake_telegram, tsunami_telegram
from noroshi.partners import recent
from noroshi.partners.journal_reading import read_recent
from noroshi.partners.recent import KeptTelegram, RecentTelegrams
from noroshi.reports.read import read_report

NOW, HOUR, EVENT = 1_900_000_000, 3600, "20300101000000"


def at(age_s):
    return datetime.fromtimestamp(NOW - age_s, UTC)


def tsunami(age_s, kinds=("51", "00"), **options):
    return tsunami_telegram(at(age_s), EVENT, {"100": kinds}, **options)


def quake(age_s, **options):
    return quake_telegram(at(age_s), EVENT, 1, **(options or {"warned": ["390"]}))


def holding(*bodies):
    held = RecentTelegrams()
    for body in bodies:
        held.add(KeptTelegram.of(Telegram(body, "line", False, NOW, None), read_report(body)), 0)
    return held


def offered(held, later_s=0):
    return [copy.body for copy in held.lacking_from((), later_s)]


def test_each_kind_is_kept_for_its_own_time():
    wave, cancel, warning = tsunami(0), quake(0, cancel=True), quake(1)
    held = holding(warning, wave, cancel)
    assert offered(held, 599) == [cancel, wave, warning]
    assert offered(held, 601) == offered(held, 23 * HOUR) == [cancel, wave]
    assert offered(held, 71 * HOUR) == [wave]
    assert offered(held, 73 * HOUR) == []


def test_a_warning_dated_next_year_still_comes_after_its_lift():
    misdated, lift = tsunami(-365 * 24 * HOUR), tsunami(-5, ("50", "51"))
    assert offered(holding(misdated, lift)) == [lift, misdated]


def test_a_flood_of_earthquake_telegrams_displaces_no_tsunami_or_cancel(monkeypatch):
    monkeypatch.setattr(recent, "MAX_KEPT_TELEGRAMS", 3)
    wave, cancel = tsunami(100), quake(100, cancel=True)
    flood = [quake(age_s) for age_s in range(9, 0, -1)]
    assert offered(holding(wave, cancel, *flood)) == [cancel, flood[-1], wave]


def test_the_journal_gives_what_is_recent_once_with_its_flag_and_nothing_damaged(tmp_path):
    rows = [  # age, kind, status, body, whether it is wanted
        (73 * HOUR, "VTSE41", "normal", tsunami(73 * HOUR), False),
        (71 * HOUR, "VTSE41", "normal", tsunami(71 * HOUR), True),
        (70 * HOUR, "VTSE51", "normal", tsunami(70 * HOUR, kind="VTSE51"), True),
        (25 * HOUR, "VXSE43", "normal", quake(25 * HOUR, cancel=True), False),
        (23 * HOUR, "VXSE43", "normal", quake(23 * HOUR, cancel=True), True),
        (700, "VXSE43", "normal", quake(700), False),
        (90, None, None, b"not a telegram", False),
        (80, "VXSE43", "normal", quake(80), False),  # damaged below
        (61, "VXSE43", "normal", quake(60), False),  # a copy follows
        (60, "VXSE43", "normal", quake(60), True),
        (50, "VXSE43", "test", quake(50), True),
    ]
    journal = Journal(tmp_path)
    journal.start(NOW)
    for number, (age_s, kind, status, body, _) in enumerate(rows):
        journal.write([telegram_row(number, NOW - age_s, {"kind": kind, "status": status}, body)])
    journal.close()
    with closing(sqlite3.connect(journal.path)) as connection, connection:
        altered = quake(80, warned=["391"])
        connection.execute("UPDATE telegrams SET body = ? WHERE id = 7", (altered,))
    found = [(kept.copy.body, kept.copy.test) for kept in read_recent(journal.path, NOW)]
    assert found == [(body, status == "test") for _, _, status, body, wanted in rows if wanted]
