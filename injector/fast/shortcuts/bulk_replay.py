"""Replays a batch's cycles in a tight loop, without the rest of the machine, where nothing is judged.

That is possible in a lone lane (see `lone_lane`), and in lanes whose buses are as in the golden run.
"""

from busvote.emulator import bus
from busvote.emulator.architectures.system import runs, serves
from busvote.emulator.compilable import compilable
from busvote.emulator.faults import signals
from busvote.emulator.struct import tail
from busvote.injector.fast.machine import backplane
from busvote.injector.fast.shortcuts.lone_lane import run_alone, runs_alone
from busvote.injector.fast.shortcuts.skipping import (
    cut_lanes_in_service,
    follow_golden,
    watchdog_limit,
)
from busvote.injector.fast.state import (
    NEXT_REQUEST,
    MachineState,
)

_FEWEST_CYCLES = 4


@compilable
def may_be_in_step(m: MachineState) -> bool:
    """Return whether only registers can differ from the golden run's, so that the buses may be the same."""
    if m.active_sites & ~(1 << signals.REGISTER) or m.powered < 0 or cut_lanes_in_service(m):
        return False
    lane = 0
    while lane < m.lanes and not (serves(m, lane) and m.backplanes[lane].diverged):
        lane += 1
    return lane == m.lanes


@compilable
def _cycles_in_step(m: MachineState) -> int:
    """Return for how many cycles the buses stay as in the golden run, although registers differ.

    For example, the top byte of an address register may be used all the time, and yet never reach the pins.
    """
    golden = m.golden
    if not may_be_in_step(m):
        return 0
    event = min(min(golden.entry_cycles[m.entry + 1], golden.end), backplane.golden_row(m)[NEXT_REQUEST])
    count = watchdog_limit(m, min(min(m.next_edge, m.recording.cycles), event), True) - 1 - m.now
    for lane in range(m.lanes):
        cpu = m.cpus[lane]
        if runs(m, lane) and (cpu.diverged or cpu.has_faults):
            same, count = 0, min(count, cpu.count - 1 - cpu.replayed if cpu.diverged else 0)
            while same < count and cpu.cycles[cpu.replayed + same] == golden.trace[m.now + same] & ~bus.NOTES:
                same += 1
            count = same
    return count


@compilable
def replay_in_bulk(m: MachineState) -> None:
    """Replay cycles up to, but not including, the first at which anything else might happen."""
    lane = 0
    while lane < m.lanes and not (m.cpus[lane].diverged and runs(m, lane)):
        lane += 1
    if lane == m.lanes or m.cpus[lane].count == 0 or m.run_ahead == 1:
        return
    if m.judge.standstill.open or m.now < m.steady_from:
        return
    first = m.cpus[lane]
    if runs_alone(m, lane):
        run_alone(m, first)
        return
    count = _cycles_in_step(m) if first.count - first.replayed >= _FEWEST_CYCLES else 0
    if count <= 0:
        return
    instructions, cycles = 0, tail(first.cycles, first.replayed)
    for place in range(count):
        instructions += 1 if cycles[place] & bus.INSTRUCTION else 0
    m.instructions += instructions
    for other in range(lane, m.lanes):
        m.cpus[other].replayed += count if m.cpus[other].diverged and runs(m, other) else 0
    follow_golden(m, m.now + count)
