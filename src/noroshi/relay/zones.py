"""Geocast zones: a small map that says where to alert, where to forward and where to drop.

The map is a grid of latitude and longitude, so any coverage and any border has the same form, a
handset needs no map of its own, and zones fit whatever room the text leaves by growing coarser.
"""

import math
from dataclasses import dataclass
from enum import IntEnum
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from noroshi.errors import InputError
from noroshi.relay.limits import MAX_ZONE_SQUARES
from noroshi.wording.relay import RelayText

UNITS_PER_DEGREE = 1 << 16
METRES_PER_DEGREE = 111_000.0
_LEVELS = range(3, 25)  # from squares of 14 m
_SEPTETS = np.arange(3) * 7  # three hold any run of MAX_ZONE_SQUARES with its zone

Squares = NDArray[np.uint8]
Packed = tuple[int, int, int, int, bytes]


class Zone(IntEnum):
    OUTSIDE = 0
    FORWARDING = 1
    DELIVERY = 2


@dataclass(frozen=True, eq=False)
class Zones:
    south: int  # in 1/65,536 of a degree
    west: int
    level: int  # a square's side is 2**level of those units
    squares: Squares  # a Zone each; rows run from the south, columns from the west

    @property
    def side_degrees(self) -> float:
        return (1 << self.level) / UNITS_PER_DEGREE

    @property
    def resolution_m(self) -> float:
        return self.side_degrees * METRES_PER_DEGREE

    @property
    def bounds(self) -> tuple[float, float, float, float]:
        """West, south, east and north, in degrees."""
        rows, columns = self.squares.shape
        west, south = self.west / UNITS_PER_DEGREE, self.south / UNITS_PER_DEGREE
        return west, south, west + columns * self.side_degrees, south + rows * self.side_degrees

    def at(self, lat: ArrayLike, lon: ArrayLike) -> Squares:
        """The Zone of each position."""
        west, south, _, _ = self.bounds
        rows, columns = self.squares.shape
        row = np.subtract(lat, south, dtype=np.float64) / self.side_degrees
        column = np.subtract(lon, west, dtype=np.float64) / self.side_degrees
        inside = (row >= 0) & (row < rows) & (column >= 0) & (column < columns)
        index = np.where(inside, np.floor(row) * columns + np.floor(column), 0).astype(np.intp)
        return np.asarray(self.squares.ravel()[index] * inside, dtype=np.uint8)

    def coarser(self) -> "Zones":
        """Squares of twice the side. Each takes its highest zone, so nobody loses the warning."""
        rows, columns = self.squares.shape
        even = np.zeros((rows + rows % 2, columns + columns % 2), dtype=np.uint8)
        even[:rows, :columns] = self.squares
        halved = np.maximum(even[::2], even[1::2])
        return Zones(
            self.south, self.west, self.level + 1, np.maximum(halved[:, ::2], halved[:, 1::2])
        )

    def widened(self, metres: float) -> "Zones":
        """A forwarding zone of every square within this distance of either zone, and a few more."""
        furthest = max(abs(lat) for lat in self.bounds[1::2])
        narrowing = max(math.cos(math.radians(furthest)), 0.1)
        up = math.ceil(metres / self.resolution_m)
        across = math.ceil(metres / (self.resolution_m * narrowing))
        near = self.squares > 0
        for extra in (up, across):  # each pass widens the rows, and turns the map on its side
            sums = np.pad(near, ((2 * extra + 1, 2 * extra), (0, 0))).cumsum(axis=0)
            near = (sums[2 * extra + 1 :] > sums[: -2 * extra - 1]).T
        south, west = self.south - (up << self.level), self.west - (across << self.level)
        return Zones(south, west, self.level, near.astype(np.uint8, order="C"))

    def touched_by(self, other: "Zones", least: Zone) -> NDArray[np.bool_]:
        """Which of these squares overlap one of the other's that is in this zone or a higher."""
        sums = np.pad((other.squares >= least).cumsum(axis=0).cumsum(axis=1), ((1, 0), (1, 0)))
        shifts = self.south - other.south, self.west - other.west
        for axis, shift in enumerate(shifts):
            edges = shift + (np.arange(self.squares.shape[axis] + 1) << self.level)
            first, past = edges[:-1] >> other.level, -(-edges[1:] >> other.level)
            sums = sums.take(past, axis, mode="clip") - sums.take(first, axis, mode="clip")
        return np.asarray(sums > 0)

    def pack(self, room: int) -> Packed:
        """The finest form whose runs take at most `room` octets. A run is LEB128(length, zone)."""
        flat = self.squares.ravel()
        ends = np.append(np.flatnonzero(flat[1:] != flat[:-1]), flat.size - 1)
        if len(ends) <= room or flat.size == 1:
            lengths = ends.copy()
            lengths[1:] -= ends[:-1] + 1
            shifted = (lengths << 2 | flat[ends])[:, None] >> _SEPTETS
            used = shifted > 0
            used[:, 0] = True
            runs = (shifted & 0x7F | (shifted > 0x7F) << 7)[used].astype(np.uint8).tobytes()
            if len(runs) <= room or flat.size == 1:
                return self.south, self.west, self.level, self.squares.shape[1], runs
        return self.coarser().pack(room)

    @classmethod
    def unpack(cls, packed: Packed) -> Self:
        south, west, level, columns, runs = packed
        numbers, number, shift = [], 0, 0
        for octet in runs:
            number |= (octet & 0x7F) << shift
            shift += 7
            if octet < 0x80:
                numbers.append(number)
                number = shift = 0
        lengths = [(number >> 2) + 1 for number in numbers]
        zones = [number & 3 for number in numbers]
        if (
            shift
            or not 0 < columns <= sum(lengths) <= MAX_ZONE_SQUARES
            or sum(lengths) % columns
            or max(zones) > Zone.DELIVERY
            or level not in _LEVELS
            or max(abs(south), abs(west)) > 360 * UNITS_PER_DEGREE
        ):
            raise InputError(RelayText.BAD_ZONES())
        squares = np.repeat(np.array(zones, dtype=np.uint8), lengths)
        return cls(south, west, level, squares.reshape(-1, columns))
