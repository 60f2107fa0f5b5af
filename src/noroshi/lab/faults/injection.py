"""How each fault is done to the real processes and the lab's servers, and undone."""

import asyncio

from noroshi.carriers.pdus import Cause
from noroshi.lab.faults.plan import NATURES, Fault, Kind
from noroshi.lab.pair.node import PairNode
from noroshi.lab.pair.pair import Pair
from noroshi.lab.servers import LabServer

# How long a whole pool refuses. It ends by itself, since no phone of the pool can ring till then.
_POOL_OUTAGE_S = 0.3
_REFUSAL = Cause.CAPACITY_EXCEEDED


class Faults:
    def __init__(self, pair: Pair) -> None:
        self.active: list[Fault] = []
        self._pair = pair

    async def strike(self, fault: Fault) -> None:
        self.active.append(fault)
        await self._switch(fault, True)

    async def heal(self, fault: Fault) -> None:
        self.active.remove(fault)
        await self._switch(fault, False)

    async def _switch(self, fault: Fault, on: bool) -> None:
        pair = self._pair
        match NATURES[fault.kind].part:
            case "mme":
                self._switch_mme(fault.kind, pair.core.servers[fault.target], on)
            case "pool" if on:
                for server in pair.core.servers.values():
                    if server.pool == fault.target:
                        server.refuse = _REFUSAL
                asyncio.get_running_loop().call_later(_POOL_OUTAGE_S, self._end_outage, fault)
            case "pool":
                self._end_outage(fault)
            case "postgres" if fault.kind is Kind.POSTGRES_STOP:
                await asyncio.to_thread(pair.postgres.stop if on else pair.postgres.start)
            case "postgres":
                pair.postgres.freeze() if on else pair.postgres.thaw()
            case _:
                await (_hurt if on else _mend)(fault, pair.nodes[fault.target])

    def _end_outage(self, outage: Fault) -> None:
        refusing = {fault.target for fault in self.active if fault.kind is Kind.MME_REFUSE}
        for server in self._pair.core.servers.values():
            if server.pool == outage.target and server.name not in refusing:
                server.refuse = None

    @staticmethod
    def _switch_mme(kind: Kind, server: LabServer, on: bool) -> None:
        if kind is Kind.MME_REFUSE:
            server.refuse = _REFUSAL if on else None
        elif kind is Kind.MME_HANG:
            server.hang = on
        else:
            server.stop() if on else server.start()


async def _hurt(fault: Fault, node: PairNode) -> None:
    match fault.kind:
        case Kind.NODE_KILL:
            await node.kill()
        case Kind.NODE_RESTART:
            node.terminate()
        case Kind.NODE_FREEZE:
            node.freeze()
        case Kind.CONSOLE_KILL:
            node.kill_console()
        case Kind.LINE_CUT:
            node.line.refusing = True
            node.line.drop()
        case Kind.LINE_SILENT:
            node.line.silent = True
        case Kind.DMDATA_CUT:
            node.dmdata.refusing = 503
            node.dmdata.drop()
        case Kind.DMDATA_SILENT:
            node.dmdata.silent = True
        case Kind.DISK_FULL:
            node.set_disk_full(True)
        case Kind.DISK_STALL:
            await node.stall_disk()
        case Kind.CLOCK_STEP:
            node.set_clock(fault.step_s)


async def _mend(fault: Fault, node: PairNode) -> None:
    match fault.kind:
        case Kind.NODE_KILL | Kind.NODE_RESTART:
            await node.start()
        case Kind.NODE_FREEZE:
            node.thaw()
        case Kind.LINE_CUT | Kind.LINE_SILENT:
            # The provider calls anew, and sends again what was not acknowledged.
            node.line.refusing = node.line.silent = False
            node.line.drop()
        case Kind.DMDATA_CUT | Kind.DMDATA_SILENT:
            # The early warnings that DMDATA published meanwhile are lost.
            node.dmdata.refusing, node.dmdata.silent = None, False
        case Kind.DISK_FULL:
            node.set_disk_full(False)
        case Kind.DISK_STALL:
            node.free_disk()
        case Kind.CLOCK_STEP:
            node.set_clock(0)
