"""The mistakes that can be found in a configuration, each worded in English and Japanese."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from enum import Enum, IntEnum
from string import Formatter
from typing import Literal

Language = Literal["en", "ja"]

_EXAMPLES = 3
_LONGEST_NAME = 40


class Severity(IntEnum):
    NOTICE = 0  # a warning about what may well be meant; health stays ok
    WARNING = 1  # an alarm cannot fire; health is degraded
    ERROR = 2  # and `check` exits 1


NOTICE, WARNING, ERROR = Severity


class FindingKind(Enum):
    """`{x:q}` is a name in quotation marks, and `{x:one|many}` the word that agrees with x."""

    def __init__(self, severity: Severity, en: str, ja: str) -> None:
        self.severity, self.en, self.ja = severity, en, ja

    # Names that lead nowhere
    NO_SUCH_NAME = ERROR, "no site has {name:q}", "{name:q}に当たる拠点がありません。"
    NO_SUCH_OUTPUT = (
        ERROR,
        "{sites} {count:has|have} no output {name:q}",
        "{sites}には出力{name:q}がありません。",
    )
    NO_SUCH_RULE = (
        ERROR,
        "{sites} {count:names|name} it, but there is no such rule",
        "{sites}が指定していますが、この名前のルールはありません。",
    )
    OTHER_OWNER = (
        WARNING,
        "it passes over {sites}, which {organisation:q} does not own",
        "{sites}は{organisation:q}の拠点ではないため、対象になりません。",
    )
    OTHER_SPELLING = (
        WARNING,
        "it names {name:q}, and so passes over {sites}, where that is written {written:q}",
        "指定は{name:q}ですが、{sites}では{written:q}と書かれているため、対象になりません。",
    )
    ALIKE_NAMES = (
        NOTICE,
        "{name:q} and {other:q} differ only in case or width, but are different names in {column}",
        "{column} の{name:q}と{other:q}は、大文字・小文字か全角・半角が違うため、別の名前です。",
    )

    # Rules that cannot fire
    NO_SITES = (
        WARNING,
        "it reaches no site, since there is none; name a table in [sites], or add sites in the"
        " console",
        "拠点が1件もないため、作動しません。拠点を登録してください。",
    )
    REACHES_NO_SITE = (
        WARNING,
        "it reaches no site, so it never fires",
        "対象の拠点がないため、作動しません。",
    )
    SITES_ENDED = (
        WARNING,
        "it reaches only {sites}, whose last day has passed",
        "対象の{sites}は終了日を過ぎているため、作動しません。",
    )
    NO_TSUNAMI_REGION = (
        WARNING,
        "it never fires at {sites}, which {count:has|have} no tsunami region; set tsunami_region"
        " to the region, or to none on high ground",
        "{sites}には津波予報区がないため、作動しません。"
        "拠点に津波予報区を指定するか、高台や内陸であれば「なし」にしてください。",
    )
    MARKED_INLAND = (
        WARNING,
        "it never fires at {sites}, whose tsunami_region is none",
        "{sites}は津波予報区が「なし」のため、作動しません。",
    )
    NO_QUAKE_REGION = (
        WARNING,
        "{sites} {count:lies|lie} in no earthquake region, so a deep quake or a report with no"
        " hypocentre fires nothing there; check the position, or set quake_region",
        "{sites}はどの細分区域にも入らないため、深い地震や震源のない報では作動しません。"
        "位置を確かめるか、細分区域を指定してください。",
    )
    NO_STATIONS = (
        WARNING,
        "there is no seismometer in [[stations]], so it never fires",
        "地震計が設定されていないため、作動しません。",
    )
    TOO_FEW_STATIONS = (
        WARNING,
        "it needs {stations} {stations:station|stations} within {within_km:g} km, and so never"
        " fires at {sites}",
        "{within_km:g}km以内に観測点が{stations}か所必要ですが、{sites}では足りないため、"
        "作動しません。",
    )
    NO_QUAKE_FEED = (
        WARNING,
        "no feed brings earthquake early warnings in time for it",
        "緊急地震速報を間に合うように受信できる回線がありません。",
    )
    NO_TSUNAMI_FEED = (
        WARNING,
        "no feed brings tsunami warnings, so it never fires",
        "津波警報を受信できる回線がないため、作動しません。",
    )
    TERMINAL_DOES_NOT_WAIT = (
        ERROR,
        "it waits, but the terminal {output:q} acts on every report by its own bands; give that"
        " output reports = false",
        "続報を待つ設定ですが、端末{output:q}はすべての報で独自に作動します。"
        "この出力を reports = false にしてください。",
    )
    CANCEL_IGNORED = (
        WARNING,
        "output {output:q} does nothing on a cancel; give it {setting}",
        "出力{output:q}は取消を受けても何もしません。{setting} を設定してください。",
    )

    # Outputs
    OUTPUT_WITHOUT_SITE = (
        WARNING,
        "output {output:q} belongs to site {name:q}, but there is no such site",
        "出力{output:q}の拠点{name:q}がありません。",
    )
    UNDRIVEN_OUTPUT = (
        WARNING,
        "no rule drives output {name:q}{at_sites}",
        "{at_sites}出力{name:q}を作動させるルールがありません。",
    )
    REPORTS_ONLY = (
        NOTICE,
        "no rule drives output {name:q}{at_sites}, so it gets reports but no alarm; write"
        " reports = true if that is meant",
        "{at_sites}出力{name:q}を作動させるルールがないため、予測は届きますが警報は届きません。"
        "意図どおりであれば reports = true と書いてください。",
    )
    NO_TERMINAL_LISTENER = (
        ERROR,
        "{sites} {count:has|have} a dial-in output, but there is no [terminals] to connect to",
        "{sites}の端末はセンターに接続する方式ですが、接続先の [terminals] が設定されていません。",
    )
    NO_PROGRAM = (
        WARNING,
        "output {output:q}, {setting}: there is no program {path}",
        "出力{output:q}の {setting}：プログラム {path} がありません。",
    )
    NOT_EXECUTABLE = (
        WARNING,
        "output {output:q}, {setting}: the program {path} is not executable",
        "出力{output:q}の {setting}：プログラム {path} を実行できません。",
    )
    NO_FILE = (
        WARNING,
        "output {output:q}, {setting}: the file {path} is missing or unreadable",
        "出力{output:q}の {setting}：ファイル {path} がないか、読み取れません。",
    )
    # Notices, since the output's own health follows these as they come and go.
    NO_SERIAL_PORT = (
        NOTICE,
        "output {output:q}: the serial port {path} is missing, or this user may not open it",
        "出力{output:q}：シリアルポート {path} がないか、開く権限がありません。",
    )
    FOLDER_NOT_WRITABLE = (
        NOTICE,
        "output {output:q}: cannot write to {path}",
        "出力{output:q}：{path} に書き込めません。",
    )
    FILES_UNCHECKED = (
        NOTICE,
        "the outputs' files were not all checked: a disk or a network share does not answer",
        "ディスクか共有フォルダーが応答しないため、出力のファイルを確認しきれませんでした。",
    )

    # Tables
    MISSPELT_COLUMN = (
        WARNING,
        "the column {heading:q} is ignored",
        "列{heading:q}は読み込まれません。",
    )
    EMPTY_SITE_TABLE = WARNING, "it holds no sites", "表に拠点がありません。"
    CELL_TABLE_NOTE = NOTICE, "{cause}", "セルの表に確認が必要な箇所があります（{cause}）。"
    UNSERVED_MUNICIPALITIES = (
        NOTICE,
        "no cell serves {number:,} {number:municipality|municipalities}, such as {examples};"
        " `noroshi areas --cells TABLE` lists them",
        "セルのない市区町村が{number:,}あります（{examples} など）。"
        "`noroshi areas --cells TABLE` で一覧できます。",
    )
    CELLS_WITHOUT_PEER = (
        ERROR,
        "no peer is configured for {number:,} {number:cell|cells}, such as {cell}; their pools:"
        " {pools}",
        "{cell} など{number:,}セルに送信先が設定されていません（プール：{pools}）。",
    )
    STATION_IN_TWO_POOLS = (
        NOTICE,
        "the cells of some base stations, such as {cell}, name different pools; a station drops"
        " the second request, so some would not ring",
        "{cell} など、同じ基地局のセルが別々のプールを指定しています。"
        "基地局は2回目の要求を捨てるため、一部のセルが鳴りません。",
    )
    POOL_WITHOUT_CELLS = (
        NOTICE,
        "no cell names the pool {name:q}, so its peers are sent nothing",
        "プール{name:q}を指定するセルがないため、その送信先には何も送られません。",
    )

    # The node
    UNUSABLE = ERROR, "{cause}", "設定に誤りがあります（{cause}）。"
    DAMAGED_STATE = ERROR, "{cause}", "保存されたデータが壊れています（{cause}）。"
    FEED_SETTING = WARNING, "{cause}", "受信回線の設定では届かない電文があります（{cause}）。"
    NO_FEED = (
        WARNING,
        "there is no feed, so no telegram will arrive",
        "受信回線がないため、電文は届きません。",
    )
    ONLY_ATOM = (
        NOTICE,
        "Atom is the only feed: it is too slow for earthquakes",
        "受信回線が Atom だけです。緊急地震速報には間に合いません。",
    )
    NO_PEER = (
        WARNING,
        "there is no peer for any cell, so no phone will ring",
        "どのセルにも送信先がないため、携帯電話は鳴りません。",
    )
    MORE = (
        NOTICE,
        "there are more findings; correct these to see them",
        "ほかにも問題があります。上の問題を直すと表示されます。",
    )


class _Wording(Formatter):
    def __init__(self, language: Language) -> None:
        self._japanese = language == "ja"

    def format_field(self, value: object, format_spec: str) -> str:
        if format_spec == "q":
            name = str(value)
            name = name if len(name) <= _LONGEST_NAME else name[:_LONGEST_NAME] + "…"
            return f"「{name}」" if self._japanese else repr(name)
        if "|" in format_spec:
            return format_spec.split("|")[value != 1]
        return format(value, format_spec)

    def sites(self, ids: tuple[str, ...]) -> str:
        names = [self.format_field(each, "q") for each in ids[:_EXAMPLES]]
        if self._japanese:
            more = f"など{len(ids):,}件" if len(ids) > _EXAMPLES else ""
            return f"拠点{''.join(names)}{more}"
        if len(ids) > _EXAMPLES:
            return f"{len(ids):,} sites (such as {', '.join(names)})"
        return f"site{'s' * (len(ids) > 1)} {', '.join(names)}"


@dataclass(frozen=True, slots=True)
class Finding:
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

    def text(self, language: Language = "en") -> str:
        words = _Wording(language)
        sites = words.sites(self.sites)
        if language == "ja":
            body, at = self.problem.ja, f"{sites}の"
            head, hint = words.format("ルール{:q}：", self.rule), "{:q}の誤りではありませんか。"
        else:
            body, at = self.problem.en, f" at {sites}"
            head = words.format("rule {:q}{}: ", self.rule, self.key and f", {self.key}")
            hint = "; did you mean {:q}?"
        about = {"sites": sites, "count": len(self.sites), "at_sites": at if self.sites else ""}
        return (
            (f"{self.file}: " if self.file else "")
            + (head if self.rule else "")
            + words.format(body, **about, **self.values)
            + (words.format(hint, self.suggestion) if self.suggestion else "")
        )

    def __str__(self) -> str:
        return self.text()


def worst_first(findings: Iterable[Finding]) -> list[Finding]:
    return sorted(findings, key=lambda finding: -finding.severity)
