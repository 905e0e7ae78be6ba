"""What the bus is likely to answer to a speculated cycle.

A wrong prediction never changes a result. But it costs as much as a hundred cycles, and a wrongly predicted
fetch makes Unicorn translate code anew, so predictions take the lane's faults into account.
"""

from busvote.emulator import bus
from busvote.emulator.architectures.decoder import DECODER_SITES, access_selected_chips, is_decoded
from busvote.emulator.checkers.voter import majority, out_of_step_cycle
from busvote.emulator.checkers.watchdog import kicks
from busvote.emulator.compilable import compilable
from busvote.emulator.faults.signals import (
    BUS,
    DTACK,
    INPUT,
    MEMORY_PINS,
    SELECT,
    VOTER_INBOUND,
    VOTER_OUTBOUND,
)
from busvote.emulator.topology import VOTERS
from busvote.injector.fast.machine import backplane
from busvote.injector.fast.machine.devices import is_device_address, recent_slot
from busvote.injector.fast.machine.saboteur import is_active, signal
from busvote.injector.fast.recording.def_use import golden_word
from busvote.injector.fast.state import RECENT_WORDS, CpuState, MachineState

_SITES_IN_A_FETCH = 1 << BUS | 1 << VOTER_OUTBOUND | 1 << VOTER_INBOUND | 1 << SELECT | 1 << MEMORY_PINS


@compilable
def _slot(address: int) -> int:
    return (address >> 1 ^ address >> 11) & RECENT_WORDS - 1


@compilable
def _likely_word(m: MachineState, cpu: CpuState, cycle: int, word: int, writable: int, expected: int) -> int:
    address, plane = bus.word_address(cycle), m.backplanes[cpu.lane]
    if writable and cpu.written[_slot(address)] >> 16 == cpu.stamp << 24 | address:
        return cpu.written[_slot(address)] & bus.DATA
    if plane.overlay[word]:
        return plane.overlay[word] & bus.DATA
    if not writable:
        return m.hardware.initial[word]
    if (expected ^ cycle) & bus.PINS & ~bus.ANSWER == 0:
        return expected & bus.DATA
    return golden_word(m, word, plane.base if plane.diverged else m.now)


@compilable
def _likely_from_devices(m: MachineState, cpu: CpuState, cycle: int, expected: int) -> int:
    """A device is predicted to answer as it does in the golden run, or else as it last did."""
    if (expected ^ cycle) & bus.PINS & ~bus.ANSWER == 0 and not is_active(m, INPUT):
        return expected & bus.ANSWER
    if cycle & bus.FC == bus.ACKNOWLEDGE_SPACE or is_device_address(m, bus.word_address(cycle)):
        return cpu.last_answers[recent_slot(cycle)]
    return m.open_bus


@compilable
def likely_answer(m: MachineState, cpu: CpuState, cycle: int, expected: int) -> int:
    """Predict the answer of the chip that `cycle` addresses. `expected` is the golden run's cycle, or 0.

    Memory will not see the batch's writes until they are replayed, so they are noted for its later reads.
    """
    address = bus.word_address(cycle)
    word, writable = backplane.locate(m.hardware, address)
    if word < 0 or cycle & bus.FC == bus.ACKNOWLEDGE_SPACE:
        return _likely_from_devices(m, cpu, cycle, expected)
    if cycle & bus.READ:
        return _likely_word(m, cpu, cycle, word, writable, expected)
    lines = bus.strobed(cycle)
    others = 0 if lines == bus.DATA else _likely_word(m, cpu, cycle, word, writable, 0) & ~lines
    cpu.written[_slot(address)] = (cpu.stamp << 24 | address) << 16 | others | cycle & lines
    return 0


@compilable
def _likely_from_lane(m: MachineState, lane: int, pins: int, expected: int) -> int:
    """Predict the answer of a lane's chips, through any faults in its decoder and its DTACK line."""
    if m.lane_states[lane].sites & DECODER_SITES and is_decoded(pins) and m.run_ahead > 1:
        m.predicting = 1
        reply = access_selected_chips(m, lane, pins)
        m.predicting = 0
    else:
        reply = likely_answer(m, m.cpus[lane], pins, expected)
    return reply & ~bus.BERR if signal(m, DTACK, lane, 0) else reply


