"""Towers and relay boards, on real sockets and pseudo-terminals."""

import asyncio
import contextlib
import os
import tty

import pytest
from pymodbus.client import AsyncModbusTcpClient
from pymodbus.framer import FramerType
from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from noroshi.devices import limits
from noroshi.errors import InputError
from noroshi.lab.devices.boards import (
    LcusBoard,
    ModbusRtuBoard,
    ModbusRtuOverTcpBoard,
    ModbusTcpBoard,
    NumatoBoard,
    SerialDevice,
    Tower,
)
from noroshi.settings import HostPort
from tests.devices.rig import Recorded, output, running, signal, until
from tests.support import free_port

BOARDS = [
    ("patlite-pns", Tower, 0),
    ("patlite-phn", Tower, 0),
    ("modbus-tcp", ModbusTcpBoard, 0),
    ("modbus-rtu", ModbusRtuBoard, 0),
    ("modbus-rtu-over-tcp", ModbusRtuOverTcpBoard, 0),
    ("lcus", LcusBoard, 1),
    ("numato", NumatoBoard, 0),
]


def on(device, kind="modbus-tcp", name="out", **keys):
    serial = isinstance(device, SerialDevice)
    place = {"port": device.port} if serial else {"address": device.address}
    return output(kind, name, **{"timeout_s": 10, **place, **keys})


@pytest.fixture
async def board():
    async with ModbusTcpBoard(HostPort("127.0.0.1", free_port())) as board:  # it may restart
        yield board


@pytest.mark.parametrize(("kind", "emulated", "channel"), BOARDS)
async def test_each_kind_opens_at_start_up_holds_releases_and_opens_on_close(
    kind, emulated, channel
):
    async with emulated() as device:
        device.set(channel, 1)  # as a crash left it
        async with running(on(device, kind, heartbeat_s=0.05)) as outputs:
            await until(lambda: not device.active)
            assert await outputs.send() == ("delivered", "")
            await until(lambda: device.active == {channel})
            assert await outputs.send("cancel") == ("delivered", "")
            await until(lambda: not device.active)
            await asyncio.sleep(0.12)
            assert outputs.health()[0].level == "ok"
            await outputs.send(alarm="b")
            await until(lambda: device.active)
        await until(lambda: not device.active)


@contextlib.asynccontextmanager
async def pymodbus_server(framer):
    bits = [[SimData(0, count=16, values=False, datatype=DataType.BITS)] for _ in range(2)]
    words = [[SimData(0, values=0, datatype=DataType.REGISTERS)] for _ in range(2)]
    port = free_port()
    server = ModbusTcpServer(
        SimDevice(7, simdata=(*bits, *words)), framer=framer, address=("127.0.0.1", port)
    )
    await server.serve_forever(background=True)
    client = AsyncModbusTcpClient("127.0.0.1", port=port, framer=framer, timeout=30)
    await client.connect()

    async def closed():
        reply = await client.read_coils(0, count=8, device_id=7)
        return [coil for coil, bit in enumerate(reply.bits) if bit]

    try:
        yield port, closed
    finally:
        client.close()
        await server.shutdown()


async def test_pymodbus_takes_our_modbus_tcp_and_one_bad_coil_spoils_no_other(monkeypatch):
    monkeypatch.setattr(limits, "MAX_CLOSING_S", 0.1)  # the bad coil never confirms
    async with pymodbus_server(FramerType.SOCKET) as (port, closed):
        keys = {"address": f"127.0.0.1:{port}", "unit": 7, "timeout_s": 10}
        good, bad = (
            output("modbus-tcp", coil=5, **keys),
            output("modbus-tcp", "x", coil=999, **keys),
        )
        async with running(bad, good) as outputs:
            outputs.signal(signal(output="x"))
            assert await outputs.send() == ("delivered", "")
            assert await closed() == [5]
            assert "no such coil" in outputs.health()[0].detail
            assert outputs.health()[1].level == "ok"
            await outputs.send("clear")
            assert await closed() == []


