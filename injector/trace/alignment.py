"""Matching a faulty lane's steps with the fault-free ones, as diff matches the lines of two files."""

from collections.abc import Hashable, Iterator, Sequence
from typing import NamedTuple

LOOK_AHEAD_STEPS = 2000


class Piece(NamedTuple):
    """The indices of steps that match one for one (`in_step`), or of two paths from where the runs part."""

    own: range
    fault_free: range
    in_step: bool
    rejoins: bool = True


def align(own: Sequence[Hashable], fault_free: Sequence[Hashable]) -> Iterator[Piece]:
    """Yield the pieces of two runs that begin together. Runs that part rejoin at the nearest common point."""
    at = other = 0
    while at < len(own) and other < len(fault_free):
        if own[at] == fault_free[other]:
            count = _matching(own, at, fault_free, other)
            yield Piece(range(at, at + count), range(other, other + count), in_step=True)
            at, other = at + count, other + count
            continue
        found = _meeting(own, at, fault_free, other)
        ends = found or (len(own), other + 1)
        yield Piece(range(at, ends[0]), range(other, ends[1]), in_step=False, rejoins=found is not None)
        at, other = ends


def _matching(own: Sequence[Hashable], at: int, fault_free: Sequence[Hashable], other: int) -> int:
    """Return how many steps match from here on."""
    count, most = 0, min(len(own) - at, len(fault_free) - other)
    for stride in (256, 16, 1):
        while count + stride <= most and (
            own[at + count : at + count + stride] == fault_free[other + count : other + count + stride]
        ):
            count += stride
    return count


def _meeting(
    own: Sequence[Hashable], at: int, fault_free: Sequence[Hashable], other: int
) -> tuple[int, int] | None:
    """Return the indices of the common point that is the fewest steps ahead, counting both runs' steps."""
    own_places: dict[Hashable, int] = {}
    other_places: dict[Hashable, int] = {}
    best: tuple[int, int] | None = None
    for ahead in range(LOOK_AHEAD_STEPS):
        if best and ahead >= sum(best) - at - other:
            break
        points = []
        for run, place, places in ((own, at + ahead, own_places), (fault_free, other + ahead, other_places)):
            if place < len(run):
                places.setdefault(run[place], place)
                points.append(run[place])
        met = [
            (own_places[each], other_places[each])
            for each in points
            if each in own_places and each in other_places
        ]
        best = min([*met, *([best] if best else [])], key=sum, default=None)
    return best
