"""Answers the calls of the console's and the seismometers' processes; see `ipc.client`."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from noroshi import __version__
from noroshi.broadcast.compose import TownOrder
from noroshi.errors import InputError
from noroshi.health import Health
from noroshi.ipc.client import Data
from noroshi.node.metrics import Metrics
from noroshi.node.node import Node
from noroshi.seismometers.model import ShakingRecord
from noroshi.sites.alarms.measured import StationShaking
from noroshi.sites.alarms.step import AlarmStep
from noroshi.sites.drills import VirtualQuake

_NOT_IN_MESSAGE = 255
_MESSAGE_FACTS = ("key", "event", "identifier", "serial", "text", "drill", "started", "expires")


class EngineServer:
    def __init__(self, node: Node, *, demo: bool) -> None:
        self.more_health: list[Callable[[], Health]] = []
        self._node, self._demo = node, demo
        self._centre, self._desk = node.engine.centre, node.engine.sites
        self._seismic_health: list[Health] = []
        self._metrics = Metrics()
        node.engine.recorder.watchers.append(self._metrics.count)

    def methods(self) -> dict[str, Callable[..., Any]]:
        answered: list[Callable[..., Any]] = [
            self.hello,
            self.status,
            self.metrics,
            self.in_force,
            self.cell_states,
            self.take_orders,
            self.stop_message,
            self.reset_peer,
            self.set_sites,
            self.start_drill,
            self.stop_drill,
            self.test_output,
            self.shaking,
            self.shaking_record,
        ]
        without_lab = dict.fromkeys(["lab_phones", "lab_station"], _no_lab)
        return without_lab | {method.__name__: method for method in answered}

    def hello(self) -> Data:
        # A console that starts in mid-countdown must show it.
        for forecasts in self._desk.alarms.live_forecasts(self._node.now()):
            self._node.show(forecasts)
        return {
            "config": self._node.config.dump(),
            "lab": self._node.lab,
            "demo": self._demo,
            "has_console_sites": self._node.has_console_sites,
        }

    def _parts(self) -> list[Health]:
        others = [health() for health in self.more_health]
        return [*self._node.health(), *others, *self._seismic_health]

    def status(self) -> Data:
        node, inventory = self._node, self._node.tables.routing.exact
        not_ready = node.why_not_ready()
        return {
            "node": node.config.node.name,
            "version": __version__,
            "now": node.now(),
            "started": node.started,
            "lab": self._node.lab,
            "generated_cells": inventory.generated,
            "cells": len(inventory),
            "healthy": node.journal.health().level != "down",
            "ready": not not_ready,
            "not_ready": not_ready,
            "clock_offset_s": node.clock.offset_s,
            "parts": [
                {"kind": part.kind, "name": part.name, "level": part.level, "detail": part.detail}
                for part in self._parts()
            ],
        }

    def metrics(self) -> str:
        failed = int(np.count_nonzero(self._centre.dispatcher.failed))
        offset_s = self._node.clock.offset_s
        return self._metrics.render(self._parts(), len(self._centre.messages), failed, offset_s)

    def in_force(self) -> Data:
        levels = self._node.engine.tsunami_in_force()
        return {
            "tsunami": {region: level.value for region, level in levels.items()},
            "failed_cells": int(np.count_nonzero(self._centre.dispatcher.failed)),
            "messages": [
                {name: getattr(message, name) for name in _MESSAGE_FACTS}
                | {
                    "subject": message.subject.value,
                    "municipalities": list(message.standing),
                    "delivery": summary,
                }
                for key, message in self._centre.messages.items()
                if (summary := self._centre.summary_of(key))
            ],
        }

    def cell_states(self, key: str | None) -> Data:
        dispatcher = self._centre.dispatcher
        progress = None
        if key in self._centre.messages and (delivery := dispatcher.deliveries.get(key or "")):
            outside = (~delivery.reach).view(np.uint8) * np.uint8(_NOT_IN_MESSAGE)
            progress = (delivery.progress.view(np.uint8) | outside).tobytes()
        return {"progress": progress, "failed": dispatcher.failed.tobytes()}

    def take_orders(self, orders: list[Data]) -> None:
        self._node.settle_soon()
        current = [o for o in map(_order, orders) if o.key not in self._node.quiet_orders]
        self._centre.take_orders(current, self._node.now())

    def stop_message(self, key: str) -> None:
        now = self._node.now()
        if message := self._centre.messages.get(key):
            self._centre.put([replace(message, expires=now)], now)
            self._node.engine.recorder.note("stopped_by_operator", key, {})
            self._node.settle_soon()

    def reset_peer(self, peer: str) -> None:
        self._node.settle_soon()
        self._centre.dispatcher.reset(peer, self._node.now())

    async def set_sites(self, sites: list[Data], rules: list[Data], outputs: list[Data]) -> None:
        await self._node.set_sites({"sites": sites, "rules": rules, "outputs": outputs})

    def _carry_out(self, outcome: AlarmStep) -> AlarmStep:
        self._node.settle_soon()
        return self._desk.carry_out(outcome)

    def start_drill(self, quake: Data, sites: list[str] | None) -> Data:
        virtual = VirtualQuake.model_validate(quake if sites is None else quake | {"sites": sites})
        outcome = self._carry_out(self._desk.alarms.start_drill(virtual, self._node.now()))
        event = outcome.forecasts.event if outcome.forecasts else ""
        self._node.engine.recorder.note("drill", event, virtual.model_dump(mode="json"))
        return {"event": event}

    def stop_drill(self, event: str | None) -> None:
        self._carry_out(self._desk.alarms.stop_drill(self._node.now(), event))

    def test_output(self, site: str, output: str) -> Data:
        outcome = self._carry_out(self._desk.alarms.test_signal(site, output, self._node.now()))
        return {"signal": outcome.signals[0].id}

    def shaking(self, readings: list[Data], health: list[Data]) -> None:
        self._seismic_health = [Health(**part) for part in health]
        stations = {station.id: station for station in self._node.config.stations}
        shaking = [
            StationShaking(
                station.id, station.lat, station.lon, reading["intensity"], reading["at"]
            )
            for reading in readings
            if reading["intensity"] is not None and (station := stations[reading["station"]])
        ]
        self._node.settle_soon()
        self._desk.on_shaking(shaking, self._node.now())
        self._node.push("readings", readings)

    def shaking_record(self, record: Data) -> None:
        station = next(s for s in self._node.config.stations if s.id == record["station"])
        event = self._node.intake.origins.event_of(ShakingRecord(**record), station)
        self._node.engine.recorder.note("record", event or "", record | {"event": event})
        self._node.settle_soon()


def _order(data: Data) -> TownOrder:
    cells = None if data["cells"] is None else tuple(data["cells"])
    values: Data = data | {"municipalities": tuple(data["municipalities"]), "cells": cells}
    return TownOrder(**values)


def _no_lab(**_: object) -> None:
    raise InputError("this node is not running with --lab")
