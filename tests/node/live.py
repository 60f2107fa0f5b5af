"""Lab equipment on a thread of its own, so that it outlives the node under test."""

import asyncio
import threading
from datetime import UTC, datetime

from noroshi.broadcast.generated import generate_japan
from noroshi.cli.lab import peer_tables
from noroshi.lab.network import LabNetwork
from noroshi.lab.servers import LabCore
from noroshi.places.gazetteer import Places
from tests.support import free_port


def now():
    return datetime.now(UTC).replace(microsecond=0)


class LiveLab:
    def __init__(self, mmes=1):
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)
        self._thread.start()
        self.network = LabNetwork(generate_japan(Places.built_in(), 4000, 1))
        self.phones = {p.municipality: p for p in self.network.add_handsets_per_municipality()}
        self.core = LabCore(self.network)
        self._parts = []
        self.start(self.core, mmes_per_pool=mmes, any_port=free_port)
        self.mme = self.core.servers["mme-1"]
        self.config = "[cells]\ngenerated_cells = 4000\ngenerated_pools = 1\n"
        self.config += peer_tables(self.core)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for part in self._parts:
            self.call(getattr(part, "close", None) or part.stop)
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()

    def call(self, function, *arguments, **options):
        async def there():
            result = function(*arguments, **options)
            return await result if asyncio.iscoroutine(result) else result

        return asyncio.run_coroutine_threadsafe(there(), self._loop).result(60)

    def start(self, part, **options):
        self.call(part.start, **options)
        self._parts.append(part)
        return part

    def rings(self, town):
        return len(self.phones[town].alerts)

    def cells_on_air(self):
        return len(self.call(self.network.rows_on_air))
