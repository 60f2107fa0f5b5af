"""The tile layers under the pages' maps: where a browser gets each, and whom it credits."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import TypeVar

from pydantic import Field

from noroshi.config.tile_sources import GSI, GSI_TILES, LayerName
from noroshi.config.web_settings import WebSettings
from noroshi.console.maps.tile_files import Tile, TileFile
from noroshi.console.replies import WithDetail
from noroshi.errors import InputError
from noroshi.store.refusals import Unavailable
from noroshi.wording.web import MapText

T = TypeVar("T")

_TIMEOUT_S = 5.0
# GSI's wider maps need further credits, and the outlines serve as well there.
_GSI_ZOOMS = {"base": (9, 18), "hazard": (9, 17)}


class TileLayerView(WithDetail):
    name: LayerName
    url: str | None = Field(description="With {z}, {x} and {y}; null if this node serves it.")
    gsi: bool = Field(description="It is GSI's, whose credit must be shown.")
    credit: str
    min_zoom: int = 0
    max_zoom: int = 18
    detail: str = Field("", description="Why its file cannot be used, in English.")


class TileLayers:
    """Files are read in a thread of their own, so a slow disk holds up nothing but tiles."""

    def __init__(self, settings: WebSettings) -> None:
        self._sources, self._credit = settings.tile_sources, settings.tiles_credit
        self._files: dict[Path, TileFile] = {}
        self._thread = ThreadPoolExecutor(1, "tiles")

    async def _with_file(self, path: Path, use: Callable[[TileFile], T]) -> T:
        def opened() -> T:
            if path not in self._files:
                self._files[path] = TileFile(path)
            return use(self._files[path])

        try:
            async with asyncio.timeout(_TIMEOUT_S):
                return await asyncio.wrap_future(self._thread.submit(opened))
        except InputError as error:
            # By name alone, since a viewer has no need of the node's folders.
            raise Unavailable("tiles", InputError(error.cause, source=path.name).text) from None
        except TimeoutError:
            raise Unavailable("tiles", MapText.TILES_TOO_SLOW()) from None

    async def _view(self, name: LayerName, source: Path | str) -> TileLayerView:
        view = {"name": name, "url": None, "gsi": False, "credit": self._credit}
        more: dict[str, object]
        if source == GSI:
            low, high = _GSI_ZOOMS[name]
            more = {"url": GSI_TILES[name], "gsi": True, "min_zoom": low, "max_zoom": high}
            more["credit"] = ""
        elif isinstance(source, str):
            more = {"url": source}
        else:
            try:
                file = await self._with_file(source, lambda file: file)
                more = {"min_zoom": file.min_zoom, "max_zoom": file.max_zoom}
                more["credit"] = file.credit or self._credit
            except Unavailable as error:
                more = {"detail": error.detail}
        return TileLayerView.model_validate(view | more)

    async def views(self) -> list[TileLayerView]:
        return [await self._view(name, source) for name, source in self._sources.items()]

    async def tile(self, name: LayerName, zoom: int, x: int, y: int) -> Tile | None:
        if not isinstance(path := self._sources.get(name), Path):
            return None
        return await self._with_file(path, lambda file: file.tile(zoom, x, y))
