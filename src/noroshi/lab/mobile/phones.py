"""The lab's phones and base stations, as the console of `serve --lab` shows them."""

from collections.abc import Callable
from typing import Any

from noroshi.broadcast.settings import BroadcastSettings
from noroshi.lab.network import LabNetwork

_PHONES_SHOWN = 12
_ALERTS_SHOWN = 5


class LabPhones:
    def __init__(self, network: LabNetwork, settings: BroadcastSettings) -> None:
        self._network = network
        network.add_handsets_per_municipality(identifiers=settings.public_identifiers)

    def methods(self) -> dict[str, Callable[..., Any]]:
        return {"lab_phones": self.phones, "lab_station": self.set_station}

    def phones(self, municipalities: list[str] | None) -> dict[str, Any]:
        network = self._network
        if municipalities is None:
            rung = [handset for handset in network.handsets if handset.alerts]
            handsets = sorted(rung, key=lambda each: -each.alerts[-1].time)[:_PHONES_SHOWN]
        else:
            wanted = set(municipalities)
            handsets = [handset for handset in network.handsets if handset.municipality in wanted]
        failed = set(network.failed_rows().tolist())
        return {
            "phones": [
                {
                    "name": handset.name,
                    "municipality": handset.municipality,
                    "station": network.station_of(handset.row),
                    "station_failed": handset.row in failed,
                    "alerts": [
                        {
                            "at": a.time,
                            "identifier": a.identifier,
                            "serial": a.serial,
                            "text": a.text,
                        }
                        for a in handset.alerts[-_ALERTS_SHOWN:]
                    ],
                }
                for handset in handsets
            ]
        }

    def set_station(self, station: int, failed: bool) -> None:
        (self._network.fail_station if failed else self._network.restart_station)(station)
