"""`noroshi contact-box` and `noroshi watch`, as real processes."""

import asyncio
import contextlib
import json
import os
import signal

from noroshi.lab.devices.boards import LcusBoard, ModbusTcpBoard
from tests.devices.rig import SECRET, centre, certificate, forecasts, until
from tests.support import NOROSHI, noroshi

WARNING = b'{"v":1,"type":"warning","event":"e","class":"6-","left_ms":300000}\n'


@contextlib.asynccontextmanager
async def command(*arguments, stdout=asyncio.subprocess.PIPE, **environment):
    process = await asyncio.create_subprocess_exec(
        *NOROSHI, *map(str, arguments), stdout=stdout, env=os.environ | environment
    )
    try:
        yield process
    finally:
        if process.returncode is None:
            process.kill()
        await process.wait()


async def line_of(process, kind):
    while (line := json.loads(await process.stdout.readline()))["type"] != kind:
        pass
    return line


async def warn(process):
    host, port = (await line_of(process, "listening"))["address"].split(":")
    reader, writer = await asyncio.open_connection(host, port)
    writer.write(WARNING)
    assert await reader.readline() == b"ACK\n"
    writer.close()


async def test_contacts_open_on_sigterm_and_after_a_kill(tmp_path):
    config, properties = tmp_path / "box.toml", tmp_path / "patlite.properties"
    properties.write_text("# 保持\njp.co.fal.patlite.user1.relayTime=0\n", "cp932")
    arguments = ("contact-box", config, properties, "--listen", ":0", "--json")
    async with LcusBoard() as board:
        config.write_text(f'[board]\nkind = "lcus"\nport = "{board.port}"\ntimeout_s = 10\n')
        async with command(*arguments) as box:
            await warn(box)
            await until(lambda: {5, 6} <= board.active)
        assert {5, 6} <= board.active
        async with command(*arguments) as box:
            await until(lambda: not board.active)
            await warn(box)
            await until(lambda: {5, 6} <= board.active)
            box.send_signal(signal.SIGTERM)
            assert await box.wait() == 0
            await until(lambda: not board.active)


async def test_a_box_behind_nat_follows_two_centres_with_one_token(tmp_path):
    pem = certificate(tmp_path)
    (tmp_path / "secret").write_text(SECRET)
    (tmp_path / "node.toml").write_text('[terminals]\nsecret = { file = "secret" }\n')
    token = noroshi("watch", "token", "plant", "--config", tmp_path / "node.toml").stdout
    (tmp_path / "token").write_text(token)
    async with (
        centre(certificate=pem) as one,
        centre(certificate=pem) as two,
        ModbusTcpBoard() as board,
    ):
        (tmp_path / "box.toml").write_text(
            f'connect = ["{one.address}", "{two.address}"]\n'
            'token = { file = "token" }\nca_file = "centre.pem"\ncontacts.6.seconds = 100\n'
            f'board = {{ kind = "modbus-tcp", address = "{board.address}" }}\n'
        )
        async with command("contact-box", tmp_path / "box.toml", "--json") as box:
            await until(lambda: one.connected("plant") and two.connected("plant"))
            for node, verdict in ((one, "new"), (two, "dropped: a copy")):
                node.forecasts(forecasts())
                assert (await line_of(box, "warning"))["verdict"] == verdict
            await until(lambda: 5 in board.active)
            await one.close()
            two.forecasts(forecasts(cancel=True))
            await until(lambda: 5 not in board.active)
            assert board.closings(5) == 1


async def test_watch_draws_a_countdown_that_began_before_it_started():
    ours, theirs = os.openpty()
    screen = bytearray()
    loop = asyncio.get_running_loop()
    loop.add_reader(ours, lambda: screen.extend(os.read(ours, 65536)))
    async with centre() as server:
        server.forecasts(forecasts(drill=True))
        environment = {
            "NOROSHI_TOKEN": server.tokens.issue("plant"),
            "TERM": "xterm",
            "PYTHONUTF8": "1",
        }
        arguments = ("watch", "--connect", server.address, "--plain")
        async with command(*arguments, stdout=theirs, **environment) as watch:
            for words in ("DRILL", "Intensity 5+", " s left", "駿河湾"):
                await until(lambda words=words: words.encode() in screen)
            watch.send_signal(signal.SIGINT)
            assert await watch.wait() == 0
    loop.remove_reader(ours)
    os.close(ours)
    os.close(theirs)
