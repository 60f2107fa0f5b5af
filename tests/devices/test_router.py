"""The router records every signal and result, but a fleet's only after its alarms have left."""

import gc
import time

from pydantic import SecretStr

from noroshi.journal.events import OutputAnswered, SignalGiven
from noroshi.node.output_router import OutputRouter
from noroshi.sites.alarms.step import AlarmStep
from tests.devices.rig import output, signal, until


def router_with(recorded, confirmed):
    def record(event, about):
        recorded.append((type(event), len(confirmed)))

    router = OutputRouter(None, time.time, record, print, lambda: None, confirmed.append)
    # It takes no drills, so each has its result at once.
    router.outputs.replace([output("webhook", url="http://a.invalid", secret=SecretStr("s"))])
    return router


async def test_a_fleet_is_recorded_whole_and_in_order_once_it_has_been_served():
    router = router_with(recorded := [], confirmed := [])
    router.take(AlarmStep([signal(site=str(n), drill=True) for n in range(500)]))
    await until(lambda: len(recorded) == 1000)
    assert recorded == [(SignalGiven, 500), (OutputAnswered, 500)] * len(confirmed)
    assert gc.isenabled()
    await router.close()


async def test_a_node_that_stops_records_what_was_waiting():
    router = router_with(recorded := [], [])
    router.take(AlarmStep([signal(site=str(n), drill=True) for n in range(500)]))
    await router.close()
    assert (len(recorded), gc.isenabled()) == (1000, True)
