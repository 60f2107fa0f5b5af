"""Our SBc-AP encoder against pycrate's S1AP, whose Write-Replace request holds the same cell list.

Each starts from its own ready value: ours a list packed at load time, pycrate's its tuples and
dicts, already checked. `from_integers_ratio` adds our packing.
"""

import statistics
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from noroshi.broadcast.pages import DCS_UCS2, paginate
from noroshi.carriers import sbcap
from noroshi.carriers.codecs.envelope import unseal
from noroshi.carriers.pdus import MAX_AREAS, AreaKind, AreaList, WriteReplaceRequest
from noroshi.cells.inventory import plmn_octets

TARGET = 0.002
PLMN = plmn_octets("440", "10")
CONTENT = paginate("津波警報。ただちに高台へ避難してください。" * 3)
S1AP_WARNING_AREA = 113


def _s1ap_request(numbers: list[int]) -> Any:
    cells = [{"pLMNidentity": PLMN.to_bytes(3), "cell-ID": (n, 28)} for n in numbers]
    elements = [
        (111, "reject", "MessageIdentifier", (0x1101, 16)),
        (112, "reject", "SerialNumber", (0x7000, 16)),
        (S1AP_WARNING_AREA, "ignore", "WarningAreaList", ("cellIDList", cells)),
        (114, "reject", "RepetitionPeriod", 10),
        (115, "reject", "NumberofBroadcastRequest", 6),
        (116, "ignore", "WarningType", b"\x03\x80"),
        (118, "ignore", "DataCodingScheme", (DCS_UCS2, 8)),
        (119, "ignore", "WarningMessageContents", CONTENT),
    ]
    fields = [{"id": n, "criticality": c, "value": (kind, v)} for n, c, kind, v in elements]
    value = "WriteReplaceWarningRequest", {"protocolIEs": fields}
    return "initiatingMessage", {"procedureCode": 36, "criticality": "reject", "value": value}


def _ms(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return 1000 * (time.perf_counter() - start)


def run(quick: bool) -> Iterator[dict[str, object]]:
    from pycrate_asn1dir.S1AP import S1AP_PDU_Descriptions

    numbers = [(1000 + n // 3) << 8 | n % 3 for n in range(MAX_AREAS)]
    identities = np.array(numbers, dtype=np.uint64) | np.uint64(PLMN << 28)
    areas = AreaList.of(AreaKind.CELL, identities)
    request = WriteReplaceRequest(0x1101, 0x7000, None, areas, 10, 6, 0x0380, DCS_UCS2, CONTENT)
    pycrate = S1AP_PDU_Descriptions.S1AP_PDU
    pycrate.set_val(_s1ap_request(numbers))

    data = sbcap.encode(request)
    our_list = unseal(data).elements[sbcap.Ie.WARNING_AREA]
    if our_list != unseal(pycrate.to_aper()).elements[S1AP_WARNING_AREA]:
        raise AssertionError("the two encoders wrote different cell lists")

    def from_integers() -> bytes:
        return sbcap.encode(replace(request, areas=AreaList.of(AreaKind.CELL, identities)))

    theirs, ours, packing = [], [], []
    for _ in range(3 if quick else 10):
        theirs.append(_ms(pycrate.to_aper))
        ours += [_ms(lambda: sbcap.encode(request)) for _ in range(200)]
        packing += [_ms(from_integers) for _ in range(50)]
    pycrate_ms = statistics.median(theirs)
    yield {
        "name": "encode_vs_pycrate",
        "ratio": statistics.median(ours) / pycrate_ms,
        "target": TARGET,
        "cells": MAX_AREAS,
        "request_bytes": len(data),
        "p50_ms": statistics.median(ours),
        "p99_ms": float(np.percentile(ours, 99)),
        "pycrate_p50_ms": pycrate_ms,
        "from_integers_ratio": statistics.median(packing) / pycrate_ms,
    }
