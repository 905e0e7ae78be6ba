"""Allocates the compiled machine's structures for a target."""

import numpy as np

from busvote.emulator import bus
from busvote.emulator.architectures.board_fields import board_fields
from busvote.emulator.backplane import READ_NOTES
from busvote.emulator.devices.catalogue import BUILT_IN
from busvote.emulator.devices.device import INTERRUPT_AT, LINES, OWN
from busvote.emulator.m68000.instruction import ENTRY_SIZE, LONGEST_INSTRUCTION_WORDS
from busvote.emulator.m68000.state import STATE_SIZE, power_on
from busvote.emulator.m68000.unicorn_core import UnicornCore, function_address
from busvote.emulator.struct import Int64s
from busvote.emulator.target import Target
from busvote.emulator.topology import MAX_LANES
from busvote.injector.engine import MAX_FAULTS
from busvote.injector.fast import state as shape
from busvote.injector.fast.cpu.memo import new_memo
from busvote.injector.fast.machine.machine import Machine
from busvote.injector.fast.machine.saboteur import slot_count
from busvote.injector.fast.native.cache import entry_address
from busvote.injector.fast.recording.packing import empty_segment
from busvote.injector.fast.state import BackplaneState, CpuState, Hardware, Recorder, Recording
from busvote.injector.golden.survey import new_survey
from busvote.injector.judge.settings import view_mask

_ENTRY_BYTES = 16 << 20  # a segment ends early if its copies of the devices' states would take more
_BATCH_ROOM = shape.MAX_RUN_AHEAD_CYCLES + 2 * shape.LONGEST_STEP_CYCLES
_OPCODES = np.zeros(0x10000 * ENTRY_SIZE, np.int64)  # filled as opcodes are met


def _numbers(count: int, value: int = 0) -> Int64s:
    return np.full(count, value, np.int64) if value else np.zeros(count, np.int64)


def _hardware(target: Target) -> Hardware:
    board = target.board
    devices, settings = [], [0]
    row_size, lines_at = shape.FIRST_DEVICE, shape.NO_LINES
    for placed in board.devices:
        device = placed.device
        kind = BUILT_IN.index(type(device)) if type(device) in BUILT_IN else -1
        wiring = (
            placed.start,
            placed.span,
            placed.stride,
            device.registers,
            placed.level,
            READ_NOTES[placed.inputs],
        )
        devices.append((*wiring, kind, row_size, len(settings)))
        lines_at = row_size + LINES if placed.drives_plant else lines_at
        row_size += OWN + device.state_size
        settings += device.settings if kind >= 0 else ()
    regions = [(each.start, each.span, each.size, each.offset, each.kind == "ram") for each in board.regions]
    stimulus_cycles, stimulus_lines = np.array(target.stimulus, np.int64).reshape(-1, 2).T.copy()
    return Hardware(
        initial=np.frombuffer(target.memory, ">u2").astype(np.uint16),
        words=len(target.memory) // 2,
        regions=np.array(regions, np.int64),
        region_count=len(regions),
        devices=np.array(devices, np.int64),
        device_count=len(devices),
        settings=np.array(settings, np.int64),
        row_size=row_size,
        lines_at=lines_at,
        overlay_cycles=board.overlay_cycles,
        overlay_region=next((n for n, each in enumerate(board.regions) if each.kind == "rom"), 0),
        view_mask=view_mask(board),
        stimulus_cycles=stimulus_cycles,
        stimulus_lines=stimulus_lines,
        stimulus_count=len(target.stimulus),
        stop_address=-1 if target.stop_address is None else target.stop_address,
        handlers=np.array(sorted(target.handlers), np.int64),
        handler_count=len(target.handlers),
        opcodes=_OPCODES,
    )


