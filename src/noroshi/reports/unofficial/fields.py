"""Reads the values of a free feed's message, which may be missing, null or of another type."""

import math
from datetime import datetime

from noroshi.reports.jma.xml import read_time
from noroshi.reports.limits import MAX_VALUE_CHARS


class JsonFields:
    """One JSON object. Anything that is not an object has no fields."""

    __slots__ = ("_values",)

    def __init__(self, value: object) -> None:
        self._values: dict[str, object] = value if isinstance(value, dict) else {}

    def __contains__(self, key: str) -> bool:
        return key in self._values

    def within(self, key: str) -> "JsonFields":
        return JsonFields(self._values.get(key))

    def each(self, key: str) -> "list[JsonFields] | None":
        items = self._values.get(key)
        return list(map(JsonFields, items)) if isinstance(items, list) else None

    def long_text(self, key: str) -> str:
        value = self._values.get(key)
        if isinstance(value, float) and value.is_integer():
            value = int(value)
        return str(value).strip() if isinstance(value, str | int | float) else ""

    def text(self, key: str) -> str:
        return self.long_text(key)[:MAX_VALUE_CHARS]

    def flag(self, key: str) -> bool:
        return self.text(key).lower() in ("true", "1")

    def number(self, key: str, least: float, most: float) -> float | None:
        """None outside the bounds, which is how the feeds write "unknown"."""
        try:
            number = float(self.text(key))
        except ValueError:
            return None
        return number if math.isfinite(number) and least <= number <= most else None

    def whole(self, key: str) -> int | None:
        number = self.number(key, 0, 1e9)
        return int(number) if number is not None and number.is_integer() else None

    def time(self, key: str) -> datetime | None:
        """YYYY/MM/DD hh:mm:ss in JST. A fraction is dropped, as JMA's own times have none."""
        time = read_time(self.text(key).replace("/", "-"))
        return time and time.replace(microsecond=0)
