"""What each step of the site alarms did, and why a drill or a saved state is refused."""

from noroshi.wording.text import Wording


class AlarmStepText:
    NOT_FOR_SITES = Wording(
        "not a report that drives site alarms", "拠点の警報には使わない電文です"
    )
    TEST_TELEGRAM = Wording("a test telegram", "試験の電文です")
    UNWANTED_DRILL = Wording(
        "a drill telegram, which no site asks for", "訓練の電文ですが、受け取る拠点がありません"
    )
    DRILL_DURING_ALARM = Wording(
        "a drill telegram, while a real alarm is live", "訓練の電文ですが、本番の警報が作動中です"
    )
    NO_CHANGE = Wording(
        "the telegram changes nothing on any coast", "どの津波予報区にも変化はありません"
    )
    OLD_REPORT = Wording("the report is {age_s:,.0f} s old", "発表から{age_s:,.0f}秒たった報です")
    LATE_REPORT = Wording("a late report", "遅れて届いた報です")
    REPEATED_REPORT = Wording("a repeated report", "受信済みの報です")
    EVENT_WAS_CANCELLED = Wording("the event was cancelled", "この地震は取り消されています")
    OVERRULED = Wording(
        "an unofficial feed cannot lower what an official feed raised",
        "非公式の配信では、公式の配信による警報を解除しません",
    )
    NO_OBSERVED_RULE = Wording(
        "an observation, which no rule asks for", "観測の情報ですが、それを使うルールがありません"
    )
    UNOFFICIAL = Wording("from an unofficial feed", "非公式の配信による情報です")
    CANCELLED = Wording(
        "cancelled: {outputs:,} {outputs:output|outputs} released",
        "取消により、{outputs:,}件の出力を解除しました",
    )
    SIGNALS = Wording("{signals:,} {signals:signal|signals}", "信号{signals:,}件")
    OLD_TELEGRAM = Wording(
        "the telegram is {age_s:,.0f} s old, so may only lower: {signals}",
        "発表から{age_s:,.0f}秒たった電文のため、引き下げにだけ使います：{signals}",
    )
    ALARMS = Wording("{alarms:,} {alarms:alarm|alarms}", "警報{alarms:,}件")
    WAITING = Wording(
        "{outputs:,} waiting for a better report", "{outputs:,}件は続報を待っています"
    )
    SINGLE_STATION = Wording(
        "from a single station, so only for rules that opt in",
        "1観測点による報のため、それを認めたルールだけが対象です",
    )
    REGIONAL_VALUES = Wording(
        "{why}, so JMA's regional values are used", "{why}。気象庁の区域ごとの予想を使います"
    )
    UNKNOWN_HYPOCENTRE = Wording("the hypocentre is unknown", "震源が不明です")
    PLACEHOLDER_SOURCE = Wording("the source is a placeholder", "震源は仮の値です")
    SLOW_CLOCK = Wording(
        "our clock is at least {ahead_s:,.0f} s slow",
        "このノードの時計は{ahead_s:,.0f}秒以上遅れています",
    )
    DRILL_ENDED = Wording("the drill is ended", "訓練を終了しました")


class AlarmsText:
    REAL_ALARM_LIVE = Wording(
        "a real alarm is live or about to fire at these sites",
        "これらの拠点では、本番の警報が作動中か、まもなく作動します",
    )
    TOO_MANY_DRILLS = Wording(
        "too many drills have been started; try again in a few minutes",
        "開始した訓練が多すぎます。数分後にお試しください",
    )
    TOO_MANY_TESTS = Wording("too many device tests are running", "実施中の機器テストが多すぎます")
    NO_SUCH_SITE = Wording("there is no site {site!r}", "拠点{site:q}はありません")
    TOO_MANY_OUTPUTS = Wording(
        "the rules drive {count:,} site outputs in all; the most is {most:,}",
        "ルールが動かす拠点の出力は合わせて{count:,}件で、上限の{most:,}件を超えています",
    )
    REPEATED_SITE = Wording("there are two sites called {name!r}", "拠点{name:q}が2つあります")
    REPEATED_RULE = Wording("there are two rules called {name!r}", "ルール{name:q}が2つあります")
    NOT_A_SNAPSHOT = Wording(
        "this is not a snapshot of the site alarms", "拠点の警報の保存データではありません"
    )
    NEWER_SNAPSHOT = Wording(
        "the site alarms were saved by a newer Noroshi",
        "拠点の警報の状態は、より新しい Noroshi が保存したものです",
    )
    DAMAGED_SNAPSHOT = Wording(
        "the snapshot of the site alarms is damaged", "拠点の警報の保存データが壊れています"
    )
    SHORT_SNAPSHOT = Wording(
        "the snapshot of the site alarms is cut short, or too large",
        "拠点の警報の保存データが途中で切れているか、大きすぎます",
    )