@compilable
def _likely_request(m: MachineState, lane: int, cycle: int, expected: int) -> int:
    """Predict what a lane puts to the bus voters, if its CPU means `cycle` for as long as it is in step."""
    return out_of_step_cycle(expected) if m.out_of_step >> lane & 1 else signal(m, BUS, lane, cycle)


@compilable
def _likely_reply(m: MachineState, lane: int, request: int, expected: int) -> int:
    """Predict what a lane's chips put to the bus voters."""
    if m.lane_states[lane].inert or m.lane_states[lane].waits:
        return 0
    request = signal(m, VOTER_OUTBOUND, lane, request)
    return bus.reply(request, _likely_from_lane(m, lane, request, expected))


@compilable
def _likely_vote(m: MachineState, lane: int, cycle: int, expected: int) -> int:
    """Predict the answer that the bus voters give to a lane's CPU.

    That is never a bus error: the CPU's address may be outvoted, and a false alarm costs a run of the exact
    core.
    """
    first, second = _likely_request(m, 0, cycle, expected), _likely_request(m, 1, cycle, expected)
    request = majority(first, second, _likely_request(m, 2, cycle, expected))
    first, second = _likely_reply(m, 0, request, expected), _likely_reply(m, 1, request, expected)
    reply = majority(first, second, _likely_reply(m, 2, request, expected))
    return signal(m, VOTER_INBOUND, lane, reply & ~bus.BERR)


@compilable
def _likely_with_faults(m: MachineState, lane: int, cycle: int, expected: int) -> int:
    pins = signal(m, BUS, lane, cycle)
    if m.bus_checker == VOTERS:
        reply = _likely_vote(m, lane, cycle, expected)
    else:
        reply = _likely_from_lane(m, lane, pins, expected)
    return bus.answered(pins, signal(m, BUS, lane, bus.answered(pins, reply)))


@compilable
def predict_from_chips(m: MachineState, cpu: CpuState, cycle: int, expected: int) -> int:
    """Predict what reaches the CPU from the memory and devices that serve it."""
    if m.lane_states[cpu.lane].sites or m.vote_differs:
        reply = _likely_with_faults(m, cpu.lane, cycle, expected)
    else:
        reply = likely_answer(m, cpu, cycle, expected)
    if reply & bus.BERR and m.kick_address >= 0 and kicks(cycle, m.kick_address):
        return reply & ~bus.BERR
    return reply


@compilable
def predict_plain_fetch(m: MachineState, cpu: CpuState, address: int) -> int:
    """Return the word that a fetch from ROM reads in a lane with no faulty line, or -1 for any other fetch.

    This is the short way through `predict`, which most cycles can take.
    """
    word, writable = backplane.locate(m.hardware, address & 0xFFFFFE)
    if word < 0 or writable or m.lane_states[cpu.lane].sites:
        return -1
    if m.bus_checker == VOTERS:  # the other lanes' words and lines take part in the vote
        changed = (
            m.backplanes[0].overlay[word] | m.backplanes[1].overlay[word] | m.backplanes[2].overlay[word]
        )
        return -1 if changed or m.active_sites & _SITES_IN_A_FETCH else m.hardware.initial[word]
    changed = m.backplanes[cpu.lane].overlay[word]
    return changed & bus.DATA if changed else m.hardware.initial[word]


@compilable
def predict(m: MachineState, cpu: CpuState, slot: int, cycle: int) -> int:
    """Predict the answer to `cycle`, which is number `slot` of the batch."""
    when = m.now + slot - cpu.replayed
    expected = m.golden.trace[when] if m.golden.first <= when < m.golden.end else 0
    if m.bus_checker != VOTERS or m.vote_differs:
        return predict_from_chips(m, cpu, cycle, expected)
    return signal(m, BUS, cpu.lane, expected)  # whatever this CPU asks, the majority is answered
