"""Following an error: the registers, variables and ports that it reaches, each when it first goes wrong."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, lru_cache, partial
from itertools import zip_longest

from busvote.emulator import bus
from busvote.emulator.images.source import sources_at
from busvote.emulator.images.symbols import functions_at, variables_at
from busvote.emulator.m68000.disassembly import CRASHES, describe_step, exception_name
from busvote.emulator.m68000.state import PC, QUEUE, REGISTERS, SP, SR, STATE_SIZE
from busvote.emulator.target import Symbol, Target
from busvote.injector.trace.accesses import Access, accesses, is_misdirected
from busvote.injector.trace.port_names import named_differences
from busvote.injector.trace.steps import Step

MOST_FOLLOWED = 50
"""The most entries that one lane gets. Entries for devices are kept beyond this limit."""
_STACK_BYTES = range(-64, 256)  # from the stack pointer
_FLAGS = 0x1F
_KEPT_NAMES = 1 << 16  # a CPU that runs away may reach millions of addresses
_STACK = "the stack"

_Writes = dict[tuple[int, int, bool], tuple[Step, Access]]


@dataclass(frozen=True)
class Spread:
    cycle: int
    lane: int | None
    """This is None for the plant."""
    action: str
    """A verb, such as `holds`, `reads`, `writes`, `does not write`, `runs`, `goes to`, `takes`, or `sees`."""
    place: str
    """A register, a variable, a device's register, an address, or what else the action names."""
    value: str | None = None
    fault_free: str | None = None
    """The value in the fault-free run, if that run makes the same access."""
    pc: int | None = None
    source: str | None = None
    lines: str | None = None
    """The levels of the named lines that differ, or that a broken rule uses, such as "TF on"."""
    late_cycles: int | None = None
    """How much later than the fault-free run the lane reads a device; negative if it is earlier. The value
    may differ for that reason alone."""


