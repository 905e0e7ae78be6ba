"""A short cut for `single`, which has no checker to end a run that has gone astray, and so runs the longest.

Once the fault is activated, a cycle that only reads or writes memory changes nothing that is judged. Such
cycles are played in a tight loop, without the rest of the machine.
"""

from busvote.emulator import bus
from busvote.emulator.compilable import compilable
from busvote.injector import outcome
from busvote.injector.fast import memory, sabotage
from busvote.injector.fast.sabotage import is_active
from busvote.injector.fast.searching import first_from
from busvote.injector.fast.structures import NEXT_REQUEST, SINGLE, Machine

_HARMLESS_SITES = 1 << sabotage.REGISTER | 1 << sabotage.MEMORY | 1 << sabotage.INPUT
_FEWEST_CYCLES = 8


@compilable
def can_stream(m: Machine) -> bool:
    cpu = m.cpus[0]
    if m.lanes != SINGLE or not cpu.awake or cpu.count - cpu.played < _FEWEST_CYCLES:
        return False
    if m.active_sites & ~_HARMLESS_SITES or m.pairs[0].position == outcome.ASTRAY:
        return False
    return m.activated_at >= 0 and m.backplanes[0].own_devices != 0 and m.now >= m.hardware.overlay_cycles


@compilable
def stream(m: Machine) -> None:
    """Play cycles up to, but not including, the first at which anything else might happen."""
    cpu, plane, golden = m.cpus[0], m.backplanes[0], m.golden
    run_may_end = golden.cycles if m.now < golden.cycles else 2 * golden.cycles
    end = min(min(m.next_edge, plane.row[NEXT_REQUEST]), run_may_end) - 1
    played, last = cpu.played, min(cpu.count - 1, cpu.played + end - m.now)
    while played < last:
        cycle = cpu.cycles[played]
        word, writable = memory.locate(m.hardware, bus.word_address(cycle))
        if word < 0 or cycle & bus.BERR or not cycle & bus.AS or cycle & bus.FC == bus.ACKNOWLEDGE_SPACE:
            break
        if cycle & bus.READ:
            if bus.answered(cycle, memory.read(m, plane, word, writable)) != cycle:
                break
        elif is_active(m, sabotage.MEMORY):
            break
        elif writable:
            memory.write(m, plane, word, cycle)
        m.instructions += 1 if cycle & bus.OPCODE else 0
        played += 1
    m.now += played - cpu.played
    cpu.played = played
    while golden.ends[m.step] <= m.now:
        m.step += 1
    while golden.entry_cycles[m.entry + 1] < m.now:
        m.entry += 1
    m.due = first_from(golden.view_cycles, m.due, golden.views, m.now)
