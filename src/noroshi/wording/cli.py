"""The sentences of the command line: the timeline, the demo, and the commands' errors."""

from noroshi.wording.text import Wording


class TimelineText:
    REPLAY_HEADING = Wording(
        "Replay into the lab: {cells:,} cells. Times are JST.",
        "模擬環境で再生します：{cells:,}セル。時刻は日本時間です。",
    )
    REPLAY_HEADING_GENERATED = Wording(
        "Replay into the lab: {cells:,} generated cells (no real network's). Times are JST.",
        "模擬環境で再生します：自動生成した {cells:,}セル（実在しません）。時刻は日本時間です。",
    )
    PART_OF_TELEGRAM = Wording(
        "part of a code telegram, which a later file completes",
        "コード電文の一部です。続きは後のファイルにあります",
    )
    ACTION_BROADCAST = Wording("broadcast", "配信")
    ACTION_STOP = Wording("stop", "停止")
    ACTION_NONE = Wording("none", "配信なし")
    ACTION_REJECTED = Wording("rejected", "受付不可")
    LABEL_WARNED = Wording("warned", "警報地域")
    LABEL_RANG = Wording("rang", "鳴動")
    LABEL_NOT_RUNG = Wording("not rung", "鳴動なし")
    LABEL_COARSER = Wording("coarser", "粗い指定")
    LABEL_TOOK = Wording("took", "所要時間")
    LABEL_ENDED = Wording("ended", "警報終了")
    LABEL_SHOWED = Wording("showed", "画面")
    LABEL_PROBLEM = Wording("problem", "問題")
    LABEL_SITES = Wording("sites", "拠点")
    LABEL_OUTPUTS = Wording("outputs", "出力")
    LABEL_TIMER = Wording("timer", "タイマー")
    LABEL_LATER = Wording("later", "その後")
    LABEL_FAULTS = Wording("faults", "障害")
    PLACES = Wording("{names:clauses}", "{names:list}")
    PLACES_AND_MORE = Wording("{names:clauses}; and {more:,} more", "{names:list}、ほか{more:,}件")
    AND_MORE = Wording("and {more:,} more", "ほか{more:,}件")
    RANG = Wording(
        "{towns:,} {towns:municipality|municipalities}, {cells:,} {cells:cell|cells},"
        " {phones:,} lab {phones:phone|phones}: {names}",
        "{towns:,}市区町村、{cells:,}セル、模擬端末{phones:,}台：{names}",
    )
    RANG_LATER = Wording(
        "{phones:,} lab {phones:phone|phones} rang, from {time}",
        "{time} 以降に模擬端末{phones:,}台が鳴りました",
    )
    ADVISORY_ONLY = Wording("an advisory only: {names}", "注意報のみ：{names}")
    WARNED_BEFORE = Wording("warned before: {names}", "警報を発表済み：{names}")
    EXTRA_CELLS = Wording(
        "extra cells beyond the exact ones: {counts:list}", "余分に鳴るセル：{counts:list}"
    )
    BY_TRACKING_AREA = Wording("{cells:,} by tracking area", "トラッキングエリア指定で{cells:,}")
    BY_EMERGENCY_AREA = Wording("{cells:,} by emergency area", "緊急エリア指定で{cells:,}")
    TOOK = Wording(
        "{ms:.1f} ms from telegram to last request, journal included",
        "電文の受信から最後の配信要求まで {ms:.1f} ms（記録を含む）",
    )
    LAB_PHONE = Wording("a lab phone in {town}", "{town}の模擬端末")
    STATIONS_SILENT = Wording(
        "{stations:,} base {stations:station|stations} did not confirm;"
        " about {people:,} people are unreached",
        "基地局{stations:,}局が未応答。約{people:,}人に届いていません",
    )
    SITE_FORECAST = Wording(
        "{site}: intensity {intensity}, {countdown}", "{site}：震度{intensity}、{countdown}"
    )
    SECONDS_LEFT = Wording("{seconds:.0f} s left", "あと{seconds:.0f}秒")
    ARRIVED = Wording("shaking has arrived", "揺れは到達済み")
    NO_COUNTDOWN = Wording("no countdown", "到達時刻は不明")
    SIGNAL = Wording("{site}: {output} {state} ({rule})", "{site}：{output} {state}（{rule}）")
    SIGNAL_ALARM = Wording("alarm", "作動")
    SIGNAL_COUNTDOWN = Wording("alarm, {seconds:.0f} s left", "作動、あと{seconds:.0f}秒")
    SIGNAL_CANCEL = Wording("cancel", "取消")
    SIGNAL_CLEAR = Wording("clear", "解除")


