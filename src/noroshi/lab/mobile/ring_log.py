"""Puts a phone in each municipality of a live lab, and tells who rang, a message at a time."""

import asyncio
from collections import defaultdict
from collections.abc import Callable, Mapping
from typing import Any

from noroshi.broadcast.decision import counted
from noroshi.lab.mobile.handset import LabPhone, PhoneAlert
from noroshi.lab.network import LabNetwork

# One warning's requests reach the lab's peers within this.
_GATHER_S = 0.2


class RingLog:
    def __init__(self, network: LabNetwork, tell: Callable[[Mapping[str, Any]], None]) -> None:
        self._tell = tell
        self._rings: dict[tuple[int, int], list[tuple[LabPhone, PhoneAlert]]] = defaultdict(list)
        network.add_handsets_per_municipality()
        network.on_alert = self._on_alert

    def _on_alert(self, handset: LabPhone, alert: PhoneAlert) -> None:
        if not self._rings:
            asyncio.get_running_loop().call_later(_GATHER_S, self._flush)
        self._rings[alert.identifier, alert.serial].append((handset, alert))

    def _flush(self) -> None:
        for (identifier, serial), rings in self._rings.items():
            _, alert = rings[0]
            towns = sorted(handset.municipality or "" for handset, _ in rings)
            facts = {"kind": alert.kind, "identifier": identifier, "serial": serial}
            self._tell(facts | {"municipalities": towns, "text": alert.text})
        self._rings.clear()

    @staticmethod
    def line(ring: Mapping[str, Any]) -> str:
        headline = (ring["text"] or ring["kind"]).splitlines()[0]
        towns = counted(len(ring["municipalities"]), "municipality")
        reference = f"0x{ring['identifier']:04X}, 0x{ring['serial']:04X}"
        return f"Phones rang in {towns} ({reference}): {headline}"
