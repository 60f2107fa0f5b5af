"""Writes the tables of a configuration file."""

from pathlib import Path

import orjson

from noroshi.settings import HostPort


def toml_table(header: str, **values: object) -> str:
    """JSON's strings and numbers are TOML's too. A dict becomes an inline table."""

    def text(value: object) -> str:
        if isinstance(value, dict):
            return "{ " + ", ".join(f"{key} = {text(each)}" for key, each in value.items()) + " }"
        return orjson.dumps(str(value) if isinstance(value, HostPort | Path) else value).decode()

    return "\n".join([header, *(f"{key} = {text(value)}" for key, value in values.items()), "\n"])
