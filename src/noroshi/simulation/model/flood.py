"""One envelope spreading through a crowd, step by step."""

import numpy as np
import scipy

from noroshi.relay.handset import Rules
from noroshi.relay.zones import Zones
from noroshi.simulation.inputs.plane import Plane
from noroshi.simulation.inputs.scenario import Radio
from noroshi.simulation.model import exchange, kernel
from noroshi.simulation.model.kernel import Floats, Indices, Keys, Mask, RadioModel, ZoneLimits

_TIMING = exchange.Timing.of(Rules())
_ROUNDS_PER_SECOND = 1 << 30  # so that no two steps share a round's draws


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
    size = limits.height_m, limits.width_m
    inside_m = np.asarray(scipy.ndimage.distance_transform_edt(limits.squares == kernel.FAR, size))
    distances_m = kernel.least_distances(limits, inside_m, xy)
    distances_m -= 2 * max(size)
    return distances_m


def make_channel(radio: Radio, seed: int) -> RadioModel:
    fixed = radio.fixed_hops
    hops = kernel.UNLIMITED if isinstance(fixed, str) else fixed or kernel.TIMED
    wall_db = float(radio.wall_db)
    if radio.model == "disc":
        return RadioModel(float(radio.range_m), hops, radio.redundancy, seed, wall_db=wall_db)
    ghz, budget_db, shadowing_db = radio.frequency_mhz / 1000, radio.budget_db, radio.shadowing_db
    # Links are sought as far as the median in sight, or two deviations of luck out of sight.
    reach_m = 3.0
    while (
        kernel.path_loss_db(reach_m, ghz, True) < budget_db
        or kernel.path_loss_db(reach_m, ghz, False) < budget_db + 2 * shadowing_db
    ):
        reach_m *= 1.02
    losses = float(budget_db), float(shadowing_db), wall_db
    return RadioModel(reach_m, hops, radio.redundancy, seed, radio.resources, ghz, *losses)


