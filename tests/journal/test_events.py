"""Typed events and entries, against the JSON that release da8f02d stored."""

import sqlite3
from contextlib import closing

import orjson
import pytest

from noroshi.journal import events
from noroshi.journal.entries import TelegramEntry
from noroshi.journal.events import JournalEvent, UnknownEvent
from noroshi.journal.reader import JournalReader
from noroshi.plain_data import from_plain, without_codes
from tests.engine.bench import Bench, tsunami
from tests.journal.entries import stored_entry
from tests.support import ROOT

REQUEST = {"peer": "mme", "stop": False, "cells": 3, "cause": ""}
CELLS = {"peer": "mme", "cells": 1, "labels": ["a"]}
# The kinds that the recorded journal does not hold, as that release's source writes them.
RELEASED = [
    *((kind, REQUEST) for kind in ("sent", "accepted", "refused", "no_answer")),
    ("cells_failed", CELLS),
    ("cells_restarted", CELLS),
    ("no_link", {"pool": "east", "stop": True}),
    ("stop_abandoned", {"pool": "east"}),
    ("link", {"peer": "mme", "up": False}),
    ("peer_error", {"peer": "mme", "cause": "odd"}),
    ("peer_reset", {"peer": "rnc", "areas": 2, "refused": {"odd": 1}}),
    ("stopped", {"node": "a"}),
    ("clock_step", {"seconds": -2.5}),
    ("reloaded", {"cells": 9, "problems": ["odd"]}),
    ("reload_failed", {"problems": ["odd"]}),
    ("order", {"stopped": False}),
    ("order", {"problems": ["odd"]}),
    ("resumed", {"in_force": True}),
    ("stopped_by_operator", {}),
    ("never_sent", {"regions": ["610"]}),
    ("relay", {"clusters": 2, "cells": 5}),
    ("relay", {"cancel": True, "cells": 5}),
]


def read(kind, details):
    return JournalEvent.from_json(
        {"id": 1, "at": 2.0, "kind": kind, "about": "", "details": details}
    )


def written_again(event):
    again = JournalEvent.of(event.id, event.at, event.about, event.details)
    return again.kind, without_codes(again.details_json)


@pytest.mark.parametrize(("kind", "details"), RELEASED)
def test_each_kind_is_written_as_it_was_released(kind, details):
    assert written_again(read(kind, details)) == (kind, details)


def test_a_released_journal_reads_whole_and_would_be_written_the_same(tmp_path):
    with closing(sqlite3.connect(tmp_path / "journal.sqlite")) as journal:
        journal.executescript((ROOT / "tests/released/mid_warning.sql").read_text("utf-8"))
        rows = journal.execute("SELECT kind, details FROM events").fetchall()
        deliveries = dict(journal.execute("SELECT key, delivery FROM messages"))
    assert rows and deliveries
    with JournalReader(tmp_path) as reader:
        added = {"faults": {"silent_cells": 0, "silent_people": 0}}
        expected = [(kind, orjson.loads(stored) | added.get(kind, {})) for kind, stored in rows]
        assert list(map(written_again, reader.events())) == expected
        for key, delivery in deliveries.items():
            assert reader.message(key).to_json()["delivery"] == orjson.loads(delivery)


def test_an_entry_without_codes_keeps_its_keys_and_its_english():
    stored = stored_entry(1, status="normal", problems=["odd"])
    read_back = without_codes(from_plain(TelegramEntry, stored).to_json())
    assert read_back == stored | {"unofficial": False}


@pytest.mark.parametrize("kind", ["of_a_later_release", "signal"])
def test_what_cannot_be_typed_still_reads(kind):
    event = read(kind, {"new": 1})
    assert (event.details, event.to_json()["details"]) == (UnknownEvent(kind), {"new": 1})


def test_a_reason_keeps_its_code_in_the_journal(tmp_path):
    with Bench(tmp_path) as bench:
        reason = bench.receive(tsunami(0, r610="00>51")).decision.reason
    with JournalReader(tmp_path) as reader:
        (entry,), (event,) = reader.telegrams(), reader.events(kinds=[events.TelegramDecided])
    assert (entry.to_json()["reason"], entry.to_json()["reason_code"]) == (reason, reason.code)
    for stored in (entry.reason, event.details.reason):
        assert stored.in_language("ja") == reason.in_language("ja") != reason
