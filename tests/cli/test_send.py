import asyncio
import time
from datetime import timedelta

from typer.testing import CliRunner

from fuzz.telegrams import CODE_FORECAST, CODE_WARNING
from noroshi.cli import send
from noroshi.lab.telegrams.write import quake_telegram
from noroshi.reports.model import Source, Status
from noroshi.reports.read import read_report
from noroshi.settings import is_loopback
from tests.feeds.rig import ISSUED, Engine, feed, tsunami
from tests.reports.test_assemble import parts
from tests.support import json_lines, noroshi


async def run(line, *arguments):
    return await asyncio.to_thread(noroshi, "send", *arguments, "--to", line.address)


async def test_a_folder_goes_in_order_in_the_present_and_a_broken_file_is_named(tmp_path):
    (tmp_path / "a.xml").write_bytes(tsunami(600, ("73", "51")))
    (tmp_path / "b.xml").write_bytes(tsunami(0).decode().encode("cp932"))
    (tmp_path / "c.xml").write_bytes(b"<Report")
    engine, began = Engine(), time.time()
    async with feed(engine, listen=":0") as line:
        result = await run(line, tmp_path, "--now", "--json")
    lines = [(each["file"][-5:], each["acknowledged"]) for each in json_lines(result.stdout)]
    assert lines == [("c.xml", False), ("b.xml", True), ("a.xml", True)] and result.returncode == 1
    first, second = (read_report(body).heading.issued.timestamp() for body in engine.bodies)
    assert began <= first < second <= time.time()


async def test_each_telegram_in_a_file_and_each_joined_one_goes_in_its_own_frame(tmp_path):
    first, last = parts(12)
    (tmp_path / "a.txt").write_bytes(CODE_FORECAST[:-9] + CODE_FORECAST + first)
    (tmp_path / "b.txt").write_bytes(last)
    engine = Engine()
    async with feed(engine, listen=":0") as line:
        result = await run(line, tmp_path, "--json")
    assert [each["acknowledged"] for each in json_lines(result.stdout)] == [False, True, True]
    sent = [read_report(body) for body in engine.bodies]
    assert (
        sent == [read_report(CODE_FORECAST), read_report(CODE_WARNING)] and result.returncode == 1
    )


async def test_an_unanswered_checkpoint_is_a_failure(tmp_path):
    (tmp_path / "a.xml").write_bytes(tsunami())
    async with feed(Engine(slow_disk=True), listen=":0") as line:
        result = await run(line, tmp_path / "a.xml", "--timeout", 0.3)
    assert result.returncode == 1 and "did not acknowledge it: timed out" in result.stderr


async def test_only_drills_go_to_another_machine_without_the_flag(tmp_path, monkeypatch):
    assert is_loopback("::1") and is_loopback("localhost") and not is_loopback("127.0.0.1.invalid")
    monkeypatch.setattr(send, "is_loopback", lambda host: False)  # our own node plays the other
    (tmp_path / "drill").write_bytes(drill := tsunami(status=Status.DRILL))
    (tmp_path / "real").write_bytes(tsunami(1))
    engine = Engine()
    async with feed(engine, listen=":0") as line:

        def invoke(path, *flags):
            return CliRunner().invoke(send.app, [str(path), "--to", str(line.address), *flags])

        assert "--live" in str((await asyncio.to_thread(invoke, tmp_path)).exception)
        assert line.counters.connections == 0
        await asyncio.to_thread(invoke, tmp_path / "drill")
        await asyncio.to_thread(invoke, tmp_path / "real", "--live")
    assert engine.bodies == [drill, tsunami(1)]


async def test_now_keeps_an_earthquakes_pace_and_so_its_one_origin_time(tmp_path):
    source = Source(ISSUED - timedelta(seconds=6), 33.0, 136.0, 10.0, 7.0)
    for number, second in enumerate((0, 3), 1):
        issued = ISSUED + timedelta(seconds=second)
        body = quake_telegram(issued, "20300102030359", number, kind="code-37", source=source)
        (tmp_path / f"{number}.txt").write_bytes(body)
    async with feed(engine := Engine(), listen=":0") as line:
        await run(line, tmp_path, "--now")
    first, second = map(read_report, engine.bodies)
    assert second.heading.issued - first.heading.issued == timedelta(seconds=3)
    assert (
        first.source.origin == second.source.origin == first.heading.issued - timedelta(seconds=6)
    )
