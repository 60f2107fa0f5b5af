"""The mistakes that the checks of a configuration find."""

from noroshi.wording.text import Wording


class FindingsText:
    """`{x:|}` leaves out a value that only the English needs."""

    NO_SUCH_NAME = Wording("no site has {name:q}", "{name:q}に当たる拠点がありません。")
    NO_SUCH_OUTPUT = Wording(
        "{sites} {count:has|have} no output {name:q}",
        "{sites}には出力{name:q}がありません。{count:|}",
    )
    NO_SUCH_RULE = Wording(
        "{sites} {count:names|name} it, but there is no such rule",
        "{sites}が指定していますが、この名前のルールはありません。{count:|}",
    )
    OTHER_OWNER = Wording(
        "it passes over {sites}, which {organisation:q} does not own",
        "{sites}は{organisation:q}の拠点ではないため、対象になりません。",
    )
    OTHER_SPELLING = Wording(
        "it names {name:q}, and so passes over {sites}, where that is written {written:q}",
        "指定は{name:q}ですが、{sites}では{written:q}と書かれているため、対象になりません。",
    )
    ALIKE_NAMES = Wording(
        "{name:q} and {other:q} differ only in case or width, but are different names in {column}",
        "{column} の{name:q}と{other:q}は、大文字・小文字か全角・半角が違うため、別の名前です。",
    )
    NO_SITES = Wording(
        "it reaches no site, since there is none; name a table in [sites], or add sites in the "
        "console",
        "拠点が1件もないため、作動しません。拠点を登録してください。",
    )
    REACHES_NO_SITE = Wording(
        "it reaches no site, so it never fires", "対象の拠点がないため、作動しません。"
    )
    SITES_ENDED = Wording(
        "it reaches only {sites}, whose last day has passed",
        "対象の{sites}は終了日を過ぎているため、作動しません。",
    )
    NO_TSUNAMI_REGION = Wording(
        "it never fires at {sites}, which {count:has|have} no tsunami region; set "
        "tsunami_region to the region, or to none on high ground",
        "{sites}には津波予報区がないため、作動しません。拠点に津波予報区を指定するか、"
        "高台や内陸であれば「なし」にしてください。{count:|}",
    )
    MARKED_INLAND = Wording(
        "it never fires at {sites}, whose tsunami_region is none",
        "{sites}は津波予報区が「なし」のため、作動しません。",
    )
    NO_QUAKE_REGION = Wording(
        "{sites} {count:lies|lie} in no earthquake region, so a deep quake or a report with no "
        "hypocentre fires nothing there; check the position, or set quake_region",
        "{sites}はどの細分区域にも入らないため、深い地震や震源のない報では作動しません。"
        "位置を確かめるか、細分区域を指定してください。{count:|}",
    )
    NO_STATIONS = Wording(
        "there is no seismometer in [[stations]], so it never fires",
        "地震計が設定されていないため、作動しません。",
    )
    TOO_FEW_STATIONS = Wording(
        "it needs {stations} {stations:station|stations} within {within_km:g} km, and so never "
        "fires at {sites}",
        "{within_km:g}km以内に観測点が{stations}か所必要ですが、{sites}では足りないため、"
        "作動しません。",
    )
    NO_QUAKE_FEED = Wording(
        "no feed brings earthquake early warnings in time for it",
        "緊急地震速報を間に合うように受信できる回線がありません。",
    )
    NO_TSUNAMI_FEED = Wording(
        "no feed brings tsunami warnings, so it never fires",
        "津波警報を受信できる回線がないため、作動しません。",
    )
    NO_OBSERVED_FEED = Wording(
        "no feed brings JMA's observed intensities (VXSE51, VXSE53)",
        "震度の観測情報（VXSE51、VXSE53）を受信できる回線がありません。",
    )
    NO_LONG_PERIOD_FEED = Wording(
        "no feed brings JMA's long-period forecast, which only its XML has",
        "長周期地震動の予想は XML 電文にだけ含まれますが、それを受信できる回線がありません。",
    )
    MODEL_NO_LONGER_LEANS = Wording(
        "the calibrated model no longer leans high, so the rule fires less often than it did; "
        "{setting} fires as before, and {plain} keeps the best estimate and ends this notice",
        "較正モデルは高めに予想しなくなったため、以前より作動しにくくなっています。"
        "以前と同程度にするには {setting}、このままでよければ {plain} を指定してください。",
    )
    ONLY_UNOFFICIAL_FEEDS = Wording(
        "it drives {outputs}, and only unofficial feeds can set it off; their terms forbid relying "
        "on them alone to protect life or to control equipment, so add a contracted feed or a "
        "seismometer",
        "{outputs} を動かしますが、きっかけになるのは非公式の配信だけです。"
        "人命の保護や機器の制御を非公式の配信だけに頼ることは利用規約で禁じられています。"
        "契約した配信か地震計を併用してください。",
    )
    TERMINAL_DOES_NOT_WAIT = Wording(
        "it waits, but the terminal {output:q} acts on every report by its own bands; give "
        "that output reports = false",
        "続報を待つ設定ですが、端末{output:q}はすべての報で独自に作動します。"
        "この出力には毎報の予測を送らないようにしてください（reports = false）。",
    )
    CANCEL_IGNORED = Wording(
        "output {output:q} does nothing on a cancel; give it {setting}",
        "出力{output:q}は取消を受けても何もしません。{setting} を設定してください。",
    )
    OUTPUT_WITHOUT_SITE = Wording(
        "output {output:q} belongs to site {name:q}, but there is no such site",
        "出力{output:q}の拠点{name:q}がありません。",
    )
    UNDRIVEN_OUTPUT = Wording(
        "no rule drives output {name:q}{at_sites}",
        "{at_sites}出力{name:q}を作動させるルールがありません。",
    )
    REPORTS_ONLY = Wording(
        "no rule drives output {name:q}{at_sites}, so it gets reports but no alarm; write "
        "reports = true if that is meant",
        "{at_sites}出力{name:q}を作動させるルールがないため、予測は届きますが警報は届きません。"
        "意図どおりであれば、毎報の予測を送ることを明示してください（reports = true）。",
    )
    NO_TERMINAL_LISTENER = Wording(
        "{sites} {count:has|have} a dial-in output, but there is no [terminals] to connect to",
        "{sites}の端末はセンターに接続する方式ですが、センターに端末の受付がありません。"
        "管理者に設定を依頼してください（設定ファイルの [terminals]）。{count:|}",
    )
    OUTPUT_SETTING = Wording("output {output}: {cause}", "出力 {output}：{cause}")
    NO_PROGRAM = Wording(
        "output {output:q}, {setting}: there is no program {path}",
        "出力{output:q}の {setting}：プログラム {path} がありません。",
    )
    NOT_EXECUTABLE = Wording(
        "output {output:q}, {setting}: the program {path} is not executable",
        "出力{output:q}の {setting}：プログラム {path} を実行できません。",
    )
    NO_FILE = Wording(
        "output {output:q}, {setting}: the file {path} is missing or unreadable",
        "出力{output:q}の {setting}：ファイル {path} がないか、読み取れません。",
    )
    NO_SERIAL_PORT = Wording(
        "output {output:q}: the serial port {path} is missing, or this user may not open it",
        "出力{output:q}：シリアルポート {path} がないか、開く権限がありません。",
    )
    FOLDER_NOT_WRITABLE = Wording(
        "output {output:q}: cannot write to {path}", "出力{output:q}：{path} に書き込めません。"
    )
    FILES_UNCHECKED = Wording(
        "the outputs' files were not all checked: a disk or a network share does not answer",
        "ディスクか共有フォルダーが応答しないため、出力のファイルを確認しきれませんでした。",
    )
    MISSPELT_COLUMN = Wording(
        "the column {heading:q} is ignored", "列{heading:q}は読み込まれません。"
    )
    EMPTY_SITE_TABLE = Wording("it holds no sites", "表に拠点がありません。")
    CELL_TABLE_NOTE = Wording("{cause}", "セルの表に確認が必要な箇所があります（{cause}）。")
    UNSERVED_MUNICIPALITIES = Wording(
        "no cell serves {number:,} {number:municipality|municipalities}, such as {examples}; "
        "`noroshi areas --cells TABLE` lists them",
        "セルのない市区町村が{number:,}あります（{examples} など）。`noroshi areas --cells "
        "TABLE` で一覧できます。",
    )
    CELLS_WITHOUT_PEER = Wording(
        "no peer is configured for {number:,} {number:cell|cells}, such as {cell}; their "
        "pools: {pools}",
        "{cell} など{number:,}セルに送信先が設定されていません（プール：{pools}）。",
    )
    STATION_IN_TWO_POOLS = Wording(
        "the cells of some base stations, such as {cell}, name different pools; a station "
        "drops the second request, so some would not ring",
        "{cell} など、同じ基地局のセルが別々のプールを指定しています。"
        "基地局は2回目の要求を捨てるため、一部のセルが鳴りません。",
    )
    POOL_WITHOUT_CELLS = Wording(
        "no cell names the pool {name:q}, so its peers are sent nothing",
        "プール{name:q}を指定するセルがないため、その送信先には何も送られません。",
    )
    NO_PHONE_DISPLAYS = Wording(
        "no known phone on this network displays {identifier} as an emergency, so {messages} may "
        "ring nobody; check broadcast.identifiers.{use}",
        "このネットワークで識別子 {identifier} を緊急速報として表示する端末は知られていないため、"
        "{messages}が誰にも届かないおそれがあります。"
        "broadcast.identifiers.{use} を確かめてください。",
    )
    PHONES_MISS = Wording(
        "{messages} go out under {identifier} (broadcast.identifiers.{use}), and so miss {phones}",
        "{messages}は識別子 {identifier}（broadcast.identifiers.{use}）で配信するため、"
        "{phones}には届きません。",
    )
    OUTLASTS_WINDOW = Wording(
        "broadcast.{setting} is {seconds:,g} s, but {phones} forget a duplicate after as little "
        "as {window_s:,} s, and so may ring again",
        "broadcast.{setting} は{seconds:,g}秒ですが、{phones}は早ければ{window_s:,}秒で受信済みの"
        "記録を消すため、再び鳴ることがあります。",
    )
    OWED_PAST_WINDOW = Wording(
        "while one pool is down, a tsunami warning is kept for up to {seconds:,g} s "
        "(broadcast.{setting}); {phones} forget a duplicate after as little as {window_s:,} s, "
        "and so may ring again when that pool is back",
        "一部のプールが停止している間、津波警報は最長{seconds:,g}秒（broadcast.{setting}）保持されます。"
        "{phones}は早ければ{window_s:,}秒で受信済みの記録を消すため、復旧後に再び鳴ることがあります。",
    )
    WRONG_HEADING = Wording(
        "broadcast.identifiers.{use} is {identifier}, so phones would head {messages} as "
        "another hazard; the standard's is {standard}",
        "broadcast.identifiers.{use} が {identifier} のため、端末は{messages}を別の災害の見出しで"
        "表示します。標準の値は {standard} です。",
    )
    SAME_TEXT = Wording(
        "broadcast.templates.{template} can give two warnings the same text, and a phone with "
        "two SIMs may drop the second; put {placeholder} in it",
        "broadcast.templates.{template} では別の警報が同じ本文になることがあり、SIM が2枚の端末は"
        "後の警報を表示しないおそれがあります。{placeholder} を入れてください。",
    )
    UNUSABLE = Wording("{cause}", "設定に誤りがあります（{cause}）。")
    DAMAGED_STATE = Wording("{cause}", "保存されたデータが壊れています（{cause}）。")
    FEED_SETTING = Wording("{cause}", "受信回線の設定では届かない電文があります（{cause}）。")
    NO_FEED = Wording(
        "there is no feed, so no telegram will arrive", "受信回線がないため、電文は届きません。"
    )
    ONLY_ATOM = Wording(
        "Atom is the only feed: it is too slow for earthquakes",
        "受信回線が Atom だけです。緊急地震速報には間に合いません。",
    )
    NO_PEER = Wording(
        "there is no peer for any cell, so no phone will ring",
        "どのセルにも送信先がないため、携帯電話は鳴りません。",
    )
    MORE = Wording(
        "there are more findings; correct these to see them",
        "ほかにも問題があります。上の問題を直すと表示されます。",
    )

    # The parts that a finding is put together from
    SITES = Wording("{count:site|sites} {names:list}", "拠点{names:run}{count:|}")
    MANY_SITES = Wording("{count:,} sites (such as {names:list})", "拠点{names:run}など{count:,}件")
    PHONES = Wording("{names:list}", "{names:list}")
    EARTHQUAKE_WARNINGS = Wording("earthquake warnings", "緊急地震速報")
    TSUNAMI_WARNINGS = Wording("tsunami warnings", "津波警報")
    TOWN_MESSAGES = Wording("towns' messages", "自治体のメッセージ")
    AT_SITES = Wording(" at {sites}", "{sites}の")
    IN_RULE = Wording("rule {rule:q}: {cause}", "ルール{rule:q}：{cause}")
    IN_RULE_KEY = Wording("rule {rule:q}, {key}: {cause}", "ルール{rule:q}の {key}：{cause}")
    IN_FILE = Wording("{file}: {cause}", "{file}: {cause}")
    WITH_SUGGESTION = Wording(
        "{cause}; did you mean {name:q}?", "{cause}{name:q}の誤りではありませんか。"
    )
    IN_RULE_KEY_UNSHOWN = Wording("rule {rule:q}, {key}: {cause}", "ルール{rule:q}：{cause}{key:|}")
