"""Why the console refuses a request, and what is wrong with it."""

from noroshi.wording.text import Wording


class AccountText:
    """Accounts, log-ins and tokens."""

    OFFICER_NEEDS_AREA = Wording(
        "an officer needs at least one municipality",
        "自治体の担当者には、市区町村が1つ以上必要です。",
    )
    ROLE_SENDS_NOTHING = Wording(
        "the role {role} sends no messages, so it has no municipalities",
        "役割{role:term}は配信を行わないため、市区町村は指定できません。",
    )
    MANAGER_NEEDS_ORGANISATION = Wording(
        "a site manager needs an organisation", "拠点管理者には、組織の指定が必要です。"
    )
    ROLE_SEES_ALL = Wording(
        "the role {role} sees every organisation, so it belongs to none",
        "役割{role:term}はすべての組織を閲覧するため、組織は指定できません。",
    )
    WEAK_PASSWORD = Wording(
        "a password has {least} to {most} characters, at least four of them different",
        "パスワードは{least}〜{most}文字で、4種類以上の文字を使ってください。",
    )
    NAME_TAKEN = Wording(
        "there is already an account {name!r}", "アカウント名「{name}」はすでに使われています。"
    )
    LAST_ADMINISTRATOR = Wording(
        "this is the last administrator; make another first",
        "最後の管理者は変更できません。先に別の管理者を追加してください。",
    )
    DISABLED = Wording("the account {name!r} is disabled", "アカウント「{name}」は無効です。")
    BAD_LINK = Wording(
        "this link has been used, or has expired", "このリンクは使用済みか、期限切れです。"
    )
    SCOPE_BEYOND_ROLE = Wording(
        "a token of the role {role} cannot have: {scopes:list}",
        "役割{role:term}のトークンには、次の権限を付けられません：{scopes:term}",
    )
    DISPLAY_SCOPE_ONLY = Wording(
        "a token for one site has the scope display, and no other",
        "拠点を限定したトークンに付けられる権限は「表示画面」だけです。",
    )
    TOO_MANY_TOKENS = Wording(
        "an account may hold {most} tokens; revoke some",
        "トークンは1アカウントにつき{most}個までです。不要なものを失効させてください。",
    )
    TOO_MANY_LOGINS = Wording(
        "too many failed log-ins; wait five minutes",
        "失敗が続いたため、5分ほど待ってからお試しください。",
    )
    LOGINS_BUSY = Wording(
        "too many people are logging in at once; try again",
        "混み合っています。もう一度お試しください。",
    )
    ACCOUNT_CHANGED = Wording(
        "the account has just changed; log in again",
        "アカウントが変更されました。もう一度ログインしてください。",
    )
    NEEDS_SCOPE = Wording(
        "this needs the scope {scope}, which you do not have",
        "この操作に必要な{scope:term}の権限がありません。",
    )
    BAD_LOGIN = Wording(
        "the name or the password is wrong", "ユーザー名またはパスワードが違います。"
    )
    BAD_CURRENT_PASSWORD = Wording("the current password is wrong", "現在のパスワードが違います。")
    BAD_DISPLAY_TOKEN = Wording(
        "this is not a site's display token, or it has been revoked",
        "このリンクは拠点の表示用ではないか、失効しています。",
    )


