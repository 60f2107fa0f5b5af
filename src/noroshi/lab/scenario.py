"""The demonstration: an invented earthquake off Shikoku, and invented sites that it reaches."""

from datetime import datetime, timedelta
from typing import NamedTuple

from noroshi.lab.telegrams.write import quake_telegram, tsunami_telegram
from noroshi.reports.model import Source, Status
from noroshi.sites.rules.rule import Rule
from noroshi.sites.site import Site
from noroshi.wording.lab import StoryText
from noroshi.wording.text import CodedText

SITES = (
    Site(id="kochi", name="高知の病院（デモ）", lat=33.56, lon=133.54, arv400=2.0),
    Site(id="anan", name="阿南の化学工場（デモ）", lat=33.92, lon=134.66, arv400=1.8),
    Site(id="sakai", name="堺のプレス工場（デモ）", lat=34.58, lon=135.46, arv400=1.9),
)
RULES = tuple(
    Rule.model_validate(rule)
    for rule in (
        {"name": "announce", "outputs": ["speaker"], "intensity": "4"},
        {
            "name": "stop-press",
            "sites": ["sakai"],
            "outputs": ["press"],
            "intensity": "5-",
            "needs_seconds": 8,
        },
        {"name": "evacuate", "outputs": ["siren"], "tsunami": "warning"},
    )
)
OUTPUTS = ("speaker", "press", "siren")
ENGLISH_NAMES = {
    SITES[0].name: "高知 Hospital (demo)",
    SITES[1].name: "阿南 Chemical plant (demo)",
    SITES[2].name: "堺 Press shop (demo)",
}
JAPANESE_NAMES = {
    "announce": "館内放送",
    "stop-press": "設備停止",
    "evacuate": "避難",
    "speaker": "スピーカー",
    "press": "プレス停止",
    "siren": "サイレン",
}
# Its base stations fall in the shaking, and come back before the warning is lifted.
FALLEN_TOWN = "39202"


class DemoStep(NamedTuple):
    """One telegram of the demonstration, and whether the fallen town's stations work by then."""

    issued: datetime
    story: CodedText
    telegram: bytes
    stations_work: bool = True


def scenario(origin: datetime, pace: float = 1.0) -> list[DemoStep]:
    """`pace` shortens the minutes between the tsunami telegrams."""
    event = f"{origin:%Y%m%d%H%M%S}"

    def quake(
        after_s: int, story: CodedText, number: int, magnitude: float, warned: str = ""
    ) -> DemoStep:
        issued = origin + timedelta(seconds=after_s)
        source = Source(origin, 33.0, 134.6, 20.0, magnitude, "四国沖")
        kind = "VXSE45" if warned else "VXSE44"
        body = quake_telegram(
            issued, event, number, kind=kind, warned=warned.split(), source=source
        )
        return DemoStep(issued, story, body)

    def tsunami(
        minutes: int, story: CodedText, kinds: str, *, works: bool, drill: bool = False
    ) -> DemoStep:
        issued = origin + timedelta(seconds=20 + round(60 * minutes * pace))
        regions = {item[:3]: (item[7:9], item[4:6]) for item in kinds.split()}
        status = Status.DRILL if drill else Status.NORMAL
        return DemoStep(
            issued, story, tsunami_telegram(issued, event, regions, status=status), works
        )

    # Region:LastKind>Kind. 51 is a warning, 52 and 53 a major warning, 62 an advisory.
    return [
        quake(8, StoryText.FIRST_FORECAST(), 1, 6.1),
        quake(11, StoryText.QUAKE_WARNING(), 2, 7.4, "601 630 631"),
        quake(16, StoryText.WARNING_WIDENS(), 3, 8.1, "601 630 631 600 632 550 551"),
        tsunami(2, StoryText.TSUNAMI_WARNING(), "610:00>51 580:00>51 530:00>62", works=False),
        tsunami(
            9, StoryText.WIDER_UPDATE(), "610:51>53 580:51>51 530:62>51 510:00>62", works=False
        ),
        tsunami(12, StoryText.STRAY_DRILL(), "312:00>53", works=True, drill=True),
        tsunami(25, StoryText.LIFTED(), "610:52>73 580:51>73 530:51>73 510:62>72", works=True),
    ]
