"""Parts that version 2 of the saved state wrote, in mid-alarm and with nothing yet delivered."""

import json
import zlib
from pathlib import Path

from noroshi.sites.alarms.snapshot import decode_part
from tests.sites.scenes import T0, Scene, brief, cancel, rule


def test_all_that_was_owed_is_sent_and_the_countdown_goes_on():
    rules = [rule(), rule("stop", needs_seconds=10), rule("flee", tsunami="warning")]
    scene = Scene([*rules, rule("added", warned=True)])
    parts = json.loads(Path(__file__).with_name("saved_by_version_2.json").read_text("utf-8"))
    for name, part in parts.items():
        saved = b"noroshi-sites 2\n" + zlib.compress(json.dumps(part).encode())
        scene.alarms.restore(name, decode_part(name, saved), T0 + 8)
    assert set(map(brief, scene.note(scene.alarms.resume(T0 + 8, None)).signals)) == {
        "alarm plant announce 4",
        "alarm plant added warned",
        "alarm plant flee WARNING",
        "clear plant gone 4",
    }
    later = [(s.at - T0, s.kind, s.rule) for s in scene.until(20).signals[4:]]
    assert later == [(10, "clear", ""), (19, "alarm", "stop")]
    cancelled = {signal.rule for signal in scene.hear(cancel(21)).signals}
    assert cancelled == {"announce", "stop", "added", "gone"}
