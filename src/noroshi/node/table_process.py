"""Reads the cell table before a reload, so that the node then finds it in the cache.

It is a process of its own, since reading a large table holds the interpreter for seconds.
"""

import sys

import orjson

from noroshi.config.model import Config
from noroshi.engine.tables import load_inventory
from noroshi.errors import NoroshiError
from noroshi.ipc.protocol import RequestRefused
from noroshi.places.gazetteer import load_places
from noroshi.plain_data import to_plain


def main() -> int:
    """The configuration comes on standard input, and any refusal goes to standard output."""
    try:
        config = Config.model_validate_json(sys.stdin.buffer.read())
        load_inventory(config, load_places(config.places.overrides))
    except NoroshiError as error:
        sys.stdout.buffer.write(orjson.dumps(to_plain(RequestRefused(error.text))))
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
