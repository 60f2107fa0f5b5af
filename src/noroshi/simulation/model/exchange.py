"""The relay protocol's timers for a whole crowd, as a queue of frames in order of time.

This is `relay.handset` for one envelope, less the hellos that can change nothing: announcements
are followed only where a neighbour lacks the envelope, and idle hellos only beside a holder. Each
wait is drawn from the phone's key and the moment it begins, so the length of a step does not count.
"""

import math
from heapq import heappop, heappush
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from noroshi.relay.handset import Rules
from noroshi.simulation.model import kernel
from noroshi.simulation.model.compiled import compiled
from noroshi.simulation.model.kernel import (
    Crowd,
    Floats,
    Indices,
    LackingGrid,
    RadioModel,
    chance,
    forwards,
    hears,
    in_reach,
)

RECORD = np.dtype(
    [
        ("since_s", "f8"),  # when it began to hold the envelope, or before that to ask for it
        ("announce_s", "f8"),
        ("gone_s", "f8"),
        ("sends", "i4"),
        ("hellos", "i4"),
        ("agreed", "i4"),  # hellos heard that make its first needless
        ("copies", "i4"),  # heard while it waits to send, or in one period while it lacks
        ("listed", "i4"),  # 1 more than its place among this step's holders, or -1 if idle queued
        ("requests", "u1"),  # the number of the next, from 1; 0 if it is not asking
        ("sending", "?"),
        ("held", "?"),
        ("gone", "?"),
    ],
    align=True,
)
Records = NDArray[Any]
Rows = NDArray[np.int32]
Queue = list[tuple[float, int]]  # when, and phone * _KINDS + kind

_FIRST_HELLO, _REQUEST, _DATA, _ARRIVAL, _ANNOUNCEMENT, _IDLE_HELLO = range(6)
_KINDS = 8
_SQUARES_EACH = 256  # at most, for each lacking phone: the last few then need only a small grid
_PERIOD_S = 0.04  # of the sidelink's resource pool: copies sent within one can collide


class Timing(NamedTuple):
    """A handset's `Rules`, in a form that compiled code can read."""

    shortest_s: float
    longest_s: float
    first_announcement_s: tuple[float, float]
    next_announcement_s: tuple[float, float]
    requests: int

    @staticmethod
    def of(rules: Rules) -> "Timing":
        return Timing(*(getattr(rules, name) for name in Timing._fields))


class Phones(NamedTuple):
    crowd: Crowd
    rows: Rows  # of each phone's record
    records: Records
    channel: RadioModel
    timing: Timing


class Pending(NamedTuple):
    """The part of the queue that outlasts a step."""

    times_s: Floats
    codes: Indices


class _Holders(NamedTuple):
    """The holders that matter in a step, chained by square. The grid wraps, so it has no edge."""

    latest: Rows  # in each square: 1 more than the place of the last added, or 0
    earlier: Rows  # the same, for the one added before each
    phones: Indices
    x: Floats
    y: Floats
    width: int  # in squares, a power of two
    side_m: float


@compiled
def idle_share(neighbours: int, redundancy: int) -> float:
    """The share of its intervals in which Trickle lets a phone speak, among others that agree.

    A phone listens for at least half an interval, so a large crowd sends twice the redundancy.
    """
    if redundancy == 0 or neighbours < redundancy:
        return 1.0
    return 2 * redundancy / (neighbours + 2 * redundancy)


@compiled
def _after(seed: int, stream: int, key: int, now_s: float, wait_s: tuple[float, float]) -> float:
    draw = chance(seed, stream, round(now_s * 1e6), key)
    return now_s + wait_s[0] + (wait_s[1] - wait_s[0]) * draw


@compiled
def _next_idle_s(seed: int, key: int, interval_s: float, now_s: float) -> float:
    """A phone's first turn after this time, on a Trickle timer that has long been settled."""
    phase = chance(seed, kernel.IDLE_PHASE, 0, key)
    number = int(now_s / interval_s + phase)
    while True:
        turn = (1 + chance(seed, kernel.IDLE_TURN, number, key)) / 2
        turn_s = (number - phase + turn) * interval_s
        if turn_s > now_s:
            return turn_s
        number += 1


