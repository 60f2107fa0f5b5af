"""The mistakes that can be found in a configuration. Their sentences are in wording/findings.py."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from enum import Enum, IntEnum
from typing import Literal

from noroshi.wording.findings import FindingsText
from noroshi.wording.tables import TablesText
from noroshi.wording.text import NO_TEXT, CodedText, Language, Wording

_EXAMPLES = 3


class Severity(IntEnum):
    NOTICE = 0  # a warning about what may well be meant; health stays ok
    WARNING = 1  # an alarm cannot fire; health is degraded
    ERROR = 2  # and `check` exits 1


NOTICE, WARNING, ERROR = Severity


class FindingKind(Enum):
    """What can be found, with its usual severity and its sentence."""

    def __init__(self, severity: Severity, wording: Wording) -> None:
        self.severity, self.wording = severity, wording

    # Names that lead nowhere
    NO_SUCH_NAME = ERROR, FindingsText.NO_SUCH_NAME
    NO_SUCH_OUTPUT = ERROR, FindingsText.NO_SUCH_OUTPUT
    NO_SUCH_RULE = ERROR, FindingsText.NO_SUCH_RULE
    OTHER_OWNER = WARNING, FindingsText.OTHER_OWNER
    OTHER_SPELLING = WARNING, FindingsText.OTHER_SPELLING
    ALIKE_NAMES = NOTICE, FindingsText.ALIKE_NAMES

    # Rules that cannot fire
    NO_SITES = WARNING, FindingsText.NO_SITES
    REACHES_NO_SITE = WARNING, FindingsText.REACHES_NO_SITE
    SITES_ENDED = WARNING, FindingsText.SITES_ENDED
    NO_TSUNAMI_REGION = WARNING, FindingsText.NO_TSUNAMI_REGION
    MARKED_INLAND = WARNING, FindingsText.MARKED_INLAND
    NO_QUAKE_REGION = WARNING, FindingsText.NO_QUAKE_REGION
    NO_STATIONS = WARNING, FindingsText.NO_STATIONS
    TOO_FEW_STATIONS = WARNING, FindingsText.TOO_FEW_STATIONS
    NO_QUAKE_FEED = WARNING, FindingsText.NO_QUAKE_FEED
    NO_TSUNAMI_FEED = WARNING, FindingsText.NO_TSUNAMI_FEED
    NO_OBSERVED_FEED = WARNING, FindingsText.NO_OBSERVED_FEED
    NO_LONG_PERIOD_FEED = WARNING, FindingsText.NO_LONG_PERIOD_FEED
    ONLY_UNOFFICIAL_FEEDS = NOTICE, FindingsText.ONLY_UNOFFICIAL_FEEDS
    TERMINAL_DOES_NOT_WAIT = ERROR, FindingsText.TERMINAL_DOES_NOT_WAIT
    CANCEL_IGNORED = WARNING, FindingsText.CANCEL_IGNORED
    MODEL_NO_LONGER_LEANS = NOTICE, FindingsText.MODEL_NO_LONGER_LEANS

    # Outputs
    OUTPUT_WITHOUT_SITE = WARNING, FindingsText.OUTPUT_WITHOUT_SITE
    UNDRIVEN_OUTPUT = WARNING, FindingsText.UNDRIVEN_OUTPUT
    REPORTS_ONLY = NOTICE, FindingsText.REPORTS_ONLY
    NO_TERMINAL_LISTENER = ERROR, FindingsText.NO_TERMINAL_LISTENER
    OUTPUT_SETTING = NOTICE, FindingsText.OUTPUT_SETTING
    NO_PROGRAM = WARNING, FindingsText.NO_PROGRAM
    NOT_EXECUTABLE = WARNING, FindingsText.NOT_EXECUTABLE
    NO_FILE = WARNING, FindingsText.NO_FILE
    # Notices, since the output's own health follows these as they come and go.
    NO_SERIAL_PORT = NOTICE, FindingsText.NO_SERIAL_PORT
    FOLDER_NOT_WRITABLE = NOTICE, FindingsText.FOLDER_NOT_WRITABLE
    FILES_UNCHECKED = NOTICE, FindingsText.FILES_UNCHECKED

    # Tables
    MISSPELT_COLUMN = WARNING, FindingsText.MISSPELT_COLUMN
    EMPTY_SITE_TABLE = WARNING, FindingsText.EMPTY_SITE_TABLE
    CELL_TABLE_NOTE = NOTICE, FindingsText.CELL_TABLE_NOTE
    UNSERVED_MUNICIPALITIES = NOTICE, FindingsText.UNSERVED_MUNICIPALITIES
    CELLS_WITHOUT_PEER = ERROR, FindingsText.CELLS_WITHOUT_PEER
    STATION_IN_TWO_POOLS = NOTICE, FindingsText.STATION_IN_TWO_POOLS
    POOL_WITHOUT_CELLS = NOTICE, FindingsText.POOL_WITHOUT_CELLS

    # Phones
    NO_PHONE_DISPLAYS = WARNING, FindingsText.NO_PHONE_DISPLAYS
    PHONES_MISS = NOTICE, FindingsText.PHONES_MISS
    OUTLASTS_WINDOW = NOTICE, FindingsText.OUTLASTS_WINDOW
    OWED_PAST_WINDOW = NOTICE, FindingsText.OWED_PAST_WINDOW
    SAME_TEXT = NOTICE, FindingsText.SAME_TEXT
    WRONG_HEADING = NOTICE, FindingsText.WRONG_HEADING

    # The node
    UNUSABLE = ERROR, FindingsText.UNUSABLE
    DAMAGED_STATE = ERROR, FindingsText.DAMAGED_STATE
    FEED_SETTING = WARNING, FindingsText.FEED_SETTING
    NO_FEED = WARNING, FindingsText.NO_FEED
    ONLY_ATOM = NOTICE, FindingsText.ONLY_ATOM
    NO_PEER = WARNING, FindingsText.NO_PEER
    MORE = NOTICE, FindingsText.MORE


def about_rule(rule: str, key: str, cause: CodedText) -> CodedText:
    if key:
        return FindingsText.IN_RULE_KEY(rule=rule, key=key, cause=cause)
    return FindingsText.IN_RULE(rule=rule, cause=cause)


def _some_sites(ids: tuple[str, ...]) -> CodedText:
    names = [TablesText.NAME(name=each) for each in ids[:_EXAMPLES]]
    if len(ids) > _EXAMPLES:
        return FindingsText.MANY_SITES(count=len(ids), names=names)
    return FindingsText.SITES(count=max(len(ids), 1), names=names)


@dataclass(frozen=True, slots=True)
class Finding:
    """One mistake, and the rule, sites or file that it is about."""

    problem: FindingKind
    values: Mapping[str, str | float] = field(default_factory=dict)
    rule: str = ""  # the rule that it is about, if any, and the key in that rule
    key: str = ""
    sites: tuple[str, ...] = ()  # every site that it is about; the text gives a few
    suggestion: str = ""  # the name that was probably meant
    file: str = ""
    override: Severity | None = None  # in place of the problem's own

    @property
    def code(self) -> str:
        return self.problem.name.lower()

    @property
    def severity(self) -> Severity:
        return self.problem.severity if self.override is None else self.override

    @property
    def level(self) -> Literal["error", "warning"]:
        return "error" if self.severity is ERROR else "warning"

    @property
    def coded(self) -> CodedText:
        sites = _some_sites(self.sites)
        at_sites = FindingsText.AT_SITES(sites=sites) if self.sites else NO_TEXT
        text = self.problem.wording(
            sites=sites, count=len(self.sites), at_sites=at_sites, **self.values
        )
        if self.suggestion:
            text = FindingsText.WITH_SUGGESTION(cause=text, name=self.suggestion)
        if self.rule and self.key:
            # The Japanese is read in the console, whose forms do not show the file's keys.
            text = FindingsText.IN_RULE_KEY_UNSHOWN(rule=self.rule, key=self.key, cause=text)
        elif self.rule:
            text = FindingsText.IN_RULE(rule=self.rule, cause=text)
        return FindingsText.IN_FILE(file=self.file, cause=text) if self.file else text

    def text(self, language: Language = "en") -> str:
        return self.coded.in_language(language)

    def __str__(self) -> str:
        return self.text()


def worst_first(findings: Iterable[Finding]) -> list[Finding]:
    return sorted(findings, key=lambda finding: -finding.severity)
