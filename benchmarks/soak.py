"""Telegrams of every kind through one real node, to show that it keeps nothing that grows.

The node has its console, PostgreSQL, MMEs, sites, relays, a contact box, MQTT and a webhook. The
ratio is its memory in the last fifth of the run over that in the second fifth, after warming up.
"""

import asyncio
import itertools
import json
import random
import statistics
import sys
import tempfile
import time
from collections import Counter
from datetime import datetime, timedelta
from pathlib import Path

import psutil

from noroshi.journal.reader import JournalReader
from noroshi.lab.faults.story import StepKind, Teller, draw_story
from noroshi.lab.pair.node import until
from noroshi.lab.pair.pair import Pair
from noroshi.lab.telegrams.write import delivery_test_telegram, quake_telegram
from noroshi.reports.model import JST, Source

SAMPLES = 50
_WINDOW = 20  # telegrams that may await their acknowledgement
# The telegrams are dated a second apart, so the first are more than a day old when they are sent.
CONFIG = """
[broadcast]
max_earthquake_age_s = 200000
max_tsunami_age_s = 200000
earthquake = { period_s = 1, duration_s = 2 }
minimum_air_s = 1
"""


def routine(at, number):
    """What makes up most of a real feed: forecasts of small quakes, and things passed over."""
    event = f"19{number // 20:012}"
    source = Source(at - timedelta(seconds=8), 36.0, 141.0, 30.0, 4.0 + number % 10 / 10)
    stamp = f"{at:%y%m%d%H%M%S}"
    match number % 6:
        case 0 | 1:
            kind = ("VXSE44", "VXSE45")[number % 2]
            return quake_telegram(at, event, number % 20 + 1, kind=kind, source=source)
        case 2:
            return (
                f"37 03 00 {stamp} C11 {stamp} ND{event} NCN0{number % 20 + 1:02} JD//////////////"
                " JN/// 471 N360 E1410 030 45 02 RK44444 RT10/// RC0//// 9999="
            ).encode()
        case 3:
            title = ("震度速報", "震源・震度に関する情報", "津波情報a", "気象警報・注意報")[
                number // 6 % 4
            ]
            forecast = quake_telegram(at, event, 1, kind="VXSE44", source=source)
            return forecast.replace("緊急地震速報（予報）".encode(), title.encode())
        case 4:
            return delivery_test_telegram(at)
        case _:
            return b"not a telegram %d" % number


def telegrams(count):
    """A third are the campaign's: warnings, updates, lifts, cancels and drills, in both forms."""
    teller, numbers = Teller(), itertools.count()
    story = (step for step in draw_story(random.Random(0), count * 10) if "town" not in step.kind)
    now = datetime.now(JST).replace(microsecond=0)
    for second, step in zip(range(count, 0, -1), story, strict=False):
        issued = now - timedelta(seconds=second)
        forms = teller.tell(step, 0, issued).forms
        yield from ((body, step.kind is StepKind.FLAGGED_TEST) for body in forms)
        yield from ((routine(issued, next(numbers)), False) for _ in range(4))


async def soak(folder, count):
    async with Pair(folder, CONFIG) as pair:
        node, spare = pair.nodes.values()
        await spare.kill()
        await node.console_ready()
        plant, line = pair.plant, node.line
        family = [warner := psutil.Process(node.pid), *warner.children()]
        samples, alarms, began = [], 0, time.monotonic()
        for number, (body, test) in enumerate(itertools.islice(telegrams(count), count), start=1):
            line.publish(body, test=test)
            if number % _WINDOW == 0 or number == count:
                await until(lambda: not line.unacknowledged, "acknowledgements")
            if number % 200 == 0:
                await node.health("journal")  # answered once the console has caught up
            if number % (count // SAMPLES) == 0:
                samples.append([(p.memory_info().rss / 2**20, p.num_fds()) for p in family])
                alarms += sum(message["type"] == "alarm" for _, message in plant.mqtt)
                plant.mqtt.clear()
        took_s = time.monotonic() - began
        assert await node.health("journal") == "ok"
        with JournalReader(node.data) as history:
            actions = Counter(entry.action.value for entry in history.telegrams())
        assert actions.total() == count

    fifth, figures = SAMPLES // 5, {}
    for index, process in enumerate(("", "console_")):
        for when, part in (("early", samples[fifth : 2 * fifth]), ("late", samples[-fifth:])):
            memory_mb, descriptors = zip(*(sample[index] for sample in part), strict=True)
            figures[f"{process}{when}_mb"] = round(statistics.median(memory_mb), 1)
            figures[f"{process}{when}_descriptors"] = statistics.median_high(descriptors)
    return {
        "name": "soak_memory_growth",
        "ratio": round(figures["late_mb"] / figures["early_mb"], 3),
        "target": 1.05,
        "telegrams": count,
        **figures,
        **{f"{action}_telegrams": number for action, number in sorted(actions.items())},
        "site_alarms": alarms,
        "took_s": round(took_s),
    }


def run(quick):
    with tempfile.TemporaryDirectory(prefix="noroshi-soak-") as folder:
        yield asyncio.run(soak(Path(folder), 2500 if quick else 100_000))


if __name__ == "__main__":
    for result in run(quick="--quick" in sys.argv):
        print(json.dumps(result))
