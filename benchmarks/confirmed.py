"""A warning to all 66 regions, until the lab's awkward core has confirmed every cell."""

import asyncio
import time
from datetime import UTC, datetime
from pathlib import Path

from benchmarks.telegram import national_tsunami
from benchmarks.warning import scratch
from benchmarks.warning_rig import MMES
from noroshi.broadcast.generated import generate_japan, write_cell_table
from noroshi.cli.lab import peer_tables
from noroshi.lab.mobile.behaviour import LIVE
from noroshi.lab.network import LabNetwork
from noroshi.lab.servers import LabCore
from noroshi.places.gazetteer import Places
from tests.node.running import RunningNode

TARGET_S = 20.0
_PATIENCE_S = 300
_UNCONFIRMED = ("waiting", "sent", "no_answer", "refused", "accepted", "failed", "no_peer")


def _confirmed(node):
    """The count, once there is no other kind of cell."""
    for counts in (event["details"] for event in node.events("progress")):
        if counts["confirmed"] and not any(counts[state] for state in _UNCONFIRMED):
            return counts["confirmed"]
    return 0


async def _until_confirmed(name, folder, nr_share=0, peer_config=""):
    inventory = generate_japan(Places.built_in(), 500_000, MMES, nr_share=nr_share)
    write_cell_table(inventory, table := folder / f"{name}.csv")
    network = LabNetwork(inventory, LIVE)
    async with LabCore(network) as core:
        peers = peer_tables(core).replace("[[peers]]\n", f"[[peers]]\n{peer_config}")
        config = f'[cells]\ntable = "{table}"\n{peers}'
        node = RunningNode(folder / name, config, lab=False)
        await asyncio.to_thread(node.start)
        try:
            await asyncio.to_thread(node.wait_for_console)
            body = national_tsunami(datetime.now(UTC).replace(microsecond=0), ("51", "00"))
            began, on_air = time.perf_counter(), {}
            await asyncio.to_thread(node.send, body)
            while not (confirmed := await asyncio.to_thread(_confirmed, node)):
                waited_s = time.perf_counter() - began
                assert waited_s < _PATIENCE_S, node.log()
                on_air.setdefault(len(network.rows_on_air()), waited_s)
                await asyncio.sleep(0.25)
            confirmed_s = time.perf_counter() - began
            assert confirmed == len(network.rows_on_air())
        finally:
            await asyncio.to_thread(node.stop)
    on_air_s = on_air.get(confirmed, confirmed_s)
    return {
        "name": name,
        "ratio": round(on_air_s / TARGET_S, 3),
        "target": 1,
        "on_air_s": round(on_air_s, 1),
        "confirmed_s": round(confirmed_s, 1),
        "cells_rung": confirmed,
    }


def run(quick):
    longer = "max_request_octets = 65_000\n"
    with scratch() as name:
        folder = Path(name)
        yield asyncio.run(_until_confirmed("on_air_65000_octets_vs_20s", folder, 0, longer))
        if not quick:
            yield asyncio.run(_until_confirmed("on_air_vs_20s", folder))
            yield asyncio.run(_until_confirmed("on_air_half_nr_vs_20s", folder, 0.5))
