"""What is said about relay broadcasts."""

from noroshi.wording.text import Wording


class ReplanningText:
    WRONG_PAGE_COUNT = Wording(
        "the page count does not match the length of the content",
        "ページ数と本文の長さが一致しません",
    )
