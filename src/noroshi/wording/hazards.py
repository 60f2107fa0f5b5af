"""What can be wrong with the saved hazard state."""

from noroshi.wording.text import Wording


class HazardsText:
    NEWER_STATE = Wording(
        "it was saved by a newer Noroshi", "より新しい Noroshi が保存したものです"
    )
