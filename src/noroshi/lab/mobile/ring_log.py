"""Puts a phone in each municipality of a live lab, and reports which rang for each message."""

import asyncio
from collections import defaultdict
from collections.abc import Callable, Mapping
from typing import Any

from noroshi.lab.mobile.handset import LabPhone, PhoneAlert
from noroshi.lab.network import LabNetwork
from noroshi.wording.lab_network import LabNetworkText
from noroshi.wording.text import CodedText

# One warning's requests reach the lab's peers within this.
_GATHER_S = 0.2


class RingLog:
    def __init__(self, network: LabNetwork, report: Callable[[Mapping[str, Any]], None]) -> None:
        self._report = report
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
            self._report(facts | {"municipalities": towns, "text": alert.text})
        self._rings.clear()

    @staticmethod
    def line(ring: Mapping[str, Any]) -> CodedText:
        headline = (ring["text"] or ring["kind"]).splitlines()[0]
        count = len(ring["municipalities"])
        reference = f"0x{ring['identifier']:04X}, 0x{ring['serial']:04X}"
        return LabNetworkText.PHONES_RANG(count=count, reference=reference, headline=headline)
