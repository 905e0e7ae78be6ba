from dataclasses import replace

import pytest
from guard_targets import START_TIMER
from programs import HALT, NOP, POLL, RTE, SET_UP_OUTPUTS, SHOW_D0, moveq, show, target
from worked_runs import ARCHITECTURES, COUNTS, SHOWS_FIVE, changes_over, check, dual, judged, stores

from busvote.emulator.devices.acia6850 import Acia6850
from busvote.files.errors import InputWarning

START_THE_6850 = "13fc 0003 0020 0041 13fc 0015 0020 0041"  # 10 cycles
SEND_D0 = "13c0 0020 0043"  # 4 cycles
# Sends "A" at 24 and 28, and shows it at 32.
SENDS = (SET_UP_OUTPUTS, START_THE_6850, moveq(ord("A")), SEND_D0, SEND_D0, SHOW_D0, HALT)


def sending(view):
    """On a line so fast that the program need not wait for the transmit flag."""
    program, instant = target(*SENDS), Acia6850([1, True])
    devices = (
        replace(each, device=instant) if each.name == "acia" else each for each in program.board.devices
    )
    return judged(program, view=view, devices=tuple(devices))


@pytest.mark.parametrize("architecture", ARCHITECTURES)
def test_a_run_with_no_fault_is_no_effect(architecture):
    result = check(target(*SHOWS_FIVE), architecture, outputs=((14, 5),), instructions=4, bus_cycles=17)
    assert (result.outcome, result.ended) == ("no_effect", "halted")
    assert not (result.injected or result.activated or result.detected or any(result.strikes))


@pytest.mark.parametrize(
    ("outcome", "faults", "activated", "detected"),
    [
        ("unsafe", "out0.lines:0:flip@20", True, False),
        ("fail_safe", "cpu0.d1:0:flip@16 cpu2.d1:0:flip@16", True, True),
        ("degraded", "cpu0.d1:0:flip@16", True, True),
        ("masked", "cpu0.d1:0:flip@20", True, False),
        ("latent", "cpu0.d1:0:flip@28", False, False),
        ("no_effect", "cpu0.sr:0:flip@16", False, False),  # MOVE clears the carry
    ],
)
def test_each_outcome(outcome, faults, activated, detected):
    check(target(*changes_over()), dual(), faults, outcome=outcome, activated=activated, detected=detected)


def test_unsafe_comes_before_fail_safe():
    faults = "bus0.data:1:flip@14 bus1.data:1:flip@14 cpu0.d1:0:flip@16 cpu2.d1:0:flip@16"
    check(target(*changes_over()), dual(), faults, outcome="unsafe", ended="shut_down", wrong_at=14)


def test_single_never_detects():
    check(target(*stores(3)), "single", "cpu0.d1:0:flip@12", outcome="masked", detected=False, strikes=())


def test_a_fault_that_would_come_back_is_latent_and_one_that_is_over_is_not():
    check(target(*SHOWS_FIVE), "single", "in0.lines:0:flip@2+3", outcome="no_effect", injected=True)
    check(target(*SHOWS_FIVE), "single", "in0.lines:0:flip@2+3/100", outcome="latent")
    check(target(*SHOWS_FIVE), "single", "in0.lines:0:flip@2+100", outcome="latent")


def test_a_run_that_halts_short_of_its_last_change_is_unsafe():
    program = target(SET_UP_OUTPUTS, show(1), NOP, show(2), HALT)
    fault = "cpu0.opcode:0-1:flip@16"  # STOP #$13FC, which no interrupt ends
    check(program, "single", fault, outcome="unsafe", outputs=((14, 1),))


# MOVEQ #0,D1 at 11; DBF D1 to itself (two cycles a turn, three to end); 1 is shown at 18; 21 cycles in all.
DELAYS = (SET_UP_OUTPUTS, moveq(0, 1), "51c9 fffe", show(1), HALT)


@pytest.mark.parametrize(
    ("bits", "delay", "outcome"), [("3", 16, "masked"), ("7", 256, "masked"), ("8", 512, "unsafe")]
)
def test_data_may_be_late_by_up_to_the_tolerance(bits, delay, outcome):
    program = target(*DELAYS[:-1], "323c 012c 51c9 fffe", HALT)  # a wait of 600 cycles before it halts
    check(program, "single", f"cpu0.d1:{bits}:flip@12", outcome=outcome, outputs=((18 + delay, 1),))


@pytest.mark.parametrize(("tolerance", "cycles"), [(10, 42), (30, 52)])
def test_a_run_has_hung_at_twice_the_fault_free_cycles_or_one_tolerance_after_them(tolerance, cycles):
    program = judged(target(*DELAYS), tolerance_cycles=tolerance)
    check(
        program, "single", "cpu0.d1:4:flip@12", outcome="unsafe", ended="hung", bus_cycles=cycles, wrong_at=18
    )


def test_a_hang_after_the_last_change_shows_the_plant_nothing_wrong():
    program = target(SET_UP_OUTPUTS, show(1), moveq(0, 1), "51c9 fffe", HALT)
    check(program, "single", "cpu0.d1:15:flip@17", outcome="masked", ended="hung")


def test_a_board_whose_cpus_hang_together_is_unsafe_and_undetected():
    faults = "cpu0.d1:15:flip@12 cpu1.d1:15:flip@12"
    check(target(*DELAYS), dual(), faults, outcome="unsafe", ended="hung", detected=False)


@pytest.mark.parametrize("architecture", ARCHITECTURES)
def test_looping_firmware_ends_at_the_cycle_limit(architecture):
    outputs = ((15, 1), (23, 2), (31, 3), (39, 4))
    check(target(*COUNTS, cycle_limit=40), architecture, ended="cycle_limit", bus_cycles=40, outputs=outputs)


