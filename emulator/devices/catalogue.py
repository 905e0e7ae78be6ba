"""The devices that a board file can name without any Python."""

from collections.abc import Mapping

from busvote.emulator.devices.changeover import Changeover
from busvote.emulator.devices.device import Device
from busvote.emulator.devices.ppi8255 import Ppi8255
from busvote.emulator.devices.timer import Timer

TYPES: Mapping[str, type[Device]] = {
    "8255": Ppi8255,
    "changeover": Changeover,
    "timer": Timer,
}
BUILT_IN: tuple[type[Device], ...] = tuple(TYPES.values())
