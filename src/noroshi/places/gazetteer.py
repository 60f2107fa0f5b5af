"""The way in to Japan's municipalities and regions, with the operator's overrides applied."""

from pathlib import Path

from noroshi.places.model import Candidate, Municipality, Places, Region
from noroshi.wording.places import PlacesText

__all__ = ["TSUNAMI_TABLE_NOTICE", "Candidate", "Municipality", "Places", "Region", "load_places"]

TSUNAMI_TABLE_NOTICE = PlacesText.TSUNAMI_TABLE_UNOFFICIAL()


def load_places(overrides: Path | None = None) -> Places:
    """The built-in tables, changed by the operator's override file if there is one."""
    if overrides is None:
        return Places.built_in()
    # Late, since it brings in pydantic, which most callers do not need.
    from noroshi.places.overrides import apply_overrides

    return apply_overrides(Places.built_in(), overrides)