# As COUNTS, with writes at 16, 25, 34 and 43. A flip in PC at 11 skips the second NOP; at 12, it repeats it.
PADDED = (SET_UP_OUTPUTS, "5200", NOP, NOP, SHOW_D0, "60f2")


def test_a_change_merely_delayed_past_the_limit_is_not_wrong():
    result = check(target(*PADDED, cycle_limit=44), "single", "cpu0.pc:1:flip@12", outcome="masked")
    assert (result.ended, result.outputs) == ("cycle_limit", ((17, 1), (26, 2), (35, 3), (44, 4)))


def test_a_change_brought_forward_from_beyond_the_limit_is_not_wrong():
    result = check(target(*PADDED, cycle_limit=43), "single", "cpu0.pc:1:flip@11", outcome="masked")
    assert result.outputs == ((15, 1), (24, 2), (33, 3), (42, 4))


def test_a_frozen_plant_is_unsafe():
    faults = "rom0.0x413:1:flip@0 rom0.0x413:3:flip@0"  # the BRA goes to itself
    program = target(*COUNTS, cycle_limit=40)
    check(program, "single", faults, outcome="unsafe", ended="hung", outputs=((15, 1),), wrong_at=23)


def test_a_double_bus_fault_shows_although_every_cycle_before_it_was_right():
    """JSR begins in cycle 17 with two fetches. Its push, at an odd address, never reaches the bus."""
    code = SET_UP_OUTPUTS, NOP, show(1), "4eb9 0000 041a", "60f8", POLL, "4e75"  # JSR to the poll; BRA; RTS
    program = judged(target(*code, cycle_limit=300, watch_cycles=0), vital=1, tolerance_cycles=2)
    check(program, "single", "cpu0.a7:0:flip@8", outcome="unsafe", activated_at=19)


@pytest.mark.parametrize("fault", ["cpu0.sr:9:flip@50", "cpu0.sr:9:stuck1@5"])
@pytest.mark.parametrize(("limit", "outcome"), [(300, "unsafe"), (70, "latent")])
def test_a_fault_that_masks_every_level_in_a_sleeping_cpu_shows_when_it_should_wake(fault, limit, outcome):
    """The CPU sleeps with a vital line on, and its mask goes from 5 to 7. The timer asks at cycle 84."""
    code = SET_UP_OUTPUTS, show(1), START_TIMER, "4e72 2500", POLL, "60f4"  # STOP #$2500; BRA to the STOP
    program = target(*code, handlers={30: f"13fc 0001 0020 0033 {RTE}"}, cycle_limit=limit)  # clear the timer
    program = judged(replace(program, watch_cycles=0), vital=1, tolerance_cycles=2)
    check(program, "single", fault, outcome=outcome, activated_at=84 if limit > 84 else None)


def test_a_late_fault_that_shows_in_the_last_cycle_is_judged():
    check(target(*COUNTS, cycle_limit=40), "single", "cpu0.d0:7:flip@37", outcome="unsafe", wrong_at=39)


def test_a_late_fault_that_may_be_undetected_for_lack_of_time_gets_a_warning():
    fault = "bus0.ctrl:5:stuck0@38"
    with pytest.warns(InputWarning, match="watched for only 2 cycles.*--cycle-limit"):
        check(target(*COUNTS, cycle_limit=40), dual(), fault, strikes=(2, 0), detected=False)
    check(target(*COUNTS, cycle_limit=41), dual(), fault, detected_at=40)


@pytest.mark.parametrize(
    ("view", "bad_byte", "bad_lines"),
    [("lines", "masked", "unsafe"), ("serial", "unsafe", "masked"), ("both", "unsafe", "unsafe")],
)
def test_the_board_says_what_the_plant_sees(view, bad_byte, bad_lines):
    program = sending(view=view)
    check(program, "single", serial="AA", outputs=((32, 0x41),))
    check(program, "single", "bus0.data:1:flip@28", outcome=bad_byte, serial="AC")
    check(program, "single", "bus0.data:1:flip@32", outcome=bad_lines, serial="AA")


def test_a_repeated_byte_that_is_lost_is_wrong():
    program = sending(view="serial")
    check(program, "single", "bus0.ctrl:2:flip@28", outcome="unsafe", serial="A")


def test_serial_output_is_voted_and_checked_like_the_lines():
    program, fault = sending(view="serial"), "cpu0.d0:0:flip@22"
    check(program, "avtmr", fault, outcome="masked", serial="AA")
    check(program, dual(), fault, outcome="unsafe", serial="@@", wrong_at=24, detected_at=32)
    check(program, dual(strikes=1), fault, outcome="degraded", serial="AA")


@pytest.mark.parametrize(("bits", "outcome"), [("0", "fail_safe"), ("1", "unsafe"), ("0-1", "unsafe")])
def test_energised_only_counts_a_line_wrongly_high_and_not_one_wrongly_low(bits, outcome):
    program = judged(target(*SHOWS_FIVE), energised_only=True)
    check(program, "single", f"cpu0.d0:{bits}:flip@12", outcome=outcome)


@pytest.mark.parametrize(("then", "outcome"), [(3, "fail_safe"), (2, "unsafe")])
def test_energised_only_counts_a_freeze_if_a_line_should_have_dropped(then, outcome):
    program = judged(target(SET_UP_OUTPUTS, show(1), NOP, show(then), HALT), energised_only=True)
    check(program, "single", "cpu0.opcode:0-1:flip@16", outcome=outcome, outputs=((14, 1),))
