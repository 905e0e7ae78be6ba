"""Signs in the fault-free run that the window or the stimulus misses what the firmware does."""

from collections.abc import Iterator

import numpy as np

from busvote.emulator import bus
from busvote.emulator.backplane import Backplane
from busvote.emulator.boards.board import Placement
from busvote.emulator.devices.device import LOST_SHIFT, SENT_SHIFT
from busvote.emulator.devices.serial import SerialDevice, arrival, arrived, bytes_lost
from busvote.emulator.target import Target
from busvote.injector.golden.run import Golden, Numbers, once_a_run
from busvote.injector.populations.window import injection_window

_TELLING_READS = 6  # of one register between two writes or arrivals: more than any chip has bytes to give


def late_outputs(target: Target, golden: Golden) -> str | None:
    """Describe the problem if every fault would strike before the firmware first changes its outputs."""
    window = injection_window(target, golden)
    # A change at cycle 0 is that of pull-ups, and none of the firmware's.
    changes = golden.view_cycles[golden.view_cycles.searchsorted(1) :][:1].tolist()
    if not changes or changes[0] < window.stop:
        return None
    return (
        f"first changes what the plant sees at cycle {changes[0]:,}, but faults are drawn only up to "
        f"cycle {window[-1]:,}, so all begin in its start-up; name its main loop with --inject-from, or "
        "raise --cycle-limit"
    )


def lost_output(target: Target, golden: Golden) -> str | None:
    """Describe the first byte that the firmware writes for the plant and then keeps its chip from sending.

    What reaches the plant then turns on the timing of single bits, so faulty runs cannot be judged by it.
    """
    losses = np.flatnonzero(golden.view_values >> SENT_SHIFT + LOST_SHIFT)
    if not len(losses):
        return None
    byte = bytes_lost(int(golden.view_values[losses[0]]) >> SENT_SHIFT)[-1]
    return (
        f"{target.name}, with no fault, resets or disables a transmitter at cycle "
        f"{golden.view_cycles[losses[0]]:,}, before the byte 0x{byte:02x} has been sent, so a fault's "
        "effect on the serial line cannot be judged; wait until all is sent, or lower character_cycles in "
        "the board file"
    )


@once_a_run
def lost_bytes(target: Target, golden: Golden) -> tuple[str, ...]:
    """Return a warning for each serial receiver that drops some of the stimulus."""
    found = []
    for number, placed in enumerate(target.board.devices):
        device = placed.device
        if not (isinstance(device, SerialDevice) and any(device.received)):
            continue
        for channel, kept in enumerate(_bytes_kept(target, golden, number, device)):
            sent = arrived(device.settings, channel, golden.cycles - 1)
            if kept < sent:
                name = f"{placed.name}.{device.channels[channel]}".rstrip(".")
                found.append(
                    f"{target.name}, with no fault, loses {sent - kept:,} of the {sent:,} bytes that the "
                    f"stimulus sends to {name}, since the receiver is off, is full or strips them; send them "
                    "later or further apart, or raise character_cycles in the board file"
                )
    return tuple(found)


def _bytes_kept(target: Target, golden: Golden, number: int, device: SerialDevice) -> list[int]:
    """Count each channel's bytes that are read or still wait at the end, by repeating the chip's accesses."""
    backplane, channels = Backplane(target), range(len(device.channels))
    state, kept = backplane.states[number], [0] * len(channels)
    arrivals = sorted(
        arrival(device.settings, channel, each)
        for channel in channels
        for each in range(arrived(device.settings, channel, golden.cycles - 1))
    )

    def waiting(cycle: int) -> list[int]:
        return [device.waiting(state, channel, cycle) for channel in channels]

    for cycle, pins in _accesses(target.board.devices[number], golden, np.array(arrivals, np.int64)):
        before = waiting(cycle)
        backplane.answer(pins, cycle)
        after = waiting(cycle)
        if pins & bus.READ:
            kept = [count + (old > new) for count, old, new in zip(kept, before, after, strict=True)]
        if cycle >= max(arrivals[-1:], default=0) and not any(after):
            return kept
    return [count + left for count, left in zip(kept, waiting(golden.cycles - 1), strict=True)]


def _accesses(placed: Placement, golden: Golden, arrivals: Numbers) -> Iterator[tuple[int, int]]:
    """Yield the cycle and pins of each RESET and each access to a device, leaving out repeated polls."""
    for stretch in golden.stretches("following the serial input"):
        trace = stretch.trace[: golden.cycles - stretch.first]
        distances = ((trace & bus.ADDRESS) >> bus.ADDRESS_SHIFT) - (placed.start & ~1)
        addressed = (trace & bus.AS != 0) & (distances >= 0) & (distances <= placed.span)
        at = np.flatnonzero((addressed & (trace & bus.OUTSIDE != 0)) | (trace & bus.RESET != 0))
        cycles, pins = stretch.first + at, trace[at] & bus.PINS
        spells = np.cumsum(pins & bus.READ == 0) + arrivals.searchsorted(cycles, "right")
        keys = spells << 26 | distances[at].clip(0, 1 << 24) << 1 | (pins & bus.UDS != 0)
        order = np.argsort(keys, kind="stable")
        repeats = np.arange(len(at)) - keys[order].searchsorted(keys[order])
        telling = np.sort(order[repeats < _TELLING_READS])
        yield from zip(cycles[telling].tolist(), pins[telling].tolist(), strict=True)
