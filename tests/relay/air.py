"""Real handsets on their own timers and a fake clock, joined by a list of who hears whom."""

import heapq
import math
import random

import numpy as np
from scipy.spatial import cKDTree

from noroshi.relay.handset import Alert, Handset, Transmit
from tests.relay.parts import NOW, TRUST


class FreeAir:
    """Times are seconds from `NOW`. Phones began to listen at random in the minute before it."""

    def __init__(self, neighbours, seed=0, make=lambda index: Handset, loss=0.0):
        self.neighbours, self.loss, self.random = neighbours, loss, random.Random(seed)
        count = len(neighbours)
        self.phones = [make(i)(TRUST, None, self.random.random) for i in range(count)]
        self.alerted_s, self.alerts = np.full(count, np.inf), np.zeros(count, int)
        self.hellos, self.copies = np.zeros((2, count), int)
        self.now, self._due, self._queue = NOW - 20.0, [math.inf] * count, []
        for index, wait_s in enumerate(sorted(self.random.uniform(0, 6.4) for _ in range(count))):
            self._queue.append((self.now + wait_s, ~index))
        self.random.shuffle(order := [entry for _, entry in self._queue])
        self._queue = [(at, entry) for (at, _), entry in zip(self._queue, order, strict=True)]
        self.run(0)
        self.hellos[:] = 0

    def act(self, index, actions):
        phone = self.phones[index]
        if (due := phone.deadline) != self._due[index]:
            self._due[index] = due
            heapq.heappush(self._queue, (due, index))
        for action in actions:
            if type(action).__name__ == Alert.__name__:  # a released handset has its own classes
                self.alerts[index] += action.sound
                self.alerted_s[index] = min(self.alerted_s[index], self.now - NOW)
            elif type(action).__name__ == Transmit.__name__:
                (self.hellos if action.frame[0] == 0x10 else self.copies)[index] += 1
                for other in self.neighbours[index]:
                    if not self.loss or self.random.random() >= self.loss:
                        self.act(other, self.phones[other].from_peer(action.frame, self.now))

    def cell(self, index, octets):
        self.act(index, self.phones[index].from_network(octets, self.now))

    def run(self, until_s):
        while self._queue and self._queue[0][0] < NOW + until_s:
            self.now, index = heapq.heappop(self._queue)
            if index < 0:
                self.act(~index, self.phones[~index].listen(NOW + 3600, self.now))
            elif self._due[index] == self.now:
                self._due[index] = math.inf
                self.act(index, self.phones[index].tick(self.now))
        self.now = NOW + until_s


def in_range(xy, range_m=100):
    near = cKDTree(xy).query_ball_point(xy, range_m)
    return [[other for other in others if other != one] for one, others in enumerate(near)]


def two_crowds(size, seed=0):
    """For a range of 100 m: only the last of the first crowd and the next phone join the two."""
    crowd = np.random.default_rng(seed).uniform(-10, 10, (2, size - 1, 2))
    return np.concatenate([crowd[0], [[60, 0], [150, 0]], crowd[1] + [210, 0]])


def chain(count):
    return np.column_stack([np.arange(count) * 90.0, np.zeros(count)])


def town(count, neighbours, seed=0):
    """Phones at random, with about this many within 100 m. The first is at the centre."""
    xy = np.random.default_rng(seed).uniform(-0.5, 0.5, (count, 2))
    xy[0] = 0
    return xy * 100 * math.sqrt(math.pi * count / neighbours)
