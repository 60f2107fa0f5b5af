"""Sentences about damaged SQLite files."""

from noroshi.wording.text import Wording


class SqliteText:
    BAD_HEADER = Wording("its header is not SQLite's", "ヘッダーが SQLite のものではありません")