class DemoText:
    BANNER = Wording(
        "DEMONSTRATION  これはデモです\n"
        "The earthquake, the sites and the cells are invented; the network and phones are emulated."
        " The engine, the journal and the bytes are the real ones. Nothing leaves this machine.",
        "これはデモです  DEMONSTRATION\n"
        "地震・拠点・セルは架空のもので、携帯電話網と端末は模擬です。\n"
        "判定、記録、送信データは本番と同じです。外部には何も送信しません。",
    )
    STATIONS_DOWN = Wording(
        "In {town}, {stations:,} base {stations:station|stations} down",
        "{town}で基地局 {stations:,} 局が停止",
    )
    STATIONS_BACK = Wording(
        "In {town}, {stations:,} base {stations:station|stations} back, and reloaded",
        "{town}で基地局 {stations:,} 局が復旧し、警報を再送",
    )
    SUMMARY = Wording("Summary of the DEMONSTRATION", "デモのまとめ（架空の地震）")
    COLUMN_DECISION = Wording("decision", "判定")
    COLUMN_TOWNS = Wording("towns", "市区町村")
    COLUMN_CELLS = Wording("cells", "セル")
    COLUMN_SITES = Wording("sites", "拠点")
    PHONES_RANG = Wording(
        "Lab phones rang {rings:,} times, {late:,} of them when a fallen base station came back.",
        "模擬端末は延べ {rings:,} 回鳴りました。うち {late:,} 回は基地局の復旧後です。",
    )
    SITES_ALARMED = Wording(
        "{sites:,} sites were alarmed {least:.0f} to {most:.0f} s before the shaking.",
        "{sites:,} 拠点に、揺れの {least:.0f}〜{most:.0f} 秒前に警報を出しました。",
    )
    NEXT_STEPS = Wording(
        "Next: ./run demo --write-telegrams DIR, ./run replay DIR, ./run --help",
        "次の一歩：./run demo --write-telegrams DIR、./run replay DIR、./run --help",
    )
    CONSOLE_LINKS = Wording(
        "The console. Each link logs in once; open the second in a private window.",
        "コンソール（各リンクは1回限り。2つ目はプライベートウィンドウで開きます）",
    )
    OPENING_BROWSER = Wording(
        "Your browser is opening the first.", "1つ目をブラウザーで開いています。"
    )
    HAPPENS_AGAIN = Wording(
        "The earthquake happens again there in 20 s. Ctrl-C ends the demo.\n"
        "To send your own: ./run send --now --to {address} FILE",
        "20 秒後にコンソールで同じ地震が起きます。Ctrl-C で終了します。\n"
        "電文を送るには：./run send --now --to {address} FILE",
    )
    NO_CONSOLE_HERE = Wording(
        "The live console cannot run here: it needs Linux, and {module} is missing.",
        "この環境には {module} がないため、コンソールは開けません（Linux が必要です）。",
    )
    WROTE_TELEGRAMS = Wording(
        "Wrote {count} telegrams of an invented earthquake to {folder}. They have normal status:"
        " send them only to a node started with --lab.",
        "架空の地震の電文 {count} 通を {folder} に書き出しました。訓練ではなく通常の電文なので、"
        "--lab で起動したノードにだけ送ってください。",
    )
    WROTE_SITES = Wording(
        "Wrote {count} invented sites to {file}.", "架空の {count} 拠点を {file} に書き出しました。"
    )


class CliText:
    CANNOT_WRITE = Wording("cannot write it: {cause}", "書き込めません：{cause}")
    EXISTS_ALREADY = Wording(
        "it exists already, and is left as it is", "すでに存在するため、変更しませんでした"
    )