def _cpu(lane: int, core: UnicornCore) -> CpuState:
    register_value = np.zeros(2, np.uint32)
    return CpuState(
        lane=lane,
        **{name: _numbers(STATE_SIZE) for name in ("state", "before", "after", "keep", "flip", "difference")},
        cycles=_numbers(_BATCH_ROOM),
        words=_numbers(LONGEST_INSTRUCTION_WORDS),
        spare=_numbers(_BATCH_ROOM),
        written=_numbers(shape.RECENT_WORDS),
        last_answers=_numbers(shape.RECENT_WORDS),
        uc=core.handle,
        context_address=core.context_address,
        context=np.ctypeslib.as_array(core.context),
        code=np.frombuffer(core.code, np.uint8),
        opened=np.zeros(len(core.code) // shape.PAGE_BYTES, np.uint8),
        scratch=np.frombuffer(core.scratch, np.uint8),
        register_value=register_value,
        register_value_address=register_value.ctypes.data,
    )


def _backplane(lane: int, hardware: Hardware) -> BackplaneState:
    return BackplaneState(
        lane=lane,
        overlay=np.zeros(hardware.words, np.uint32),
        listed=np.zeros(hardware.words, np.uint32),
        differences=np.zeros(hardware.words, np.uint16),
        row=_numbers(hardware.row_size),
        saved_row=_numbers(hardware.row_size),
    )


def build_machine(target: Target, cores: list[UnicornCore]) -> Machine:
    hardware = _hardware(target)
    outside = ("emu_start", "emu_stop", "context_save", "context_restore", "reg_read", "reg_write")
    machine = Machine(
        hardware=hardware,
        memo=new_memo(),
        cpus=[_cpu(lane, core) for lane, core in enumerate(cores)],
        backplanes=[_backplane(lane, hardware) for lane in range(MAX_LANES)],
        **board_fields(target.board),
        final_pc=-1,
        arguments=_numbers(2),
        faults=_numbers(MAX_FAULTS * MAX_LANES * shape.FAULT_SIZE),
        **{name: _numbers(MAX_FAULTS * MAX_LANES) for name in ("origins", "landed", "held_bits", "applied")},
        keep=_numbers(slot_count(hardware.device_count), -1),
        flip=_numbers(slot_count(hardware.device_count)),
        **{name: function_address(f"uc_{name}") for name in outside},
    )
    hooks = [entry_address(name) for name in ("on_instruction", "on_access", "on_exception", "on_page")]
    for core in cores:
        core.add_compiled_hooks(hooks, machine.address)
    for (
        region
    ) in target.board.regions:  # quicker than copying each word into Unicorn when it is first fetched
        loaded = target.memory[region.offset : region.offset + region.size].rstrip(b"\0")
        end = region.start + len(loaded)
        for core, cpu in zip(cores, machine.cpus, strict=True) if loaded else ():
            core.code[region.start : end] = loaded
            cpu.opened[region.start // shape.PAGE_BYTES : (end - 1) // shape.PAGE_BYTES + 1] = 1
    return machine


def prepare_to_record(machine: Machine, cycles: int, limit: int) -> Recorder:
    """Return a recorder with room for segments of up to `cycles` bus cycles, for a run of up to `limit`.

    The machine always starts from a recording, so it is given an empty one that holds the power-on state.
    """
    hardware, cycles = machine.hardware, cycles + shape.LONGEST_STEP_CYCLES
    entries = min(cycles, _ENTRY_BYTES // (8 * hardware.row_size)) + 2 * shape.LONGEST_STEP_CYCLES
    empty = empty_segment(1, 1, 0, hardware.row_size)
    empty.until, empty.states[:STATE_SIZE] = bus.NEVER, power_on()
    empty.entry_rows[hardware.devices.reshape(-1, shape.DEVICE_SIZE)[:, shape.STATE_AT] + INTERRUPT_AT] = (
        bus.NEVER
    )
    recording = Recording(
        rank_of=np.zeros(hardware.words, np.uint32),
        word_of=np.zeros(hardware.words + 1, np.uint32),
        last_seen=np.zeros((0, shape.LAST_SEEN_SIZE), np.uint32),
        touches=np.zeros((0, shape.SLOTS // 32), np.uint32),
    )
    machine.update(golden=empty, recording=recording)
    return Recorder(
        room=empty_segment(cycles, entries, hardware.words, hardware.row_size),
        entry_room=entries,
        limit=limit,
        refusal=_numbers(3),
        transfers=_numbers(STATE_SIZE),
        survey=new_survey(),
        view_cycles=_numbers(cycles),
        view_values=_numbers(cycles),
    )