async def test_pymodbus_takes_our_modbus_rtu_through_a_pseudo_terminal():
    async with pymodbus_server(FramerType.RTU) as (port, closed):
        reader, writer = await asyncio.open_connection("127.0.0.1", port)
        ours, theirs = os.openpty()
        tty.setraw(theirs)
        loop = asyncio.get_running_loop()
        loop.add_reader(ours, lambda: writer.write(os.read(ours, 100)))

        async def carry_back():
            while data := await reader.read(100):
                os.write(ours, data)

        cable = asyncio.create_task(carry_back())
        settings = output("modbus-rtu", port=os.ttyname(theirs), unit=7, coil=2, timeout_s=10)
        async with running(settings) as outputs:
            await outputs.send()
            assert await closed() == [2]
        assert await closed() == []
        loop.remove_reader(ours)
        cable.cancel()
        writer.close()
        os.close(ours)
        os.close(theirs)


async def test_2018_the_end_of_one_quake_does_not_release_the_other(board):
    async with running(on(board)) as outputs:
        await outputs.send(alarm="first")
        await outputs.send(alarm="second")
        assert "another alarm" in (await outputs.send("cancel", "first"))[1]
        assert board.active == {0}
        await outputs.send("clear", "second")
        assert [change.level for change in board.changes] == [1, 0]


async def test_a_hold_ends_by_itself_and_the_release_is_retried_until_confirmed(board):
    async with running(on(board)) as outputs:
        await outputs.send()
        board.fault = "refuse"
        outputs.signal(signal(life=0.2, id="prolonged", resumed=True))
        await until(lambda: sum(r.endswith(b"\x05\0\0\0\0") for r in board.requests[-2:]) == 2)
        assert board.active
        await outputs.reach("down")
        board.fault = None
        await until(lambda: not board.active)
        await outputs.reach("ok")


async def test_an_alarm_waits_for_a_board_that_comes_back_and_pulses_in_full(board):
    await board.stop()
    async with running(on(board, mode="pulse", pulse_s=0.2)) as outputs:
        outputs.signal(alarm := signal())
        await outputs.reach("down")
        await asyncio.sleep(0.25)
        await board.start()
        assert await outputs.result_of(alarm) == ("delivered", "")
        await until(lambda: len(board.changes) == 2)
        assert board.changes[1].at - board.changes[0].at >= 0.19


async def test_an_alarm_that_ran_out_is_never_delivered_late(board):
    await board.stop()
    async with running(on(board)) as outputs:
        assert (await outputs.send(life=0.1))[0] != "delivered"
        await board.start()
        await outputs.reach("ok")
    assert board.changes == []


async def test_a_pulse_comes_once_for_a_repeat_never_after_a_restart_and_again_on_a_rise(board):
    async with running(on(board, mode="pulse", pulse_s=0.1)) as outputs:
        assert (await outputs.send(id="resumed", resumed=True))[0] == "skipped"
        await outputs.send()
        await until(lambda: not board.active)
        assert await outputs.send() == ("skipped", "a repeat")
        await outputs.send(id="rise")
        await until(lambda: not board.active)
    assert board.closings(0) == 2


async def test_a_relay_can_pulse_for_a_cancel(board):
    async with running(on(board, pulse_on_cancel=True, pulse_s=0.1)) as outputs:
        await outputs.send("cancel")
        await until(lambda: len(board.changes) == 2)
        assert not board.active


async def test_a_restart_in_mid_alarm_does_not_blip_a_held_contact(board):
    board.set(0, 1)
    outputs = Recorded([on(board)])
    await outputs.start()
    await outputs.send(resumed=True)
    assert len(board.changes) == 1
    await outputs.close()


async def test_a_board_that_lost_power_is_set_again(board):
    async with running(on(board, heartbeat_s=0.05)) as outputs:
        await outputs.send()
        await board.stop()
        board.lose_power()
        await board.start()
        await until(lambda: board.active)


async def test_an_idle_node_leaves_alone_what_the_other_node_holds(board):
    async with running(on(board, heartbeat_s=0.05)) as idle, running(on(board)) as busy:
        await idle.reach("ok")
        await busy.send()
        asked = len(board.requests)
        await until(lambda: len(board.requests) > asked + 3)
        assert [change.level for change in board.changes] == [1]


