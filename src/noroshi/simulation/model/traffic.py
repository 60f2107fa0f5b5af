"""What the protocol costs each phone: its hellos, and its battery."""

from collections.abc import Sequence

import numpy as np

from noroshi.simulation.model.coverage import Floats
from noroshi.simulation.model.flood import Flood, idle_hellos, make_channel
from noroshi.simulation.model.result import Escape, PhoneUse
from noroshi.simulation.model.situation import Situation


def phone_use(
    situation: Situation, woken_s: Floats, floods: Sequence[Flood], escape: Escape
) -> PhoneUse:
    """A phone listens from `woken_s` until the run ends, or the water has it."""
    radio, end_s, count = situation.scenario.radio, situation.scenario.end_s, len(situation.xy)
    until_s = np.minimum(escape.caught_s, end_s) if escape.mapped else end_s
    listening_s = (until_s - woken_s[:count]).clip(0)
    hellos, sends, held_s = np.zeros((3, count))
    for flood in floods:
        phones, sent, said, held = flood.traffic(end_s)
        is_person = phones < count
        people = phones[is_person]
        sends[people] += sent[is_person]
        # One hello names every envelope that a phone holds.
        hellos[people] = np.maximum(hellos[people], said[is_person])
        held_s[people] = np.maximum(held_s[people], held[is_person])
    phones, (x, y) = np.flatnonzero(listening_s), situation.xy.T
    each_second = idle_hellos(x, y, phones, make_channel(radio, situation.seed), 1)
    hellos[phones] += each_second * (listening_s - held_s)[phones].clip(0)
    sending_s = (hellos + sends) * radio.frame_ms / 1000
    mwh = (listening_s * radio.listen_mw + sending_s * radio.send_mw) / 3600
    battery = (mwh / radio.battery_mwh).clip(0, 1)
    return PhoneUse(listening_s > 0, hellos.astype(np.float32), battery.astype(np.float32))
