"""The sentences of the lab: the demonstration's story, and errors of emulated equipment."""

from noroshi.wording.text import Wording


class StoryText:
    FIRST_FORECAST = Wording("A first forecast, M6.1 off Shikoku", "最初の予報（四国沖 M6.1）")
    QUAKE_WARNING = Wording("The earthquake warning, M7.4", "緊急地震速報の警報（M7.4）")
    WARNING_WIDENS = Wording("The warning widens, M8.1", "警報の対象地域が拡大（M8.1）")
    TSUNAMI_WARNING = Wording("The tsunami warning", "津波警報の発表")
    WIDER_UPDATE = Wording("A wider update", "津波警報の対象地域が拡大")
    STRAY_DRILL = Wording("A stray drill for Tokyo Bay", "紛れ込んだ訓練電文（東京湾）")
    LIFTED = Wording("The warning is lifted", "津波警報の解除")