class MessageText:
    """Towns' messages."""

    TOO_LONG = Wording(
        "the text has {count} characters, and there is room for {room}",
        "本文が長すぎます（{count}文字）。{room}文字以内にしてください。",
    )
    PLACE_IN_TEXT = Wording("line {line}, character {character}", "{line}行目、{character}文字目")
    BLANK = Wording("{blank} is still to be filled in", "本文の{blank}の部分を埋めてください。")
    TOO_MANY_UNSENT = Wording(
        "you have {count} unsent messages; withdraw some",
        "未配信のメッセージが{count}件あります。不要なものを取り下げてください。",
    )
    NOT_YOUR_AREA = Wording(
        "the message is for municipalities that are not all yours",
        "担当外の区域を含むメッセージは扱えません。",
    )
    WRONG_STATUS = Wording(
        "cannot {move} a message that is {status}",
        "メッセージの状態が変わったため、この操作はできません。{status:|}{move:|}",
    )
    SECOND_PERSON = Wording(
        "someone who has not written or submitted it must approve",
        "作成や依頼に関わっていない担当者の承認が必要です。",
    )
    EDITED = Wording(
        "the message has changed since you read it; read it again",
        "内容が変更されています。閉じて、もう一度お読みください。",
    )
    KEY_REUSED = Wording(
        "this key or identifier was used for another message",
        "このメッセージはすでに保存されています。一覧を確認してください。",
    )
    EXPIRED = Wording("the alert has expired", "このメッセージは有効期限が過ぎています。")
    DRILL_IS_FIXED = Wording(
        "a drill never becomes live, nor a live message a drill",
        "訓練と本番は、後から切り替えられません。",
    )
    IS_A_DRILL = Wording(
        "this is a drill, and will not reach the public", "これは訓練で、住民には届きません。"
    )
    CONFIRMATION = Wording(
        "to send a live message, type {ja} or {en}",
        "本番を配信するには「{ja}」または「{en}」と入力してください。",
    )
    SUBMITTER_GONE = Wording(
        "{name} may no longer send to this area",
        "依頼者（{name}）に、このエリアへの配信権限がなくなっています。",
    )
    ALREADY_ON_AIR = Wording(
        "the same text is on the air in the same area", "同じ内容を同じエリアに配信中です。"
    )
    NO_SERIAL = Wording(
        "every serial number was used within the last hour",
        "この1時間の配信が多すぎて、番号の空きがありません。",
    )
    TANGLED = Wording(
        "the polygon's edges cross each other all over",
        "範囲の線が交差しています。描き直してください。",
    )
    OTHERS_AREA = Wording("you may not send to {names}", "担当外の区域には配信できません：{names}")
    TOO_MANY_SHAPES = Wording(
        "an area may have {most:,} shapes", "範囲の図形は{most:,}個までです。"
    )
    TOO_MANY_POINTS = Wording(
        "an area may have {most:,} points", "範囲の頂点は{most:,}個までです。"
    )
    NO_AREA = Wording(
        "give municipalities, a polygon or a circle", "市区町村を選ぶか、範囲を描いてください。"
    )
    EMPTY_POLYGON = Wording(
        "the polygon encloses nothing", "描いた範囲に面積がありません。描き直してください。"
    )
    DRAWN_OUTSIDE = Wording(
        "the area drawn is outside your municipalities", "描いた範囲は担当の区域の外にあります。"
    )
    NO_CELLS = Wording(
        "no cell serves this area, so no phone would ring",
        "このエリアにはセルがなく、どの端末も鳴りません。",
    )


class CapIntakeText:
    """What became of a CAP message from a town's own system."""

    NO_INFO = Wording(
        "the alert has no info, so no text and no area",
        "info がないため、本文もエリアもありません。",
    )
    INFOS_DIFFER = Wording(
        "its infos differ in text or area; send each as its own alert",
        "info ごとに本文またはエリアが異なります。別々のメッセージとして送ってください。",
    )
    TOO_OLD = Wording(
        "the alert is over an hour old, and names no expiry",
        "発表から1時間以上たっており、有効期限の指定もありません。",
    )
    NOT_YET = Wording(
        "the alert is not yet effective; send it when it is",
        "まだ発効していません。発効してから送ってください。",
    )
    AREA_UNUSABLE = Wording(
        "the area {area:q} has no polygon, circle or geocode named {scheme}",
        "エリア{area:q}には、polygon、circle、{scheme} の geocode のいずれもありません。",
    )
    NEEDS_REFERENCES = Wording(
        "a CAP {type} needs references", "CAP の {type} には references が必要です。"
    )
    RINGS_NOBODY = Wording(
        "a CAP {status} {type} rings nobody", "CAP の {status} {type} は配信しません。"
    )
    NOT_PUBLIC = Wording(
        "a {scope} alert is not for every phone",
        "scope が {scope} のメッセージは、一斉配信の対象ではありません。",
    )
    IDENTIFIER_REUSED = Wording(
        "this identifier was used for another alert",
        "この identifier は別のメッセージに使われています。",
    )
    REPEAT = Wording("this alert has been received before", "このメッセージは受信済みです。")
    UNCHANGED = Wording(
        "text and area are the same, so nobody is rung",
        "本文もエリアも同じため、再配信はしません。",
    )
    SUBMITTED = Wording("it awaits approval", "承認待ちです。")
    CANCELLED = Wording(
        "a cancel stops what it names, and rings nobody",
        "参照先のメッセージを停止しました。取消そのものは配信しません。",
    )


