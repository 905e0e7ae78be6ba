"""Inlined copies of a handler are pointed out even in an image without symbols or debugging data."""

import re
import subprocess
import warnings
from dataclasses import replace

import pytest
from compiled import compiled, needs_gcc

import busvote
from busvote.emulator.images.symbols import resolve

PROGRAM = """#define OUT ((volatile unsigned char *)0x200011)
volatile unsigned short count, spare, strikes, code;
HANDLER
POINTER
void reset(void)
{
    OUT[6] = 0x80;
    for (;;) {
        if (count)
            fail_safe(1);
        OUT[0] = 1;
        if (spare && ++strikes > 2)
            code = 9, fail_safe(2);
        if (code)
            OUT[2] = 5, OUT[0] = 0; /* like a handler in part, but it goes on */
    }
}
"""
POINTER = 'void (*const hook)(int) __attribute__((used, section(".rodata"))) = fail_safe;'
HANGS = "void fail_safe(int why) { OUT[0] = 0; for (;;) ; }"
STOPS = 'void fail_safe(int why) { OUT[2] = why; for (;;) __asm__ volatile("stop #0x2700"); }'
RESTARTS = "void reset(void); void fail_safe(int why) { OUT[4] = 3; reset(); }"
LOGS = "void fail_safe(int why) { OUT[2 * why] = 1; OUT[4] = 3; }"
TAIL_CALL = "__attribute__((noipa)) void log(int n) { OUT[4] = n; } void fail_safe(int why) { log(7); }"


def hex_image(folder, handler, flags, pointer=POINTER):
    """Return a HEX file, and the addresses of its symbols."""
    path = compiled(folder, PROGRAM.replace("HANDLER", handler).replace("POINTER", pointer), flags)
    subprocess.run(["m68k-linux-gnu-objcopy", "-O", "ihex", path, folder / "fw.hex"], check=True)
    return folder / "fw.hex", {each.name: each.address for each in busvote.load_target(path).symbols}


def try_handlers(path, symbols, handlers):
    """Return whether the faults for both calls are detected, and the warnings about handlers."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        target = busvote.load_target(path, cycle_limit=600, tolerance_cycles=999, handlers=handlers)
        faults = [f"ram0.{symbols[name]}:3:stuck1@100" for name in ("count", "spare")]
        detectors = {busvote.run(target, "single", each).detected_by for each in faults}
    said = {str(each.message) for each in caught}
    return detectors == {"firmware"}, sorted(each for each in said if each.startswith("handlers"))


@needs_gcc
@pytest.mark.parametrize(
    ("handler", "flags"),
    [
        (HANGS, "-Os"),
        (HANGS, "-O2 -flto"),
        (STOPS, "-O3"),
        (RESTARTS, "-O2"),
        (TAIL_CALL, "-O2"),
        (LOGS, "-O2"),
    ],
)
def test_the_warning_gives_the_addresses_that_detect_the_faults(tmp_path, handler, flags):
    path, symbols = hex_image(tmp_path, handler, flags)
    is_detected, (warning,) = try_handlers(path, symbols, [symbols["fail_safe"]])
    assert not is_detected
    copies = re.fullmatch(r"handlers: the code at (.*?) does what .*", warning)[1].split(", ")
    assert try_handlers(path, symbols, [symbols["fail_safe"], *copies]) == (True, [])


@needs_gcc
@pytest.mark.parametrize("handler", [HANGS, TAIL_CALL])
def test_a_handler_that_is_always_called_gets_no_warning(tmp_path, handler):
    path, symbols = hex_image(tmp_path, handler, "-O2 -fno-inline", pointer="")
    assert try_handlers(path, symbols, [symbols["fail_safe"]]) == (True, [])


@needs_gcc
def test_the_writes_after_one_through_an_argument_tell_a_handler_from_ordinary_code(tmp_path):
    handler = "__attribute__((noipa)) void fail_safe(int why) { OUT[2] = 5; OUT[2 * why] = 1; OUT[4] = 3; }"
    path, symbols = hex_image(tmp_path, handler, "-O2")
    assert try_handlers(path, symbols, [symbols["fail_safe"]]) == (True, [])


@needs_gcc
@pytest.mark.filterwarnings("ignore::busvote.InputWarning")
@pytest.mark.parametrize(
    ("image", "handler", "flags", "is_cautioned"),
    [
        ("fw.hex", HANGS, "-O2", True),  # the search finds the copies
        ("fw.elf", "void fail_safe(int why) { for (;;) ; }", "-O2 -g", True),  # GCC records none
        ("fw.elf", HANGS, "-O2 -g", False),
        ("fw.hex", HANGS, "-O2 -fno-inline", False),
    ],
)
def test_a_campaign_keeps_the_caution(tmp_path, image, handler, flags, is_cautioned):
    _, symbols = hex_image(tmp_path, handler, flags)
    settings = {"cycle_limit": 600, "handlers": [symbols["fail_safe"]], "jobs": 1, "progress": False}
    busvote.inject(tmp_path / image, "single", tmp_path / "out", faults=2, **settings)
    assert ("understated" in busvote.coverage(tmp_path / "out").population) == is_cautioned


@needs_gcc
def test_neither_the_vectors_before_a_handler_nor_its_own_loop_lead_into_it(tmp_path):
    handler = "void fail_safe(int why) { for (;;) OUT[0] = 0; }"
    path, symbols = hex_image(tmp_path, handler, "-O2 -fno-toplevel-reorder", pointer="")
    assert symbols["fail_safe"] == 8
    with pytest.warns(busvote.InputWarning, match="nothing in .* calls 0x8 or points to it"):
        busvote.load_target(path, handlers=[8])


@pytest.mark.filterwarnings("error:handlers")
def test_ordinary_firmware_gets_no_warning():
    target = busvote.load_target("interlocking", cycle_limit=20_000)
    bare = replace(target, handlers=(resolve(target, "shut_down"),), debug_files=(), symbols=())
    assert busvote.run(bare, "single").outcome == "no_effect"
