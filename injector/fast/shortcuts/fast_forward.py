"""The main short cut: skips along the golden run to the next cycle in which a difference is used.

That one rule starts an experiment just before its fault, answers a fault that is overwritten or never read,
passes over the cycles in which a stuck bit is right anyway, and ends a run that has rejoined.
"""

from busvote.emulator import bus
from busvote.emulator.architectures.system import awaits_changeover, in_service, runs, serves
from busvote.emulator.compilable import compilable
from busvote.emulator.faults import signals
from busvote.emulator.m68000.state import STATE_SIZE
from busvote.injector.fast.machine import backplane
from busvote.injector.fast.machine.lane import golden_is_between_steps
from busvote.injector.fast.machine.saboteur import fault_row, held_in_word, is_active
from busvote.injector.fast.recording.def_use import (
    follow_word,
    golden_word,
    next_entry,
    next_marked,
    step_at,
)
from busvote.injector.fast.recording.register_use import follow_fields, next_excited_register
from busvote.injector.fast.shortcuts.cpu_difference import choose_how_to_follow, compare_cpu, restore_cpu
from busvote.injector.fast.shortcuts.lost_lane import (
    frozen_until,
    is_frozen,
    is_in_lane,
    leaves_no_trace,
    lost_lane,
    may_be_outvoted_to_end,
)
from busvote.injector.fast.shortcuts.next_use import next_use
from busvote.injector.fast.shortcuts.settling import output_flag_may_rise, voters_have_flagged
from busvote.injector.fast.shortcuts.skipping import (
    cut_lanes_in_service,
    enter_segment,
    follow_golden,
    segment_at,
    watchdog_limit,
)
from busvote.injector.fast.state import (
    SITE,
    UNIT,
    BackplaneState,
    CpuState,
    MachineState,
)
from busvote.injector.judge import plant


@compilable
def compare_memory(m: MachineState, plane: BackplaneState) -> None:
    """Move the base to now, and leave in the overlay only the words that differ or are held."""
    golden = m.golden
    if plane.base < 0:
        backplane.load_all(m, plane)
    for cycle in range(plane.base if plane.base >= 0 else m.now, min(m.now, m.recording.cycles)):
        if golden.reached[cycle] and not golden.trace[cycle] & bus.READ:
            backplane.load(m, plane, m.recording.word_of[golden.reached[cycle]])
    listed, plane.count, plane.base = plane.count, 0, m.now
    for place in range(listed):
        word = plane.listed[place]
        _keep_if_different(m, plane, word, plane.overlay[word] & bus.DATA ^ golden_word(m, word, m.now))
    if plane.own_devices:
        row, differences = backplane.golden_row(m), 0
        for place in range(m.hardware.row_size):
            differences |= plane.row[place] ^ row[place]
        plane.own_devices = 1 if differences else 0


@compilable
def _held(m: MachineState, plane: BackplaneState, word: int) -> tuple[int, int]:
    return held_in_word(m, plane.lane, word) if is_active(m, signals.MEMORY) else (-1, 0)


@compilable
def _keep_if_different(m: MachineState, plane: BackplaneState, word: int, difference: int) -> None:
    if difference or _held(m, plane, word)[0] != -1:
        plane.listed[plane.count], plane.differences[plane.count] = word, difference
        plane.count += 1
    else:
        plane.overlay[word] = 0


@compilable
def _limit_by_events(m: MachineState, lost: int, aside: int) -> int:
    if not m.may_fast_forward or m.now < m.steady_from or output_flag_may_rise(m):
        return m.now
    if (
        m.deenergised
        and cut_lanes_in_service(m)
        and not (lost >= 0 and (aside >= 0 or voters_have_flagged(m)))
    ):
        return m.now
    # Held bits are put back after a skip, so it must end while they are still held.
    holds = is_active(m, signals.REGISTER) or is_active(m, signals.MEMORY)
    limit = min(m.recording.cycles, m.next_edge - (1 if holds else 0))
    if not plant.is_on_track(m.judge.plant, m):
        limit = next_entry(m, limit)
    if m.check_outputs:
        for number in range(m.group_count):
            if m.groups[number].mismatch and not m.groups[number].latched:  # each cycle adds a strike
                return m.now
    if awaits_changeover(m):
        timed = m.dropped_at + m.changeover_delay
        limit = next_marked(m, bus.POLLS, m.now, limit) if m.polls else min(limit, timed)
    for number in range(m.fault_count):
        fault = fault_row(m, number)
        is_hidden = lost >= 0 and (is_in_lane(m, fault, aside) or leaves_no_trace(m, fault, lost))
        if in_service(m, fault[SITE], fault[UNIT]) and not is_hidden:
            limit = next_use(m, number, limit)
    return watchdog_limit(m, limit, True)


