"""The compiled functions that Python and Unicorn call. Each becomes a `numba.cfunc`.

Every argument is declared as 64 bits wide, so those that C passes as 32 are masked.
"""

from busvote.emulator.architectures.system import runs
from busvote.emulator.compilable import compilable
from busvote.emulator.m68000.state import LONG
from busvote.emulator.m68000.unicorn_core import SPACE, is_write, page_rights, physical_page
from busvote.emulator.struct import Int64s, publish, tail
from busvote.injector.fast import experiment
from busvote.injector.fast.cpu import batch as cpu_batch
from busvote.injector.fast.cpu import code_cache, speculation
from busvote.injector.fast.machine.lane import end_batch
from busvote.injector.fast.machine.machine import Machine
from busvote.injector.fast.machine.saboteur import load_faults
from busvote.injector.fast.native.callbacks import PYTHON_FAILED, call
from busvote.injector.fast.recording import indexing, recorder
from busvote.injector.fast.shortcuts.merged_lanes import load_and_merge
from busvote.injector.fast.shortcuts.skipping import enter_segment
from busvote.injector.fast.state import FAULT_SIZE, VERDICT_SIZE, Batch, Recorder
from busvote.injector.fast.step_log import StepLogs, log_cycle
from busvote.injector.judge.codes import StopReason


def judge(m: Machine, batch: Batch, start: int, stop: int) -> int:
    """Run the batch's experiments from `start` to before `stop`, and fill in their verdicts.

    Return the number of the first experiment that has to be suspended (see `Sweep`), or of the last that ran
    if the batch `is_stopped`, or else `stop`. If the emulator fails in an experiment, its verdict is left
    unchanged.
    """
    for number in range(start, stop):
        first, m.failed = batch.bounds[number], 0
        load_and_merge(m, tail(batch.faults, first * FAULT_SIZE), batch.bounds[number + 1] - first)
        experiment.begin(m)
        if experiment.conclude(m, tail(batch.verdicts, number * VERDICT_SIZE)) or m.failed == PYTHON_FAILED:
            return number
        publish(batch.finished, number, 1)
        if batch.is_stopped:
            return number
    return stop


def go_on(m: Machine, batch: Batch, number: int, segment: int) -> int:
    """Continue an experiment that was suspended in this segment. Return whether it is suspended again."""
    step, entry = m.step, m.entry
    enter_segment(m, segment)
    m.step, m.entry, m.strays = step, entry, 0
    return experiment.conclude(m, tail(batch.verdicts, number * VERDICT_SIZE))


def begin_replay(m: Machine, batch: Batch) -> int:
    load_faults(m, batch.faults, batch.bounds[1])
    experiment.begin(m)
    return 0


@compilable
def resume(m: Machine, cycle: int, watched: int) -> int:
    """Continue a replay until `cycle`. If it is `watched`, each CPU first gives up what it has run ahead."""
    m.pause_at, m.next_edge = cycle, m.now
    if watched:
        for lane in range(m.lanes):
            if runs(m, lane) and not m.lane_states[lane].inert and m.cpus[lane].until > 1:
                end_batch(m, m.cpus[lane])
    experiment.run(m)
    return 0


def log_steps(m: Machine, logs: StepLogs, cycle: int) -> int:
    """Continue a replay until `cycle`, watched, and log some of its lanes after every cycle."""
    while m.now < cycle and m.stop_reason == StopReason.RUNNING and not m.failed:
        running = 0
        for number in range(logs.count):
            running |= 1 << number if runs(m, logs.logs[number].lane) else 0
        resume(m, m.now + 1, 1)
        for number in range(logs.count):
            if running >> number & 1:
                log_cycle(m, logs.logs[number])
    return 0


def begin_recording(m: Machine, r: Recorder) -> int:
    recorder.begin(m, r)
    return 0


def record(m: Machine, r: Recorder, end: int) -> int:
    recorder.record(m, r, end)
    return 0


def follow(m: Machine, r: Recorder, end: int) -> int:
    return recorder.follow(m, r, end)


def index(m: Machine, r: Recorder, is_one_of_many: int) -> int:
    """Index the segment just recorded. If the run has several, add it to the tables that span them too."""
    indexing.index_memory(r.room)
    indexing.summarise_blocks(r.room)
    if is_one_of_many:
        indexing.note_words(m.recording, r.room)
        indexing.note_transfers(r.room, r.transfers)
    return 0


def ask(m: Machine, cycle: int) -> int:
    """Answer one bus cycle of the exact interpreter, which runs in Python."""
    return cpu_batch.ask(m, m.speculating, cycle)


# The next four functions are Unicorn's hooks.


def on_instruction(_uc: int, address: int, _size: int, m: Machine) -> int:
    speculation.before_instruction(m, address & LONG)
    return 0


def on_access(_uc: int, access: int, place: int, size: int, value: int, m: Machine) -> int:
    speculation.before_access(m, is_write(access & LONG), place, size & LONG, value)
    return 0


def on_exception(uc: int, _number: int, m: Machine) -> int:
    cpu_batch.fall_back(m.speculating)
    return call(m.emu_stop, uc, 0, 0, 0, 0)


def on_page(_uc: int, address: int, access: int, page: Int64s, m: Machine) -> int:
    page[0], page[1] = physical_page(address, access & LONG), page_rights(access & LONG)
    if page[0] < SPACE:
        code_cache.open_page(m.speculating, page[0])
    return 1


ENTRIES = (
    judge,
    go_on,
    begin_replay,
    resume,
    log_steps,
    begin_recording,
    record,
    follow,
    index,
    ask,
    on_instruction,
    on_access,
    on_exception,
    on_page,
)