@compiled
def _wrapped(width: int, side_m: float, x: float, y: float, near: int) -> int:
    column, row = math.floor(x / side_m) + near % 3 - 1, math.floor(y / side_m) + near // 3 - 1
    return (row & (width - 1)) * width + (column & (width - 1))


@compiled
def _lacking_near(
    grid: LackingGrid, channel: RadioModel, crowd: Crowd, phone: int, found: Indices
) -> int:
    """Fill `found` with the lacking phones that hear this one, and count them."""
    frame, starts, ends, phones, own_x, own_y = grid
    x, y, count = crowd.x[phone], crowd.y[phone], 0
    centre = kernel.square_of(frame, x, y)
    for near in range(9 if centre >= 0 else 0):
        square = kernel.beside(frame, centre, near)
        for slot in range(ends[square] - 1, starts[square] - 1, -1):
            other, dx, dy = phones[slot], own_x[slot] - x, own_y[slot] - y
            if other == phone or not in_reach(channel, dx, dy):
                continue
            if crowd.state[other] != kernel.LACKING:
                ends[square] = end = ends[square] - 1
                phones[slot], own_x[slot], own_y[slot] = phones[end], own_x[end], own_y[end]
            elif hears(channel, crowd.keys, crowd.indoors, phone, other, dx, dy):
                found[count] = other
                count += 1
    return count


@compiled
def _holders_near(
    holders: _Holders, channel: RadioModel, crowd: Crowd, phone: int, found: Indices
) -> int:
    """Fill `found` with the listed holders that hear this phone, and count them."""
    latest, earlier, phones, own_x, own_y, width, side_m = holders
    x, y, count = crowd.x[phone], crowd.y[phone], 0
    for near in range(9):
        place = latest[_wrapped(width, side_m, x, y, near)] - 1
        while place >= 0:
            other, dx, dy = phones[place], own_x[place] - x, own_y[place] - y
            if other != phone and in_reach(channel, dx, dy):
                found[count] = other
                count += hears(channel, crowd.keys, crowd.indoors, phone, other, dx, dy)
            place = earlier[place] - 1
    return count


@compiled
def _list(holders: _Holders, record: Any, phone: int, x: float, y: float, count: int) -> int:
    """Add a holder, unless it is there already. Gives the new count."""
    if record.listed > 0:
        return count
    square = _wrapped(holders.width, holders.side_m, x, y, 4)
    holders.phones[count], holders.x[count], holders.y[count] = phone, x, y
    holders.earlier[count] = holders.latest[square]
    holders.latest[square] = record.listed = count + 1
    return count + 1


@compiled
def _begin_holding(
    seed: int, timing: Timing, record: Any, key: int, phone: int, now_s: float, queue: Queue
) -> None:
    record.held, record.since_s = True, now_s
    record.requests = record.agreed = record.copies = 0
    record.announce_s = _after(seed, kernel.ANNOUNCEMENT, key, now_s, timing.first_announcement_s)
    hello_s = _after(seed, kernel.TURN, key, now_s, (timing.shortest_s / 2, timing.shortest_s))
    heappush(queue, (hello_s, phone * _KINDS + _FIRST_HELLO))


@compiled
def _queue_request(
    seed: int, timing: Timing, record: Any, key: int, phone: int, queue: Queue
) -> None:
    interval_s = timing.shortest_s * 2 ** (record.requests - 1)
    begins_s = record.since_s + interval_s - timing.shortest_s
    request_s = _after(seed, kernel.TURN, key, begins_s, (interval_s / 2, interval_s))
    heappush(queue, (request_s, phone * _KINDS + _REQUEST))


