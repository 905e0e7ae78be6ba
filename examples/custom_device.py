"""Put a device of your own on the board: a speed sensor whose reading rises with time."""

import tempfile
from pathlib import Path

from pydantic import Field

from busvote import load_target, run
from busvote.device import OWN, Device, Strict, Words

ZEROED_AT = OWN  # in the state
CYCLES_PER_STEP = 0  # in the settings


class Ramp(Device):
    """One register. A read gives the steps since the last write."""

    class Settings(Strict):
        cycles_per_step: int = Field(default=100, ge=1)

    registers = 1
    state_size = 1

    @staticmethod
    def read(state: Words, settings: Words, register: int, cycle: int) -> int:
        return min((cycle - state[ZEROED_AT]) // settings[CYCLES_PER_STEP], 0xFF)

    @staticmethod
    def write(state: Words, settings: Words, register: int, value: int, cycle: int) -> None:
        state[ZEROED_AT] = cycle


# Machine code, so that the example needs no compiler. It shows the speed on port C until it reaches 5.
FIRMWARE = bytes.fromhex(
    "00180000 00000008"  # the stack pointer, and the start
    "13fc 0080 00200017"  #       move.b #0x80, 0x200017   all ports are outputs
    "13c0 00200061"  #            move.b d0, 0x200061      zero the sensor
    "1039 00200061"  #      loop: move.b 0x200061, d0
    "13c0 00200015"  #            move.b d0, 0x200015
    "0c00 0005"  #                cmpi.b #5, d0
    "65ee"  #                     bcs.s  loop
    "4e72 2700"  #                stop   #0x2700
)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        image = Path(folder) / "speed.bin"
        image.write_bytes(FIRMWARE)
        target = load_target(image, Path(__file__).with_suffix(".toml"), devices={"ramp": Ramp})
    print("speeds shown:", [lines for _, lines in run(target, "single").outputs])
    for architecture in ("single", "avtmr"):
        print(
            f"{architecture}, with a bit of D0 stuck:",
            run(target, architecture, "cpu0.d0:1:stuck1@0").outcome,
        )


if __name__ == "__main__":
    main()
