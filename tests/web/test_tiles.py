"""Where tiles come from, what the content policy then allows, and reading files of them."""

import asyncio

import pytest
from pmtiles.tile import Compression, TileType, zxy_to_tileid
from pmtiles.writer import write
from pydantic import ValidationError

from noroshi.config.web_settings import WebSettings
from noroshi.console.maps.tile_files import TileFile
from noroshi.console.maps.tiles import TileLayers
from noroshi.errors import InputError
from noroshi.web.guard import content_policy
from tests.browser.tile_server import png, write_mbtiles

RED, BLUE = png(255, 0, 0), png(0, 0, 255)
BASE, HAZARD = "https://cyberjapandata.gsi.go.jp", "https://disaportaldata.gsi.go.jp"


@pytest.mark.parametrize(
    ("settings", "others"),
    [
        ({}, ""),
        ({"tiles": "japan.pmtiles"}, ""),
        ({"tiles": "ＧＳＩ"}, f" {BASE} {HAZARD}"),
        ({"tiles": "gsi", "hazard_tiles": "none"}, f" {BASE}"),
        ({"tiles": "http://127.0.0.1:81/a/{z}/{x}/{y}.png"}, " http://127.0.0.1:81"),
    ],
)
def test_the_policy_is_widened_only_for_pictures_from_configured_servers(settings, others):
    policy = content_policy(WebSettings(**settings))
    assert policy.startswith(f"default-src 'self'; img-src 'self' data:{others}; ")


@pytest.mark.parametrize(
    "source",
    ["osm", "https://a.example/{z}/{x}.png", "https://a.example; script-src */{z}/{x}/{y}"],
)
def test_a_source_that_is_none_of_the_three_kinds_is_refused(source):
    with pytest.raises(ValidationError, match="mbtiles"):
        WebSettings(tiles=source)


def test_one_setting_gives_both_of_gsis_layers():
    layers = asyncio.run(TileLayers(WebSettings(tiles="gsi")).views())
    assert [(each.name, each.gsi) for each in layers] == [("base", True), ("hazard", True)]


def mbtiles(path):
    return write_mbtiles(path, [(1, 1, 1, RED), (1, 1, 0, BLUE)], "<a href='x'>市 &amp; 県</a>")


def pmtiles(path):
    with write(path) as writer:
        writer.write_tile(zxy_to_tileid(1, 1, 1), BLUE)
        writer.write_tile(zxy_to_tileid(1, 1, 0), RED)
        header = {"tile_type": TileType.PNG, "tile_compression": Compression.NONE}
        writer.finalize(header, {"attribution": "市 &amp; 県"})
    return path


@pytest.mark.parametrize("make", [mbtiles, pmtiles])
def test_a_files_tiles_are_counted_from_the_north(tmp_path, make):
    file = TileFile(make(tmp_path / "地図 #1"))
    assert (file.tile(1, 1, 0), file.tile(1, 1, 1)) == ((RED, "image/png"), (BLUE, "image/png"))
    assert [file.tile(1, 0, 0), file.tile(1, 2, 0), file.tile(9, 1, 0)] == [None] * 3
    assert (file.min_zoom, file.max_zoom, file.credit) == (1, 1, "市 & 県")


@pytest.mark.parametrize("make", [mbtiles, pmtiles])
@pytest.mark.parametrize("kept", [0, 0.1, 0.5, 0.6])
def test_a_file_that_was_cut_short_is_refused_by_name(tmp_path, make, kept):
    whole = make(path := tmp_path / "cut").read_bytes()
    path.write_bytes(whole[: int(kept * len(whole))])
    with pytest.raises(InputError, match=r"cut.*damaged"):
        TileFile(path)


def test_a_file_of_vector_tiles_leaves_the_map_with_the_reason(tmp_path):
    path = write_mbtiles(tmp_path / "vector.mbtiles", [(0, 0, 0, b"\x1f\x8b")])
    (layer,) = asyncio.run(TileLayers(WebSettings(tiles=str(path))).views())
    assert "vector.mbtiles" in layer.detail and "ベクトルタイル" in layer.detail_ja