@compiled
def _queue_frontier(
    phones: Phones, grid: LackingGrid, front: Indices, span_s: tuple[float, float], queue: Queue
) -> list[int]:
    """Queue the hellos by which old holders and their new neighbours find each other.

    Gives the lacking phones that it has marked.
    """
    crowd, rows, records, channel, timing = phones
    now_s, until_s = span_s
    found, marked = np.empty(len(grid.phones), np.int64), [0][:0]
    for holder in front:
        record, key = records[rows[holder]], crowd.keys[holder]
        while record.announce_s < now_s:  # those that nobody needed
            record.announce_s = _after(
                channel.seed,
                kernel.ANNOUNCEMENT,
                key,
                record.announce_s,
                timing.next_announcement_s,
            )
        if record.announce_s < until_s:
            heappush(queue, (record.announce_s, holder * _KINDS + _ANNOUNCEMENT))
        if record.announce_s <= record.since_s + timing.first_announcement_s[1]:
            continue  # its first announcement is still to come
        for other in found[: _lacking_near(grid, channel, crowd, holder, found)]:
            theirs = records[rows[other]]
            if theirs.listed == 0 and theirs.requests == 0:
                theirs.listed = -1
                marked.append(other)
                idle_s = _next_idle_s(channel.seed, crowd.keys[other], timing.longest_s, now_s)
                if idle_s < until_s:
                    heappush(queue, (idle_s, other * _KINDS + _IDLE_HELLO))
    return marked


@compiled
def _play(
    phones: Phones, grid: LackingGrid, holders: _Holders, listed: int, queue: Queue, until_s: float
) -> tuple[int, int]:
    """Send the queue's frames. New holders are listed; gives their new count, and the copies."""
    crowd, rows, records, channel, timing = phones
    x, y, keys, _, state, zone = crowd
    seed, redundancy = channel.seed, channel.redundancy
    found, sends = np.empty(len(holders.phones), np.int64), 0
    while queue and queue[0][0] < until_s:
        now_s, code = heappop(queue)
        phone, kind = code // _KINDS, code % _KINDS
        record, key = records[rows[phone]], keys[phone]
        offering = forwards(state[phone], zone[phone])
        lacking = state[phone] == kernel.LACKING
        offers = asks = False

        if kind == _FIRST_HELLO and offering and not 0 < redundancy <= record.agreed:
            offers = True
            record.hellos += 1
            for other in found[: _holders_near(holders, channel, crowd, phone, found)]:
                records[rows[other]].agreed += 1
        elif kind == _ANNOUNCEMENT and offering and record.announce_s == now_s:
            offers = True
            record.announce_s = _after(
                seed, kernel.ANNOUNCEMENT, key, now_s, timing.next_announcement_s
            )
        elif kind == _REQUEST and lacking and record.requests:
            asks = record.requests > 1 or not 0 < redundancy <= record.agreed
            record.hellos += asks
            record.requests = (record.requests + 1) % (timing.requests + 1)
            if record.requests:
                _queue_request(seed, timing, record, key, phone, queue)
        elif kind == _IDLE_HELLO and lacking and record.requests == 0:
            share = idle_share(_lacking_near(grid, channel, crowd, phone, found), redundancy)
            asks = chance(seed, kernel.IDLE_SENT, round(now_s * 1e6), key) < share
            idle_s = _next_idle_s(seed, key, timing.longest_s, now_s)
            if idle_s < until_s:
                heappush(queue, (idle_s, code))
        elif kind == _DATA:
            record.sending = False
            if offering and not 0 < redundancy <= record.copies:
                sends += 1
                record.sends += 1
                record.announce_s = _after(
                    seed, kernel.ANNOUNCEMENT, key, now_s, timing.next_announcement_s
                )
                if record.announce_s < until_s:
                    heappush(queue, (record.announce_s, phone * _KINDS + _ANNOUNCEMENT))
                for other in found[: _holders_near(holders, channel, crowd, phone, found)]:
                    records[rows[other]].copies += 1
                arrives_s = now_s + _PERIOD_S if channel.resources else now_s
                for other in found[: _lacking_near(grid, channel, crowd, phone, found)]:
                    records[rows[other]].copies += 1
                    if records[rows[other]].copies == 1:
                        heappush(queue, (arrives_s, other * _KINDS + _ARRIVAL))
        elif kind == _ARRIVAL:
            copies, record.copies = record.copies, 0
            if lacking and not kernel.collided(channel, key, round(now_s * 1e6), copies):
                if zone[phone] < kernel.FORWARDING:
                    state[phone], record.requests = kernel.DROPPED, 0
                    continue
                state[phone] = kernel.HOLDING
                listed = _list(holders, record, phone, x[phone], y[phone], listed)
                _begin_holding(seed, timing, record, key, phone, now_s, queue)
                if record.announce_s < until_s:
                    heappush(queue, (record.announce_s, phone * _KINDS + _ANNOUNCEMENT))

        if offers:
            count = _lacking_near(grid, channel, crowd, phone, found)
            if count and kind == _ANNOUNCEMENT and record.announce_s < until_s:
                heappush(queue, (record.announce_s, code))
            for other in found[:count]:
                theirs = records[rows[other]]
                if theirs.requests == 0:
                    theirs.requests, theirs.agreed, theirs.since_s = 1, 0, now_s
                    _queue_request(seed, timing, theirs, keys[other], other, queue)
        if asks:
            for other in found[: _lacking_near(grid, channel, crowd, phone, found)]:
                records[rows[other]].agreed += 1
            wait_s = (timing.shortest_s / 2, timing.shortest_s)
            for other in found[: _holders_near(holders, channel, crowd, phone, found)]:
                theirs = records[rows[other]]
                if not theirs.sending and forwards(state[other], zone[other]):
                    theirs.sending, theirs.copies = True, 0
                    send_s = _after(seed, kernel.TURN, keys[other], now_s, wait_s)
                    heappush(queue, (send_s, other * _KINDS + _DATA))
    return listed, sends


