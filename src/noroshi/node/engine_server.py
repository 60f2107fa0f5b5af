"""Answers the requests of the console's and the seismometers' processes; see `ipc.protocol`."""

from collections.abc import Callable, Sequence
from typing import Any, Protocol

from noroshi import __version__
from noroshi.errors import InputError
from noroshi.health import Health
from noroshi.ipc import protocol as ipc
from noroshi.journal.events import (
    DrillStopped,
    RetriedByOperator,
    ShakingRecorded,
    TsunamiDrillStarted,
)
from noroshi.node.metrics import Metrics
from noroshi.node.node import Node
from noroshi.seismometers.model import Reading, ShakingRecord
from noroshi.sites.alarms.measured import StationShaking
from noroshi.sites.drills import VirtualTsunami
from noroshi.sites.rules.rule import tsunami_label
from noroshi.wording.node import NodeText
from noroshi.wording.text import quoted


class LabControl(Protocol):
    """The lab's phones and base stations, when a node's peers are the lab's."""

    def phones(self, municipalities: Sequence[str] | None) -> ipc.ShownPhones: ...

    def set_station(self, station: int, failed: bool) -> None: ...


class EngineServer:
    """Turns each request into calls of the engine's and the node's own methods."""

    def __init__(self, node: Node, lab: LabControl | None, *, demo: bool) -> None:
        self.more_health: list[Callable[[], Health]] = []
        self._node, self._engine, self._lab, self._demo = node, node.engine, lab, demo
        self._seismic_health: Sequence[Health] = ()
        self._metrics = Metrics()
        node.engine.subscribe(self._metrics.count)

    async def answer(self, request: ipc.Request[Any]) -> object:
        """The reply, of the type that the request names."""
        match request:
            case ipc.GetSetup():
                return self._setup()
            case ipc.GetStatus():
                return self._status()
            case ipc.GetMetrics():
                return self._render_metrics()
            case ipc.GetInForce():
                return self._in_force()
            case ipc.GetCellStates(key):
                return ipc.CellStates(self._engine.cell_progress(key), self._engine.failed_cells())
            case ipc.GetLabPhones(municipalities):
                return self._lab_control().phones(municipalities)
            case ipc.SetSites(sites, rules, outputs):
                await self._node.set_sites({"sites": sites, "rules": rules, "outputs": outputs})
                return None
        self._node.run_deferred_soon()
        self._node.follow_clock()
        return self._carry_out(request)

    def _carry_out(self, request: ipc.Request[Any]) -> str | int | None:
        engine = self._engine
        if isinstance(
            request, ipc.StartDrill | ipc.StartTsunamiDrill | ipc.StopDrill | ipc.SendTestSignal
        ):
            self._node.require_sites()
        match request:
            case ipc.TakeOrders(orders):
                engine.take_orders([o for o in orders if o.key not in self._node.quiet_orders])
            case ipc.StopMessage(key):
                engine.stop_message(key)
            case ipc.RetryMessage(key):
                cells = engine.centre.retry(key, engine.clock())
                engine.record(RetriedByOperator(cells), key)
                return cells
            case ipc.ResetPeer(peer):
                engine.reset_peer(peer)
            case ipc.StartDrill(quake):
                return engine.start_drill(quake)
            case ipc.StartTsunamiDrill(tsunami):
                return self._start_tsunami_drill(tsunami)
            case ipc.RecordDrillPlan(event, plan):
                engine.record(plan, event)
            case ipc.StopDrill(event, by):
                engine.stop_drill(event)
                engine.record(DrillStopped(by), event or "")
            case ipc.SendTestSignal(site, output):
                return engine.send_test_signal(site, output)
            case ipc.SetLabStation(station, failed):
                self._lab_control().set_station(station, failed)
            case ipc.TakeReadings(readings, health):
                self._seismic_health = health
                self._take_readings(readings)
                self._node.push(ipc.ReadingsPush(readings))
            case ipc.TakeRises(readings):
                self._take_readings(readings)
            case ipc.TakeShakingRecord(record):
                self._take_record(record)
            case _:
                raise NotImplementedError(request)
        return None

    def _start_tsunami_drill(self, tsunami: VirtualTsunami) -> str:
        engine = self._engine
        event, step = engine.sites.alarms.start_tsunami_drill(tsunami, engine.clock())
        level = tsunami_label(tsunami.level)
        started = TsunamiDrillStarted(tsunami.name, level, tsunami.duration_s, tsunami.sites)
        engine.record(started, event)
        engine.sites.carry_out(step)
        return event

    def _lab_control(self) -> LabControl:
        if self._lab is None:
            raise InputError(NodeText.NO_LAB())
        return self._lab

    def _setup(self) -> ipc.NodeSetup:
        node = self._node
        node.follow_clock()
        # A console that starts in mid-countdown must show it.
        for forecasts in self._engine.live_forecasts():
            node.show(forecasts)
        return ipc.NodeSetup(node.config.dump(), node.lab, self._demo, node.has_console_sites)

    def _parts(self) -> tuple[Health, ...]:
        others = [health() for health in self.more_health]
        return (*self._node.health(), *others, *self._seismic_health)

    def _status(self) -> ipc.NodeStatus:
        node, inventory = self._node, self._node.tables.routing.exact
        not_ready = node.why_not_ready()
        return ipc.NodeStatus(
            node=node.config.node.name,
            version=__version__,
            now=node.now(),
            started=node.started,
            lab=node.lab,
            generated_cells=inventory.generated,
            cells=len(inventory),
            healthy=node.journal.health().level != "down",
            ready=not not_ready,
            not_ready=tuple(not_ready),
            clock_offset_s=node.clock.offset_s,
            parts=self._parts(),
        )

    def _render_metrics(self) -> str:
        messages, failed = len(self._engine.messages), self._engine.count_failed_cells()
        return self._metrics.render(self._parts(), messages, failed, self._node.clock.offset_s)

    def _in_force(self) -> ipc.InForce:
        engine = self._engine
        messages = tuple(
            ipc.MessageInForce(
                key=key,
                subject=message.subject,
                event=message.event,
                identifier=message.identifier,
                serial=message.serial,
                text=message.text,
                drill=message.drill,
                started=message.started,
                expires=message.expires,
                municipalities=tuple(message.standing),
                delivery=delivery,
            )
            for key, message in engine.messages.items()
            if (delivery := engine.delivery_of(key))
        )
        drills = tuple(engine.sites.alarms.tsunami_drills(engine.clock()))
        levels, hearsay = engine.tsunami_in_force(), tuple(engine.unofficial_coasts())
        return ipc.InForce(levels, engine.count_failed_cells(), messages, drills, hearsay)

    def _take_readings(self, readings: Sequence[Reading]) -> None:
        stations = {station.id: station for station in self._node.config.stations}
        self._engine.on_shaking(
            [
                StationShaking(station.id, station.lat, station.lon, each.intensity, each.at)
                for each in readings
                if each.intensity is not None
                and each.at is not None
                and (station := stations[each.station])
            ]
        )
        self._engine.sites.on_readings(readings, self._engine.clock())

    def _take_record(self, record: ShakingRecord) -> None:
        station = next(s for s in self._node.config.stations if s.id == record.station)
        event = self._node.intake.origins.event_of(record, station)
        recorded = ShakingRecorded(
            station=record.station,
            start=record.start,
            end=record.end,
            peak_at=record.peak_at,
            intensity=record.intensity,
            pga_gal=record.pga_gal,
            pgv_cm_s=record.pgv_cm_s,
            problems=tuple(map(quoted, record.problems)),
            path=record.path,
            event=event,
            sva_cm_s=record.sva_cm_s,
            long_period_class=record.long_period_class,
        )
        self._engine.record(recorded, event or "")
