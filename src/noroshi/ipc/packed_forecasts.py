"""Sites' forecasts as plain values, for the console's process."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from noroshi.sites.signals import SiteForecasts

_COLUMNS = {
    "intensity": "f4",
    "intensity_class": "i1",
    "arrival": "f8",
    "shown": "?",
    "long_period": "i1",
    "sigma": "f4",
}
_FACTS = (
    "event",
    "report_number",
    "issued",
    "cancel",
    "drill",
    "epicentre",
    "magnitude",
    "unofficial",
)


def pack_forecasts(forecasts: SiteForecasts) -> dict[str, Any]:
    """Plain values for the console's process. The columns travel as their bytes."""
    packed = {name: getattr(forecasts, name) for name in _FACTS}
    for name, dtype in _COLUMNS.items():
        if (column := getattr(forecasts, name)) is not None:
            packed[name] = column.astype(dtype).tobytes()
    return packed | {"sites": "\0".join(forecasts.sites)}


def unpack_forecasts(packed: Mapping[str, Any]) -> SiteForecasts:
    columns = {n: np.frombuffer(packed[n], dtype) for n, dtype in _COLUMNS.items() if n in packed}
    values: dict[str, Any] = {name: packed[name] for name in _FACTS} | columns
    return SiteForecasts(sites=packed["sites"].split("\0") if packed["sites"] else [], **values)
