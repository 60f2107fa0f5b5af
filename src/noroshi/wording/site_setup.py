"""The questions of `noroshi init --site`, what it writes, and the lab that tries it."""

from noroshi.wording.text import Wording


class SiteSetupText:
    QUESTION = Wording("{question} [{choices}]", "{question}［{choices}］")
    ASK_NAME = Wording("The site's name:", "拠点の名前（例：本社工場）：")
    ASK_POSITION = Wording(
        "Its latitude and longitude, as copied from a map (35.68, 139.76):",
        "緯度と経度（地図からコピーしたもの。例：35.68, 139.76）：",
    )
    TERMS = Wording(
        "\nP2PQuake and Wolfx are free. They are not JMA, and nobody guarantees them.\n"
        "  - They can be late, wrong or down.\n"
        "  - They must not be all that protects life or controls equipment.\n"
        "  - What they say must not be presented as an official warning, and passing it on to "
        "others is restricted.\n"
        "Read their terms at https://www.p2pquake.net/secondary_use/ and https://wolfx.jp/.\n"
        "The node will connect to both, and to JMA's public Atom feed.",
        "\nP2P地震情報と Wolfx は無料で使えますが、気象庁の公式の配信ではなく、保証もありません。\n"
        "  ・遅れたり、誤ったり、止まったりすることがあります。\n"
        "  ・人命の保護や機器の制御を、これらだけに頼ることはできません。\n"
        "  ・公式の警報として示すことはできず、他者への再配信も制限されています。\n"
        "利用規約は https://www.p2pquake.net/secondary_use/ と https://wolfx.jp/ にあります。\n"
        "同意すると、この2つと、気象庁が公開している Atom フィードに接続します。",
    )
    ASK_TERMS = Wording("Do you agree to their terms?", "利用規約に同意しますか。")
    ASK_SPEECH = Wording(
        "Announce in Japanese from this machine's speaker?",
        "このパソコンのスピーカーから音声で知らせますか。",
    )
    ASK_CHAT = Wording(
        "The webhook URL of Teams, Slack, Discord, LINE WORKS or ntfy (Enter for none):",
        "チャット（Teams、Slack、Discord、LINE WORKS、ntfy）の Webhook の URL（なければ Enter）：",
    )
    ASK_SERVICE = Wording("Which service is it ({choices})?", "どのサービスですか（{choices}）：")

    YES_OR_NO = Wording("answer y or n", "「はい」（y）か「いいえ」（n）で答えてください")
    BAD_NAME = Wording(
        "give a name of one line, up to {most} characters",
        "名前を1行、{most}文字以内で入力してください",
    )
    NOT_A_POSITION = Wording(
        "{text!r:.60} is not a latitude and a longitude, such as 35.68, 139.76",
        "「{text:.60}」を緯度と経度として読めません。35.68, 139.76 のように入力してください",
    )
    NO_POSITION_IN_ADDRESS = Wording(
        "that address shows no position; right-click the site on the map, and copy the figures",
        "この URL には位置が含まれていません。地図で拠点を右クリックし、数字をコピーしてください",
    )
    NOT_IN_JAPAN = Wording(
        "latitude {lat:g}, longitude {lon:g} is not in Japan, or is far out at sea",
        "緯度 {lat:g}、経度 {lon:g} は、日本の外か、陸から離れた海上です",
    )
    POSITION_ONCE = Wording(
        "give --position, or else both --lat and --lon",
        "--position か、--lat と --lon の両方の、どちらかで指定してください",
    )
    NEEDS_SITE_FLAG = Wording(
        "those flags describe a site, so add --site", "拠点の設定には --site を付けてください"
    )
    WHICH_SERVICE = Wording("name one of {choices}", "{choices} のいずれかを指定してください")
    CHAT_NEEDS_URL = Wording("give --chat-url too", "--chat-url も指定してください")
    NO_SPEECH_EXTRA = Wording(
        "speech needs the extra: pip install 'noroshi[speech]'",
        "音声には追加のインストールが必要です：pip install 'noroshi[speech]'",
    )
    NO_PLAYER = Wording(
        "No program that plays sound was found. For speech, install one, such as aplay or ffplay.",
        "音を鳴らすプログラムが見つかりません。音声を使うには aplay や ffplay を入れてください。",
    )
    ALREADY_SET_UP = Wording(
        "it exists already, so nothing was written; use another folder, or move it away",
        "すでに存在するため、何も書き込みませんでした。別のフォルダーを使うか、先に移動してください",
    )

    WROTE = Wording("Wrote {path}.", "{path} を作成しました。")
    PLACED = Wording(
        "{name} is in {towns:list} ({lat}, {lon}).", "{name}の所在地：{towns:list}（{lat}, {lon}）"
    )
    COASTS = Wording("Its tsunami region: {coasts:list}.", "津波予報区：{coasts:list}")
    INLAND = Wording(
        "Its municipality has no coast, so it has no tsunami rule.",
        "海に面していない市区町村のため、津波のルールは入れていません。",
    )
    NEXT_STEPS = Wording(
        "\nStart it, and leave it running:\n  {serve}\n"
        "Open the site's display:\n  {display}\n"
        "Run a drill, from another window:\n  {drill}\n"
        "Set your password for the console, within a day:\n  {console}",
        "\n起動します（動かしたままにしてください）：\n  {serve}\n"
        "拠点の表示画面を開きます：\n  {display}\n"
        "別のウィンドウから訓練を行います：\n  {drill}\n"
        "管理画面のパスワードを設定します（24時間以内）：\n  {console}",
    )
    NEXT_LAB = Wording(
        "Play an invented earthquake through the lab's feeds:\n  {lab}",
        "試験用の配信から架空の地震を流します：\n  {lab}",
    )
    NO_FEED = Wording(
        "there is no feed, so only drills will sound; {path} shows how to add one",
        "配信を設定していないため、鳴るのは訓練だけです。追加の方法は {path} にあります",
    )
    NOBODY_TOLD = Wording(
        "with neither speech nor chat, an alarm shows only on the display",
        "音声もチャットも設定していないため、警報は表示画面にだけ出ます",
    )

    RULE_EARTHQUAKE = Wording("earthquake", "地震")
    RULE_OBSERVED = Wording("observed", "観測震度")
    RULE_TSUNAMI = Wording("tsunami", "津波")
    NOTE_FILE = Wording(
        "One site's alarms. After a change, run `noroshi check`, and restart `noroshi serve`.\n"
        "A line with one # is a setting to uncomment. The guide is docs/sites.md.",
        "拠点の警報の設定です。\n"
        "変更したら `noroshi check` で確かめ、`noroshi serve` を起動し直します。\n"
        "# が1つの行は、# を外すと有効になります。手引きは docs/sites.ja.md です。",
    )
    NOTE_CELLS = Wording(
        "This node rings no phones. A small stand-in for the network saves memory.",
        "携帯電話への配信は行いません。メモリーを節約するための設定です。",
    )
    NOTE_FREE_FEEDS = Wording(
        "Wolfx and P2PQuake are free and unofficial. Using them means agreeing to their terms,\n"
        "which forbid relying on them alone for life or equipment. Atom is JMA's, and slow.",
        "Wolfx と P2P地震情報は、無料の非公式な配信です。使うには利用規約への同意が必要で、\n"
        "人命の保護や機器の制御をこれらだけに頼ることはできません。\n"
        "Atom は気象庁の配信ですが、1分ほど遅れます。",
    )
    NOTE_PAID_FEED = Wording(
        "Before a rule stops a machine, add a feed under contract.",
        "機械を止めるルールを作る前に、契約した配信を追加してください。",
    )
    NOTE_LAB_FEEDS = Wording(
        "The feeds of `noroshi lab feeds`. No real earthquake comes through them.",
        "`noroshi lab feeds` の試験用の配信です。実際の地震の情報は届きません。",
    )
    NOTE_OUTPUTS = Wording(
        "Who is told. `record` keeps a file of each alarm. Only outputs with drills = true drill.",
        "知らせる先です。record は警報をファイルに残します。\n"
        "訓練で動くのは drills = true の出力だけです。",
    )
    NOTE_EARTHQUAKE = Wording(
        "When intensity 4 or more is predicted here.", "この拠点で震度4以上が予想されたとき。"
    )
    NOTE_OBSERVED = Wording(
        "When JMA has observed 5-lower or more here, minutes later: time to check and report.",
        "この地域で震度5弱以上が観測されたとき（揺れの数分後）。点検や安否確認の合図です。",
    )
    NOTE_TSUNAMI = Wording(
        'From a tsunami advisory. For a site well back from the water, write "warning".',
        '津波注意報以上のとき。海から離れた拠点では "warning"（津波警報以上）にします。',
    )
    NOTE_INLAND = Wording(
        "If a tsunami can come up a river, add the column tsunami_region to sites.csv, and this.",
        "川をさかのぼる津波のおそれがあれば、\n"
        "sites.csv に tsunami_region 列を足し、これを有効にします。",
    )


class LabFeedsText:
    NO_LAB_FEED = Wording(
        "it has no wolfx or p2pquake feed on this machine; `noroshi init --site --lab` writes one",
        "試験用の wolfx や p2pquake の設定がありません。`noroshi init --site --lab` で作れます",
    )
    NO_SITE = Wording(
        "it has no site for an earthquake to be near; name telegram files instead",
        "拠点がないため、架空の地震を作れません。電文のファイルを指定してください",
    )
    WAITING = Wording(
        "The lab's feeds are up, and wait for `noroshi serve` to connect.",
        "試験用の配信を起動しました。`noroshi serve` からの接続を待っています。",
    )
    PLAYED = Wording("{time}  {feed}: {title}", "{time}  {feed}：{title}")
    NOT_CARRIED = Wording(
        "{time}  neither feed carries {title}", "{time}  {title}は、どちらの配信にも流れません"
    )
    FINISHED = Wording("That was all. Ctrl-C ends the lab.", "以上です。Ctrl-C で終了します。")