@compilable
def _limit_by_memory(m: MachineState, plane: BackplaneState, limit: int) -> int:
    if plane.own_devices or (plane.count and not m.may_use_def_use):
        return m.now
    for place in range(plane.count):
        word = plane.listed[place]
        keep, flip = _held(m, plane, word)
        limit = follow_word(m, word, plane.differences[place] & keep, keep, flip, limit)[0]
    return limit


@compilable
def _limit_by_registers(m: MachineState, cpu: CpuState, limit: int) -> int:
    if (cpu.differing_fields or cpu.held) and not m.may_use_def_use:
        return m.now
    limit = follow_fields(m, cpu.differing_fields, cpu.copies_tops, limit)[0]
    if cpu.held:
        for register in range(STATE_SIZE):
            if cpu.held >> register & 1:
                limit = next_excited_register(m, register, cpu.keep[register], cpu.flip[register], limit)
    return limit


@compilable
def _drop_overwritten(m: MachineState, lane: int, cycle: int) -> None:
    """Drop the lane's differences that the golden run overwrites before `cycle`."""
    cpu, plane = m.cpus[lane], m.backplanes[lane]
    if runs(m, lane) and cpu.diverged:
        cpu.differing_fields = follow_fields(m, cpu.differing_fields, cpu.copies_tops, cycle)[1]
    if serves(m, lane):
        for place in range(plane.count):
            word, bits = plane.listed[place], plane.differences[place]
            plane.differences[place] = follow_word(m, word, bits, -1, 0, cycle)[1]


@compilable
def _restore_lane(m: MachineState, lane: int) -> None:
    """Give the lane the golden run's state at this cycle, with the differences that are left."""
    cpu, plane = m.cpus[lane], m.backplanes[lane]
    if runs(m, lane) and cpu.diverged:
        restore_cpu(m, cpu)
    if serves(m, lane):
        listed, plane.count, plane.base = plane.count, 0, m.now
        for place in range(listed):
            word, bits = plane.listed[place], plane.differences[place]
            plane.overlay[word] = backplane.PRESENT | golden_word(m, word, m.now) ^ bits
            _keep_if_different(m, plane, word, bits)


@compilable
def _follow_golden_without(m: MachineState, frozen: int, cycle: int) -> None:
    """Do what `follow_golden` does, except that the frozen lane reaches no device and kicks no watchdog."""
    state = m.lane_states[frozen]
    kicked_at, outside_at = state.kicked_at, state.outside_at
    follow_golden(m, cycle)
    state.kicked_at, state.outside_at = kicked_at, outside_at


@compilable
def _fast_forward(m: MachineState, limit: int, frozen: int) -> None:
    """Move to the start of the step that holds `limit`, or of its segment if that is a later one."""
    number, step = m.golden.number, step_at(m, limit)
    if limit >= m.golden.until:
        number = segment_at(m, limit)
        cycle = m.recording.firsts[number]
    else:
        cycle = min(limit, m.golden.starts[step])
    if cycle <= m.now:
        return
    for lane in range(m.lanes):
        if lane != frozen:
            _drop_overwritten(m, lane, cycle)
    if number != m.golden.number:
        if frozen >= 0:
            backplane.rebase_on_power_on(m, m.backplanes[frozen])
        enter_segment(m, number)
    if m.failed:
        return
    if frozen >= 0:
        _follow_golden_without(m, frozen, cycle)
    else:
        follow_golden(m, cycle)
    for lane in range(m.lanes):
        if lane != frozen:
            _restore_lane(m, lane)


@compilable
def _converge(m: MachineState, lane: int) -> None:
    """Stop emulating what no longer differs."""
    cpu, plane = m.cpus[lane], m.backplanes[lane]
    if runs(m, lane) and not (cpu.differing_fields or cpu.has_faults):
        cpu.diverged = 0
    if serves(m, lane) and not (plane.count or plane.own_devices):
        plane.diverged = 0


