"""What must hold exactly, for as long as no fault bears on a warning.

After a fault the nodes may differ and repeat themselves, so the other judges allow more.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise

from noroshi.lab.faults import world
from noroshi.lab.faults.breaches import Breach, BrokenPromise
from noroshi.lab.faults.duties import Duty
from noroshi.lab.faults.equipment import ReceivedSignal
from noroshi.lab.faults.paths import WholePaths
from noroshi.lab.faults.spans import Spans
from noroshi.lab.faults.story import MAJOR_WARNINGS
from noroshi.lab.faults.warnings import StoryWarning

_MOMENT_S = 0.1


def _rises(paths: WholePaths, warning: StoryWarning) -> list[tuple[float, str]]:
    """When a tsunami warning was raised, or raised further, and to what."""
    steps = [paths.played.told[index] for index in warning.steps]
    levels = [(told.at, told.levels[warning.region] in MAJOR_WARNINGS) for told in steps]
    rises = [levels[0], *(now for before, now in pairwise(levels) if now[1] > before[1])]
    return [(at, "major_warning" if major else "warning") for at, major in rises]


def judge_contact(name: str, duty: Duty, closed: Spans) -> Iterator[BrokenPromise]:
    if gap := ((duty.on & duty.calm) - closed).longer_than(_MOMENT_S):
        yield BrokenPromise(gap[0], Breach.CUT_SHORT, f"{name} opened during {duty.warning.name}")


def judge_pulses(paths: WholePaths, duty: Duty, closed: Spans) -> Iterator[BrokenPromise]:
    """One for each rise. The first moments may hold the end of an earlier warning's."""
    rises = [at for at, _ in _rises(paths, duty.warning)]
    pulses = [Spans.between(at, at + world.PULSE_S + 2 * paths.leg_s) for at in rises]
    if extra := (closed & duty.calm) - Spans.union(pulses):
        detail = f"the pulse contact was closed with no rise of {duty.warning.name}"
        yield BrokenPromise(extra.first, Breach.REPEATED, detail)
    for pulse in pulses:
        if not pulse - duty.calm and not pulse & closed:
            detail = f"the pulse contact did not close for a rise of {duty.warning.name}"
            yield BrokenPromise(pulse.first, Breach.MISSED, detail)


def judge_levels(
    paths: WholePaths, name: str, duty: Duty, signals: Sequence[ReceivedSignal]
) -> Iterator[BrokenPromise]:
    """Each rise is one alarm, with its level and with one id from all nodes."""
    alarms = [s for s in signals if s.type == "alarm" and s.at in duty.calm]
    if duty.warning.hazard == "tsunami":
        rises = [rise for rise in _rises(paths, duty.warning) if rise[0] in duty.calm]
        for at, level in rises:
            due = at + 2 * paths.leg_s
            if due in duty.calm and not any(
                at <= s.at <= due and s.tsunami == level for s in alarms
            ):
                yield BrokenPromise(due, Breach.MISSED, f"{name} was not raised to {level}")
        most = len(rises)
    else:
        alarms, most = [s for s in alarms if s.event in duty.warning.tags], len(duty.warning.steps)
    if len(ids := {signal.id for signal in alarms}) > most:
        detail = f"{name} came under {len(ids)} ids for {duty.warning.name}"
        yield BrokenPromise(alarms[-1].at, Breach.REPEATED, detail)


def judge_air_time(
    paths: WholePaths, name: str, duties: Sequence[Duty], aired: dict[str, Spans]
) -> Iterator[BrokenPromise]:
    """A message has the cell for its minimum time, unless another has a claim to that time."""
    turn_s = world.MINIMUM_AIR_S + 2 * paths.leg_s
    for duty in duties:
        warning = duty.warning
        turn = Spans.between(warning.start, warning.start + world.MINIMUM_AIR_S)
        rivals = [other for other in duties if other is not duty and other.allowed & turn]
        # Rivals that have had their own time give way. A rise of a tsunami is a new message.
        is_owed = all(
            not Spans.between(other.warning.start, warning.start + turn_s) - other.calm
            and not any(
                abs(paths.played.told[index].at - warning.start) < turn_s * len(rivals)
                for index in other.warning.steps
            )
            for other in rivals
        )
        own = Spans.union(spans for tag, spans in aired.items() if tag in warning.tags)
        if is_owed and (gap := ((duty.on & duty.calm & turn) - own).longer_than(_MOMENT_S)):
            detail = f"{name} did not give {warning.name} its minimum time"
            yield BrokenPromise(gap[0], Breach.CUT_SHORT, detail)
