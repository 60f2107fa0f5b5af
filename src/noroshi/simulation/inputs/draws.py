"""Chance that belongs to a person or a station.

A draw follows from the seed, what is being decided, and a key of whoever it is decided for. So
adding a station or a person changes nobody else's luck, and two scenarios compare pair by pair.
"""

from collections.abc import Iterable, Sequence
from enum import IntEnum
from hashlib import blake2b
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from noroshi.shaking.geodesy import Floats

Keys = NDArray[np.uint64]


class Stream(IntEnum):
    """What is being decided. Changing a number changes every seed's results."""

    ROUNDING = 0
    PLACE = 1
    FAILURE = 2
    RELAYS = 3
    LEAVES_UNWARNED = 4
    GROUP = 5
    DEPARTURE = 6
    INDOORS = 7
    OPERATOR = 8
    HEARS_INDOORS = 9


def keys_of(*parts: NDArray[np.integer[Any]]) -> Keys:
    """Whole numbers mixed into one, by SplitMix64."""
    z = np.zeros(1, np.uint64)
    for part in parts:
        z = z + part.astype(np.uint64, copy=False) + np.uint64(0x9E3779B97F4A7C15)
        for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1)):
            z ^= z >> np.uint64(shift)
            z *= np.uint64(factor)
    return z


def position_keys(lat: ArrayLike, lon: ArrayLike) -> Keys:
    """Equal for equal positions."""
    return keys_of(
        *((np.asarray(axis, np.float64) * 1e7).round().astype(np.int64) for axis in (lat, lon))
    )


def name_keys(names: Iterable[str]) -> Keys:
    digests = b"".join(blake2b(name.encode(), digest_size=8).digest() for name in names)
    return np.frombuffer(digests, "<u8").astype(np.uint64)


def made_distinct(keys: Keys) -> Keys:
    """Those who share a key are told apart by their order among themselves."""
    order = np.argsort(keys, kind="stable")
    repeat = np.empty(len(keys), np.int64)
    repeat[order] = np.arange(len(keys)) - np.searchsorted(keys[order], keys[order])
    return keys_of(keys, repeat)


def draw(seed: int, stream: Stream, keys: Keys) -> Floats:
    """For each key, a number in (0, 1)."""
    mixed = keys_of(np.array([seed]), np.array([stream]), keys)
    return np.asarray(((mixed >> np.uint64(12)) + 0.5) / (1 << 52))


def chosen(seed: int, stream: Stream, keys: Keys, share: float) -> NDArray[np.bool_]:
    """Each key with this chance. Those chosen under one share are chosen under a larger too."""
    return draw(seed, stream, keys) < share if 0 < share < 1 else np.full(len(keys), bool(share))


def allot(seed: int, stream: Stream, keys: Keys, shares: Sequence[float]) -> NDArray[np.int64]:
    """For each key, the index of one of the shares."""
    if len(shares) < 2:
        return np.zeros(len(keys), np.int64)
    limits = np.cumsum(shares)[:-1] / sum(shares)
    return np.searchsorted(limits, draw(seed, stream, keys)).astype(np.int64)
