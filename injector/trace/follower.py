"""Following one faulty lane beside the golden (fault-free) run, a few thousand steps at a time."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence

from busvote.emulator import bus
from busvote.emulator.target import Target
from busvote.injector.engine import LogsSteps, Replay
from busvote.injector.golden.run import Golden
from busvote.injector.trace.alignment import LOOK_AHEAD_STEPS, Piece, align
from busvote.injector.trace.sifting import sift_matches, sift_stray_steps
from busvote.injector.trace.spread import Findings, Spread
from busvote.injector.trace.steps import Step, StepCollector, Steps, fault_free_steps

_BATCH_STEPS = 4 * LOOK_AHEAD_STEPS
_NEARBY_STEPS = 6  # within which the other half of a 64-bit variable is looked for


class Follower:
    """Compares a lane's steps in `window` with the golden run's. Its memory does not grow with their number.

    `error_at` is the cycle at which the plant first sees the error, or NEVER.
    """

    def __init__(self, target: Target, golden: Golden, lane: int, window: range, error_at: int) -> None:
        self.window, self._lane, self._error_at = window, lane, error_at
        self._findings, self._collector = Findings(target, lane, error_at), StepCollector(lane)
        self._coming = fault_free_steps(golden, window.start)
        self._sampled: list[Step] = []
        self._own = self._fault_free = Steps.of([])
        self._previous: Step | None = None  # the lane's last step that has been compared
        self._detour: Sequence[Step] = ()
        self._has_strayed = False  # it has left the golden run's path, and was not seen to return to it

    def sample(self, replay: Replay, running: list[int]) -> None:
        """Add the cycle that has just run, in which the lanes `running` took part."""
        if self._lane in running and (step := self._collector.sample(replay)):
            self._sampled.append(step)
            if len(self._sampled) >= _BATCH_STEPS:
                self._take_sampled()

    @staticmethod
    def follow_to(replay: LogsSteps, followers: Sequence["Follower"], cycle: int) -> None:
        """Run until `cycle`. The result is as if each of the `followers` had sampled every cycle."""
        logs = replay.log_steps({each._lane: each._collector.begun for each in followers}, cycle)
        for follower, log in zip(followers, logs, strict=True):
            follower._take_sampled()
            follower._add(Steps.from_log(log))
            follower._collector.begun = log.begun

    def spread(self) -> list[Spread]:
        """Return all that went wrong in the lane. Call this once, after the last cycle."""
        self._take_sampled()
        self._own = self._compare(self._own, kept=0)
        return sorted(self._findings.entries(), key=lambda each: each.cycle)

    def _take_sampled(self) -> None:
        if self._sampled:
            self._add(Steps.of(self._sampled))
            self._sampled = []

    def _add(self, steps: Steps) -> None:
        self._own += steps
        while len(self._own) >= _BATCH_STEPS:
            left = len(self._compare(self._own[:_BATCH_STEPS], LOOK_AHEAD_STEPS))
            self._own = self._own[_BATCH_STEPS - left :]

    def _compare(self, own: Steps, kept: int) -> Steps:
        """Compare steps until at most `kept` are left, which serve to look ahead. Return those that are."""
        while len(own) > kept and not self._has_strayed:
            while len(self._fault_free) < _BATCH_STEPS and (more := next(self._coming, None)):
                self._fault_free += more
            others = self._fault_free[:_BATCH_STEPS]
            if not others:  # the golden run has ended
                return own[:0]
            others_kept = LOOK_AHEAD_STEPS if len(others) == _BATCH_STEPS else 0
            pieces = list(_pieces(own, len(own) - kept, others, len(others) - others_kept))
            self._note(pieces, own, others)
            last = pieces[-1]
            self._has_strayed = not last.rejoins
            done = last.own.stop if last.rejoins else last.own.start
            self._previous = own[done - 1] if done else self._previous
            own, self._fault_free = own[done:], self._fault_free[last.fault_free.stop :]
        if self._has_strayed:
            telling = sift_stray_steps(own, self._findings.is_device)
            self._findings.add_stray_steps([own[at] for at in telling])
            return own[:0]
        return own

    def _note(self, pieces: Sequence[Piece], own: Steps, others: Steps) -> None:
        findings, matched = self._findings, [each for each in pieces if each.in_step]
        telling = sift_matches(own, others, matched, findings.watched_bits(), self._error_at)
        for piece in pieces:
            at, other = piece.own.start, piece.fault_free.start
            if piece.in_step:
                for each in telling[bisect_left(telling, at) : bisect_left(telling, piece.own.stop)]:
                    twin = each - at + other
                    ours, theirs = own[each], others[twin]
                    if not _are_alike(ours, theirs):
                        nearby = _around(own, each), _around(others, twin)
                        findings.compare(ours, theirs, self._detour if each == at else (), nearby)
                self._detour = ()
                continue
            step = own[at]
            turn = own[at - 1] if at else self._previous or step
            findings.part(turn, step, others[other])
            if piece.rejoins:
                path = [own[each] for each in piece.own]
                findings.compare_paths(turn, path, [others[each] for each in piece.fault_free])
                self._detour = path or [turn]


def _pieces(own: Steps, own_stop: int, others: Steps, others_stop: int) -> Iterator[Piece]:
    """Align the steps until either run has come to its stop. The steps beyond it serve to look ahead."""
    for piece in align(own.points(), others.points()):
        room = min(own_stop - piece.own.start, others_stop - piece.fault_free.start)
        yield Piece(piece.own[:room], piece.fault_free[:room], in_step=True) if piece.in_step else piece
        if piece.own.stop >= own_stop or piece.fault_free.stop >= others_stop:
            return


def _are_alike(own: Step, other: Step) -> bool:
    if own.before != other.before or own.after != other.after:
        return False
    return [each & bus.PINS for each in own.pins] == [each & bus.PINS for each in other.pins]


def _around(steps: Sequence[Step], at: int) -> Sequence[Step]:
    return steps[max(at - _NEARBY_STEPS, 0) : at + _NEARBY_STEPS + 1]