class Findings:
    """The places that have gone wrong in one lane, each with the first time that it did.

    After the cycle `error_at`, when the plant first sees the error, only devices are listed.
    """

    def __init__(self, target: Target, lane: int, error_at: int) -> None:
        self._target, self._lane, self._error_at = target, lane, error_at
        self._variable_at = lru_cache(_KEPT_NAMES)(partial(_variable_at, target))
        self._device_at = lru_cache(_KEPT_NAMES)(partial(_device_at, target))
        self._source_at = cache(lambda pc: sources_at(target, [pc])[0] or None)
        self._code = cache(partial(_code_at, target))
        self._found: dict[tuple[str, str], Spread] = {}
        self._last_output: Spread | None = None
        self._stray_writes: _Writes = {}
        # Nearly every wrong value spoils the flags, so they are left out. A branch shows where they matter.
        self._unlisted_registers = {
            name: (number, bits & ~_FLAGS if number == SR else bits)
            for name, (number, bits) in REGISTERS.items()
            if number != PC
        }

    def watched_bits(self) -> list[int]:
        """Return the bits of each register that would still be listed if they went wrong."""
        bits = dict(self._unlisted_registers.values()) if len(self._found) < MOST_FOLLOWED else {}
        return [bits.get(number, 0) for number in range(STATE_SIZE)]

    def is_device(self, address: int) -> bool:
        return self._device_at(address) is not None

    def entries(self) -> list[Spread]:
        """Return each place's first error, and the last wrong write to a device before the plant's error."""
        for step, access in self._stray_writes.values():
            self._note_access(step, access, None)
        found, last = list(self._found.values()), self._last_output
        return found if last is None or last in found else [*found, last]

    def compare(
        self, own: Step, other: Step, detour: Sequence[Step], nearby: tuple[Sequence[Step], Sequence[Step]]
    ) -> None:
        """Compare one instruction as the faulty lane and the fault-free run executed it.

        `detour` is the lane's own path to it, if it took one. `nearby` holds the steps around it in each run.
        """
        for name, number, values in self._wrong_registers(own.before, other.before):
            setter = next(
                (each for each in reversed(detour) if each.before[number] != each.after[number]), own
            )
            self._note(setter, setter.start, "holds", name, *values)
        is_alike = _on_the_bus(own) == _on_the_bus(other)  # most steps differ in their registers alone
        if not is_alike and own.pins[0] & bus.INSTRUCTION and own.made.words != other.made.words:
            text, usual = (
                describe_step(each.made).partition(" ")[2].partition(" ->")[0] for each in (own, other)
            )
            self._note(own, own.start, "runs", f"{own.pc:#08x}", text, usual)
        if own.made.vector not in (0, other.made.vector) and not own.made.level:
            self._note(own, own.start, "takes", exception_name(own.made.vector))
            return
        if not is_alike:
            self._compare_accesses(own, other, nearby)
        for name, _, values in self._wrong_registers(own.after, other.after):
            self._note(own, own.start + len(own.pins) - 1, "holds", name, *values)

    def _compare_accesses(
        self, own: Step, other: Step, nearby: tuple[Sequence[Step], Sequence[Step]]
    ) -> None:
        joined = not is_misdirected(own)
        for ours, theirs in zip_longest(accesses(own, joined), accesses(other, joined)):
            if not (ours and theirs and ours.place == theirs.place):
                if ours:
                    self._note_access(own, ours, None)
                if theirs and not theirs.is_read:
                    self._note_skip(own, ours.cycle if ours else own.start, theirs)
            elif ours.value != theirs.value:
                whole, usual_whole = self._whole(ours, nearby[0]), self._whole(theirs, nearby[1])
                self._note_access(own, *((whole, usual_whole) if whole and usual_whole else (ours, theirs)))

    def part(self, turn: Step, own: Step, other: Step) -> None:
        """Note where the runs part: after the step `turn`, they go on with the steps `own` and `other`."""
        for name, _, values in () if turn.made.vector else self._wrong_registers(own.before, other.before):
            self._note(own, own.start, "holds", name, *values)
        if own.made.level:
            self._note(own, own.start, "takes", describe_step(own.made))
        elif own.place != other.place and own.pins[0] & bus.INSTRUCTION:
            usual = self._code(other.pc) if other.pins[0] & bus.INSTRUCTION else describe_step(other.made)
            moved = own.before[PC] != turn.after[PC] or own is turn  # by the fault itself
            self._note(own if moved else turn, own.start, "goes to", self._code(own.pc), None, usual)
        elif not own.pins[0] & bus.INSTRUCTION:
            self._note(own, own.start, "takes", describe_step(own.made))

    def compare_paths(self, turn: Step, own: Sequence[Step], others: Sequence[Step]) -> None:
        """Note what two paths, which part after `turn` and later rejoin, leave different in memory."""
        self._note_crashes(own)
        ours, theirs = _last_writes(own), _last_writes(others)
        for place, (step, access) in ours.items():
            usual = theirs[place][1] if place in theirs else None
            if (usual is None or usual.value != access.value) and self._place(step, access) != _STACK:
                self._note_access(step, access, usual)
        for place, (_, access) in theirs.items():
            if place not in ours:
                self._note_skip(turn, turn.start + len(turn.pins), access)

    def add_stray_steps(self, own: Sequence[Step]) -> None:
        """Add steps that have nothing to be compared with. Only crashes and writes to devices are listed."""
        self._note_crashes(own)
        writes = _last_writes(own).items()
        self._stray_writes |= {place: each for place, each in writes if self._device_at(each[1].address)}

    def _wrong_registers(self, own: list[int], other: list[int]) -> list[tuple[str, int, tuple[str, str]]]:
        """Return the name, number and both values of each register that differs, and is not listed yet."""
        if own == other or len(self._found) >= MOST_FOLLOWED:
            return []
        return [
            (name, number, (f"{own[number]:#x}", f"{other[number]:#x}"))
            for name, (number, bits) in self._unlisted_registers.items()
            if (own[number] ^ other[number]) & bits
        ]

    def _note_crashes(self, steps: Sequence[Step]) -> None:
        for step in steps:
            if step.made.vector in CRASHES:
                self._note(step, step.start, "takes", exception_name(step.made.vector))

    def _whole(self, half: Access, nearby: Sequence[Step]) -> Access | None:
        """Join half of a 64-bit variable to its other half, if one of the steps `nearby` moves that."""
        variable = self._variable_at(half.address) if half.size == 4 else None
        if variable is None or variable.size != 8 or (half.address - variable.address) % 4:
            return None
        wanted = variable.address + (4 if half.address == variable.address else 0), 4, half.is_read
        others = [
            each
            for step in nearby
            for each in accesses(step)
            if (each.address, each.size, each.is_read) == wanted
        ]
        other = min(others, key=lambda each: abs(each.cycle - half.cycle), default=None)
        if other is None or other.value is None or half.value is None:
            return None
        high, low = (half.value, other.value) if half.address < other.address else (other.value, half.value)
        return half._replace(address=variable.address, size=8, value=high << 32 | low)

    def _note_access(self, step: Step, access: Access, usual: Access | None) -> None:
        action, place = "reads" if access.is_read else "writes", self._place(step, access)
        is_device = self._device_at(access.address) is not None
        variable = self._variable_at(access.address) if place != _STACK and "+" not in place else None
        if variable and access.size < variable.size <= 8:
            place += "+0"  # so that the high bytes of a number are not taken for its value
        lines = named_differences(self._target.board, access, usual) if is_device and usual else None
        values = access.text, usual.text if usual else None
        late_cycles = access.cycle - usual.cycle if is_device and usual and access.is_read else 0
        self._note(step, access.cycle, action, place, *values, is_device, lines, late_cycles or None)

    def _note_skip(self, step: Step, cycle: int, missed: Access) -> None:
        if (place := self._place(step, missed)) != _STACK:
            is_device = self._device_at(missed.address) is not None
            self._note(step, cycle, "does not write", place, None, missed.text, is_device)

    def _note(
        self,
        step: Step,
        cycle: int,
        action: str,
        place: str,
        value: str | None = None,
        usual: str | None = None,
        is_device: bool = False,
        lines: str | None = None,
        late_cycles: int | None = None,
    ) -> None:
        # A variable is listed once, whichever of its bytes goes wrong.
        key = action, place if is_device else place.partition("+")[0]
        has_room = len(self._found) < MOST_FOLLOWED and cycle <= self._error_at
        is_new = key not in self._found and (is_device or has_room)
        is_output = is_device and action != "reads" and cycle <= self._error_at < bus.NEVER
        if is_new or is_output:
            pc = step.pc if step.pins[0] & bus.INSTRUCTION else None
            source = None if pc is None else self._source_at(pc)
            entry = Spread(cycle, self._lane, action, place, value, usual, pc, source, lines, late_cycles)
            self._found.setdefault(key, entry)
            if action == "holds":
                del self._unlisted_registers[place]
            if is_output and (self._last_output is None or cycle >= self._last_output.cycle):
                self._last_output = entry

    def _place(self, step: Step, access: Access) -> str:
        """Name the device register, variable or address that an access reaches."""
        address = access.address
        if device := self._device_at(address):
            return device
        if len(self._found) >= MOST_FOLLOWED:
            return _STACK  # it will not be listed, and a name takes time to find
        if variable := self._variable_at(address):
            offset = address - variable.address
            return f"{variable.name}+{offset}" if offset else variable.name
        return _STACK if address - (step.before[SP] & 0xFFFFFF) in _STACK_BYTES else f"{address:#08x}"