def idle_hellos(
    x: Floats, y: Floats, phones: Indices, channel: RadioModel, duration_s: float
) -> Floats:
    """The hellos that each of these listening phones sends while it has nothing to offer.

    Its neighbours are taken to be those in its own square, which has the area of its range.
    """
    if not len(phones):
        return np.zeros(0)
    side_m = np.sqrt(np.pi) * channel.reach_m
    column, row = ((axis[phones] // side_m).astype(np.int64) for axis in (x, y))
    _, square, counts = np.unique((column << 32) + row, return_inverse=True, return_counts=True)
    sizes, size = np.unique(counts, return_inverse=True)
    shares = np.array([exchange.idle_share(n - 1, channel.redundancy) for n in sizes.tolist()])
    return np.asarray(shares[size][square] * duration_s / _TIMING.longest_s)


class Flood:
    """One envelope among `members`, the phones that listen.

    `x`, `y` and `indoors` are the crowd's own arrays, which the caller changes between steps.
    """

    def __init__(
        self,
        x: Floats,
        y: Floats,
        members: Indices,
        channel: RadioModel,
        limits: ZoneLimits | None = None,
        keys: Keys | None = None,
        indoors: Mask | None = None,
    ) -> None:
        count = len(x)
        self.members = members[:0]
        self.transmissions = 0
        self.busy = False  # more will happen, even if nobody moves
        if indoors is None or not indoors.any():
            indoors, channel = np.zeros(count, np.bool_), channel._replace(wall_db=0.0)
        self._state = np.full(count, kernel.LACKING, np.uint8)
        self._zone = np.full(count, kernel.DELIVERY, np.uint8)
        keys = np.arange(count, dtype=np.uint64) if keys is None else keys
        self._crowd = kernel.Crowd(x, y, keys, indoors, self._state, self._zone)
        self._channel = channel
        self._limits = limits
        self._holding = self._round = 0
        self._now_s = 0.0
        # A city has many envelopes with few members each, so only members have a record.
        self._rows = np.zeros(count, np.int32)
        self._records = np.zeros(1, exchange.RECORD)  # the first is no phone's
        self._joined = [self.members]  # in the order of their records
        self._unstarted: list[Indices] = []  # new sources, whose timers start at the next step
        self._pending = exchange.Pending(np.zeros(0), np.zeros(0, np.int64))
        self.join(members)

    @property
    def complete(self) -> bool:
        """No member lacks it or has dropped it."""
        return self._holding == len(self.members)

    @property
    def sends(self) -> Indices:
        """How many times each phone has sent the envelope."""
        return np.asarray(self._records["sends"].astype(np.int64)[self._rows])

    def _held_s(self, end_s: float) -> Floats:
        records = self._records
        held_s = np.where(records["gone"], np.minimum(records["gone_s"], end_s), end_s)
        return np.asarray((held_s - records["since_s"]).clip(0) * records["held"])

    def held_s(self, end_s: float) -> Floats:
        """How long each phone has held the envelope by then, and so has sent no idle hellos."""
        return np.asarray(self._held_s(end_s)[self._rows])

    def hellos(self, end_s: float) -> Floats:
        """Each phone's requests and first hello, and the announcements expected of it by then."""
        return np.asarray(self._hellos(end_s)[self._rows])

    def _hellos(self, end_s: float) -> Floats:
        period_s = np.mean(_TIMING.next_announcement_s)
        # Sending the envelope takes the place of the first announcement.
        first_s = np.where(self._records["sends"], period_s, np.mean(_TIMING.first_announcement_s))
        announced = 1 + (self._held_s(end_s) - first_s) // period_s
        return np.asarray(self._records["hellos"] + announced)

    def traffic(self, end_s: float) -> tuple[Indices, Indices, Floats, Floats]:
        """The phones that have ever listened, with their `sends`, `hellos` and `held_s`."""
        columns = self._records["sends"].astype(np.int64), self._hellos(end_s), self._held_s(end_s)
        return np.concatenate(self._joined), columns[0][1:], columns[1][1:], columns[2][1:]

    def _delivered(self, holders: Indices) -> Indices:
        return np.asarray(holders[self._zone[holders] == kernel.DELIVERY])

    def _holds(self, phones: Indices) -> Mask:
        state = self._state[phones]
        return np.asarray((state == kernel.HOLDING) | (state == kernel.SOURCE))

    def join(self, phones: Indices) -> None:
        """These phones begin to listen, unless they do already or are gone."""
        phones = phones[(self._rows[phones] == 0) & (self._state[phones] != kernel.GONE)]
        if len(phones):
            first, records = len(self._records), np.zeros(len(phones), exchange.RECORD)
            self._rows[phones] = np.arange(first, first + len(phones))
            self._records = np.concatenate([self._records, records])
            self.members = np.concatenate([self.members, phones])
            self._joined.append(phones)
            self.moved(phones)

    def leave(self, phones: Indices) -> None:
        """These phones are gone for good."""
        phones = phones[self._state[phones] != kernel.GONE]
        if len(phones):
            self._holding -= int(np.count_nonzero(self._holds(phones)))
            self._state[phones] = kernel.GONE
            rows = self._rows[phones]
            self._records["gone"][rows], self._records["gone_s"][rows] = True, self._now_s
            self.members = self.members[self._state[self.members] != kernel.GONE]

    def moved(self, phones: Indices) -> Indices:
        """These members have moved. Gives those who have carried it into the delivery area."""
        if self._limits is None:
            return phones[:0]
        crowd = self._crowd.x, self._crowd.y, phones, self._state, self._zone
        return self._delivered(kernel.rezone(*crowd, self._limits))

    def not_sources(self, phones: Indices) -> Indices:
        return np.asarray(phones[self._state[phones] != kernel.SOURCE])

    def from_network(self, phones: Indices) -> Indices:
        """These members first hear it from a cell. Gives those in the delivery area."""
        phones = phones[self._state[phones] != kernel.GONE]
        self._unstarted.append(phones[~self._holds(phones)])
        self._holding += len(self._unstarted[-1])
        self._state[phones] = kernel.SOURCE
        return self._delivered(phones)

    def _take_unstarted(self) -> Indices:
        sources, self._unstarted = np.concatenate([self.members[:0], *self._unstarted]), []
        return sources

    def advance(self, now_s: float, until_s: float) -> tuple[Indices, Floats]:
        """Run the radio while nobody moves. Gives new holders in the delivery area, and when."""
        if self._channel.hops != kernel.TIMED:
            self._now_s, self._round = now_s, round(now_s * _ROUNDS_PER_SECOND)
            holders = self.relay()
            return holders, np.full(len(holders), now_s)
        holders, sends, self._pending, self.busy = exchange.run(
            exchange.Phones(self._crowd, self._rows, self._records, self._channel, _TIMING),
            self.members,
            self._take_unstarted(),
            self._pending,
            (float(now_s), float(until_s)),
        )
        self._now_s = until_s
        self._holding += len(holders)
        self.transmissions += sends
        holders = self._delivered(holders)
        return holders, self._records["since_s"][self._rows[holders]]

    def relay(self) -> Indices:
        """One step of a channel with fixed hops. Gives the new holders in the delivery area."""
        holders, senders, rounds = kernel.spread(
            self._crowd, self.members, self._channel, self._round
        )
        self._round += rounds
        self._holding += len(holders)
        self.transmissions += len(senders)
        self.busy = rounds == self._channel.hops
        fresh = np.concatenate([holders, self._take_unstarted()]) if self._unstarted else holders
        exchange.count_round(self._rows, self._records, fresh, senders, float(self._now_s))
        return self._delivered(holders)

    def send_once(self, sources: Indices) -> Indices:
        """A primary's one hop: these phones send unasked, and nobody passes it on."""
        self._state[sources] = kernel.SOURCE
        channel = self._channel._replace(hops=1, redundancy=0)
        lacking = self.members[self._state[self.members] == kernel.LACKING]
        reached, _, _ = kernel.spread(self._crowd, np.concatenate([sources, lacking]), channel, 0)
        self.transmissions += len(sources)
        self._records["sends"][self._rows[sources]] += 1
        return reached
