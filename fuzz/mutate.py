"""Changes that keep text well-formed.

libxml2, orjson and the csv module give the fuzzer no coverage, so changes of single bytes seldom
get past them to our own code.
"""

import json
import random
import re

_VALUE = re.compile(rb"""[^\s<>,"'={}\[\]:]+(?::\d+)*""")
_XML_VALUE = re.compile(rb"""(?<=>)[^<>\n]+(?=<)|(?<==")[^"]*(?=")""")
_JSON_LINE = re.compile(rb"^[{\[].*[}\]]", re.MULTILINE)
_JSON_VALUES = (None, True, 0, -1, 0.5, 1e308, 2**63, "", "a", [], {}, [[]], [None])
_WORDS = """
0 1 -1 -0 00 99 999 65536 4294967296 1e9 -1e9 1e308 1e-320 1e999 nan NaN inf
null true [] {} / // /// ² ① ０１ ٣ 1_0 0x10 . - + %s {0} &#13; &#x10FFFF; \U0001f30a
取消 訓練 試験 不明 over 5- 7 仮定震源要素 日本測地系
+90+180-9999999/ -90.0-180.0+0/ +0+0/ +35.0+138.0-700000/ 000000 235959 246060
0001-01-01T00:00:00+09:00 9999-12-31T23:59:59-23:59 1900-01-01T00:00:00Z
2199-12-31T23:59:59Z 1970-01-01T00:00:00Z 2030-02-30T00:00:00 2030-01-01
"""
_AWKWARD = [*_WORDS.split(), "", " ", "a b", "9" * 25, "9" * 4400, "あ" * 700]


def mutate_text(data: bytes, chance: random.Random) -> bytes:
    for _ in range(chance.randint(1, 3)):
        if chance.random() < 0.4 and (changed := _change_json(data, chance)):
            data = changed
        else:
            data = (_change_value if chance.random() < 0.75 else _change_lines)(data, chance)
    return data


def _members(value):
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(len(value)):
            yield value, key
            yield from _members(value[key])


def _change_json(data: bytes, chance: random.Random) -> bytes | None:
    """In a line that is JSON, one member goes, or takes a value of any type."""
    if not (lines := list(_JSON_LINE.finditer(data))):
        return None
    line = chance.choice(lines)
    try:
        members = list(_members(document := json.loads(line[0])))
        (parent, key), (other, other_key) = chance.choices(members, k=2)
        if chance.random() < 0.25:
            del parent[key]
        else:
            copy = json.loads(json.dumps(other[other_key]))
            parent[key] = chance.choice([copy, [parent[key]] * 2, *_JSON_VALUES])
        text = json.dumps(document, ensure_ascii=False, separators=(",", ":")).encode()
    except (ValueError, IndexError, RecursionError):
        return None
    return data[: line.start()] + text + data[line.end() :]


def _change_value(data: bytes, chance: random.Random) -> bytes:
    values = list((_XML_VALUE if data.startswith(b"<") else _VALUE).finditer(data))
    if not values:
        return data
    old = chance.choice(values)
    digits = re.sub(
        rb"\d", lambda d: b"%d" % chance.randrange(10) if chance.random() < 0.2 else d[0], old[0]
    )
    new = chance.choice([chance.choice(_AWKWARD).encode()] * 2 + [chance.choice(values)[0], digits])
    if old[0] and chance.random() < 0.1:
        return data.replace(old[0], new, 50)
    return data[: old.start()] + new + data[old.end() :]


def _change_lines(data: bytes, chance: random.Random) -> bytes:
    lines = data.split(b"\n")
    first = last = chance.randrange(len(lines))
    # An element that spans lines goes or moves whole.
    if opening := re.match(rb"\s*<([\w:]+)", lines[first]):
        closing = b"</%b>" % opening[1]
        last = next((at for at in range(first, len(lines)) if closing in lines[at]), first)
    block = lines[first : last + 1]
    if chance.random() < 0.6:
        del lines[first : last + 1]
    if chance.random() < 0.6:
        at = chance.choice([first, chance.randint(0, len(lines))])
        lines[at:at] = block
    return b"\n".join(lines)
