"""The engine on a fake clock, with lab peers that a test can make refuse, hang or drop."""

from datetime import UTC, datetime, timedelta

from noroshi.broadcast.compose import TownOrder
from noroshi.config.model import Config
from noroshi.engine.tables import load_tables
from noroshi.lab.rehearsal import Rehearsal, lab_peers
from noroshi.lab.telegrams.write import quake_telegram, tsunami_telegram

T0 = datetime(2026, 3, 1, 3, tzinfo=UTC)
KOCHI, MUROTO, TOKUSHIMA = "39201", "39202", "36201"


def tsunami(second, start=T0, **options):
    """`r610="00>51"` is region 610 going from Kind 00 to Kind 51."""
    regions = {k[1:]: (options[k][3:], options.pop(k)[:2]) for k in list(options) if k[0] == "r"}
    event = options.pop("event", "20260301120000")
    return tsunami_telegram(start + timedelta(seconds=second), event, regions, **options)


def quake(second, warned="631", event="20260301115950", number=1, start=T0, **options):
    issued = start + timedelta(seconds=second)
    return quake_telegram(issued, event, number, warned=warned.split(), **options)


def order(name, seconds=300, towns=(KOCHI,), serial=1, **options):
    return TownOrder(name, f"避難指示 {name}", towns, serial, T0.timestamp() + seconds, **options)


class Bench(Rehearsal):
    def __init__(self, folder, *, spare_peers=False, network=None, now=0, **sections):
        self.spare_peers = spare_peers
        self.refusing, self.hanging, self.sent, self.held = {}, set(), [], []
        tables = self._load(sections)
        super().__init__(self.config, tables, folder, now=T0.timestamp() + now, network=network)
        self.centre, self.events = self.engine.centre, []
        self.engine.subscribe(lambda new: self.events.extend(event.to_json() for event in new))

    def _load(self, sections):
        cells = {"generated_cells": 6000, "generated_pools": 1}
        self.config = config = Config.model_validate({"cells": cells, **sections})

        def peers(inventory):
            first = list(config.peers) or lab_peers(config, inventory)
            spares = [peer.model_copy(update={"name": "spare"}) for peer in first]
            return first + spares * self.spare_peers

        return load_tables(config, peers_for=peers)

    def reload(self, **sections):
        self.tables = self._load(sections)
        self.engine.reload(self.config, self.tables)
        self.run_deferred()

    def exchange(self, peer, data):
        self.sent.append((peer.name, data))
        if peer.name in self.hanging:
            self.held.append((peer.pool, data))
            return []
        return super().exchange(peer, data, self.refusing.get(peer.name))

    def at(self, second, telegram=None):
        self.move_to(T0.timestamp() + second)
        return telegram and self.receive(telegram).journal_entry.to_json()

    def orders(self, *orders):
        self.engine.take_orders(orders)
        self.run_deferred()

    def link(self, peer, up):
        self.engine.on_link(peer, up)
        self.run_deferred()

    def phone(self, town):
        return next(each for each in self.network.handsets if each.municipality == town)

    def rings(self, town):
        return [alert.kind for alert in self.phone(town).alerts]

    def on_air(self, town):
        transmission = self.network.on_air(self.phone(town).row)
        return transmission and (transmission.identifier, transmission.serial)

    def cells(self, entry):
        dispatcher = self.centre.dispatcher
        summary = dispatcher.deliveries[entry["message"]].summary(dispatcher.failed)
        return {state: count for state, count in summary["cells"].items() if count}

    def noted(self, kind):
        return [event["details"] for event in self.events if event["kind"] == kind]