async def test_a_hung_device_delays_no_other(board):
    async with Tower() as tower:
        tower.fault = "hang"
        async with running(on(tower, "patlite-pns", "tower", timeout_s=30), on(board)) as outputs:
            outputs.signal(signal(output="tower"))
            await until(lambda: tower.requests)
            await outputs.send()
            assert outputs.health()[0].detail == "not reached yet"
            tower.fault = None
            for connection in list(tower.connections):
                connection.close()


async def test_drills_reach_only_who_opted_in_and_never_touch_a_real_alarm(board):
    async with running(on(board, drills=True), on(board, name="press", coil=1)) as outputs:
        assert (await outputs.send(output="press", drill=True))[0] == "skipped"
        await outputs.send(drill=True)
        await outputs.send()
        await outputs.send("cancel", drill=True)
        assert "real alarm" in (await outputs.send(alarm="other", drill=True))[1]
        assert board.active == {0}
        await outputs.send("clear")
        assert [change[1:] for change in board.changes] == [(0, 1), (0, 0)]


async def test_outputs_share_a_tower_and_a_real_alarm_keeps_its_lamp():
    async with Tower() as tower:
        tower.set(4, 1)  # the plant's own
        real = on(tower, "patlite-pns", buzzer=1)
        drill = on(tower, "patlite-pns", "d", lamps=["red", "blue"], flash=True, drills=True)
        async with running(real, drill) as outputs:
            await outputs.send()
            await outputs.send(output="d", drill=True)
            assert tower.levels == {0: 1, 3: 2, 4: 1, 5: 1}
            await outputs.send("clear", output="d", drill=True)
            assert tower.active == {0, 4, 5}
            assert len(tower.connections) == 1


async def test_units_share_a_serial_port_and_a_silent_one_is_down_alone():
    async with ModbusRtuBoard() as bus:
        silent = on(bus, "modbus-rtu", "silent", unit=2, timeout_s=0.5)
        async with running(silent, on(bus, "modbus-rtu", coil=3)) as outputs:
            await outputs.send()
            await until(lambda: [h.level for h in outputs.health()] == ["down", "ok"])
            assert bus.active == {3}
            bus.unit = 2
            await until(lambda: outputs.health()[0].level == "ok")
            bus.unit = 1
            outputs.replace([on(bus, "modbus-rtu", coil=3)])


async def test_an_unplugged_board_shows_in_health():
    async with LcusBoard() as board, running(on(board, "lcus", heartbeat_s=0.05)) as outputs:
        await outputs.reach("ok")
        await board.stop()
        await outputs.reach("down")


async def test_replacing_keeps_moves_and_releases(board):
    kept, moved, gone = (on(board, name=name, coil=n) for n, name in enumerate("abc"))
    async with running(kept, moved, gone) as outputs:
        for name in "abc":
            await outputs.send(output=name)
        with pytest.raises(InputError, match="two outputs"):
            outputs.replace([kept, kept])
        outputs.replace([kept, on(board, name="b", coil=5)])
        await until(lambda: board.active == {0, 5})
        assert board.closings(0) == 1
        assert (await outputs.send(output="c"))[0] == "failed"


async def test_a_site_cannot_use_another_sites_output(board):
    async with running(on(board, site="depot")) as outputs:
        assert await outputs.send() == ("failed", "site plant has no output 'out'")


async def test_an_alarm_that_was_released_can_be_raised_again(board):
    async with running(on(board)) as outputs:
        for kind in ("alarm", "clear", "alarm"):
            assert (await outputs.send(kind))[0] == "delivered"
        assert board.closings(0) == 2


async def test_a_cancels_pulse_waits_for_its_board_as_long_as_it_is_owed(board, monkeypatch):
    monkeypatch.setattr("noroshi.devices.boards.output._RELEASE_REPORTED_S", 0)
    async with running(on(board, pulse_on_cancel=True, pulse_s=0.1)) as outputs:
        await board.stop()
        outputs.signal(cancel := signal("cancel"))
        await outputs.reach("down")
        await board.start()
        assert (await outputs.result_of(cancel), board.closings(0)) == (("delivered", ""), 1)