def _code_at(target: Target, pc: int) -> str:
    name = sources_at(target, [pc])[0] or functions_at(target, [pc])[0]
    return f"{pc:#08x}" + (f" ({name})" if name else "")


def _device_at(target: Target, address: int) -> str | None:
    """Name a device's register as its fault site is named, such as "outputs+2"."""
    found = target.board.register_at(address)
    return None if found is None else f"{target.board.devices[found[0]].name}+{found[1]}"


def _variable_at(target: Target, address: int) -> Symbol | None:
    """Return the variable that holds `address`, placed in the same mirror of its memory as that address."""
    name, offset = variables_at(target, [address])[0], target.board.offset_of(address)
    for each in target.symbols if name else ():
        if each.name == name:
            first = target.board.offset_of(each.address)
            distance = address - each.address if offset is None or first is None else offset - first
            if 0 <= distance < each.size:
                return replace(each, address=address - distance)
    return None


def _on_the_bus(step: Step) -> tuple[object, ...]:
    """Return all that decides a step's instruction words and accesses."""
    return step.pins, step.made.cycles, step.made.opcode, step.before[QUEUE]


def _last_writes(steps: Sequence[Step]) -> _Writes:
    return {each.place: (step, each) for step in steps for each in accesses(step) if not each.is_read}
