"""The mobile operators in a cell table. A phone hears only the cells of its own."""

import re
from dataclasses import dataclass

import numpy as np

from noroshi.cells.inventory import Identities, Rows, plmn_label
from noroshi.errors import InputError
from noroshi.simulation.inputs.scenario import StationSection
from noroshi.simulation.inputs.streets import Indices
from noroshi.wording.simulation import SimulationText
from noroshi.wording.text import CodedText

# Docomo, KDDI, SoftBank and Rakuten, each with the other codes that its phones use.
_SAME_OPERATOR = dict.fromkeys(
    (*(f"440-{mnc}" for mnc in (51, 52, 53, 54, 55, *range(70, 77), 78)), "441-10"), "440-50"
) | dict.fromkeys(("440-00", "440-21", "441-00", "441-01"), "440-20")
# Round figures for the three large ones. Any other weighs as Rakuten does.
_MARKET = {"440-10": 40, "440-50": 31, "440-20": 26}
_SMALL = 3


@dataclass(frozen=True, eq=False)
class Operators:
    """Which operator runs each cell, and how the people divide among them."""

    of_cell: Indices
    shares: list[float]


def _operator(label: str) -> str:
    if parts := re.fullmatch(r"([0-9]{3})[- ]?([0-9]{1,3})", label):
        label = f"{parts[1]}-{parts[2]:0>2}"
    return _SAME_OPERATOR.get(label, label)


def find_operators(
    plmn: Identities, rows: Rows, settings: StationSection, notes: list[CodedText]
) -> Operators:
    """`plmn` is of every cell in the table, and `rows` are those of the town."""
    if settings.roaming:
        return Operators(np.zeros(len(rows), np.int64), [1.0])
    codes, code_of = np.unique(plmn, return_inverse=True)
    names, name_of = np.unique(
        [_operator(plmn_label(code)) for code in codes.tolist()], return_inverse=True
    )
    weights = {name: 0.0 if settings.customers else _MARKET.get(name, _SMALL) for name in names}
    for label, share in settings.customers.items():
        if _operator(label) not in weights:
            cause = SimulationText.NO_SUCH_NETWORK(network=label, networks=names.tolist())
            raise InputError(cause, place="stations.customers")
        weights[_operator(label)] += share
    shares = [weight / sum(weights.values()) for weight in weights.values()]
    if len(shares) > 1:
        listed = [f"{name} {share:.0%}" for name, share in zip(names, shares, strict=True)]
        notes.append(SimulationText.SEVERAL_NETWORKS(shares=listed))
    return Operators(name_of[code_of[rows]].astype(np.int64), shares)
