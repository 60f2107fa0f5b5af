"""What the centre sends under each strategy. Envelopes are really sealed, and opened again."""

from dataclasses import dataclass, replace

import numpy as np
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

from noroshi.cells.inventory import Rows
from noroshi.relay.envelope import Notice, open_envelope, seal
from noroshi.relay.frames import Data
from noroshi.relay.keys import SigningKey, TrustedKey
from noroshi.relay.zones import Zones
from noroshi.replanning.messages import fitted, read_data_pages, sign_plans
from noroshi.simulation.inputs.setting_types import Strategy
from noroshi.simulation.model.situation import Situation

# Simulated handsets are the only ones to trust this key.
_KEY = SigningKey(Ed25519PrivateKey.from_private_bytes(bytes(32)))
TRUST = {_KEY.id: TrustedKey(_KEY.private.public_key())}
TSUNAMI, SERIAL = 0x1101, 0x7000
ISSUED = 1 << 20  # a time that takes as many octets as a real one


@dataclass(frozen=True, eq=False)
class PlannedEnvelope:
    """An envelope, with when and from which cells the centre sends it."""

    envelope: bytes
    zones: Zones | None
    starts_s: float
    briefly: Rows  # cells that carry it for their turn only
    throughout: Rows

    @property
    def frame_octets(self) -> int:
        return len(Data(self.envelope).encode())


def ringing_rows(situation: Situation) -> Rows:
    """The working cells that broadcast the ordinary warning."""
    rows = situation.town.cells.rows_in(situation.town.warned)
    return np.asarray(rows[~situation.failed[rows]])


def sendings(situation: Situation, strategy: Strategy) -> list[PlannedEnvelope]:
    warning = situation.scenario.warning
    notice = Notice(TSUNAMI, SERIAL, fitted(warning.text), ISSUED, ISSUED + warning.lifetime_s)
    if strategy == "etws":
        return []
    if strategy in ("one_hop", "epidemic"):
        # Whoever hears the warning from a cell passes it on.
        rows = ringing_rows(situation)
        return [PlannedEnvelope(seal(notice, None, _KEY), None, 0, rows[:0], rows)]
    plans = situation.plans
    if strategy == "geocast":
        plans = [replace(plan, added=plan.added[:0]) for plan in plans if len(plan.shared)]
    sent = []
    for plan, carriage in zip(plans, sign_plans(plans, notice, _KEY), strict=True):
        envelope = read_data_pages(carriage.content)
        zones = open_envelope(envelope, TRUST, ISSUED).zones
        sent.append(
            PlannedEnvelope(envelope, zones, warning.confirm_wait_s, plan.shared, plan.added)
        )
    return sent
