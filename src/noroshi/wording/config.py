"""Errors in the configuration file as a whole."""

from noroshi.wording.text import Wording


class ConfigText:
    UNKNOWN_KEY = Wording("unknown key", "不明なキーです")
    KEY_NEEDED = Wording("this key is needed", "このキーは必須です")
    OTHER_VERSION = Wording(
        "this release reads format {version}; upgrade Noroshi",
        "このリリースが読めるのは形式{version}です。Noroshi を更新してください",
    )
    NAME_REPEATED = Wording(
        "{count} {section} are named {name!r}", "{section} に{name:q}という名前が{count}件あります"
    )
    MIXED_POOL = Wording(
        "pool {pool!r} has both an MME and an RNC", "プール{pool:q}に MME と RNC の両方があります"
    )
    RELAY_IDENTIFIER_RINGS = Wording(
        "relay.identifier is one under which phones are rung",
        "relay.identifier が、携帯電話を鳴らすための識別子と重なっています",
    )
    MORE_TABLES_ALONE = Wording(
        "more_tables needs table too", "more_tables を使うには table も指定してください"
    )
