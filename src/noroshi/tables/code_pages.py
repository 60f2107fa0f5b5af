"""Tells Shift_JIS from EUC-JP, and both from other countries' code pages.

Each will often decode the others' bytes without an error. But the result is full of characters
that Japanese hardly uses: kanji of JIS level 2, and half-width katakana that spell nothing.
"""

import re
from collections.abc import Mapping

# The most that may be odd. Shift_JIS gets the benefit of the doubt: a short table may be all rare
# surnames. Chinese in GB 2312 passes for EUC-JP but for a fifth of its characters.
_ODD_SHARE = {"cp932": 0.4, "euc_jp": 0.1}
_ALWAYS_ALLOWED = {"cp932": 3, "euc_jp": 0}
CODE_PAGES = tuple(_ODD_SHARE)

# Each run of characters beyond ASCII, with the letter before it if there is one.
WORDS = re.compile(r"[a-z]?[^\0-\x7f]{1,200}")
_HALF_WIDTH = re.compile("[｡-ﾟ]+")
_SPELT = re.compile("(?:｢|(?:[ｳｶ-ﾄﾊ-ﾎ]ﾞ|[ﾊ-ﾎ]ﾟ|[ｦｱ-ﾝ])[ｧ-ｮ]?ｯ?ｰ?[｣･]?)+[｡､]?")
_IN_PLACE_NAMES = re.compile("[都道府県市区町村局社場店所]")
_LEVEL_2 = b"\x98\x9f"  # in Shift_JIS; vendors' and users' own characters come after it too
_GREEK_TO_BOXES = (b"\x83\x9f", b"\x87")


def _is_rare(character: str) -> bool:
    code = character.encode("cp932", "replace")
    if len(code) == 1:
        return not _HALF_WIDTH.match(character)
    return code >= _LEVEL_2 or _GREEK_TO_BOXES[0] <= code < _GREEK_TO_BOXES[1]


def _odd_characters(word: str) -> int:
    rare = sum(map(_is_rare, word))
    runs = _HALF_WIDTH.findall(word)
    return rare + sum(
        len(run) for run in runs if (rare and len(run) < 3) or not _SPELT.fullmatch(run)
    )


def _odd_share(code_page: str, words: list[str]) -> float | None:
    """None if there is too much that is odd."""
    # Western text turns into single odd characters in the middle of words: Z・rich.
    western = any(word[0].isascii() for word in words) and all(len(word) <= 2 for word in words)
    words = [word[word[0].isascii() :] for word in words]
    odd = sum(map(_odd_characters, words))
    share = odd / max(1, sum(map(len, words)))
    few = odd <= _ALWAYS_ALLOWED[code_page] and not western
    return share if few or share <= _ODD_SHARE[code_page] else None


def likeliest(samples: Mapping[str, list[str]]) -> list[str]:
    """Given some `WORDS` as each code page reads them, the pages that read most like Japanese."""
    shares = {page: _odd_share(page, words) for page, words in samples.items()}
    least = min((share for share in shares.values() if share is not None), default=0.0)
    pages = [page for page, share in shares.items() if share == least]
    return [page for page in pages if _IN_PLACE_NAMES.search("".join(samples[page]))] or pages
