"""How each fault is done to the real processes and the lab's servers, and undone."""

import asyncio

from noroshi.carriers.pdus import Cause
from noroshi.lab.faults.plan import PROFILES, Fault, FaultKind
from noroshi.lab.pair.node import PairNode
from noroshi.lab.pair.pair import Pair
from noroshi.lab.servers import LabServer

# How long a whole pool refuses. It ends by itself, since no phone of the pool can ring till then.
_POOL_OUTAGE_S = 0.3
_REFUSAL = Cause.CAPACITY_EXCEEDED


class FaultInjector:
    """Starts and ends faults in a running pair."""

    def __init__(self, pair: Pair) -> None:
        self.active: list[Fault] = []
        self._pair = pair

    async def inject(self, fault: Fault) -> None:
        self.active.append(fault)
        await self._switch(fault, True)

    async def heal(self, fault: Fault) -> None:
        self.active.remove(fault)
        await self._switch(fault, False)

    async def _switch(self, fault: Fault, on: bool) -> None:
        pair = self._pair
        match PROFILES[fault.kind].part:
            case "mme":
                self._switch_mme(fault.kind, pair.core.servers[fault.target], on)
            case "pool" if on:
                for server in pair.core.servers.values():
                    if server.pool == fault.target:
                        server.refuse = _REFUSAL
                asyncio.get_running_loop().call_later(_POOL_OUTAGE_S, self._end_outage, fault)
            case "pool":
                self._end_outage(fault)
            case "postgres" if fault.kind is FaultKind.POSTGRES_STOP:
                await asyncio.to_thread(pair.postgres.stop if on else pair.postgres.start)
            case "postgres":
                pair.postgres.freeze() if on else pair.postgres.thaw()
            case _:
                await (_inject_into_node if on else _heal_node)(fault, pair.nodes[fault.target])

    def _end_outage(self, outage: Fault) -> None:
        refusing = {fault.target for fault in self.active if fault.kind is FaultKind.MME_REFUSE}
        for server in self._pair.core.servers.values():
            if server.pool == outage.target and server.name not in refusing:
                server.refuse = None

    @staticmethod
    def _switch_mme(kind: FaultKind, server: LabServer, on: bool) -> None:
        if kind is FaultKind.MME_REFUSE:
            server.refuse = _REFUSAL if on else None
        elif kind is FaultKind.MME_HANG:
            server.hang = on
        else:
            server.stop() if on else server.start()


async def _inject_into_node(fault: Fault, node: PairNode) -> None:
    match fault.kind:
        case FaultKind.NODE_KILL:
            await node.kill()
        case FaultKind.NODE_RESTART:
            node.terminate()
        case FaultKind.NODE_FREEZE:
            node.freeze()
        case FaultKind.CONSOLE_KILL:
            node.kill_console()
        case FaultKind.LINE_CUT:
            node.line.refusing = True
            node.line.drop()
        case FaultKind.LINE_SILENT:
            node.line.silent = True
        case FaultKind.DMDATA_CUT:
            node.dmdata.refusing = 503
            node.dmdata.drop()
        case FaultKind.DMDATA_SILENT:
            node.dmdata.silent = True
        case FaultKind.DISK_FULL:
            node.set_disk_full(True)
        case FaultKind.DISK_STALL:
            await node.stall_disk()
        case FaultKind.CLOCK_STEP:
            node.set_clock(fault.step_s)


async def _heal_node(fault: Fault, node: PairNode) -> None:
    match fault.kind:
        case FaultKind.NODE_KILL | FaultKind.NODE_RESTART:
            await node.start()
        case FaultKind.NODE_FREEZE:
            node.thaw()
        case FaultKind.LINE_CUT | FaultKind.LINE_SILENT:
            # The provider calls anew, and sends again what was not acknowledged.
            node.line.refusing = node.line.silent = False
            node.line.drop()
        case FaultKind.DMDATA_CUT | FaultKind.DMDATA_SILENT:
            # The early warnings that DMDATA published meanwhile are lost.
            node.dmdata.refusing, node.dmdata.silent = None, False
        case FaultKind.DISK_FULL:
            node.set_disk_full(False)
        case FaultKind.DISK_STALL:
            node.free_disk()
        case FaultKind.CLOCK_STEP:
            node.set_clock(0)