@compiled
def run(
    phones: Phones,
    members: Indices,
    sources: Indices,
    pending: Pending,
    span_s: tuple[float, float],
) -> tuple[Indices, int, Pending, bool]:
    """Play one step, at whose start `sources` had the envelope from a cell.

    Gives the new holders, the copies sent, what is left, and whether there is more to happen.
    """
    crowd, rows, records, channel, timing = phones
    x, y, keys, _, state, zone = crowd
    # Already in a heap's order. With a comprehension here, numba drops the writes to `left`.
    queue = list(zip(pending.times_s, pending.codes))  # noqa: B905
    for phone in sources:
        record = records[rows[phone]]
        _begin_holding(channel.seed, timing, record, keys[phone], phone, span_s[0], queue)
    lacking, offering = kernel.sides(members, state, zone)
    squares = min(len(members), _SQUARES_EACH * len(lacking))
    grid = kernel.make_grid(x, y, lacking, channel.reach_m, squares)
    front = kernel.frontier(grid, channel, crowd, kernel.beside_lacking(grid, x, y, offering))
    if not queue and len(front) == 0:
        return front, 0, pending, False

    most, width = len(lacking) + len(front) + len(queue) + 1, 4
    while width * width < most:
        width *= 2
    holders = _Holders(
        np.zeros(width * width, np.int32),
        np.empty(most, np.int32),
        np.empty(most, np.int64),
        np.empty(most),
        np.empty(most),
        width,
        channel.reach_m * 1.0001,
    )
    old = 0
    for phone in front:
        old = _list(holders, records[rows[phone]], phone, x[phone], y[phone], old)
    for _, code in queue:
        phone = code // _KINDS
        if forwards(state[phone], zone[phone]):
            old = _list(holders, records[rows[phone]], phone, x[phone], y[phone], old)
    marked = _queue_frontier(phones, grid, front, span_s, queue)
    listed, sends = _play(phones, grid, holders, old, queue, span_s[1])

    for phone in marked:
        records[rows[phone]].listed = 0
    busy, found = len(queue) > 0, np.empty(len(lacking), np.int64)
    for phone in holders.phones[:listed]:
        records[rows[phone]].listed = 0
        busy = busy or _lacking_near(grid, channel, crowd, phone, found) > 0
    left = Pending(np.empty(len(queue)), np.empty(len(queue), np.int64))
    for at in range(len(queue)):
        left.times_s[at], left.codes[at] = queue[at]
    return holders.phones[old:listed].copy(), sends, left, busy


@compiled
def count_round(
    rows: Rows, records: Records, holders: Indices, senders: Indices, now_s: float
) -> None:
    """Keep the same records for a step of fixed hops, in which each new holder says one hello."""
    for phone in holders:
        record = records[rows[phone]]
        record.held, record.since_s, record.hellos = True, now_s, 1
    for phone in senders:
        records[rows[phone]].sends += 1
