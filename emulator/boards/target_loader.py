"""Loading a `Target` from the user's firmware, board file, stimulus and arguments."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from importlib.resources import files
from pathlib import Path
from typing import Any

from busvote.emulator.boards.board import Watchdog
from busvote.emulator.boards.board_file import DEFAULT_BOARD, read_board
from busvote.emulator.boards.plant_lines import with_lines
from busvote.emulator.boards.schema import LineKeys, RunKeys, ShippedKeys, WatchdogKeys
from busvote.emulator.boards.stimulus import read_stimulus
from busvote.emulator.devices.device import Device
from busvote.emulator.images.entries import first_entries, only_entry, warn_of_copies
from busvote.emulator.images.formats import read_image
from busvote.emulator.images.handlers import with_handlers
from busvote.emulator.images.loader import joint_name, program, raw_address
from busvote.emulator.images.symbols import in_order, resolve_instruction
from busvote.emulator.target import DEFAULT_FIRMWARE, Target
from busvote.files.errors import InputError, blaming, shown, suggest, warn
from busvote.files.inputs import noted_inputs, sparing_inputs
from busvote.files.toml import load, validate

SHIPPED = Path(str(files("busvote.firmware"))) / "images"
MAX_IMAGES = 32

# A bare 0x40a could be a cycle or an address, so an address needs "pc=".
_CODE = re.compile(r"(?:[pP][cC]=|(?![-$0-9]))(?P<place>(?P<address>[^#]+)(?:#(?P<visit>[1-9][0-9]{0,17}))?)")

Firmware = str | Path | Sequence[str | Path]


@dataclass(frozen=True)
class _Layer:
    """Run settings from one place: the arguments, the board file, or the file beside a shipped image."""

    keys: RunKeys
    prefix: str
    """The text that a message puts before a key, to say where the key was given."""
    folder: Path


@sparing_inputs()
def load_target(
    firmware: Firmware = DEFAULT_FIRMWARE,
    board: str | Path | None = None,
    *,
    stimulus: str | Path | None = None,
    cycle_limit: int | None = None,
    watch_cycles: int | None = None,
    stop_at: str | int | None = None,
    devices: Mapping[str, type[Device]] | None = None,
    vital: int | None = None,
    safe: int | None = None,
    tolerance_cycles: int | None = None,
    alarm: int | None = None,
    handlers: str | int | Sequence[str | int] | None = None,
    watchdog: Mapping[str, Any] | None = None,
    inject_from: int | str | None = None,
    inputs: Mapping[str, int | str] | None = None,
    outputs: Mapping[str, int | str] | None = None,
    states: Mapping[str, Mapping[str, str]] | None = None,
    hazards: Sequence[Mapping[str, Any]] | None = None,
) -> Target:
    """Load firmware onto a board, and return the `Target` that `run` and `inject` take.

        target = busvote.load_target("controller.elf", "board.toml", stop_at="shutdown")

    A keyword that is not None overrides the board file, which overrides a shipped image's own settings. Times
    are in bus cycles, and a mask has one bit for each of the 24 output lines. See docs/boards.md.

    Args:
        firmware: An ELF, S-record, Intel HEX or raw binary file, or the name of a shipped image. A string
            that is exactly such a name always means the shipped image, so write "./interlocking" or a
            `Path` for a file. Several in a list load together, and may not overlap.
        board: The board's TOML file, or None for the default board.
        stimulus: A table of the levels that the input lines take, and of the cycles at which they change.
        cycle_limit: The run ends after this many cycles, if the firmware has not halted.
        watch_cycles: If the run reaches its limit, a campaign injects nothing in this many last cycles.
        stop_at: An address or a symbol at which the firmware halts.
        devices: Your own device classes, each under the `type` by which the board file names it.
        vital: The mask of the lines that have a dangerous level, or 0 if the outputs are data.
        safe: The safe levels of the vital lines, as a mask.
        tolerance_cycles: How long a line may be wrong before the plant reacts.
        alarm: The mask of the lines that firmware raises to announce a fault.
        handlers: Symbols or addresses that run only after the firmware has detected a fault.
        watchdog: A watchdog for each lane. The key `kick` is the address that restarts its timer, and
            `timeout_cycles` its timeout. `action` ("cut" or "reset") and `start_cycles` are optional.
        inject_from: A campaign injects nothing before this cycle, or before this symbol first runs.
        inputs: Names for the input lines.
        outputs: Names for the output lines.
        states: What the safety rules remember, each with the conditions that set and clear it.
        hazards: The safety rules. This and the three keywords before it are shaped as in a board file (see
            docs/rules.md), and each replaces the whole of that file's key of the same name.
    """
    listed = [handlers] if isinstance(handlers, str | int) else handlers
    given = {"cycle_limit": cycle_limit, "watch_cycles": watch_cycles, "stop_at": stop_at, "handlers": listed}
    given["inject_from"] = inject_from
    lines: dict[str, object] = {
        "vital": vital,
        "safe": safe,
        "tolerance_cycles": tolerance_cycles,
        "alarm": alarm,
    }
    lines |= {"inputs": inputs, "outputs": outputs, "states": states, "hazards": hazards}
    arguments = validate(RunKeys, {**given, "stimulus": None if stimulus is None else str(stimulus)}, "run")
    board_path = DEFAULT_BOARD if board is None else board
    hardware, run, plant = read_board(board_path, devices or {})
    if watchdog is not None:
        watchdog = validate(WatchdogKeys, watchdog, "watchdog").model_dump(exclude_none=True)
        hardware = replace(hardware, watchdog=Watchdog(**watchdog))
    layers = [_Layer(arguments, "", Path()), _Layer(run, f"{board_path}: run.", Path(board_path).parent)]
    images, files_read = [], []
    for name in _listed(firmware):
        path = _firmware_file(name)
        is_shipped = isinstance(path, Path) and path.parent == SHIPPED
        if is_shipped and (own := Path(path).with_suffix(".toml")).exists():
            layers.append(_Layer(load(own, ShippedKeys), f"the shipped {name}'s ", SHIPPED))
        images.append((str(name), read_image(path, raw_address(hardware))))
        files_read.append(Path(path).stem if is_shipped else _absolute(path))
    shipped = [layer.keys.plant for layer in layers if isinstance(layer.keys, ShippedKeys)]
    own_lines = validate(LineKeys, lines, "plant")
    named_lines = [("", own_lines), (f"{board_path}: plant.", plant or LineKeys())]
    loaded_from = {
        "firmware": files_read,
        "board": _absolute(board),
        **arguments.model_dump(),
        "stimulus": _absolute(stimulus),
        **own_lines.model_dump(mode="json", exclude_none=True),
        "watchdog": watchdog,
        "devices": list(devices or ()) or None,
    }
    target = Target(
        with_lines(hardware, named_lines, shipped, has_plant_table=plant is not None),
        program(hardware, images),
        joint_name(name for name, _ in images),
        in_order(symbol for _, image in images for symbol in image.symbols),
        debug_files=tuple(image.debug_file for _, image in images if image.debug_file),
        loaded_from={key: value for key, value in loaded_from.items() if value is not None},
    )
    for apply in (
        _with_stimulus,
        _with_limits,
        _with_stop_address,
        _with_handlers,
        _with_inject_from,
        _with_expected_exceptions,
    ):
        target = apply(target, layers)
    return replace(target, files=noted_inputs())


def shipped_firmware() -> list[str]:
    """Return the names of the images that come with busvote."""
    return sorted(path.stem for path in SHIPPED.glob("*.elf"))


def _absolute(path: str | Path | None) -> str | None:
    return None if path is None else str(Path(path).absolute())


def _listed(firmware: Firmware) -> Sequence[str | Path]:
    names = [firmware] if isinstance(firmware, str) or not isinstance(firmware, Sequence) else firmware
    if not 1 <= len(names) <= MAX_IMAGES:
        raise InputError(f"{len(names):,} firmware images are named; give 1 to {MAX_IMAGES}")
    return names


def _firmware_file(firmware: str | Path) -> str | Path:
    if not isinstance(firmware, str) or not firmware.replace("-", "_").isidentifier() or len(firmware) > 64:
        return firmware
    if firmware in shipped_firmware():
        if Path(firmware).is_file():
            warn(f"{firmware!r} means the shipped firmware; write ./{firmware} for the file of that name")
        return SHIPPED / f"{firmware}.elf"
    if not Path(firmware).exists():
        raise InputError(
            f"{firmware}: no such file or shipped firmware; {suggest(firmware, shipped_firmware())}"
        )
    return firmware


def _with_stimulus(target: Target, layers: Sequence[_Layer]) -> Target:
    for layer in layers:
        if layer.keys.stimulus is not None:
            changes, board = read_stimulus(layer.folder / layer.keys.stimulus, target.board)
            return replace(target, board=board, stimulus=changes)
    return target


def _with_limits(target: Target, layers: Sequence[_Layer]) -> Target:
    limit = next((each.keys.cycle_limit for each in layers if each.keys.cycle_limit), target.cycle_limit)
    target = replace(target, cycle_limit=limit)
    limit_is_overriding = False
    for layer in layers:
        if (watch := layer.keys.watch_cycles) is not None:
            if layer.folder == SHIPPED and 2 * watch > limit:
                break  # the user has shortened the run, so the default of half suits it better
            if watch < limit:
                return replace(target, watch_cycles=watch)
            problem = (
                f"{layer.prefix}watch_cycles ({watch:,}) leaves none of the {limit:,} cycles to inject in"
            )
            if not limit_is_overriding:
                raise InputError(f"{problem}; lower it, or raise cycle_limit")
            warn(f"{problem}, so a campaign watches the second half of the run instead")
            break
        limit_is_overriding |= layer.keys.cycle_limit is not None
    return target


def _with_stop_address(target: Target, layers: Sequence[_Layer]) -> Target:
    for layer in layers:
        if layer.keys.stop_at is not None:
            with blaming(key := f"{layer.prefix}stop_at"):
                return replace(target, stop_address=only_entry(target, str(layer.keys.stop_at).strip(), key))
    return target


def _with_handlers(target: Target, layers: Sequence[_Layer]) -> Target:
    for layer in layers:
        if layer.keys.handlers is not None:
            target = with_handlers(target, layer.keys.handlers, f"{layer.prefix}handlers")
            if target.stop_address in target.handlers:
                raise InputError(
                    f"{layer.prefix}handlers: a lane halts at stop_at, 0x{target.stop_address:x}, and "
                    "never runs what stands there; leave out one of the two"
                )
            break
    return target


def _with_inject_from(target: Target, layers: Sequence[_Layer]) -> Target:
    for layer in layers:
        if (given := layer.keys.inject_from) is not None:
            key, text = f"{layer.prefix}inject_from", str(given).strip()
            if re.fullmatch(r"[0-9][0-9_]{0,18}", text):
                return replace(target, inject_from=int(text.replace("_", "")))
            if not (code := _CODE.fullmatch(text)):
                raise InputError(
                    f"{key}: {shown(given)} is no cycle or symbol; write one such as 150000 or scan, or "
                    "pc=0x40a for an address"
                )
            with blaming(key):
                if code["visit"] in (None, "1"):
                    if doubt := first_entries(target, code["address"].strip())[1]:
                        warn(f"{key}: {doubt}")
                else:  # calls of an inlined copy cannot be counted, as its first effect may be in a loop
                    resolve_instruction(target, code["address"])
                    warn_of_copies(target, code["address"].strip(), key)
            return replace(target, inject_from=code["place"])
    return target


def _with_expected_exceptions(target: Target, layers: Sequence[_Layer]) -> Target:
    for layer in layers:
        if layer.keys.expected_exceptions is not None:
            return replace(target, expected_exceptions=tuple(sorted(set(layer.keys.expected_exceptions))))
    return target
