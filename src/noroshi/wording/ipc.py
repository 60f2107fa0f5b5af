"""The sentences of the link between processes."""

from noroshi.wording.text import Wording


class IpcText:
    NO_ANSWER = Wording("the warning process does not answer", "警報プロセスが応答しません")
