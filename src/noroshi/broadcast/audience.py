"""The kinds of phone on a network, and which of them a message misses or rings twice."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Self

import numpy as np

from noroshi.cells.inventory import CellInventory, Mask, plmn_label
from noroshi.phone_kinds import JAPANESE_PHONES, VISITORS, PhoneKind


def networks_of(inventory: CellInventory, cells: Mask | None = None) -> tuple[str, ...]:
    """The PLMNs of these cells, or of all, such as "440-10"."""
    plmns = inventory.plmn if cells is None else inventory.plmn[cells]
    return tuple(map(plmn_label, np.unique(plmns).tolist()))


@dataclass(frozen=True, slots=True)
class Audience:
    """The phones that may camp on some cells."""

    usual: tuple[PhoneKind, ...]  # the operator's subscribers, and visitors from abroad
    roamers: tuple[PhoneKind, ...]  # the subscribers of Japan's other operators

    @classmethod
    def of(cls, profile: str, networks: Collection[str]) -> Self:
        """The cells' networks count beside the profile, which may be wrong or name nobody."""
        named = (kind for kind in JAPANESE_PHONES if not set(kind.networks).isdisjoint(networks))
        operators = {profile, *(kind.operator for kind in named)}
        return cls(
            (*(kind for kind in JAPANESE_PHONES if kind.operator in operators), VISITORS),
            tuple(kind.roaming() for kind in JAPANESE_PHONES if kind.operator not in operators),
        )

    def reached(self, identifier: int) -> list[PhoneKind]:
        return [kind for kind in (*self.usual, *self.roamers) if identifier in kind.alerts]

    def missed(self, identifier: int) -> list[PhoneKind]:
        return [kind for kind in (*self.usual, *self.roamers) if identifier not in kind.alerts]

    def misses_only_roamers(self, identifier: int) -> bool:
        return all(identifier in kind.alerts for kind in self.usual)

    def rung_again(self, identifier: int, on_air_s: float) -> list[PhoneKind]:
        """The usual phones that forget the message while it is still repeated."""
        return [k for k in self.usual if identifier in k.alerts and on_air_s > k.window_s]
