"""Sentences about drills, and the names of the preset scenarios."""

from noroshi.wording.text import Wording


class DrillText:
    NO_COAST = Wording(
        "none of these sites is on a coast, so a tsunami drill would reach nobody",
        "沿岸の拠点がないため、津波訓練は実施できません",
    )
    NO_SUCH_SCENARIO = Wording(
        "there is no scenario {name:q}; choose from {names:list}",
        "想定{name:q}はありません。{names:list}から選んでください",
    )
    NEEDS_A_QUAKE = Wording(
        "give one of --scenario, --tsunami, or --lat with --lon and --magnitude",
        "--scenario、--tsunami、--lat と --lon と --magnitude の組のうち、1つを指定してください",
    )
    NONE_YET = Wording("no drill has been run yet", "訓練の記録はまだありません")
    COUNTDOWN = Wording("A great earthquake, 20 s away", "巨大地震（揺れまで約20秒）")
    NEARBY = Wording("Right beneath the site, with no time", "拠点の直下の地震（猶予なし）")
    NANKAI = Wording("Nankai Trough", "南海トラフ地震")
    TOKYO = Wording("Beneath Tokyo", "首都直下地震")
    CHISHIMA = Wording("Chishima Trench", "千島海溝の地震")
    NOTO = Wording("Noto Peninsula, 2024", "令和6年能登半島地震")
    KUMAMOTO = Wording("Kumamoto, 2016", "平成28年熊本地震")
    TOHOKU = Wording("Tohoku, 2011", "平成23年東北地方太平洋沖地震")
    KOBE = Wording("Kobe, 1995", "平成7年兵庫県南部地震")
