"""One envelope spreading through a crowd, step by step."""

import numpy as np
from scipy.ndimage import distance_transform_edt

from noroshi.relay.zones import Zones
from noroshi.simulation.inputs.plane import Plane
from noroshi.simulation.inputs.scenario import Radio
from noroshi.simulation.model import kernel
from noroshi.simulation.model.kernel import Floats, Indices, RadioModel, ZoneLimits


def make_zone_limits(zones: Zones, plane: Plane, range_m: float, reach_m: float) -> ZoneLimits:
    fringe = zones.widened(range_m)
    earshot = fringe.widened(reach_m * 1.05)  # the flat map's metres are not quite the zones'
    squares = earshot.squares.copy()
    for inner in (fringe, zones):  # each ring adds one, which gives the kernel's numbering
        row, column = (np.subtract(squares.shape, inner.squares.shape) // 2).tolist()
        squares[row:-row, column:-column] += inner.squares
    west, south, east, north = earshot.bounds
    low, high = plane.to_xy([south, north], [west, east])
    return ZoneLimits(squares, *low.tolist(), *((high - low) / squares.shape[::-1]).tolist())


def distance_to_earshot(limits: ZoneLimits, xy: Floats) -> Floats:
    """No more than the true distance from each position to where the envelope can be heard."""
    size = np.array([limits.width_m, limits.height_m])
    square = (xy - (limits.west, limits.south)) / size
    nearest = square.clip(0, np.array(limits.squares.shape[::-1]) - 1)
    inside_m = np.asarray(distance_transform_edt(limits.squares == kernel.FAR, size[::-1]))
    column, row = nearest.astype(np.intp).T
    outside_m = np.hypot(*((square - nearest) * size).T)
    return np.asarray(np.maximum(inside_m[row, column], outside_m) - 2 * size.max())


def make_channel(radio: Radio, seed: int) -> RadioModel:
    hops = kernel.UNLIMITED if radio.hops_per_step == "unlimited" else radio.hops_per_step
    if radio.model == "disc":
        return RadioModel(float(radio.range_m), hops, radio.redundancy, seed)
    ghz, budget_db, shadowing_db = radio.frequency_mhz / 1000, radio.budget_db, radio.shadowing_db
    # Links are sought as far as the median in sight, or two deviations of luck out of sight.
    reach_m = 3.0
    while (
        kernel.path_loss_db(reach_m, ghz, True) < budget_db
        or kernel.path_loss_db(reach_m, ghz, False) < budget_db + 2 * shadowing_db
    ):
        reach_m *= 1.02
    losses = float(budget_db), float(shadowing_db)
    return RadioModel(reach_m, hops, radio.redundancy, seed, radio.resources, ghz, *losses)


class Flood:
    """`x` and `y` are the crowd's own arrays, which the caller moves. Only `members` take part."""

    def __init__(
        self,
        x: Floats,
        y: Floats,
        members: Indices,
        channel: RadioModel,
        limits: ZoneLimits | None = None,
    ) -> None:
        self.members = members
        self.transmissions = 0
        self.rounds = 0
        self.busy = False  # the last step ran out of hops
        self._x, self._y = x, y
        self._channel = channel
        self._limits = limits
        self._holding = 0
        self._state = np.full(len(x), kernel.LACKING, np.uint8)
        self._zone = np.full(len(x), kernel.DELIVERY, np.uint8)
        self.moved(members)

    @property
    def complete(self) -> bool:
        """No member lacks it or has dropped it."""
        return self._holding == len(self.members)

    def _delivered(self, holders: Indices) -> Indices:
        return np.asarray(holders[self._zone[holders] == kernel.DELIVERY])

    def moved(self, phones: Indices) -> Indices:
        """These members have moved. Gives those who have carried it into the delivery area."""
        if self._limits is None:
            return phones[:0]
        crowd = self._x, self._y, phones, self._state, self._zone
        return self._delivered(kernel.rezone(*crowd, self._limits))

    def not_sources(self, phones: Indices) -> Indices:
        return np.asarray(phones[self._state[phones] != kernel.SOURCE])

    def from_network(self, phones: Indices) -> Indices:
        """These members first hear it from a cell. Gives those in the delivery area."""
        self._holding += int(np.count_nonzero(self._state[phones] != kernel.HOLDING))
        self._state[phones] = kernel.SOURCE
        return self._delivered(phones)

    def relay(self) -> Indices:
        """One step's rounds. Gives the new holders who are in the delivery area."""
        holders, sends, rounds = kernel.spread(
            self._x, self._y, self.members, self._state, self._zone, self._channel, self.rounds
        )
        self._holding += len(holders)
        self.transmissions += sends
        self.rounds += rounds
        self.busy = rounds == self._channel.hops
        return self._delivered(holders)

    def send_once(self, sources: Indices) -> Indices:
        """A primary's one hop: these phones send unasked, and nobody passes it on."""
        self._state[sources] = kernel.SOURCE
        channel = self._channel._replace(hops=1, redundancy=0)
        reached, _, _ = kernel.spread(
            self._x, self._y, self.members, self._state, self._zone, channel, self.rounds
        )
        self.transmissions += len(sources)
        return reached
