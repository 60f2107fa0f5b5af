"""Which message identifiers each kind of phone displays, and when it forgets a repeat.

The facts are from the Android Open Source Project: the channel tables of CellBroadcastReceiver
(2024) and the duplicate windows of CellBroadcastService (2020). Makers and modems may differ.
"""

from dataclasses import dataclass, replace

from noroshi.wording.phones import PhoneText
from noroshi.wording.text import CodedText

# Android reads a primary notification only under these. Under any other it takes it for text.
ETWS_IDENTIFIERS = range(0x1100, 0x1108)
# A phone takes these only from its home network (TS 23.041 8.1).
_OPERATORS_OWN = range(0xA000, 0xB000)

# Earthquake, tsunami, and the presidential alert, which cannot be turned off.
_EVERYWHERE = frozenset({0x1100, 0x1101, 0x1112})
_USUAL = _EVERYWHERE | {0x1102, 0x1104}


@dataclass(frozen=True, slots=True)
class PhoneKind:
    """The phones that share one channel table."""

    id: str
    name: CodedText
    operator: str  # as `[broadcast] profile` names it
    networks: tuple[str, ...]
    window_s: int  # after this long it takes a repeat for a new message
    alerts: frozenset[int]  # displayed as an emergency
    notices: frozenset[int] = frozenset()  # displayed, but not as an emergency
    tests: frozenset[int] = frozenset({0x1103})  # displayed only in a test mode

    def roaming(self) -> "PhoneKind":
        """The same phones on another operator's network."""
        return replace(
            self,
            id=f"{self.id}-roaming",
            name=PhoneText.ROAMING(phones=self.name),
            alerts=frozenset(each for each in self.alerts if each not in _OPERATORS_OWN),
        )


JAPANESE_PHONES = (
    PhoneKind(
        "docomo",
        PhoneText.DOCOMO(),
        "docomo",
        ("440-10",),
        3600,
        _USUAL | {0xA001, 0xA002, *range(0xA004, 0xA400)},
        tests=frozenset({0x1103, *range(0xA400, 0xA500)}),
    ),
    PhoneKind(
        "rakuten", PhoneText.RAKUTEN(), "rakuten", ("440-11",), 600, _USUAL, frozenset({0xA807})
    ),
    PhoneKind("softbank", PhoneText.SOFTBANK(), "softbank", ("440-20",), 600, _USUAL),
    PhoneKind(
        "kddi-50",
        PhoneText.KDDI_50(),
        "kddi",
        ("440-50", "440-51", "440-52"),
        360,
        _EVERYWHERE | {0xA808},
    ),
    # Its window is not known, so it is taken to be that of KDDI's others.
    PhoneKind("kddi-54", PhoneText.KDDI_54(), "kddi", ("440-54",), 360, _EVERYWHERE | {0x1104}),
)
# Android's default table, which has other countries' alerts too, and TS 23.041's hour for Japan.
VISITORS = PhoneKind(
    "visitors",
    PhoneText.VISITORS(),
    "",
    (),
    3600,
    _USUAL | {*range(0x1113, 0x111C), *range(0x111F, 0x1129)},
)


def phones_displaying(identifier: int, *, in_test_mode: bool = False) -> list[CodedText]:
    """The names of all that would show it to their user, on any network."""
    return [
        kind.name
        for kind in (*JAPANESE_PHONES, VISITORS)
        if identifier in kind.alerts
        or identifier in kind.notices
        or (in_test_mode and identifier in kind.tests)
    ]