@compilable
def _is_emulated(m: MachineState, lane: int, aside: int) -> bool:
    return m.cpus[lane].diverged != 0 and lane != aside and runs(m, lane)


@compilable
def _has_to_wait(m: MachineState, aside: int) -> bool:
    """Return whether a step is under way, so that the lanes cannot yet be compared with the golden run.

    A step that has lost its clock or its DTACK is not waited for, since it may never end.
    """
    any_emulated = False
    for lane in range(m.lanes):
        if _is_emulated(m, lane, aside):
            if m.cpus[lane].count and not m.lane_states[lane].inert | m.lane_states[lane].waits:
                return True
            any_emulated = True
    return m.now < m.recording.cycles and not any_emulated and not golden_is_between_steps(m)


@compilable
def _compare(m: MachineState, lost: int, aside: int) -> tuple[int, int]:
    """Work out how each lane but `aside` differs from the golden run.

    Return the first cycle in which that or anything else can matter, or -1 if a CPU is not even on the golden
    run's instruction; and the number of words that had to be followed.
    """
    if m.now >= m.recording.cycles:
        return -1, 0
    for lane in range(m.lanes):
        cpu = m.cpus[lane]
        if _is_emulated(m, lane, aside) and (
            cpu.count or not (golden_is_between_steps(m) and compare_cpu(m, cpu))
        ):
            return -1, 0
    limit, work = _limit_by_events(m, lost, aside), 0
    for lane in range(m.lanes):
        plane = m.backplanes[lane]
        if lane != aside and serves(m, lane) and plane.diverged:
            compare_memory(m, plane)
            limit, work = _limit_by_memory(m, plane, limit), work + plane.count
        if _is_emulated(m, lane, aside):
            choose_how_to_follow(m, m.cpus[lane], lost)
            limit = _limit_by_registers(m, m.cpus[lane], limit)
    return max(limit, m.now), work


@compilable
def _converge_all_but(m: MachineState, aside: int) -> None:
    if m.may_share:
        for lane in range(m.lanes):
            if lane != aside:
                _converge(m, lane)


@compilable
def _settle_if_outvoted(m: MachineState, lost: int) -> int:
    """Note whether the other two lanes stay fault-free to the end, and return the work that this took."""
    limit, work = _compare(m, lost, lost)
    if limit >= 0:
        _converge_all_but(m, lost)
    m.outvoted_to_end = 1 if limit >= m.recording.cycles else 0
    # The run may go on after a halt. A CPU that differs may then wake up, and so may one whose faulty
    # interrupt lines turn a later request into level 7.
    if m.recording.halted:
        for lane in range(m.lanes):
            has_faulty_lines = lane != lost and m.lane_states[lane].sites >> signals.INTERRUPT & 1 != 0
            m.outvoted_to_end &= 0 if has_faulty_lines or _is_emulated(m, lane, lost) else 1
    return work


@compilable
def check_convergence(m: MachineState) -> bool:
    """Stop emulating what no longer differs, skip as far as is safe, and return whether the clock moved.

    Nothing is done unless every CPU stands between the same two steps as the golden run's.
    """
    if m.judge.standstill.open:
        return False
    lost = lost_lane(m)
    frozen = lost if lost >= 0 and is_frozen(m, lost) else -1
    if _has_to_wait(m, frozen):
        return False
    start = m.now
    limit, work = _compare(m, lost, frozen)
    if limit >= 0:
        _fast_forward(m, frozen_until(m, frozen, limit) if frozen >= 0 else limit, frozen)
        _converge_all_but(m, frozen)
    if lost >= 0 and not m.failed and may_be_outvoted_to_end(m, lost):
        work += _settle_if_outvoted(m, lost)
    # Comparing costs time too, so it is done less and less often while it gains little.
    worthwhile = m.now - start > 2 * m.stride + 4 * work + 16
    m.stride = max(1, m.stride // 4) if worthwhile else min(2 * m.stride, 8 * m.run_ahead)
    m.check_at = m.now if start < m.now == m.golden.first else m.now + m.stride + work
    return m.now != start
