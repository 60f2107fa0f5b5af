"""What a scenario of version 2 starts from. Version 1 keeps the papers' ideal walkers."""

from typing import Any

# The Cabinet Office's estimate for the Nankai Trough (2012): people leave at once, which takes
# 5 minutes; or after errands, 15; or only when they see the water.
_PROMPT_S, _ERRANDS_S = 300, 900
NIGHT_DELAY_S, NIGHT_SPEED = 300, 0.8
STAIRS_RISE_MS = 0.21  # MLIT's
# People a second through each metre of width, as in Japanese fire-egress practice.
LEVEL_FLOW, STAIRS_FLOW = 1.5, 1.3

VERSION_2: dict[str, dict[str, Any]] = {
    "people": {
        # The speeds are the Fire and Disaster Management Agency's. The shares are our guess.
        "groups": [
            {"name": "unaided", "share": 0.8, "speed_ms": 1.0},
            {"name": "assisted", "share": 0.2, "speed_ms": 0.5},
        ],
        "departures": [
            {"share": 0.7, "delay_s": _PROMPT_S},
            {"share": 0.3, "delay_s": _ERRANDS_S},
        ],
        "indoor_share": 0.7,
        "night_indoor_share": 0.95,
    },
    "roads": {"width_m": 4},
    "shelters": {"height_m": "water", "stairs_width_m": 1.2, "limits": True},
    "warning": {"after_quake_s": 180, "listening": "covered"},
    "pessimistic": {
        "night": True,
        "departures": [
            {"share": 0.2, "delay_s": _PROMPT_S},
            {"share": 0.5, "delay_s": _ERRANDS_S},
            {"share": 0.3, "delay_s": "never"},
        ],
    },
}
