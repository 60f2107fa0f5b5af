"""What an officer is told of the phones that a message misses or rings twice."""

from noroshi.broadcast.settings import BroadcastSettings
from noroshi.console.messages.phone_notes import phone_notes
from noroshi.store.records import Snapshot
from tests.store.stores import content


def notes(profile, *, networks=(), drill=False, duration_s=300):
    draft = content("避難指示", drill=drill)
    reach = draft.reach.model_copy(update={"networks": networks})
    draft = draft.model_copy(update={"reach": reach, "duration_s": duration_s})
    found = phone_notes(draft, BroadcastSettings(profile=profile), Snapshot(), 0)
    return [(note.code, note.phones, note.minor) for note in found]


def test_the_phones_that_miss_a_live_message_are_named():
    roamers = ["docomo-roaming", "rakuten-roaming", "softbank-roaming"]
    assert notes("kddi") == [("phones.missed", ["kddi-54", "visitors", *roamers], False)]
    assert notes("docomo") == [("phones.missed", ["kddi-50-roaming"], True)]
    assert notes("standard", networks=("440-50",)) == [("phones.missed", ["kddi-50"], False)]
    assert notes("kddi", drill=True) == []


def test_the_officers_own_duration_is_held_against_the_duplicate_window():
    assert notes("softbank", duration_s=600)[1:] == []
    assert notes("softbank", duration_s=601)[1:] == [("phones.rings_again", ["softbank"], False)]
