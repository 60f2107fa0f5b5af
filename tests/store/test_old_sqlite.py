"""The journal and the default store ask nothing of SQLite that 3.34 lacks.

To run on a real one, build its libsqlite3.so.0 and name that folder in LD_LIBRARY_PATH.
"""

import re
import sqlite3
from contextlib import closing
from pathlib import Path

import noroshi
from noroshi.console.backup import back_up
from noroshi.journal.events import TelegramDecided
from noroshi.journal.reader import JournalReader
from noroshi.store.database import Database
from noroshi.store.records import Actor
from noroshi.store.settings import StoreSettings
from noroshi.store.shared import SharedStore
from tests.engine.bench import Bench, tsunami
from tests.store.stores import ROOT, add_officers, approving, submitting

# What came after 3.34, and the JSON functions, which a build could leave out before 3.38.
NEWER = re.compile(
    r"\bRETURNING\b|[),]\s*STRICT\b|\bDROP\s+COLUMN\b|\bALTER\s+COLUMN\b|\bMATERIALIZED\b|->>|\w\s*->\s*'"
    r"|\b(RIGHT|FULL)\s+(OUTER\s+)?JOIN\b|\bDISTINCT\s+FROM\b|\b(pragma_)?table_list\b"
    r"|\bON\s+CONFLICT\s+DO\s+UPDATE\b|\bON\s+CONFLICT\b.*\bON\s+CONFLICT\b"
    r"|(?<![.\w])(unixepoch|timediff|unhex|unistr|octet_length|concat|concat_ws|string_agg|format"
    r"|jsonb?_\w+|json|floor|ceil|ceiling|pow|power|sqrt|ln|exp|mod|sign|trunc)\(",
    re.IGNORECASE,
)


def test_no_statement_that_runs_needs_a_newer_sqlite(tmp_path, monkeypatch):
    statements, connect = [], sqlite3.connect

    def traced(*arguments, **options):
        connection = connect(*arguments, **options)
        connection.set_trace_callback(statements.append)
        return connection

    monkeypatch.setattr(sqlite3, "connect", traced)
    (data := tmp_path / "data").mkdir()
    with Bench(data) as bench:
        bench.at(0, tsunami(0, r610="00>51"))
        bench.at(5, tsunami(5, r610="51>50"))
    with closing(Database.of(StoreSettings(), data)) as database:
        store = SharedStore(database, "node")
        store.change(ROOT, add_officers)
        store.change(Actor("aoki"), submitting("m"))
        store.change(Actor("baba"), approving("m"))
        assert store.audit_log(5, before=99, subject="town-m")
    with JournalReader(data) as history:
        assert history.latest_telegrams(5, action="stop") and history.events(
            kinds=[TelegramDecided]
        )
    back_up(data, tmp_path / "copy")

    assert {"CREATE", "ALTER", "INSERT", "UPDATE"} <= {s.split()[0] for s in statements}
    without_values = (re.sub(r"'[^']*'", "''", statement) for statement in statements)
    assert [statement for statement in without_values if NEWER.search(statement)] == []


def test_nor_does_one_that_this_run_did_not_reach():
    sql = re.compile(r'"[^"\n]*\b(?:SELECT|INSERT|UPDATE|DELETE|ALTER|CREATE|PRAGMA)\b[^"\n]*"')
    folders = [Path(noroshi.__file__).with_name(p) for p in ("store", "journal", "sqlite_files")]
    sources = [path.read_text() for folder in folders for path in folder.rglob("*.py")]
    statements = [statement for source in sources for statement in sql.findall(source)]
    assert len(statements) > 30
    assert [statement for statement in statements if NEWER.search(statement)] == []
    assert not any(re.search(r"\.(returning|drop_column)\(", source) for source in sources)
