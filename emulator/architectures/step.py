"""One bus cycle of any architecture: the wiring between lanes, checkers and plant. Both engines run it."""

from busvote.emulator import bus
from busvote.emulator.architectures import lane_wiring as wiring
from busvote.emulator.architectures.system import System, first_closed, note_activation
from busvote.emulator.checkers.comparator import mismatch, xor_gates
from busvote.emulator.checkers.latch import count_strike, latch
from busvote.emulator.checkers.relay import in_parallel, in_series, relay
from busvote.emulator.checkers.voter import dissent, leaves_majority, majority, out_of_step_cycle
from busvote.emulator.compilable import compilable
from busvote.emulator.devices.device import ALL_LINES, LOST_SHIFT, SENT_SHIFT
from busvote.emulator.faults import signals
from busvote.emulator.topology import COMPARATOR, PARALLEL, VOTED, VOTERS

_LOST_BYTES = -1 << SENT_SHIFT + LOST_SHIFT


@compilable
def step(m: System) -> None:
    """Run the cycle `m.now`."""
    leader = first_closed(m)
    for number in range(m.group_count):
        m.groups[number].mismatch = 0
        if m.groups[number].closed:
            run_lanes(m, number, number == leader)
            join_lanes(m, number)
    drive_plant(m)


@compilable
def drive_plant(m: System) -> None:
    """Give the plant the outputs of the group that serves it, after a changeover if one is due."""
    if m.powered < 0 or not m.groups[m.powered].closed:
        _change_over(m)
    m.plant_outputs = m.groups[m.powered].outputs if m.powered >= 0 else 0
    m.live = 1 if m.powered >= 0 and (not m.deenergised or _can_energise(m, m.powered)) else 0


@compilable
def run_lanes(m: System, number: int, leads: bool) -> None:
    """Make the bus cycle in each lane of a group. It `leads` if it is the first group in service."""
    first, m.dissent = number * m.width, 0
    if m.bus_checker == VOTERS:
        _vote_buses(m)
    else:
        for lane in range(first, first + m.width):
            run_lane(m, lane)
        if m.join == VOTED:
            _keep_step(
                m, wiring.intended_cycle(m, 0), wiring.intended_cycle(m, 1), wiring.intended_cycle(m, 2)
            )
        elif leads:
            m.leading = wiring.intended_cycle(m, first)


@compilable
def join_lanes(m: System, number: int) -> None:
    """Update a group's watchdogs, outputs and comparator, once its lanes have made their bus cycle."""
    first = number * m.width
    if m.watchdog_cycles:
        for lane in range(first, first + m.width):
            wiring.watch(m, lane)

    group, a = m.groups[number], wiring.output_stage(m, first)
    if m.width == 1:
        group.outputs = a
        if m.bus_checker == COMPARATOR:  # the fast engine runs a board's identical lanes as one
            _compare(m, number, 0)
        return
    b = wiring.output_stage(m, first + 1)
    if m.join == VOTED:
        group.outputs = _vote_outputs(m, a, b, wiring.output_stage(m, first + 2))
    else:
        joined = in_parallel(a, b) if m.join == PARALLEL else in_series(a, b)
        # A byte is lost in series if either lane loses it, and in parallel only if both do.
        group.outputs = joined ^ (a ^ b) & _LOST_BYTES
    if m.bus_checker == COMPARATOR:
        _compare(m, number, xor_gates(a, b) if m.check_outputs else 0)


@compilable
def run_lane(m: System, lane: int) -> None:
    """Run a whole cycle of a lane that has no voter between its CPU and its memory."""
    wiring.supply(m, lane)
    if m.replays_golden(lane):
        m.lane_states[lane].pins = m.expected & bus.PINS
        wiring.take_notes(m, m.lane_states[lane], m.expected)
    else:
        request = wiring.drive(m, lane, wiring.level(m, lane))
        wiring.receive(m, lane, request, wiring.answer(m, lane, request))


@compilable
def _can_energise(m: System, number: int) -> bool:
    """Return whether enough of a group's lanes still have live outputs to energise a line."""
    cut_off = m.deenergised >> number * m.width
    if m.join == VOTED:
        return not majority(cut_off, cut_off >> 1, cut_off >> 2) & 1
    every_lane = (1 << m.width) - 1
    return cut_off & every_lane != every_lane if m.join == PARALLEL else cut_off & every_lane == 0


@compilable
def _loses_coil_supply(m: System, number: int) -> bool:
    """Return whether the relay's coil is unpowered, by a watchdog's cut or both lanes' power failing."""
    first, every_lane = number * m.width, (1 << m.width) - 1
    unpowered = m.lane_states[first].unpowered | m.lane_states[first + m.width - 1].unpowered << m.width - 1
    return unpowered == every_lane or m.deenergised >> first & every_lane & ~unpowered != 0