class InventoryText:
    """Sites, rules, outputs and drills."""

    NOT_PLAIN = Wording(
        "{name!r} must be plain text of up to {most} characters, with no slash",
        "「{name}」は使えません。スラッシュを含まない{most}文字以内の名前にしてください。",
    )
    CONFIGURED = Wording(
        "{what} is set in the node's configuration; change it there",
        "{what}はサーバーの設定ファイルで決められているため、ここでは変更できません。",
    )
    OPERATORS_OWN = Wording(
        "{what} is the operator's own", "{what}は運用者専用のため、使えません。"
    )
    THE_SITE = Wording("the site {name!r}", "拠点「{name}」")
    THE_RULE = Wording("the rule {name!r}", "ルール「{name}」")
    THE_OUTPUT = Wording("the output {name!r}", "出力「{name}」")
    THE_GROUP = Wording("the group {name!r}", "グループ「{name}」")
    BAD_SECRET = Wording(
        "give one line of up to {most} characters", "{most}文字以内の1行で入力してください。"
    )
    NEEDS_ORGANISATION = Wording(
        "say which organisation it belongs to", "どの組織のものかを指定してください。"
    )
    TOO_MANY_SITES = Wording(
        "an organisation may have {most:,} sites", "拠点は1組織につき{most:,}件までです。"
    )
    TOO_MANY_RULES = Wording(
        "an organisation may have {most:,} rules", "ルールは1組織につき{most:,}件までです。"
    )
    TOO_MANY_DRIVEN = Wording(
        "an organisation may have {most:,} outputs driven by rules",
        "ルールで動かす出力は、1組織につき延べ{most:,}件までです。",
    )
    TOO_MANY_DRILLS = Wording(
        "an organisation may start {most} drills in {seconds:.0f} s",
        "訓練の開始は、1組織につき{seconds:.0f}秒間に{most}回までです。",
    )
    TOO_MANY_TESTS = Wording(
        "an organisation may start {most} device tests in {seconds:.0f} s",
        "機器のテストは、1組織につき{seconds:.0f}秒間に{most}回までです。",
    )
    TOO_MANY_OUTPUTS = Wording(
        "a node drives at most {most:,} outputs", "1つのノードで動かせる出力は{most:,}件までです。"
    )
    ID_TAKEN = Wording(
        "the id {id!r} is not free; choose another",
        "ID「{id}」はすでに使われています。別の ID にしてください。",
    )
    NO_REGION = Wording("there is no region {code!r}", "区域コード「{code}」はありません。")
    CHECKS_TOO_OFTEN = Wording(
        "checks are at least {seconds:g} s apart", "確認の間隔は{seconds:g}秒以上にしてください。"
    )
    OWN_DEVICE = Wording(
        "the site's own row gives its device; change it there",
        "この機器は拠点の情報で指定されています。そちらで変更してください。",
    )
    NOT_UNICODE = Wording(
        "the settings hold text that is not Unicode",
        "設定に、Unicode として正しくない文字があります。",
    )
    NO_OWNER = Wording(
        "a site with no organisation is wired in the configuration",
        "組織のない拠点の出力は、サーバーの設定ファイルで設定します。",
    )
    TOO_MANY_AT_SITE = Wording(
        "a site may have {most} outputs", "出力は1拠点につき{most}件までです。"
    )
    LOCAL_OUTPUT = Wording(
        "commands, files, serial ports and secrets kept in files are set only in the node's "
        "configuration",
        "コマンド、ファイル、シリアルポート、ファイルに置いた秘密情報は、"
        "サーバーでのみ設定できます。",
    )
    ADDRESS_NOT_ALLOWED = Wording(
        "an administrator has not allowed {address} for {organisation}",
        "アドレス {address} は、組織「{organisation}」には許可されていません。"
        "管理者に依頼してください。",
    )
    TOPIC_NOT_ALLOWED = Wording(
        "it must begin with {branch}; leave it out for the default",
        "トピックは {branch} で始めてください。空欄にすると自動で決まります。",
    )
    NOT_IN_EFFECT = Wording(
        "it is saved, but this node has yet to take it up",
        "保存しましたが、まだこのノードに反映されていません。",
    )
    IMPORT_TOO_LARGE = Wording(
        "one import may have {most:,} sites", "一度に取り込める拠点は{most:,}件までです。"
    )
    NOT_DRIVEN = Wording(
        "it is not driven: is its address still allowed?",
        "動作していません。アドレスの許可が取り消されていないか確認してください",
    )
    ID_IS_FIXED = Wording("a site's id cannot be changed", "拠点の ID は変更できません。")
    NO_TERMINALS = Wording(
        "this node has no [terminals] for a terminal to connect to",
        "このサーバーは端末からの接続を受け付ける設定になっていません。",
    )
    NAME_DIFFERS = Wording(
        "the rule's name is not the one in the path", "ルールの名前が、URL の名前と一致しません。"
    )
    NO_SITES = Wording("there is no site to take part", "対象の拠点がありません。")


