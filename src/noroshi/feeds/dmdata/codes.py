"""DMDATA's classifications, and the telegram types that each one carries."""

from noroshi.feeds.dmdata.settings import DmdataSettings

DELIVERY_TEST = "VXSE42"

# Only those with earthquake or tsunami telegrams.
TYPES = {
    "eew.warning": ("VXSE43",),
    "eew.forecast": (DELIVERY_TEST, "VXSE44", "VXSE45"),
    "eew.realtime": ("VXSE47",),
    "telegram.earthquake": (
        *("VTSE41", "VTSE51", "VTSE52", "WEPA60"),
        *("VXSE51", "VXSE52", "VXSE53", "VXSE56", "VXSE60", "VXSE61", "VXSE62", "IXAC41"),
        *("VYSE50", "VYSE51", "VYSE52", "VYSE60", "VZSE40"),
    ),
}
OTHER_CLASSIFICATIONS = ("telegram.volcano", "telegram.weather", "telegram.scheduled")
CLASSIFICATION_OF = {kind: name for name, kinds in TYPES.items() for kind in kinds}

TSUNAMI_WARNINGS = frozenset({"VTSE41"})
EARTHQUAKE_WARNINGS = frozenset({"VXSE43", "VXSE45"})
ALARMING = TSUNAMI_WARNINGS | EARTHQUAKE_WARNINGS | {"VXSE44", "VTSE51"}
ACTED_ON = ALARMING | {"VXSE51", "VXSE53"}


def types_received(settings: DmdataSettings) -> frozenset[str]:
    """The types that a socket with these settings is sent."""
    carried = frozenset(kind for name in settings.classifications for kind in TYPES.get(name, ()))
    return carried.intersection(settings.types) if settings.types else carried