@compilable
def _compare(m: System, number: int, output_gates: int) -> None:
    """Update a board's comparator, strike counter, latch and relay for this cycle."""
    group = m.groups[number]
    first, second = m.lane_states[number * m.width].pins, m.lane_states[(number + 1) * m.width - 1].pins
    if first | second != bus.IDLE:
        gates = m.signal(signals.COMPARATOR_GATES, number, xor_gates(first, second))
        group.mismatch = m.signal(signals.COMPARATOR_OUTPUT, number, mismatch(gates | output_gates))
    elif output_gates:
        group.mismatch = m.signal(signals.COMPARATOR_OUTPUT, number, 1)
    if group.mismatch and not group.latched:
        group.count = count_strike(group.count, m.now - group.last_strike - 1, m.forget_cycles)
        group.strikes, group.last_strike = group.strikes + 1, m.now
    group.count = m.stored(signals.LATCH_COUNT, number, group.count)
    group.latched = latch(group.latched, group.count, m.strike_limit)
    group.tripped = m.signal(signals.LATCH_OUTPUT, number, group.latched)
    released = 1 if m.deenergised and _loses_coil_supply(m, number) else group.tripped
    group.closed = m.signal(signals.RELAY, number, relay(group.closed, released))
    note_mismatch(m, group.mismatch != 0)
    _note_detection(m, group.tripped != 0)
    note_activation(m, group.count != 0 or not group.closed)
    if not group.closed:
        m.service_changed()


@compilable
def _change_over(m: System) -> None:
    if m.powered >= 0:
        m.powered, m.dropped_at = -1, m.now
    standby = first_closed(m)
    if standby < 0:
        return
    takes_over = not m.polls and m.now >= m.dropped_at + m.changeover_delay
    for lane in range(standby * m.width, (standby + 1) * m.width):
        takes_over = takes_over or (
            m.polls != 0 and m.asked != 0 and m.lane_states[lane].notes & bus.POLLS != 0
        )
    m.asked = 0 if takes_over else 1
    if takes_over:
        m.powered, m.changeover_at = standby, m.now
        m.service_changed()


@compilable
def _vote(m: System, a: int, b: int, c: int) -> int:
    """Return the majority, and record any dissent.

    One vote serves all three voters, whose inputs are equal.
    """
    m.dissent |= 1 if dissent(a, b, c) else 0
    return majority(a, b, c)


@compilable
def _vote_buses(m: System) -> None:
    for lane in range(3):
        wiring.supply(m, lane)
    level = _vote(m, wiring.level(m, 0), wiring.level(m, 1), wiring.level(m, 2))
    a, b, c = _request(m, 0, level), _request(m, 1, level), _request(m, 2, level)
    request = _vote(m, a, b, c)
    answer = _vote(m, _reply(m, 0, request), _reply(m, 1, request), _reply(m, 2, request))
    m.vote_differs = 1 if bus.answered(request, answer) != m.expected & bus.PINS else 0
    lost, m.flags = m.out_of_step, 0
    _keep_step(m, _intended_cycle(m, 0), _intended_cycle(m, 1), _intended_cycle(m, 2))
    for lane in range(3):
        if not lost >> lane & 1:
            own = a if lane == 0 else b if lane == 1 else c
            wiring.receive(m, lane, own, m.signal(signals.VOTER_INBOUND, lane, answer))
        m.flags |= m.signal(signals.VOTER_FLAG, lane, m.dissent) << lane
    _note_detection(m, m.flags != 0)


@compilable
def _request(m: System, lane: int, level: int) -> int:
    return out_of_step_cycle(m.expected) if m.out_of_step >> lane & 1 else wiring.drive(m, lane, level)


@compilable
def _intended_cycle(m: System, lane: int) -> int:
    return out_of_step_cycle(m.expected) if m.out_of_step >> lane & 1 else wiring.intended_cycle(m, lane)


@compilable
def _reply(m: System, lane: int, request: int) -> int:
    if request & bus.AS:
        request = m.signal(signals.VOTER_OUTBOUND, lane, request)
    reply = bus.reply(request, wiring.answer(m, lane, request))
    note_activation(m, bus.answered(request, reply) != m.expected & bus.PINS)
    return reply


@compilable
def _keep_step(m: System, a: int, b: int, c: int) -> None:
    """Mark as out of step each CPU whose cycle, `a`, `b` or `c`, leaves the majority."""
    m.leading = majority(a, b, c)
    leaving = (1 if leaves_majority(a, m.leading) else 0) | (2 if leaves_majority(b, m.leading) else 0)
    leaving |= 4 if leaves_majority(c, m.leading) else 0
    if leaving & ~m.out_of_step:
        m.out_of_step |= leaving
        m.service_changed()


@compilable
def _vote_outputs(m: System, a: int, b: int, c: int) -> int:
    m.lines_differ = 1 if dissent(a & ALL_LINES, b & ALL_LINES, c & ALL_LINES) else 0
    m.output_flag = m.signal(signals.OUTPUT_FLAG, 0, 1 if dissent(a, b, c) else 0)
    voted = _vote(m, a, b, c)
    outputs = m.signal(signals.OUTPUT_VOTER, 0, voted)
    note_mismatch(m, m.dissent != 0)
    _note_detection(m, m.output_flag != 0)
    note_activation(m, outputs != voted)
    return outputs


@compilable
def note_mismatch(m: System, happened: bool) -> None:
    if happened:
        m.first_mismatch, m.last_mismatch = m.now if m.first_mismatch < 0 else m.first_mismatch, m.now
        note_activation(m, happened)


@compilable
def _note_detection(m: System, happened: bool) -> None:
    if happened and m.checker_at < 0:
        m.checker_at = m.now
        note_activation(m, happened)
