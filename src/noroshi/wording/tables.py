"""Errors in users' files and tables."""

from collections.abc import Iterable, Sequence
from functools import reduce

from noroshi.wording.text import CodedText, Wording


class TablesText:
    CANNOT_UNPACK = Wording(
        "cannot unpack it; it may be damaged or cut short ({error})",
        "展開できません。壊れているか、途中で切れているようです（{error}）",
    )
    UNPACKS_TOO_LARGE = Wording(
        "it unpacks to more than the limit of {limit}", "展開すると上限の{limit}を超えます"
    )
    TOO_MANY_FILES = Wording(
        "it holds more than {limit:,} files", "ファイルが{limit:,}個を超えています"
    )
    ZIP_METHOD = Wording(
        "the zip uses a method other than deflate; unpack it first",
        "対応していない方式で圧縮された ZIP です。先に展開してください",
    )
    LINE_AND_COLUMN = Wording("line {line}, column {column}", "{line}行目、列 {column:term}")
    LINE = Wording("line {line}", "{line}行目")
    POSITION_SWAPPED = Wording(
        "latitude and longitude seem to be swapped: lat {lat:g}, lon {lon:g}",
        "緯度と経度が逆のようです（緯度 {lat:g}、経度 {lon:g}）",
    )
    BAD_LATITUDE = Wording(
        "a latitude of {lat:g} is not between -90 and 90", "緯度 {lat:g} は -90〜90 の範囲外です"
    )
    LINE_TOO_LONG = Wording(
        "the line is longer than the limit of {limit}", "行の長さが上限の{limit}を超えています"
    )
    VALUE_TOO_LONG = Wording(
        "a value is longer than {limit:,} characters", "{limit:,}文字を超える値があります"
    )
    UNREADABLE_CSV = Wording(
        "{cause}; a quotation mark may not be closed",
        "{cause}。引用符が閉じていない可能性があります",
    )
    DAMAGED_WORKBOOK = Wording(
        "the workbook is damaged ({error}); save it again",
        "ブックが壊れています（{error}）。保存し直してください",
    )
    SHEET_TOO_LARGE = Wording(
        "a sheet is past the limit of {rows:,} rows or {cells:,} cells",
        "シートが上限（{rows:,}行または{cells:,}セル）を超えています",
    )
    TOO_MANY_TAGS = Wording(
        "its part {part:q} has more than {limit:,} tags in one piece; save the table as CSV",
        "ブック内の{part:q}に、タグが{limit:,}個を超える箇所があります。CSV で保存してください",
    )
    OLD_WORKBOOK = Wording(
        "this is an old .xls workbook, or one with a password; save it as .xlsx or CSV",
        "古い .xls 形式か、パスワード付きのブックです。.xlsx か CSV で保存してください",
    )
    TOO_MANY_TABLES = Wording("it holds more than {limit} tables", "表が{limit}個を超えています")
    NO_TABLE_IN_ARCHIVE = Wording(
        "this archive holds no CSV file and is not an .xlsx workbook",
        "この圧縮ファイルには CSV がなく、.xlsx のブックでもありません",
    )
    NOT_A_NUMBER = Wording("{text:q} is not a number", "{text:q}は数値ではありません")
    EMPTY = Wording("it is empty", "空です")
    OUT_OF_RANGE = Wording(
        "{text:q} is not between {low:,.10g} and {high:,.10g}",
        "{text:q}は {low:,.10g}〜{high:,.10g} の範囲外です",
    )
    AMBIGUOUS_NUMBER = Wording(
        "{text:q} may be {first:g} or {second:g}; write it that way",
        "{text:q}は {first:g} とも {second:g} とも読めます。どちらかの形で書いてください",
    )
    NOT_A_WHOLE_NUMBER = Wording("{text:q} is not a whole number", "{text:q}は整数ではありません")
    DIGITS_LOST = Wording(
        "{text:q} has lost its last digits; format the column as text",
        "{text:q}は下の桁が失われています。列の書式を文字列にしてください",
    )
    ANGLE_SWAPPED = Wording(
        "{text:q}: latitude and longitude seem to be swapped", "{text:q}：緯度と経度が逆のようです"
    )
    TWO_TABLES = Wording(
        "{first:q} and {second:q} both hold such a table; keep one, or join them",
        "{first:q}と{second:q}の両方に該当する表があります。どちらかだけにするか、"
        "1つにまとめてください",
    )
    NO_SUCH_COLUMN = Wording(
        "the header has no column {wanted:list}; it reads {seen:list}",
        "見出し行に列 {wanted:term} がありません。見出しは{seen:list}です",
    )
    AND_MORE = Wording("and more", "ほかにもあります")
    COLUMN_TWICE = Wording(
        "the header has the column {name} twice", "見出し行に列 {name:term} が2つあります"
    )
    TOO_MANY_COLUMNS = Wording(
        "the table is past the limit of {limit:,} columns", "表が上限の{limit:,}列を超えています"
    )
    ROW_ABOVE_HEADER = Wording(
        "this looks like a row, but the table starts at line {line}",
        "データの行のようですが、表は{line}行目から始まっています",
    )
    ROW_TOO_WIDE = Wording(
        "the row has {count} values and the header {columns}; put quotation marks around a "
        "value that holds the separator",
        "見出しは{columns}列ですが、この行には値が{count}個あります。"
        "区切り文字を含む値は引用符で囲んでください",
    )
    QUOTE_NOT_CLOSED = Wording(
        "a quotation mark is not closed, and swallows the rows that follow",
        "引用符が閉じていないため、後の行まで1つの値になっています",
    )
    TOO_MANY_ROWS = Wording(
        "the table is past the limit of {limit:,} rows", "表が上限の{limit:,}行を超えています"
    )
    NOT_TEXT = Wording(
        "this is not a text file: it holds NUL bytes",
        "NUL バイトを含むため、テキストファイルではありません",
    )
    DAMAGED_TEXT = Wording(
        "the text is damaged, or is not UTF-8, UTF-16, Shift_JIS or EUC-JP; save it as UTF-8",
        "文字が壊れているか、UTF-8、UTF-16、Shift_JIS、EUC-JP のどれでもありません。UTF-8 "
        "で保存してください",
    )
    UNKNOWN_ENCODING = Wording(
        "its encoding cannot be told: as Japanese it would read {readings}; save it as UTF-8",
        "文字コードを判別できません。日本語として読むと {readings} になります。UTF-8 "
        "で保存してください",
    )
    MEBIBYTES = Wording("{size:,} MiB", "{size:,} MiB")
    BYTES = Wording("{size:,} bytes", "{size:,}バイト")
    CANNOT_READ = Wording("cannot read it: {error}", "読み取れません：{error}")
    FILE_TOO_LARGE = Wording(
        "it is larger than the limit of {limit}", "上限の{limit}を超えています"
    )
    TOML_FULL_WIDTH = Wording(
        "the line has a full-width character, a no-break space or a curly quote",
        "この行に全角文字、ノーブレークスペース、または “ ” のような引用符があります",
    )
    TOML_WINDOWS_PATH = Wording(
        "put a Windows path in single quotes", "Windows のパスは一重引用符（'）で囲んでください"
    )
    TOML_LEADING_ZERO = Wording(
        "put a code that starts with 0 in quotes", "0で始まるコードは引用符で囲んでください"
    )
    BAD_TOML = Wording("not valid TOML: {message}", "TOML の書き方に誤りがあります：{message}")
    TOML_TOO_DEEP = Wording(
        "it is nested more than {limit} deep", "入れ子が{limit}段を超えています"
    )
    CANNOT_WRITE = Wording("cannot write it: {error}", "書き込めません：{error}")
    NAME = Wording("{name:q}", "{name:q}")
    EITHER = Wording("{first} or {second}", "{first} または {second}")
    BOTH = Wording("{first} and {second}", "{first} と {second}")
    INDENTED = Wording("  {text}", "  {text}")
    LINES = Wording("{lines:lines}", "{lines:lines}")


def either(choices: Sequence[str]) -> str:
    return reduce(lambda first, second: TablesText.EITHER(first=first, second=second), choices)


def all_of(names: Sequence[str]) -> str:
    return reduce(lambda first, second: TablesText.BOTH(first=first, second=second), names)


def listed(first: CodedText, others: Iterable[CodedText]) -> CodedText:
    """Several mistakes as one text, each further one on an indented line."""
    indented = [TablesText.INDENTED(text=text) for text in others]
    return TablesText.LINES(lines=[first, *indented]) if indented else first
