"""Japanese for what the operating system and libraries say. Only the wording depends on it."""

import errno
import os
import re

_UNTRANSLATED = "詳しい内容は英語表示で確認できます"

_BY_ERRNO = {
    errno.EACCES: "アクセス権がありません",
    errno.EADDRINUSE: "このアドレスはすでに使われています",
    errno.EADDRNOTAVAIL: "このマシンにないアドレスです",
    errno.EAFNOSUPPORT: "この種類のアドレスは使えません",
    errno.EAGAIN: "一時的に使えません",
    errno.EBUSY: "ほかのプログラムが使っています",
    errno.ECONNABORTED: "接続が中断されました",
    errno.ECONNREFUSED: "接続を拒否されました",
    errno.ECONNRESET: "相手が接続を切りました",
    errno.EDQUOT: "ディスクの割り当て容量を超えています",
    errno.EEXIST: "同じ名前のファイルがあります",
    errno.EFBIG: "ファイルが大きすぎます",
    errno.EHOSTDOWN: "相手が停止しています",
    errno.EHOSTUNREACH: "相手に到達できません",
    errno.EINVAL: "指定が正しくありません",
    errno.EIO: "入出力に失敗しました",
    errno.EISDIR: "ファイルではなくフォルダーです",
    errno.EMFILE: "開いているファイルや接続が多すぎます",
    errno.EMSGSIZE: "送るデータが大きすぎます",
    errno.ENAMETOOLONG: "ファイル名が長すぎます",
    errno.ENETDOWN: "ネットワークが停止しています",
    errno.ENETUNREACH: "ネットワークに到達できません",
    errno.ENOBUFS: "送信バッファが足りません",
    errno.ENODEV: "機器が見つかりません",
    errno.ENOENT: "ファイルやフォルダーが見つかりません",
    errno.ENOEXEC: "実行できる形式ではありません",
    errno.ENOMEM: "メモリーが足りません",
    errno.ENOSPC: "ディスクの空きがありません",
    errno.ENOTCONN: "接続されていません",
    errno.ENOTDIR: "フォルダーではありません",
    errno.ENOTTY: "シリアルポートではありません",
    errno.ENXIO: "機器が見つかりません",
    errno.EPERM: "この操作は許可されていません",
    errno.EPIPE: "接続が切れています",
    errno.EPROTONOSUPPORT: "この通信方式は使えません",
    errno.EROFS: "ディスクが読み取り専用です",
    errno.ETIMEDOUT: "時間内に応答がありません",
}

# The first whose phrase occurs in the text stands for it.
_BY_PHRASE = (
    ("certificate has expired", "証明書の有効期限が切れています"),
    ("hostname mismatch|address mismatch", "証明書の名前が接続先と一致しません"),
    ("certificate", "証明書を確認できません"),
    (r"\bssl|\btls\b|wrong.version.number", "暗号化通信を確立できません"),
    ("name or service|name resolution|nodename|getaddrinfo|resolve host|dnserror|with hostname",
     "ホスト名からアドレスを調べられません"),
    *((re.escape(os.strerror(number)), words) for number, words in _BY_ERRNO.items()),
    ("timed out|timeout", _BY_ERRNO[errno.ETIMEDOUT]),
    ("disconnected|connection lost|closed the connection|connection is closed|terminating"
     "|bytes read on a total|readerror|writeerror|clientoserror", "接続が切れました"),
    ("connect call failed|connect(or)?error|connection failed", "接続できません"),
    ("authentication failed|not authori[sz]ed|bad user name", "認証に失敗しました"),
    ("disk is full", _BY_ERRNO[errno.ENOSPC]),
    ("disk i/o error", _BY_ERRNO[errno.EIO]),
    ("is locked", "ほかのプログラムがデータベースを使っています"),
    ("readonly database", "データベースが読み取り専用です"),
    ("unable to open database", "データベースを開けません"),
    ("malformed|not a database", "データが壊れています"),
    ("not a zip file|bad crc|crc check|decompressing", "圧縮されたデータが壊れています"),
    ("end of data|end-of-stream|premature end|truncated", "途中で切れています"),
    ("start tag expected|document is empty", "電文の形式ではありません"),
    ("tag mismatch", "タグの対応が正しくありません"),
    ("expected after", "引用符の後に余分な文字があります"),
    ("out of range for month|(day|month) .*must be in", "存在しない日付です"),
    ("codec can't", "文字コードが正しくありません"),
)  # fmt: skip

_ERRNO = re.compile(r"\[Errno (\d+)\]")
_FILE = re.compile(r": '([^']+)'$")
_JAPANESE = re.compile("[ぁ-ヿ一-鿿]")
# Two words in a row, or an exception's class. A name, a path or an address is neither.
_ENGLISH = re.compile(r"[A-Za-z]{2}[:,]? [a-z]{2}|[a-z](Error|Exception)\b")


def in_japanese(words: str) -> str:
    """English that has no translation is left to the English page."""
    if _JAPANESE.match(words):
        return words
    number, file = _ERRNO.match(words), _FILE.search(words)
    known = (japanese for phrase, japanese in _BY_PHRASE if re.search(phrase, words, re.I))
    if found := (number and _BY_ERRNO.get(int(number[1]))) or next(known, ""):
        return f"{found}（{file[1]}）" if file else found
    return _UNTRANSLATED if _ENGLISH.search(words) else words
