"""What the feeds' tests share: a stand-in for the engine, and frames built apart from ours."""

import asyncio
import gzip
from contextlib import asynccontextmanager
from datetime import datetime, timedelta

from pydantic import TypeAdapter

from noroshi.feeds.open import open_feed
from noroshi.feeds.settings import FeedSettings
from noroshi.lab.telegrams.write import tsunami_telegram
from noroshi.reports.model import JST

ISSUED = datetime(2030, 1, 2, 3, 4, 5, tzinfo=JST)
CHECK, CHECKED = b"00000003ENchk", b"00000003ENCHK"


def tsunami(second=0, kinds=("51", "00"), event="20300102030000", **options):
    return tsunami_telegram(ISSUED + timedelta(seconds=second), event, {"100": kinds}, **options)


def retitled(kind, second=0):
    """A feed goes by the title alone, so a tsunami telegram's body serves for any kind."""
    title = {"VTSE51": "津波情報a", "VXSE51": "震度速報"}[kind]
    return tsunami(second).replace("津波警報・注意報・予報a".encode(), title.encode(), 1)


def ago(minutes):
    return datetime.now(JST) - timedelta(minutes=minutes)


def bch(*, test=0, form=1, heading_length=0, checksum_error=0):
    """Written as a string of bits, straight from the description of the fields."""
    bits = f"0100 0101 0000 {7:020b} 0 1 0 {test} {form:02b} 00 0101 0000 {0:016b} {0:08b}"
    front = int(bits.replace(" ", "") + f"{heading_length:08b}", 2).to_bytes(10)
    back = bytes.fromhex("ffe1ffe2ffe3ffe4")
    checksum = 0xFFFF - int.from_bytes(front + back) % 0xFFFF
    return front + (checksum ^ checksum_error).to_bytes(2) + back


def frame(kind, payload):
    return f"{len(payload):08}{kind}".encode() + payload


def ack(sent):
    return b"00000033ENACK" + sent[:30]


class Engine:
    def __init__(self, *, slow_disk=False):
        self.telegrams, self.writes, self.slow_disk = [], [], slow_disk

    def __call__(self, telegram):
        self.telegrams.append(telegram)
        self.writes.append(asyncio.get_running_loop().create_future())
        if not self.slow_disk:
            self.writes[-1].set_result(True)
        return self.writes[-1]

    @property
    def bodies(self):
        bodies = [telegram.body for telegram in self.telegrams]
        return [gzip.decompress(body) if body[:1] == b"\x1f" else body for body in bodies]


def feed(engine, kind="jma-socket", memory=None, **settings):
    settings = {"kind": kind, "name": "line", **settings}
    return running(open_feed(TypeAdapter(FeedSettings).validate_python(settings), engine, memory))


@asynccontextmanager
async def running(part):
    await part.start()
    try:
        yield part
    finally:
        await part.close()


@asynccontextmanager
async def calling(address):
    reader, writer = await asyncio.open_connection(*address)
    try:
        async with asyncio.timeout(60):
            yield reader, writer
    finally:
        writer.transport.abort()


async def until(condition):
    async with asyncio.timeout(60):
        while not condition():
            await asyncio.sleep(0.01)
