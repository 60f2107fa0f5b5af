"""The backup's sentences."""

from noroshi.wording.text import Wording


class BackupText:
    EXISTS = Wording(
        "it exists already; name a new folder",
        "すでに存在します。新しいフォルダーを指定してください",
    )
    INSIDE = Wording(
        "it is inside the data folder; name one outside",
        "データフォルダーの中にあります。外のフォルダーを指定してください",
    )
    DAMAGED = Wording(
        "{damage:lines}\nno backup was made; the node sets damage aside when it next starts",
        "{damage:lines}\nバックアップは作成していません。"
        "破損した部分は、次の起動時にノードが退避します",
    )
    FAILED = Wording("the backup failed: {cause}", "バックアップに失敗しました：{cause}")
