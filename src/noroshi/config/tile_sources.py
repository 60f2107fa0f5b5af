"""Where a map's tiles come from: GSI, another tile server, or a file."""

import re
import unicodedata
from pathlib import Path
from typing import Annotated, Literal

from pydantic import AfterValidator, ValidationInfo

from noroshi.wording.web import MapText

LayerName = Literal["base", "hazard"]

GSI, NONE = "gsi", "none"
GSI_TILES: dict[LayerName, str] = {
    "base": "https://cyberjapandata.gsi.go.jp/xyz/pale/{z}/{x}/{y}.png",
    "hazard": "https://disaportaldata.gsi.go.jp/raster/04_tsunami_newlegend_data/{z}/{x}/{y}.png",
}

# The origin goes into a header, so it may hold nothing but a host and a port.
_URL = re.compile(r"(https?://[A-Za-z0-9.-]+(?::[0-9]{1,5})?)/(?:[^\s{}]|\{[zxy]\})*")
_ENDINGS = (".mbtiles", ".pmtiles")


def _checked(text: str, info: ValidationInfo) -> str:
    if (word := unicodedata.normalize("NFKC", text).strip().lower()) in (GSI, NONE):
        return word
    if _URL.fullmatch(text) and all(f"{{{each}}}" in text for each in "zxy"):
        return text
    if "://" in text or not text.lower().endswith(_ENDINGS):
        raise ValueError(MapText.BAD_TILE_SOURCE())
    folder: Path = (info.context or {}).get("folder", Path())
    return str(folder / Path(text).expanduser())


TileSource = Annotated[str, AfterValidator(_checked)]


def file_or_server(source: str) -> Path | str:
    return source if source == GSI or _URL.fullmatch(source) else Path(source)


def origin_of(name: LayerName, source: Path | str) -> str | None:
    """The other server that a browser asks for this layer, if there is one."""
    found = _URL.fullmatch(GSI_TILES[name] if source == GSI else str(source))
    return found[1] if found else None
