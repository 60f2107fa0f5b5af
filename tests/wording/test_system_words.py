import errno
import os
import socket
import sqlite3

import pytest

from noroshi.wording.tables import TablesText
from noroshi.wording.text import quoted


@pytest.mark.parametrize(
    ("words", "japanese"),
    [
        (OSError(errno.ECONNREFUSED, "Connect call failed ('::1', 9)"), "接続を拒否されました"),
        (os.strerror(errno.EHOSTUNREACH).lower(), "相手に到達できません"),
        (
            OSError(errno.EACCES, "Permission denied", "/data/a"),
            "アクセス権がありません（/data/a）",
        ),
        (socket.gaierror(-2, "Name or service not known"), "ホスト名からアドレスを調べられません"),
        (sqlite3.OperationalError("database or disk is full"), "ディスクの空きがありません"),
        (KeyError("nobody has seen this"), "詳しい内容は英語表示で確認できます"),
        ("192.0.2.7:502", "192.0.2.7:502"),
    ],
)
def test_a_page_has_a_librarys_words_in_japanese_and_english_keeps_them(words, japanese):
    text = TablesText.CANNOT_READ(error=words)
    assert (text, text.all_in_japanese()) == (
        f"cannot read it: {words}",
        f"読み取れません：{japanese}",
    )
    assert quoted(words).all_in_japanese() == japanese


def test_what_a_user_typed_is_never_translated():
    text = TablesText.NOT_A_NUMBER(text="timed out")
    assert text.all_in_japanese() == "「timed out」は数値ではありません"
