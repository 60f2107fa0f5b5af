"""The sentences of a running node."""

from noroshi.wording.text import Wording


class NodeText:
    NO_LAB = Wording("this node is not running with --lab", "このノードは --lab で起動していません")
    WAITING_FOR_JOURNAL = Wording("waiting for the journal", "受信記録の準備を待っています")
    FOLDER_UNUSABLE = Wording(
        "cannot use it for data: {cause}", "データフォルダーとして使えません：{cause}"
    )
    FOLDER_IN_USE = Wording("another node is using it", "別のノードが使用中です")
    POOL_DOWN = Wording(
        "no peer of the pool {name} is up", "プール {name} のどの接続先にもつながっていません"
    )
    NOBODY_TO_WARN = Wording(
        "there is no peer, output or downstream to warn",
        "警報を伝える接続先、出力、転送先がありません",
    )
    ALL_OUTPUTS_DOWN = Wording(
        "there is no peer, and every output and downstream is down",
        "接続先がなく、出力と転送先もすべて停止しています",
    )
    TRYING_AGAIN = Wording(
        "{cause}; trying again every second", "{cause}（1秒ごとに再試行しています）"
    )
    CLOCK_AHEAD = Wording(
        "{seconds:,.0f} s ahead of the feed; check the clock and the feed's delay",
        "電文の時刻より{seconds:,.0f}秒進んでいます。時計と回線の遅延を確認してください",
    )
    CLOCK_BEHIND = Wording(
        "{seconds:,.0f} s behind the feed; check the clock and the feed's delay",
        "電文の時刻より{seconds:,.0f}秒遅れています。時計と回線の遅延を確認してください",
    )
    CLOCK_STEPPED = Wording("stepped by {seconds:+,.0f} s", "時刻が{seconds:+,.0f}秒変更されました")
    CLOCK_UNCOMPARED = Wording(
        "no telegram to compare with yet", "時刻を比べる電文がまだ届いていません"
    )
    CLOCK_OFFSET = Wording("{seconds:+.1f} s", "{seconds:+.1f}秒")
    STARTING = Wording("starting", "起動中です")
    CANNOT_LISTEN = Wording(
        "cannot listen on {address}: {cause}", "{address} で待ち受けできません：{cause}"
    )
    EXITED = Wording("exited with status {status}", "終了コード{status}で終了しました")
    CANNOT_START = Wording("cannot start: {cause}", "起動できません：{cause}")
    CELL_TABLE_UNNAMED = Wording(
        "the cell table is no longer named; restart to run without one",
        "セルの表の指定がなくなっています。表なしで運用するには再起動してください",
    )
    SITE_TABLE_UNNAMED = Wording(
        "the table of sites is no longer named; restart to run without one",
        "拠点の表の指定がなくなっています。表なしで運用するには再起動してください",
    )
    ALL_SITES_ENDED = Wording(
        "every site in it has ended; restart to run without them",
        "すべての拠点が終了日を過ぎています。拠点なしで運用するには再起動してください",
    )
    NO_SITES = Wording(
        "it holds no sites; restart to run without them",
        "表に拠点がありません。拠点なしで運用するには再起動してください",
    )
    RELOAD_FAILED = Wording(
        "the reload failed, so the old tables stand: {cause}",
        "再読み込みに失敗したため、以前の表で運用しています：{cause}",
    )
    SITES_LOADING = Wording(
        "the sites are still loading; reports are kept for them",
        "拠点を読み込み中です。受信した情報は読み込み後に拠点へ伝えます",
    )
    SITES_NOT_LOADED = Wording(
        "no site is warned until this is mended and reloaded: {cause}",
        "修正して再読み込みするまで、拠点には警報が届きません：{cause}",
    )
    NEEDS_RESTART = Wording(
        "restart to apply {sections:list}", "{sections:list} の変更を反映するには再起動してください"
    )
    NO_FEED_UP = Wording("no feed could bring a warning", "警報を受信できる回線がありません")
    CLOCK_TOO_FAST = Wording(
        "the clock is {seconds:,.0f} s ahead of the telegrams, so a warning would be withheld "
        "as too old",
        "時計が電文より{seconds:,.0f}秒進んでいるため、警報が古すぎると判定され、配信されません",
    )


class CheckText:
    GENERATED_CELLS = Wording(
        "peer {peer} is not on this machine, and the cells are generated ones; name your own in"
        " [cells] table",
        "接続先 {peer} は別のマシンにありますが、セルは自動生成されたものです。"
        "[cells] の table に実際の表を指定してください",
    )
    SAME_ADDRESS = Wording(
        "{key} and {other} are both {address}", "{key} と {other} がどちらも {address} です"
    )
    IWF_AT_AN_MME = Wording(
        "pws-iwf peer {peer} has the address of MME {mme}, which may broadcast a 5G request"
        " everywhere",
        "pws-iwf の接続先 {peer} のアドレスが MME {mme} と同じです。"
        "MME は5Gの要求を全域に配信するおそれがあります",
    )
    BAD_CERTIFICATE = Wording(
        "{section}.certificate: cannot load {path} with its key: {cause}",
        "{section}.certificate：{path} とその秘密鍵を読み込めません：{cause}",
    )
    NO_SCTP = Wording(
        "this kernel has no SCTP, which an MME needs; on Debian, try `modprobe sctp`",
        "MME に必要な SCTP がこのカーネルにありません。"
        "Debian では `modprobe sctp` を試してください",
    )
    DATA_NOT_WRITABLE = Wording(
        "node.data: cannot write to {path}", "node.data：{path} に書き込めません"
    )
