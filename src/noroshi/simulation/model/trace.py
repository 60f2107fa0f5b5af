"""A flood over recorded movement: a table of `t`, `node`, `x` and `y`, in seconds and metres."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np

from noroshi.errors import InputError
from noroshi.simulation.limits import MAX_TRACE_M
from noroshi.simulation.model.flood import Flood
from noroshi.simulation.model.kernel import UNLIMITED, Floats, Indices, RadioModel
from noroshi.simulation.model.result import Means, RunResult
from noroshi.tables.labels import Labels
from noroshi.tables.spelling import plain
from noroshi.tables.table import Column, read_table
from noroshi.wording.simulation import SimulationText
from noroshi.wording.tables import TablesText
from noroshi.wording.text import CodedText

_TIME = Column("t", ("time", "t_s", "time_s", "seconds", "時刻"))
_NODE = Column("node", ("id", "node_id", "host", "ノード"))
_X, _Y = Column("x", ("x_m",)), Column("y", ("y_m",))


@dataclass(frozen=True, eq=False)
class Trace:
    """Nodes' recorded positions, ordered by time."""

    names: list[str]
    times_s: Floats  # distinct, in order
    starts: Indices  # of each time's samples, and the end of the last
    nodes: Indices
    xy: Floats

    def positions(self) -> Iterator[tuple[float, Floats, Floats]]:
        """The same two arrays each time. A node stays at its last sample, and is NaN before any."""
        x, y = np.full((2, len(self.names)), np.nan)
        for now_s, (start, end) in zip(self.times_s.tolist(), pairwise(self.starts), strict=True):
            x[self.nodes[start:end]], y[self.nodes[start:end]] = self.xy[start:end].T
            yield now_s, x, y

    def notes(self) -> list[CodedText]:
        missing = len(self.times_s) * len(self.names) - len(self.nodes)
        return [SimulationText.SAMPLES_MISSING(count=missing)] if missing else []


def _node_name(text: str) -> str:
    """A spreadsheet may have made 7.0 of 7."""
    return re.sub(r"^([0-9]+)\.0+$", r"\1", plain(text))


def _in_order(name: str) -> list[tuple[int, str]]:
    """So that p2 comes before p10."""
    parts = re.split("([0-9]+)", name)
    return [(len(part) if index % 2 else 0, part) for index, part in enumerate(parts)]


def _read_samples(
    path: Path, progress: Callable[[int, int], None] | None
) -> tuple[list[str], Floats, Indices, Floats, Indices]:
    """The nodes' names as spelt, and each row's time, spelling, position and line."""
    spellings, parts = Labels(), []
    for batch in read_table(path, [_TIME, _NODE, _X, _Y], progress=progress).batches():
        spelling = spellings.numbers(batch, _NODE)
        for index in np.flatnonzero(np.isin(spelling, spellings.blank)) if spellings.blank else ():
            batch.refuse(int(index), TablesText.EMPTY(), _NODE)
        xy = np.stack([batch.numbers(axis, -MAX_TRACE_M, MAX_TRACE_M) for axis in (_X, _Y)])
        first, last = batch.lines[0], batch.lines[-1]
        unbroken = last - first + 1 == len(batch)
        lines = np.arange(first, last + 1) if unbroken else np.array(batch.lines)
        parts.append((batch.numbers(_TIME), spelling, xy, lines))
    if not parts:
        raise InputError(SimulationText.NO_SAMPLES(), source=path)
    times_s, spelling, xy, lines = (np.concatenate(each, -1) for each in zip(*parts, strict=True))
    return spellings.texts, times_s, spelling, xy, lines


def read_trace(path: Path, progress: Callable[[int, int], None] | None = None) -> Trace:
    spellings, times_s, spelling, xy, lines = _read_samples(path, progress)
    spelt = [_node_name(text) for text in spellings]
    names = sorted(set(spelt), key=_in_order)
    number = {name: index for index, name in enumerate(names)}
    nodes = np.array([number[name] for name in spelt])[spelling]
    later, together = times_s[1:] > times_s[:-1], times_s[1:] == times_s[:-1]
    if not (later | (together & (nodes[1:] > nodes[:-1]))).all():  # most traces are in order
        order = np.argsort(times_s, kind="stable")
        moment = np.cumsum(np.append(0, np.diff(times_s[order]) > 0))
        order = order[np.argsort(moment * len(names) + nodes[order], kind="stable")]
        times_s, nodes, xy, lines = times_s[order], nodes[order], xy[:, order], lines[order]
        repeated = (times_s[1:] == times_s[:-1]) & (nodes[1:] == nodes[:-1])
        if len(clashes := np.flatnonzero(repeated & (xy[:, 1:] != xy[:, :-1]).any(axis=0))):
            at = clashes[0]
            raise InputError(
                SimulationText.NODE_IN_TWO_PLACES(node=names[nodes[at]], line=int(lines[at])),
                source=path,
                place=SimulationText.LINE(line=int(lines[at + 1])),
            )
        kept = np.append(True, ~repeated)
        times_s, nodes, xy = times_s[kept], nodes[kept], xy[:, kept]
        later = times_s[1:] > times_s[:-1]
    starts = np.append(0, np.flatnonzero(later) + 1)
    return Trace(names, times_s[starts], np.append(starts, len(nodes)), nodes, xy.T)


def flood_trace(trace: Trace, source: str, range_m: float, hops: int | None = None) -> RunResult:
    """The source has the warning from its first sample on. The radio is an ideal disc."""
    if _node_name(source) not in trace.names:
        raise InputError(
            SimulationText.NO_SUCH_NODE(node=source, first=trace.names[0], last=trace.names[-1])
        )
    origin = trace.names.index(_node_name(source))
    count = len(trace.names)
    alerted_s, means = np.full(count, np.inf), np.full(count, Means.NEVER, np.uint8)
    flood, settled = None, False
    for now_s, x, y in trace.positions():
        if np.isnan(x[origin]):
            continue
        present = np.flatnonzero(~np.isnan(x))
        if flood is None:
            flood = Flood(x, y, present, RadioModel(float(range_m), hops or UNLIMITED, 0))
            flood.from_network(np.array([origin]))
            alerted_s[origin], means[origin] = now_s, Means.CELL
        flood.join(present)
        reached = flood.relay()
        alerted_s[reached], means[reached] = now_s, Means.CARRIED if settled else Means.RELAY
        settled |= not flood.busy
    assert flood
    return RunResult(
        concerned=np.ones(count, np.bool_),
        alerted_s=alerted_s,
        means=means,
        wrong=np.zeros(count, np.bool_),
        leaves_s=np.full(count, trace.times_s[0]),
        sheltered_s=np.full(count, np.inf),
        wave_s=None,
        transmissions=flood.transmissions,
        octets=None,
    )
