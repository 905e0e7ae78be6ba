"""The Python side of the compiled machine, which calls it and serves its requests.

Compiled code asks Python for whatever cannot be compiled: running an instruction on the exact interpreter,
decoding a new opcode, dropping one of Unicorn's translations, operating a user's device and loading a
segment of the recording.
"""

import ctypes
import weakref
from collections.abc import Callable, Sequence
from functools import cache, partial

from busvote.emulator.devices.device import OWN, Device
from busvote.emulator.m68000 import opcodes
from busvote.emulator.m68000.instruction import ENTRY_SIZE
from busvote.emulator.m68000.unicorn_core import UnicornCore
from busvote.emulator.target import Target
from busvote.emulator.topology import MAX_LANES
from busvote.injector.fast import state as shape
from busvote.injector.fast.cpu.exact_steps import ExactSteps
from busvote.injector.fast.machine.devices import operator_for
from busvote.injector.fast.native.allocation import build_machine
from busvote.injector.fast.native.bounds import raise_reported
from busvote.injector.fast.native.cache import entry_address
from busvote.injector.fast.native.callbacks import PYTHON_FAILED, Function

_Ask = ctypes.PYFUNCTYPE(ctypes.c_int64, ctypes.c_int64, ctypes.c_int64)


Operate = Callable[[Sequence[int], list[int]], int]
"""Calls a user's device. It takes the device's number, the operation, the register, the value and the cycle,
and then the device's state, which it may change."""


def _operator(devices: Sequence[Device]) -> Operate:
    methods = [operator_for([device]) for device in devices]

    def operate(arguments: Sequence[int], state: list[int]) -> int:
        number, operation, register, value, cycle = arguments
        return methods[number](0, operation, state, devices[number].settings, register, value, cycle)

    return operate


@cache
def _entry_point(name: str) -> Callable[..., int]:
    """A trace makes a call for every bus cycle, and looking the function up takes longer than the call."""
    return Function(entry_address(name))


class Host:
    def __init__(self, target: Target) -> None:
        self._devices = [placed.device for placed in target.board.devices]
        self.operate = _operator(self._devices)
        self._cores = [UnicornCore() for _ in range(MAX_LANES)]
        self.exact = ExactSteps()
        self.machine = build_machine(target, self._cores)
        self._ask = partial(_Ask(entry_address("ask")), self.machine.address)
        this = weakref.proxy(self)  # so that the cores are freed as soon as the engine is
        self._service = Function(
            lambda request, lane, number, other, _: this._serve(request, lane, number, other)
        )
        self.machine.service = ctypes.cast(self._service, ctypes.c_void_p).value or 0
        self.load_segment: Callable[[int], object] = lambda _: None
        self._raised: BaseException | None = None

    def call(self, entry: str, first: int, second: int = 0, third: int = 0) -> int:
        """Call one of `entry_points` with the machine, and raise whatever Python raised on its behalf."""
        self._raised, self.machine.failed = None, 0
        answer: int = _entry_point(entry)(self.machine.address, first, second, third, 0)
        raise_reported()
        if self.machine.failed == PYTHON_FAILED:
            for core in self._cores:  # a change of code may have gone unannounced
                core.forget_translations()
            # With no exception noted, Ctrl-C must have come before `_serve` entered its `try` block.
            raise self._raised or KeyboardInterrupt
        return answer

    def _serve(self, request: int, lane: int, number: int, other: int) -> int:
        answer = 0
        try:
            if request == shape.RUN_EXACT:
                tapes = self.machine.memo.tapes if self.machine.may_remember else None
                self.exact.run_step(self.machine.cpus[lane], self._ask, bool(number), tapes)
            elif request == shape.FORGET_TRANSLATION:
                self._cores[lane].forget_translation(number, other)
            elif request == shape.DESCRIBE_OPCODE:
                self._describe(number)
            elif request == shape.LOAD_SEGMENT:
                self.load_segment(number)
            else:
                answer = self._operate_device(self.machine.backplanes[lane], number, other)
            self.machine.served = 1
        except BaseException as error:
            self._raised = error
        return answer

    def _describe(self, opcode: int) -> None:
        self.machine.hardware.opcodes[opcode * ENTRY_SIZE : (opcode + 1) * ENTRY_SIZE] = opcodes.entry(opcode)

    def _operate_device(self, plane: shape.BackplaneState, number: int, operation: int) -> int:
        device, machine = self._devices[number], self.machine
        start = machine.hardware.devices[number, shape.STATE_AT]
        row = plane.row[start : start + OWN + device.state_size]
        register, value = machine.arguments.tolist()
        state = row.tolist()
        answer = self.operate((number, operation, register, value, machine.now), state)
        row[:] = state
        return answer
