"""Making a run's trace and waveform. The experiment is repeated, and watched only in the cycles they need."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple, Protocol

from busvote.emulator.architectures.system import runs
from busvote.emulator.bus import NEVER
from busvote.emulator.devices.device import ALL_LINES
from busvote.emulator.faults import signals
from busvote.emulator.faults.fault import Fault
from busvote.emulator.faults.sites import SITES
from busvote.emulator.target import Target
from busvote.emulator.topology import Architecture
from busvote.files.errors import InputError
from busvote.files.progress import stage
from busvote.files.writing import write_atomic
from busvote.injector.engine import EFFECTS, VERDICT, Engine, LogsSteps, Observation, Replay
from busvote.injector.golden.run import Golden
from busvote.injector.judge.settings import rule_tolerance
from busvote.injector.trace.follower import Follower
from busvote.injector.trace.listing import Listing, ListingLine
from busvote.injector.trace.plant_signals import PlantSignals
from busvote.injector.trace.spread import Spread
from busvote.injector.trace.vcd import Waveform
from busvote.injector.trace.vcd_window import Window, waveform_window

_EVENTS = {
    "activated_at": "activated",
    "first_mismatch": "mismatch",
    "detected_at": "detected",
    "changeover_at": "changeover",
    "wrong_at": "wrong output",
}
_IN_A_LANE = {kind.site for kind in SITES if kind.scope <= signals.LANE} - {signals.OUTPUT, signals.WATCHDOG}
_UNSEEN_CYCLES = 2000  # for which an error is followed before it shows on the bus
_HARMLESS_CYCLES = 5000  # for which it is followed after that, if it never reaches the plant
_MARGIN_CYCLES = 100
_PIECE_CYCLES = 16_384


class Inspection(NamedTuple):
    trace: tuple[ListingLine, ...]
    spread: tuple[Spread, ...]
    vcd_cycles: tuple[int, int] | None


class _Watcher(Protocol):
    def sample(self, replay: Replay, running: list[int]) -> None:
        """Add the cycle that has just run, in which the lanes `running` took part."""


@stage("Tracing the run")
def inspect(
    target: Target,
    engine: Engine,
    architecture: Architecture,
    faults: Sequence[Fault],
    seen: Observation,
    trace: bool,
    vcd: Path | None,
    vcd_window: Window | None,
) -> Inspection:
    """List the instructions around the faults, follow their errors, and write the waveform, as is asked."""
    golden, found = engine.golden, dict(zip(VERDICT.names or (), seen.verdict, strict=True))
    if vcd is not None and (vcd.is_dir() or not vcd.parent.is_dir()):
        raise InputError(f"{vcd}: cannot write a waveform there; name a file in a folder that exists")
    events = _events(faults, found)
    shown = (
        waveform_window(vcd_window, seen.bus_cycles, sorted(events), found["activated_at"]) if vcd else None
    )
    waveform = None
    if shown:
        plant = PlantSignals(target, seen.outputs)
        waveform = Waveform(golden, target.board.clock_hz, shown, found["error_at"], plant)
    listing = Listing(target, golden, events) if trace else None
    lanes: list[Follower] = []
    if trace:
        error_at = _shown_by(target, golden, seen, found)
        lanes += _followers(target, golden, faults, found["activated_at"], error_at)

    watched: list[tuple[_Watcher, Sequence[range]]] = [(each, [each.window]) for each in lanes]
    watched += [(each, each.watched) for each in (waveform, listing) if each]
    replay = engine.replay(architecture, faults)
    if waveform and not waveform.window.start:
        waveform.begin(replay.machine, [])
    _watch(replay, watched)

    if vcd and waveform:
        write_atomic(vcd, waveform.text())
    return Inspection(
        listing.lines(architecture.lanes) if listing else (),
        _spread(target, golden, lanes, seen, found) if trace else (),
        (shown.start, shown[-1]) if shown else None,
    )


def _events(faults: Sequence[Fault], found: Mapping[str, int]) -> dict[int, list[str]]:
    events, breaks_rule = defaultdict(list), found["broken_never"] >= 0
    for fault in faults:
        events[fault.start].append("fault")
    for name, label in _EVENTS.items():
        if found[name] >= 0:
            events[found[name]].append("rule broken" if name == "wrong_at" and breaks_rule else label)
    if found["wrong_at"] < 0 <= found["error_at"]:
        events[found["error_at"]].append(EFFECTS[found["effect"]])
    return events


def _watch(replay: Replay, watched: Sequence[tuple[_Watcher, Sequence[range]]]) -> None:
    machine = replay.machine
    windows = sorted((each for _, own in watched for each in own), key=lambda each: each.start)
    edges = {edge for each in windows for edge in (each.start, each.stop)}
    for window in windows:
        with stage("Repeating the run", window.start) as work:
            work.follow(lambda: machine.now)
            replay.run_to(window.start)
        with stage("Following the run, cycle by cycle", window.stop) as work:
            work.follow(lambda: machine.now)
            while not replay.ended and (now := machine.now) < window.stop:
                piece = range(now, min(now + _PIECE_CYCLES, *(edge for edge in edges if edge > now)))
                watchers = [watcher for watcher, own in watched if any(now in each for each in own)]
                followers = [each for each in watchers if isinstance(each, Follower)]
                if isinstance(replay, LogsSteps) and followers == watchers:
                    Follower.follow_to(replay, followers, piece.stop)
                else:
                    _tick_through(replay, piece, watchers)


def _tick_through(replay: Replay, piece: range, watchers: Sequence[_Watcher]) -> None:
    machine, lanes = replay.machine, range(replay.machine.lanes)
    while not replay.ended and machine.now < piece.stop:
        running = [lane for lane in lanes if runs(machine, lane)]
        replay.tick()
        for watcher in watchers:
            watcher.sample(replay, running)


def _outputs_at(golden: Golden, seen: Observation, cycle: int) -> tuple[int, int]:
    """Return the output lines that the plant sees in `cycle`, and those of the golden run."""
    own = next((lines for at, lines in reversed(seen.outputs) if at <= cycle), 0)
    due = golden.view_cycles.searchsorted(cycle, "right")
    return own & ALL_LINES, int(golden.view_values[due - 1]) & ALL_LINES if due else 0


def _shown_by(target: Target, golden: Golden, seen: Observation, found: Mapping[str, int]) -> int:
    """Return the cycle by which the error has reached the plant, or -1 if it never does.

    A rule's count may begin with a change of the inputs, while the outputs are still right. The cause is then
    the lane's failure to react, which lies in the cycles that the rule tolerates.
    """
    error_at, never = found["error_at"], found["broken_never"]
    own, fault_free = _outputs_at(golden, seen, error_at)
    if never < 0 or own != fault_free:
        return error_at
    return error_at + rule_tolerance(target.board, target.board.rules.nevers[never][0])


def _followers(
    target: Target, golden: Golden, faults: Sequence[Fault], activated_at: int, error_at: int
) -> Iterator[Follower]:
    """Yield a follower for each lane that has a fault. A fault in several lanes is followed in the first."""
    starts: dict[int, int] = {}
    for fault in sorted(faults, key=lambda each: each.start):
        if fault.site in _IN_A_LANE:
            starts.setdefault(fault.unit, fault.start)
    for lane, start in starts.items():
        # Until a fault is activated no lane is late or early, so both runs can be taken up at one cycle.
        shows_at = max(start, activated_at)
        first = max(start - _MARGIN_CYCLES, shows_at - _UNSEEN_CYCLES, 0)
        window = range(
            first, error_at + _MARGIN_CYCLES if error_at >= shows_at else shows_at + _HARMLESS_CYCLES
        )
        yield Follower(target, golden, lane, window, error_at if error_at in window else NEVER)


def _spread(
    target: Target, golden: Golden, lanes: Sequence[Follower], seen: Observation, found: Mapping[str, int]
) -> tuple[Spread, ...]:
    error_at, spread = found["error_at"], [entry for each in lanes for entry in each.spread()]
    if error_at >= 0:
        values = _outputs_at(golden, seen, error_at)
        differ = values[0] != values[1] and target.board.view != "serial"
        lines, fault_free = (f"{each:#08x}" if differ else None for each in values)
        named = target.board.rules.differences("output", *values) if differ else None
        if found["broken_never"] >= 0:
            named = _levels_in_rule(target, found["broken_never"], error_at, values[0])
        place = f"the {EFFECTS[found['effect']]} begin"
        spread.append(Spread(error_at, None, "sees", place, lines, fault_free, lines=named or None))
    return tuple(sorted(spread, key=lambda each: each.cycle))


def _levels_in_rule(target: Target, never: int, cycle: int, outputs: int) -> str:
    """Return the true levels, in `cycle`, of the lines that the broken expression uses."""
    inputs = next((lines for at, lines in reversed(target.stimulus) if at <= cycle), 0)
    rules = target.board.rules
    used = rules.signals_in(rules.nevers[never][1])
    return ", ".join(
        signal.level_in_words(outputs if signal.side == "output" else inputs)
        for signal in (*rules.outputs, *rules.inputs)
        if signal in used
    )
