"""The lab's phones and base stations, as the console of `serve --lab` shows them."""

from collections.abc import Sequence

from noroshi.ipc.protocol import ShownAlert, ShownPhone, ShownPhones
from noroshi.lab.network import LabNetwork

_PHONES_SHOWN = 12
_ALERTS_SHOWN = 5


class LabPhones:
    def __init__(self, network: LabNetwork) -> None:
        self._network = network
        network.add_handsets_per_municipality()

    def phones(self, municipalities: Sequence[str] | None) -> ShownPhones:
        network = self._network
        if municipalities is None:
            rung = [handset for handset in network.handsets if handset.alerts]
            handsets = sorted(rung, key=lambda each: -each.alerts[-1].time)[:_PHONES_SHOWN]
        else:
            wanted = set(municipalities)
            handsets = [handset for handset in network.handsets if handset.municipality in wanted]
        failed = set(network.failed_rows().tolist())
        shown = (
            ShownPhone(
                name=handset.name,
                municipality=handset.municipality,
                station=network.station_of(handset.row),
                station_id=str(network.station_of(handset.row)),
                radio=self._radio(handset.row),
                station_failed=handset.row in failed,
                alerts=tuple(
                    ShownAlert(alert.time, alert.identifier, alert.serial, alert.text)
                    for alert in handset.alerts[-_ALERTS_SHOWN:]
                ),
            )
            for handset in handsets
        )
        return ShownPhones(tuple(shown))

    def _radio(self, row: int) -> str:
        cells = self._network.inventory
        return "5G" if cells.nr[row] else "3G" if cells.umts[row] else "LTE"

    def set_station(self, station: int, failed: bool) -> None:
        (self._network.fail_station if failed else self._network.restart_station)(station)
