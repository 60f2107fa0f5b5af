"""Who hears whom in a crowd, and an envelope passed on in a fixed number of rounds a step.

In a round each holder with a neighbour who lacks the envelope waits its random turn and sends,
unless it has heard enough copies by then. That is an ideal, for traces and for scenarios that set
`hops_per_step`. The protocol's own timing is in `exchange`.

Chance comes from hashing, never from a stream, so no result depends on the order of the work.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from noroshi.simulation.model.compiled import compiled

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]
States = NDArray[np.uint8]
Keys = NDArray[np.uint64]
Mask = NDArray[np.bool_]

LACKING, HOLDING, SOURCE, DROPPED, GONE = range(5)
# Where a phone is: too far out to hear a sender; in earshot; in the fringe, from which only a
# source sends; and in the protocol's own two zones.
FAR, EARSHOT, FRINGE, FORWARDING, DELIVERY = range(5)
# Hops in a step: as many as the protocol's timers allow, or any number.
TIMED, UNLIMITED = 0, 1 << 40

# The streams of chance.
TURN, _COLLISION, _SIGHT, _SHADOW, _PHASE, ANNOUNCEMENT, IDLE_PHASE, IDLE_TURN, IDLE_SENT = range(9)
_DB_PER_DECADE = 43.75  # of distance, out of sight


class RadioModel(NamedTuple):
    """Decides which two phones can hear each other."""

    reach_m: float  # the disc; under path loss, the distance past which no link is sought
    hops: int
    redundancy: int
    seed: int = 0
    resources: int = 0  # 0: the ideal disc, where the fields below mean nothing
    ghz: float = 0.0
    budget_db: float = 0.0
    shadowing_db: float = 0.0
    wall_db: float = 0.0  # lost at each end that is indoors, on a disc too


class Crowd(NamedTuple):
    """Arrays with an entry for every phone."""

    x: Floats
    y: Floats
    keys: Keys  # chance follows these, so adding a phone redraws no other
    indoors: Mask
    state: States
    zone: States


class ZoneLimits(NamedTuple):
    """An envelope's zones, laid on the town's map."""

    squares: States
    west: float
    south: float
    width_m: float  # of a square
    height_m: float


@compiled
def chance(seed: int, stream: int, first: int, second: int) -> float:
    """A number in (0, 1) that follows from the arguments, by SplitMix64's mixing."""
    z = np.uint64(seed)
    for part in (np.uint64(stream), np.uint64(first), np.uint64(second)):
        z += part + np.uint64(0x9E3779B97F4A7C15)
        z = (z ^ z >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
        z = (z ^ z >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
        z ^= z >> np.uint64(31)
    return (float(z >> np.uint64(12)) + 0.5) / (1 << 52)


@compiled
def path_loss_db(distance_m: float, ghz: float, in_sight: bool) -> float:
    """WINNER+ B1 as TR 36.843 uses it between handsets 1.5 m up, and never under free space."""
    log_d, log_f = math.log10(max(distance_m, 3.0)), math.log10(ghz)
    free_space = 20 * log_d + 46.6 + 20 * (log_f - math.log10(5))
    if in_sight:
        street = 40 * log_d + 7.56 - 17.3 * math.log10(0.5 * 0.8) + 2.7 * log_f
    else:  # through the model's values at 763 MHz and 2 GHz
        street = _DB_PER_DECADE * log_d + 21.33 + 28.79 * (log_f - math.log10(2))
    return max(free_space, street)


@compiled
def _loss_db(channel: RadioModel, one: int, other: int, distance_m: float) -> float:
    # Sight and shadowing are drawn once for a pair, and are the same both ways.
    low, high = min(one, other), max(one, other)
    fading = math.exp(-distance_m / 36)
    sight = min(18 / max(distance_m, 3.0), 1.0) * (1 - fading) + fading
    loss_db = path_loss_db(distance_m, channel.ghz, chance(channel.seed, _SIGHT, low, high) < sight)
    normal = math.sqrt(-2 * math.log(chance(channel.seed, _SHADOW, low, high)))
    normal *= math.cos(2 * math.pi * chance(channel.seed, _PHASE, low, high))
    return loss_db + channel.shadowing_db * normal


@compiled
def in_reach(channel: RadioModel, dx: float, dy: float) -> bool:
    """The cheap test, which loops make before they look up anything else about a phone."""
    return math.sqrt(dx * dx + dy * dy) <= channel.reach_m


@compiled
def linked(channel: RadioModel, one: int, other: int, dx: float, dy: float, walls: int = 0) -> bool:
    """Whether the phones with these two keys hear each other."""
    distance_m, walls_db = math.sqrt(dx * dx + dy * dy), walls * channel.wall_db
    if distance_m > channel.reach_m:
        return False
    if channel.resources:
        return _loss_db(channel, one, other, distance_m) + walls_db <= channel.budget_db
    return walls == 0 or distance_m <= channel.reach_m * 10 ** (-walls_db / _DB_PER_DECADE)


@compiled
def hears(
    channel: RadioModel, keys: Keys, indoors: Mask, one: int, other: int, dx: float, dy: float
) -> bool:
    """Whether these two phones, which are in reach, hear each other."""
    if channel.resources == 0 and channel.wall_db == 0:
        return True
    walls = int(indoors[one]) + int(indoors[other])
    return linked(channel, keys[one], keys[other], dx, dy, walls)


@compiled
def collided(channel: RadioModel, key: int, moment: int, copies: int) -> bool:
    """Whether every one of the copies that a phone heard at once shared a resource with another."""
    if copies < 2 or channel.resources == 0:
        return False
    clear = (1 - 1 / channel.resources) ** (copies - 1)
    return chance(channel.seed, _COLLISION, moment, key) < (1 - clear) ** copies


class GridFrame(NamedTuple):
    """Kept apart from the arrays, whose references numba would count at every call."""

    west: float
    south: float
    side: float
    columns: int
    rows: int


class LackingGrid(NamedTuple):
    """The phones that lack the envelope, in squares at least as wide as the reach."""

    frame: GridFrame
    starts: Indices
    ends: Indices  # shrink as phones receive
    phones: Indices
    x: Floats
    y: Floats


@compiled
def square_of(frame: GridFrame, x: float, y: float) -> int:
    """-1 where no lacking phone can be in reach. Any other square has all eight neighbours."""
    column, row = (x - frame.west) / frame.side, (y - frame.south) / frame.side
    if 1 <= column < frame.columns - 1 and 1 <= row < frame.rows - 1:
        return int(row) * frame.columns + int(column)
    return -1


@compiled
def beside(frame: GridFrame, centre: int, near: int) -> int:
    """One of the nine squares around and at the centre."""
    return centre + (near // 3 - 1) * frame.columns + near % 3 - 1


@compiled
def make_grid(x: Floats, y: Floats, lacking: Indices, reach_m: float, most: int) -> LackingGrid:
    west = south = math.inf
    east = north = -math.inf
    for phone in lacking:
        west, east = min(west, x[phone]), max(east, x[phone])
        south, north = min(south, y[phone]), max(north, y[phone])
    if len(lacking) == 0:
        west = south = east = north = 0.0
    width, height, most = east - west, north - south, max(most, 1)
    side = max(reach_m * 1.0001, math.sqrt(width * height / most), max(width, height) / most)
    columns, rows = int(width / side) + 6, int(height / side) + 6
    count = len(lacking)
    starts, ends = np.empty(columns * rows, np.int64), np.zeros(columns * rows, np.int64)
    phones, own_x, own_y = np.empty(count, np.int64), np.empty(count), np.empty(count)
    frame = GridFrame(west - 2.5 * side, south - 2.5 * side, side, columns, rows)
    for phone in lacking:
        ends[square_of(frame, x[phone], y[phone])] += 1
    total = 0
    for square in range(len(starts)):
        size = ends[square]
        starts[square] = ends[square] = total
        total += size
    for phone in lacking:
        square = square_of(frame, x[phone], y[phone])
        slot = ends[square]
        phones[slot], own_x[slot], own_y[slot] = phone, x[phone], y[phone]
        ends[square] += 1
    return LackingGrid(frame, starts, ends, phones, own_x, own_y)


@compiled
def beside_lacking(grid: LackingGrid, x: Floats, y: Floats, holders: Indices) -> Indices:
    """The holders in or beside a square with a lacking phone: in a city, few. Reuses the array."""
    frame, close = grid.frame, np.zeros(len(grid.starts), np.bool_)
    for slot in range(len(grid.phones)):
        centre = square_of(frame, grid.x[slot], grid.y[slot])
        for near in range(9):
            close[beside(frame, centre, near)] = True
    count = 0
    for holder in holders:
        holders[count] = holder
        count += close[max(square_of(frame, x[holder], y[holder]), 0)]  # no phone is by square 0
    return holders[:count]


@compiled
def frontier(grid: LackingGrid, channel: RadioModel, crowd: Crowd, holders: Indices) -> Indices:
    """Those of the holders who hear a phone that lacks the envelope."""
    asked, count = np.empty(len(holders), np.int64), 0
    frame, starts, ends, phones, own_x, own_y = grid
    x, y, keys, indoors, _, _ = crowd
    for holder in holders:
        centre = square_of(frame, x[holder], y[holder])
        found = False
        for near in range(9 if centre >= 0 else 0):
            square = beside(frame, centre, near)
            slot = starts[square]
            while slot < ends[square] and not found:
                dx, dy = own_x[slot] - x[holder], own_y[slot] - y[holder]
                if in_reach(channel, dx, dy):
                    found = hears(channel, keys, indoors, holder, phones[slot], dx, dy)
                slot += 1
        if found:
            asked[count] = holder
            count += 1
    return asked[:count]


@compiled
def _unsuppressed(
    frame: GridFrame,
    channel: RadioModel,
    crowd: Crowd,
    asked: Indices,
    round_: int,
    last: Indices,
) -> Indices:
    """Who sends. `last` is each square's latest sender: all -1, before and after."""
    if channel.redundancy == 0:
        return asked
    x, y, keys, indoors, _, _ = crowd
    turns = np.empty(len(asked))
    for index in range(len(asked)):
        turns[index] = chance(channel.seed, TURN, round_, keys[asked[index]])
    senders, earlier, count = np.empty(len(asked), np.int64), np.empty(len(asked), np.int64), 0
    for index in np.argsort(turns):
        holder = asked[index]
        centre = square_of(frame, x[holder], y[holder])
        heard = 0
        for near in range(9):
            entry = last[beside(frame, centre, near)]
            while entry >= 0 and heard < channel.redundancy:
                other = senders[entry]
                dx, dy = x[other] - x[holder], y[other] - y[holder]
                if in_reach(channel, dx, dy):
                    heard += hears(channel, keys, indoors, holder, other, dx, dy)
                entry = earlier[entry]
        if heard < channel.redundancy:
            senders[count], earlier[count], last[centre] = holder, last[centre], count
            count += 1
    for sender in senders[:count]:
        last[square_of(frame, x[sender], y[sender])] = -1
    return senders[:count]


@compiled
def _receive(
    grid: LackingGrid,
    channel: RadioModel,
    crowd: Crowd,
    senders: Indices,
    round_: int,
    audible: Indices,
    received: Indices,
) -> int:
    """Move those who get a copy from the grid to `received`, and count them.

    `audible` counts the senders that each slot hears: all 0, before and after.
    """
    frame, starts, ends, phones, own_x, own_y = grid
    x, y, keys, indoors, _, _ = crowd
    touched, squares = np.empty(9 * len(senders), np.int64), 0
    for sender in senders:
        centre = square_of(frame, x[sender], y[sender])
        for near in range(9):
            square = beside(frame, centre, near)
            fresh = False
            for slot in range(starts[square], ends[square]):
                dx, dy = own_x[slot] - x[sender], own_y[slot] - y[sender]
                if in_reach(channel, dx, dy) and hears(
                    channel, keys, indoors, sender, phones[slot], dx, dy
                ):
                    fresh |= audible[slot] == 0
                    audible[slot] += 1
            if fresh:
                touched[squares] = square
                squares += 1
    count = 0
    for square in touched[:squares]:
        for slot in range(ends[square] - 1, starts[square] - 1, -1):
            copies, audible[slot] = audible[slot], 0
            if copies and not collided(channel, keys[phones[slot]], round_, copies):
                received[count] = phones[slot]
                count += 1
                ends[square] = end = ends[square] - 1
                phones[slot], own_x[slot], own_y[slot] = phones[end], own_x[end], own_y[end]
    return count


@compiled
def rezone(
    x: Floats, y: Floats, phones: Indices, state: States, zone: States, limits: ZoneLimits
) -> Indices:
    """Update `zone` for phones that have moved. Gives the holders whose zone has changed."""
    rows, columns = limits.squares.shape
    changed, count = np.empty(len(phones), np.int64), 0
    for phone in phones:
        row = (y[phone] - limits.south) / limits.height_m
        column = (x[phone] - limits.west) / limits.width_m
        now = (
            limits.squares[int(row), int(column)]
            if 0 <= row < rows and 0 <= column < columns
            else 0
        )
        if state[phone] == DROPPED:
            state[phone] = LACKING if now >= FORWARDING else DROPPED
        elif state[phone] in (HOLDING, SOURCE) and now != zone[phone]:
            changed[count] = phone
            count += 1
        zone[phone] = now
    return changed[:count]


@compiled
def least_distances(limits: ZoneLimits, inside_m: Floats, xy: Floats) -> Floats:
    """For each position, its square's entry in `inside_m`, or if more its distance off the map."""
    rows, columns = inside_m.shape
    distances_m = np.empty(len(xy))
    for at in range(len(xy)):
        column = (xy[at, 0] - limits.west) / limits.width_m
        row = (xy[at, 1] - limits.south) / limits.height_m
        near_column, near_row = min(max(column, 0), columns - 1), min(max(row, 0), rows - 1)
        dx, dy = (column - near_column) * limits.width_m, (row - near_row) * limits.height_m
        outside_m = math.sqrt(dx * dx + dy * dy)
        distances_m[at] = max(inside_m[int(near_row), int(near_column)], outside_m)
    return distances_m


@compiled
def forwards(state: int, zone: int) -> bool:
    return (state == HOLDING and zone >= FORWARDING) or (state == SOURCE and zone >= FRINGE)


@compiled
def sides(members: Indices, state: States, zone: States) -> tuple[Indices, Indices]:
    """The members who could receive the envelope, and those who would send it."""
    lacking, holders = np.empty(len(members), np.int64), np.empty(len(members), np.int64)
    lack = hold = 0
    for phone in members:
        lacking[lack] = holders[hold] = phone
        lack += (state[phone] == LACKING) & (zone[phone] != FAR)
        hold += forwards(state[phone], zone[phone])
    return lacking[:lack], holders[:hold]


@compiled
def spread(
    crowd: Crowd, members: Indices, channel: RadioModel, first_round: int
) -> tuple[Indices, Indices, int]:
    """One step's rounds. Gives the new holders, the sender of each frame, and the rounds."""
    state, zone = crowd.state, crowd.zone
    lacking, holders = sides(members, state, zone)
    sent = lacking[:0].copy()
    if len(lacking) == 0 or len(holders) == 0:
        return sent, sent, 0
    grid = make_grid(crowd.x, crowd.y, lacking, channel.reach_m, len(lacking) + len(holders))
    last, audible = np.full(len(grid.starts), -1, np.int64), np.zeros(len(lacking), np.int64)
    reached = lacking  # the grid has its own copy
    kept = sends = rounds = 0
    while rounds < channel.hops:
        asked = frontier(grid, channel, crowd, holders)
        if len(asked) == 0:
            break
        round_, before = first_round + rounds, kept
        senders = _unsuppressed(grid.frame, channel, crowd, asked, round_, last)
        count = _receive(grid, channel, crowd, senders, round_, audible, reached[kept:])
        if sends + len(senders) > len(sent):
            sent = np.concatenate((sent, np.empty(sends + len(senders), np.int64)))
        for sender in senders:
            sent[sends] = sender
            sends += 1
        rounds += 1
        for phone in reached[kept : kept + count]:
            state[phone] = HOLDING if zone[phone] >= FORWARDING else DROPPED
            if state[phone] == HOLDING:
                reached[kept] = phone
                kept += 1
        # Nobody moves within a step, so a holder who was not asked now will not be asked later.
        holders = np.concatenate((asked, reached[before:kept]))
    return reached[:kept], sent[:sends], rounds
