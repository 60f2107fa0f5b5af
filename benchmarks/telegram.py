"""A tsunami warning for all 66 regions, with every part that JMA's own have."""

import re

from lxml import etree

from noroshi.lab.telegrams.write import tsunami_telegram
from noroshi.places.gazetteer import Places

_DEFINED = ("Area", "Category/Kind", "Category/LastKind")
_CODES = "".join(f'<Type xpath="Item/{path}/Code">符号表</Type>' for path in _DEFINED)
_ADVICE = "これは性能測定のための文で、実際の電文の付加文と同じくらいの長さにしてあります。\n" * 20
_ADDED = {
    "<Forecast>": f"<Forecast><CodeDefine>{_CODES}</CodeDefine>",
    "</FirstHeight>": "<Revise>追加</Revise></FirstHeight>",
    "</MaxHeight>": "<Revise>追加</Revise></MaxHeight>",
    "<Text></Text>": "<Text>性能測定のための電文です。</Text>",
    "</Body>": '<Comments><WarningComment codeType="固定付加文">'
    f"<Text>{_ADVICE}</Text><Code>0121 0122 0123</Code></WarningComment></Comments></Body>",
}
_NAMES = {code: region.name_ja for code, region in Places.built_in().tsunami_regions.items()}


def national_tsunami(issued, kinds):
    """`kinds` are every region's Kind and LastKind codes."""
    regions = dict.fromkeys(_NAMES, kinds)
    text = tsunami_telegram(issued, "20260101000000", regions, names=_NAMES).decode()
    for place, added in _ADDED.items():
        assert place in text or kinds[0] == "50", place
        text = text.replace(place, added)
    etree.indent(root := etree.fromstring(text.encode()), "\t")
    text = re.sub(r"\s+(<Name>.*)\s+(<Code>.*)\s+", r"\1\2", etree.tostring(root, encoding=str))
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{text}\n'.encode()
