"""Runs the lanes of each group as one, if every fault affects them all alike.

The lanes start alike and get the same inputs, so they then stay alike to the end. A compared board is given
one lane, which its comparator compares with itself, so faults in the checkers act as they would. Sound voters
pass three equal lanes on unchanged, so a voted triple is run as `single` is.
"""

from busvote.emulator.architectures.system import site_rule
from busvote.emulator.compilable import Words, compilable
from busvote.emulator.faults.signals import BUS, LANE, SCOPE
from busvote.emulator.struct import tail
from busvote.emulator.topology import COMPARATOR, SERIES, UNCHECKED, VOTED, VOTERS
from busvote.injector.fast.machine.saboteur import fault_row, load_faults
from busvote.injector.fast.state import FAULT_SIZE, MORE_UNITS, SITE, UNIT, MachineState


@compilable
def _is_in_a_lane(m: MachineState, fault: Words) -> bool:
    return site_rule(m, fault[SITE], SCOPE) <= LANE


@compilable
def _may_merge(m: MachineState, faults: Words, count: int) -> bool:
    for number in range(count):
        fault = tail(faults, number * FAULT_SIZE)
        if _is_in_a_lane(m, fault) and (fault[UNIT] % m.width or (fault[MORE_UNITS] + 1) % m.width):
            return False
        # Bus voters see a wrong word from memory even if a fault on the CPU's pins then puts it right.
        if m.bus_checker == VOTERS and fault[SITE] == BUS and count > 1:
            return False
    return m.bus_checker == COMPARATOR or (m.join == VOTED and m.symmetric != 0)


@compilable
def _merge(m: MachineState) -> None:
    """Keep the first lane of each group, and drop the loaded faults of the others."""
    kept = 0
    for number in range(m.fault_count):
        fault, merged = fault_row(m, number), fault_row(m, kept)
        lanes = m.width if _is_in_a_lane(m, fault) else 1
        if fault[UNIT] % lanes == 0:
            for column in range(FAULT_SIZE):
                merged[column] = fault[column]
            merged[UNIT], m.origins[kept] = fault[UNIT] // lanes, m.origins[number]
            kept += 1
    m.fault_count = m.unapplied = kept
    m.width, m.lanes = 1, m.group_count
    if m.join == VOTED:
        m.bus_checker, m.join = UNCHECKED, SERIES


@compilable
def load_and_merge(m: MachineState, faults: Words, count: int) -> None:
    """Load an experiment's faults, and merge the lanes of each group if the faults allow it."""
    # The last experiment may have left the lanes merged.
    m.width, m.lanes = m.wired_width, m.wired_width * m.group_count
    m.bus_checker, m.join = m.wired_checker, m.wired_join
    load_faults(m, faults, count)
    if m.may_merge_lanes and _may_merge(m, faults, count):
        _merge(m)
