"""Sentences about drills, and the names of the preset scenarios."""

from noroshi.wording.text import Wording


class DrillText:
    NO_COAST = Wording(
        "none of these sites is on a coast, so a tsunami drill would reach nobody",
        "沿岸の拠点がないため、津波訓練は実施できません",
    )
