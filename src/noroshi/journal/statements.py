"""The SQL statements that write each kind of row, for `Journal.write`."""

from collections.abc import Mapping
from typing import Any

import orjson

from noroshi.journal.rows import BODY_CHECKSUM, event_label, finished_checksum
from noroshi.sqlite_files.checksums import checksum, with_checksum

Statement = tuple[str, tuple[Any, ...]]


def _json(value: object) -> str:
    return orjson.dumps(value, option=orjson.OPT_SERIALIZE_NUMPY).decode()


def telegram_row(number: int, received: float, entry: Mapping[str, Any], body: bytes) -> Statement:
    stored = with_checksum(str(number), _json({**entry, BODY_CHECKSUM: checksum("", body)}))
    return "INSERT INTO telegrams VALUES (?, ?, ?, ?)", (number, received, stored, body)


def message_row(record: Mapping[str, Any]) -> Statement:
    key, stored = record["key"], _json(record)
    return (
        "INSERT INTO messages VALUES (?, ?, 0, ?, NULL, ?, ?) ON CONFLICT (key) DO UPDATE"
        " SET expires = excluded.expires, finished = 0, record = excluded.record,"
        " checksum = excluded.checksum, finished_checksum = excluded.finished_checksum",
        (key, record["expires"], stored, checksum(key, stored), finished_checksum(key, 0)),
    )


def delivery_row(key: str, summary: Mapping[str, Any], *, finished: bool) -> Statement:
    return (
        "UPDATE messages SET delivery = ?, finished = ?, finished_checksum = ? WHERE key = ?",
        (with_checksum(key, _json(summary)), finished, finished_checksum(key, int(finished)), key),
    )


def finish_message(key: str) -> Statement:
    query = "UPDATE messages SET finished = 1, finished_checksum = ? WHERE key = ?"
    return query, (finished_checksum(key, 1), key)


def event_row(event: Mapping[str, Any]) -> Statement:
    heading = event["id"], event["at"], event["kind"], event["about"]
    details = with_checksum(event_label(*heading), _json(event["details"]))
    return "INSERT INTO events VALUES (?, ?, ?, ?, ?)", (*heading, details)


def state_row(name: str, value: object) -> Statement:
    stored = value if isinstance(value, bytes) else orjson.dumps(value)
    return "INSERT OR REPLACE INTO state VALUES (?, ?, ?)", (name, stored, checksum(name, stored))


def drop_state(name: str) -> Statement:
    return "DELETE FROM state WHERE name = ?", (name,)
