"""Tiles of one colour: from a server on loopback, and in an MBTiles file."""

import sqlite3
import struct
import threading
import zlib
from contextlib import closing, contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


def png(red, green, blue):
    def chunk(kind, data):
        return (
            struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))
        )

    header = chunk(b"IHDR", struct.pack(">IIBBBBB", 1, 1, 8, 2, 0, 0, 0))
    pixels = chunk(b"IDAT", zlib.compress(bytes([0, red, green, blue])))
    return b"\x89PNG\r\n\x1a\n" + header + pixels + chunk(b"IEND", b"")


def write_mbtiles(path, rows, attribution=""):
    """Each row is a zoom, a column, a row counted from the south, and the picture."""
    with closing(sqlite3.connect(path)) as database, database:
        database.execute("CREATE TABLE metadata (name, value)")
        database.execute("CREATE TABLE tiles (zoom_level, tile_column, tile_row, tile_data)")
        database.execute("INSERT INTO metadata VALUES ('attribution', ?)", (attribution,))
        database.executemany("INSERT INTO tiles VALUES (?, ?, ?, ?)", rows)
    return path


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        body = png(200, 230, 200)
        self.send_response(self.server.status)
        self.send_header("Cache-Control", "no-store")
        with suppress(ConnectionError):  # a map gives up the tiles that have left its view
            self.end_headers()
            self.wfile.write(body if self.server.status == 200 else b"")

    def log_message(self, *_):
        pass


@contextmanager
def tile_server():
    """Set its `status` to make it fail."""
    with ThreadingHTTPServer(("127.0.0.1", 0), _Handler) as server:
        server.status, server.url = 200, f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
        yield server
        server.shutdown()
