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
    ONE_REJECTED = Wording(
        "telegram {number} of {count} was rejected: {reason}",
        "{count}通のうち{number}通目を受け付けられません：{reason}",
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
    NO_ACCOUNTS = Wording(
        "there are no accounts here; give --data or --config",
        "ここにはアカウントがありません。--data か --config を指定してください",
    )
    UNUSABLE_DATA_FOLDER = Wording(
        "cannot use it for data: {cause}", "データフォルダーとして使えません：{cause}"
    )
    PASSWORDS_DIFFER = Wording("the two passwords differ", "2つのパスワードが一致しません")
    NO_PASSWORD = Wording(
        "give the password on standard input, or run this on a terminal",
        "パスワードを標準入力から渡すか、端末から実行してください",
    )
    BAD_ACCOUNT_NAME = Wording(
        "a name has up to 64 letters, digits and . @ + - _",
        "名前は英数字と . @ + - _ で64文字までです",
    )
    NO_ROLE = Wording("give --role: {roles:list}", "--role を指定してください：{roles:list}")
    SUGGEST_IS_TOML = Wording(
        "--suggest prints TOML; for JSON use --candidates",
        "--suggest は TOML を出力します。JSON には --candidates を使ってください",
    )
    CELLS_WITH_CANDIDATES = Wording(
        "--cells cannot be combined with --candidates or --suggest",
        "--cells は --candidates や --suggest と同時に指定できません",
    )
    NO_SUCH_PLACE = Wording(
        "{words:q} matches no region or municipality",
        "{words:q}に一致する地域や市区町村はありません",
    )
    IN_NO_REGION = Wording(
        "{words:q} is in no such region", "{words:q}はどの地域にも含まれていません"
    )
    IN_NO_REGION_OF_KIND = Wording(
        "{words:q} is in no {kind} region", "{words:q}は種類が {kind} の地域には含まれていません"
    )
    OUT_IS_A_TABLE = Wording(
        "--out would overwrite one of the tables", "--out が入力の表を上書きしてしまいます"
    )
    TOO_FEW_QUAKES = Wording(
        "{events} of its quakes can be used; it takes two to fit one and test on another",
        "使える地震は {events} 件です。学習と検証に少なくとも2件必要です",
    )
    NO_IMPROVEMENT = Wording(
        "your records did not improve the prediction of events left out; gather more first",
        "この記録では、検証用の地震の予測が改善しませんでした。記録を増やしてください",
    )
    ID_TWICE = Wording("the id {id:q} is there twice", "ID {id:q}が重複しています")
    TOO_MANY_RECORDS = Wording(
        "the table is past the limit of {limit:,} records",
        "記録の数が上限の {limit:,} 件を超えています",
    )
    NOT_IN_TABLE = Wording("{id:q} is not in {table}", "{id:q}は {table} にありません")
    RECORD_TWICE = Wording(
        "line {line} already has this quake at this site",
        "この地震と拠点の組は {line} 行目にもあります",
    )
    CLASS_FOR_INTENSITY = Wording(
        "give the measured intensity, such as 4.7, not its class",
        "震度階級ではなく、4.7 のような計測震度を入力してください",
    )
    QUAKE_LEFT_OUT = Wording("left out {id:q}: {reason}", "{id:q}を除外しました：{reason}")
    NO_SITES = Wording(
        "give --sites, or a --config that names a table of sites",
        "--sites か、拠点の表を設定した --config を指定してください",
    )
    BAD_URL = Wording(
        "{url:q} is not an address like {example}",
        "{url:q}は {example} の形のアドレスではありません",
    )
    NO_TOKEN = Wording(
        "give --token-file or set {variable}; `noroshi accounts token NAME --scope drills`"
        " makes a token",
        "--token-file を指定するか {variable} を設定してください。トークンは `noroshi accounts"
        " token NAME --scope drills` で作れます",
    )
    BAD_TOKEN = Wording(
        "that is not a token; one is a single line that begins nrs_",
        "トークンの形式が違います。トークンは nrs_ で始まる1行です",
    )
    TOKEN_IN_CLEAR = Wording(
        "the token crosses the network in clear; use https",
        "トークンが暗号化されずに送られます。https を使ってください",
    )
    NODE_REFUSED = Wording("the node refused: {cause}", "ノードが拒否しました：{cause}")
    CANNOT_REACH = Wording("cannot reach {url}: {cause}", "{url} に接続できません：{cause}")
    NOT_A_CONSOLE = Wording(
        "{url} does not answer as a Noroshi console",
        "{url} の応答は Noroshi のコンソールのものではありません",
    )
    LAT_OR_LON = Wording("--lat or --lon", "--lat または --lon")
    BAD_POSITION = Wording(
        "{text:q} is not LAT,LON, such as 41.77,140.72",
        "{text:q}は 41.77,140.72 のような「緯度,経度」ではありません",
    )
    RECORD_HAS_GAPS = Wording(
        "{gaps:clauses}. --allow-gaps measures what is there, as a lower bound",
        "{gaps:clauses}。--allow-gaps を付けると、残っている部分から下限値を求めます",
    )
    KEY_FILE_EXISTS = Wording(
        "it exists already; `noroshi keys rotate` changes its key",
        "すでに存在します。鍵の更新には `noroshi keys rotate` を使ってください",
    )
    NO_ENVELOPE_KIND = Wording(
        "give one of --text, --cancel and --primary",
        "--text、--cancel、--primary のどれか1つを指定してください",
    )
    CANCEL_NEEDS_SERIAL = Wording(
        "--cancel needs the warning's --serial, which was shown when it was signed",
        "--cancel には、署名したときに表示された警報の --serial が必要です",
    )
    ENVELOPE_OVER_KEY = Wording(
        "the envelope would overwrite the key file", "出力先が鍵ファイルを上書きしてしまいます"
    )
    NOT_THE_LABS_FILE = Wording(
        "it exists, and is not the lab's own; name another",
        "模擬環境が作ったものではないファイルがすでにあります。別の名前を指定してください",
    )
    CAMPAIGN_NEEDS_LINUX = Wording("the campaign needs Linux", "障害試験には Linux が必要です")
    SEEDLINK_OR_SHAKE = Wording(
        "give either --seedlink HOST:PORT or --shake HOST:PORT",
        "--seedlink HOST:PORT か --shake HOST:PORT のどちらかを指定してください",
    )
    BAD_STATION_CODE = Wording(
        "a station code is up to five letters and digits, not {station:q}",
        "観測点コードは英数字5文字までです。{station:q}は使えません",
    )
    NOT_NUMBERS = Wording(
        "--intensity, --after and --speed must be numbers",
        "--intensity、--after、--speed には数値を指定してください",
    )
    BAD_RATE = Wording(
        "--rate must be from {lowest:g} to {highest:g} Hz",
        "--rate は {lowest:g}〜{highest:g} Hz で指定してください",
    )
    NO_QUAKE = Wording(
        "give --quakes, or all of --lat, --lon, --depth-km and --magnitude",
        "--quakes を指定するか、--lat、--lon、--depth-km、--magnitude をすべて指定してください",
    )
    QUAKE_FLAGS = Wording(
        "--lat, --lon, --depth-km or --magnitude",
        "--lat、--lon、--depth-km、--magnitude のいずれか",
    )
    BAD_LATITUDE = Wording("{lat:g} is not between -90 and 90", "{lat:g} は -90〜90 の範囲外です")
    QUAKES_TWICE = Wording(
        "give either --quakes or one quake by flags, not both",
        "--quakes と、個別の震源の指定は同時に使えません",
    )
    NO_ROWS = Wording("the table has no rows", "表にデータの行がありません")
    NO_GROUND = Wording(
        "no ground is given for {sites:,} {sites:site|sites}; taking arv400 = {arv400}",
        "{sites:,} 拠点に地盤の値がないため、arv400 = {arv400} とします",
    )
    TOO_FAR = Wording(
        "no travel time is known beyond {km:,.0f} km",
        "{km:,.0f} km より遠い地点の走時は分かりません",
    )
    NOT_A_CAPTURE = Wording(
        "it is not a capture, so --pcap will not overwrite it",
        "キャプチャファイルではないため、--pcap では上書きしません",
    )
    HAS_A_JOURNAL = Wording(
        "it has a journal already, and a replay starts afresh",
        "すでに記録があります。再生には新しいフォルダーを指定してください",
    )
    FOLDER_IS_EMPTY = Wording("{folder} holds no file", "{folder} にはファイルがありません")
    NO_FILE_IN_FOLDER = Wording("the folder holds no file", "フォルダーにファイルがありません")
    CANNOT_READ = Wording("cannot read it: {cause}", "読み込めません：{cause}")
    COULD_RING_PUBLIC = Wording(
        "{file} is not a drill or a test, so {address} could ring the public. Nothing was sent."
        " Add --live if that is what you mean.",
        "{file} は訓練でも試験でもないため、{address} に送ると住民の端末が鳴るおそれがあります"
        "。何も送っていません。本当に送る場合は --live を付けてください。",
    )
    CANNOT_CONNECT = Wording(
        "cannot connect to {address}: {cause}. Is a node listening there (noroshi serve"
        " --jma-listen HOST:PORT)?",
        "{address} に接続できません：{cause}。ノードが待ち受けているか確認してください（noroshi"
        " serve --jma-listen HOST:PORT）",
    )
    NOT_ACKNOWLEDGED = Wording(
        "{address} did not acknowledge it: {cause}", "{address} から受信確認がありません：{cause}"
    )
    HUNG_UP = Wording(
        "it hung up; is this machine in the feed's `allow`?",
        "切断されました。このマシンが回線の `allow` に入っているか確認してください",
    )
    ENTRY_DAMAGED = Wording(
        "the entry of telegram {number} is damaged, and is left out",
        "電文 {number} の記録は壊れているため省きました",
    )
    SHOW_TAKES = Wording(
        "--show takes one of: {names:list}", "--show に指定できるのは次のいずれかです：{names:list}"
    )
    SCENARIO_OR_TRACE = Wording(
        "give either a scenario ({names:list} or a file) or --trace",
        "シナリオ（{names:list}、またはファイル）か --trace のどちらかを指定してください",
    )
    NO_OUT_FOLDER = Wording(
        "give --out, the folder for the results",
        "結果を保存するフォルダーを --out で指定してください",
    )
    TRACE_FLAGS_ONLY = Wording(
        "--source, --range and --hops go with --trace; try --set radio.range_m=",
        "--source、--range、--hops は --trace 用です。--set radio.range_m= を使ってください",
    )
    SCENARIO_FLAGS_ONLY = Wording(
        "a trace takes only --source, --range, --hops and --out",
        "--trace と一緒に使えるのは --source、--range、--hops、--out だけです",
    )
    TRACE_NEEDS = Wording(
        "a trace needs --source NODE, and --range METRES above 0",
        "--trace には --source NODE と、0 より大きい --range METRES が必要です",
    )
    NO_SITE_TOKEN = Wording(
        "{cause}; `noroshi watch token` gives a site's token",
        "{cause}。拠点のトークンは `noroshi watch token` で表示できます",
    )
    SITE_NOT_YET = Wording(
        "there is no site {site:q} yet; this token is for one in the table, not the console",
        "拠点{site:q}はまだありません。このトークンは表に書く拠点用で、コンソールで登録する拠点"
        "には使えません",
    )
    NO_TERMINALS_SECTION = Wording(
        "it has no [terminals] section", "[terminals] セクションがありません"
    )
