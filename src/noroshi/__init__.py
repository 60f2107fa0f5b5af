"""Earthquake and tsunami warnings for Japan.

The names in `__all__` are the public API; docs/python-api.md describes them. Each is imported on
first use, so that the command line pays only for what it needs.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

_HOMES = {
    "InputError": "errors",
    "NoroshiError": "errors",
    "read_report": "reports.read",
    "read_reports": "reports.read",
    "IntensityClass": "reports.model",
    "IntensityReport": "reports.model",
    "OtherReport": "reports.model",
    "QuakeReport": "reports.model",
    "Status": "reports.model",
    "TsunamiLevel": "reports.model",
    "TsunamiReport": "reports.model",
    "jma_intensity": "shaking.attenuation",
    "Alert": "relay.handset",
    "End": "relay.handset",
    "Handset": "relay.handset",
    "Transmit": "relay.handset",
    "read_ring": "relay.keys",
}
__all__ = [
    "Alert",
    "End",
    "Handset",
    "InputError",
    "IntensityClass",
    "IntensityReport",
    "NoroshiError",
    "OtherReport",
    "QuakeReport",
    "Status",
    "Transmit",
    "TsunamiLevel",
    "TsunamiReport",
    "jma_intensity",
    "read_report",
    "read_reports",
    "read_ring",
]

if TYPE_CHECKING:
    from noroshi.errors import InputError, NoroshiError
    from noroshi.relay.handset import Alert, End, Handset, Transmit
    from noroshi.relay.keys import read_ring
    from noroshi.reports.model import (
        IntensityClass,
        IntensityReport,
        OtherReport,
        QuakeReport,
        Status,
        TsunamiLevel,
        TsunamiReport,
    )
    from noroshi.reports.read import read_report, read_reports
    from noroshi.shaking.attenuation import jma_intensity


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'noroshi' has no attribute {name!r}")
    return getattr(import_module(f"noroshi.{_HOMES[name]}"), name)
