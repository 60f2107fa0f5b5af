"""The fast path against the general reader, which is the same file read with it switched off."""

import random

import numpy as np
import pytest

from noroshi.errors import InputError
from noroshi.tables import table
from noroshi.tables.labels import Labels
from noroshi.tables.plain import PlainBatch
from noroshi.tables.table import LAT, LON, Column, read_table

NODE, COUNT, DEPTH = Column("node"), Column("count"), Column("depth_m", required=False)
ODD_VALUES = [
    *("", " ", "-", ".", "-.", "-0", "-0.0", "+1", "1.", ".5", "1.2.3", "1-2", "--1", "007", "1_0"),
    *(
        "1e2",
        "1E-2",
        "1e999",
        "nan",
        "-inf",
        "0x10",
        " 7",
        "7 ",
        "1 000",
        "3m",
        "N/A",
        "１２",
        "7.0",
    ),
    *('"4"', '"4', "#", "4\x1f", "\x1a", "4\r", "\t4", "4,5", "4;5", "9" * 15, "9" * 16, "9" * 400),
]
ODD_LINES = ["", " ", "# note", ",,,,", "#,,,,", "node,lat,lon,count,depth_m", "1,2", "1,2,3,4,5,6"]


def decimal(draw, most):
    value = draw.uniform(-most, most)
    return repr(value) if draw.random() < 0.01 else f"{value:.{draw.randrange(12)}f}"


def some_table(draw):
    delimiter, oddness = draw.choice(",,\t;|"), draw.choice([0, 0, 0.003, 0.02, 0.3])
    lines = [*draw.choice([[], ["A title", ""]]), "node,lat,lon,count,depth_m"]
    prefix = draw.choice(["", "", "p", "n", "a long name "])
    for _ in range(draw.randrange(60)):
        fields = [f"{prefix}{draw.randrange(12)}", decimal(draw, 90), decimal(draw, 180)]
        fields += [str(draw.randrange(-999, 10**12)), decimal(draw, 900)]
        fields = [draw.choice(ODD_VALUES) if draw.random() < oddness else f for f in fields]
        lines.append(draw.choice(ODD_LINES) if draw.random() < oddness / 4 else ",".join(fields))
    text = draw.choice(["\n", "\r\n", "\r"]).join(lines) + draw.choice(["", "\n", "\n\n"])
    return text.replace(",", delimiter).encode(draw.choice(["utf-8", "utf-8-sig", "utf-16"]))


def everything_read(data, kinds):
    seen, labels, columns = [], Labels(), [NODE, LAT, LON, COUNT, DEPTH]

    def progress(*at):
        seen.append(at)

    try:
        for batch in read_table(data, columns, progress=progress).batches():
            kinds.append(type(batch))
            arrays = [*batch.positions(), batch.integers(COUNT, -999, 2**50), batch.numbers(COUNT)]
            arrays += [batch.numbers(DEPTH, -900, 900, default=np.nan), labels.numbers(batch, NODE)]
            seen += [list(batch.lines), [array.tobytes() for array in arrays], labels.texts]
            seen += [batch.texts(column) for column in (*columns, "absent")]
            seen += [batch.row(index).text(DEPTH) for index in range(len(batch))]
    except InputError as error:
        seen.append(str(error))
    return seen


def test_plain_lines_give_the_general_readers_values_lines_and_errors(monkeypatch):
    monkeypatch.setattr(table, "_BATCH_ROWS", 8)
    monkeypatch.setattr(table, "MAX_TABLE_ROWS", 55)
    kinds, refused = [], 0
    for seed in range(400):
        data = some_table(random.Random(seed))
        monkeypatch.setattr(table, "_PLAIN_FROM_LINES", 10**9)
        expected = everything_read(data, [])
        monkeypatch.setattr(table, "_PLAIN_FROM_LINES", 0)
        assert everything_read(data, kinds) == expected, seed
        refused += isinstance(expected[-1], str)
    assert kinds.count(PlainBatch) > len(kinds) / 2
    assert 50 < refused < 350


@pytest.mark.parametrize("odd", ODD_VALUES)
def test_one_odd_value_among_plain_ones_is_read_alike(monkeypatch, odd):
    for place in range(5):
        fields = ["1", "2.5", "-3", "4", "5"]
        lines = [",".join(fields), ",".join([*fields[:place], odd, *fields[place + 1 :]])]
        data = "\n".join(["node,lat,lon,count,depth_m", *lines]).encode()
        monkeypatch.setattr(table, "_PLAIN_FROM_LINES", 10**9)
        expected = everything_read(data, [])
        monkeypatch.setattr(table, "_PLAIN_FROM_LINES", 0)
        assert everything_read(data, []) == expected


def test_a_long_table_takes_the_fast_path_and_gives_pythons_own_floats():
    draw = random.Random(0)
    texts = [f"{draw.uniform(-99, 99):.{draw.randrange(12)}f}" for _ in range(50_000)]
    data = "".join(["node,count\n", *(f"1,{text}\n" for text in texts)]).encode()
    batches = list(read_table(data, [NODE, COUNT]).batches())
    assert {type(batch) for batch in batches} == {PlainBatch}
    assert np.concatenate([b.numbers(COUNT) for b in batches]).tolist() == list(map(float, texts))