class ConsoleText:
    """The console's tables, settings and journal."""

    LAB_FEED = Wording("for the lab's telegrams", "ラボの電文の受け口です")
    TABLE_UNUSABLE = Wording(
        "the console cannot load a table: {cause}", "対応表を読み込めません：{cause}"
    )
    RELOADING = Wording("the cell table is being reloaded", "対応表を再読み込みしています。")
    JOURNAL_DOWN = Wording(
        "the journal cannot be read: {cause}", "受信記録を読み取れません：{cause}"
    )
    TOO_SLOW = Wording("it is too slow", "時間がかかりすぎています")
    NOT_COORDINATES = Wording(
        "coordinates are not longitude, latitude", "座標が「経度, 緯度」になっていません"
    )
    NOT_COASTLINES = Wording(
        "this is not GeoJSON lines with the property `code`",
        "プロパティ `code` を持つ GeoJSON の線ではありません",
    )
    KEY_NEEDS_CERTIFICATE = Wording(
        "a key needs its certificate", "key を指定するときは certificate も必要です"
    )
    NOT_AN_ALLOWANCE = Wording(
        "{text!r} is not an address to allow, such as 192.0.2.0/24, 192.0.2.7:502, "
        "[2001:db8::/64] or broker.example:8883",
        "「{text}」は許可するアドレスとして読めません。192.0.2.0/24、192.0.2.7:502、"
        "[2001:db8::/64]、broker.example:8883 のように書いてください",
    )


class MissingText:
    """What does not exist, or is not this person's to know of."""

    NO_SUCH_MESSAGE = Wording(
        "there is no message {name!r}", "そのメッセージは見つかりません。{name:|}"
    )
    NO_SUCH_REFERENCED_MESSAGE = Wording(
        "there is no message of yours for the reference {name!r}",
        "参照先のメッセージ「{name}」が見つかりません。",
    )
    NO_SUCH_ORGANISATION = Wording(
        "there is no organisation {name!r}", "組織「{name}」が見つかりません。"
    )
    NO_SUCH_SITE = Wording("there is no site {name!r}", "拠点「{name}」が見つかりません。")
    NO_SUCH_RULE = Wording("there is no rule {name!r}", "ルール「{name}」が見つかりません。")
    NO_SUCH_OUTPUT = Wording("there is no output {name!r}", "出力「{name}」が見つかりません。")
    NO_SUCH_ACCOUNT = Wording(
        "there is no account {name!r}", "アカウント「{name}」が見つかりません。"
    )
    NO_SUCH_TOKEN = Wording("there is no token {name!r}", "トークン「{name}」が見つかりません。")
    NO_SUCH_DRILL = Wording(
        "there is no drill of yours called {name!r}", "その訓練は実施中ではありません。{name:|}"
    )
    NO_SUCH_DRILL_RECORD = Wording(
        "there is no record of a drill {name!r} at your sites",
        "その訓練の記録はありません。{name:|}",
    )
    NO_RECORD_OF_CELLS = Wording(
        "the cells of {name!r} were not recorded",
        "この配信には、セルごとの記録がありません。{name:|}",
    )
    NO_SUCH_TELEGRAM = Wording("there is no telegram {name!r}", "電文「{name}」が見つかりません。")
    NO_SUCH_BROADCAST = Wording(
        "there is no broadcast {name!r}", "その配信は見つかりません。{name:|}"
    )
    NO_SUCH_FEED = Wording("there is no feed {name!r}", "フィード「{name}」が見つかりません。")
    NO_SUCH_ALERT = Wording(
        "there is no alert {name!r}", "CAP メッセージ「{name}」が見つかりません。"
    )
    NO_SUCH_MESSAGE_IN_FORCE = Wording(
        "there is no message in force {name!r}", "そのメッセージは配信中ではありません。{name:|}"
    )
    NO_SUCH_LAB = Wording(
        "there is no lab at {name!r}", "ノード「{name}」はラボとして動いていません。"
    )
    NO_SUCH_WAVEFORM = Wording(
        "there is no waveform kept for record {name!r}", "記録 {name} の波形は保存されていません。"
    )
    NO_SUCH_READABLE_WAVEFORM = Wording(
        "there is no readable waveform for record {name!r}", "記録 {name} の波形を読み取れません。"
    )
    NO_SUCH_QUAKE = Wording("there is no earthquake {name!r}", "地震「{name}」が見つかりません。")
    NO_SUCH_WAIVER = Wording(
        "there is no waiver for {name!r}", "市区町村「{name}」は、2人目の承認を免除されていません。"
    )
