"""Guards of the skips over stopped lanes, masked interrupts and remembered batches, on boards made for them.

Each test fails without the guard that its docstring names. `programs` gives the instructions' cycles.
"""

from dataclasses import replace

import pytest
from guard_targets import START_TIMER, TARGETS, pause
from programs import HALT, NOP, POLL, RTE, SET_UP_OUTPUTS, SHOW_D0, SMALL, show, target
from segments import differences, in_segments
from small_targets import POLL_ADDRESS
from worked_runs import SPIN, judged

from busvote.emulator.boards.board import Placement, Watchdog
from busvote.emulator.devices.device import CHARACTER, SENT, Device
from busvote.emulator.topology import Architecture
from busvote.injector.engine import pack
from busvote.injector.engine_choice import open_engine
from busvote.injector.fast.cpu import memo
from busvote.injector.fast.engine import FastEngine
from busvote.injector.fault_spec import parse_experiment
from busvote.injector.judge.codes import Column, Outcome

SPURIOUS, TIMER = 24, 30  # the vectors; level 7 is spurious, since no device answers it
CLEAR_TIMER = "13fc 0001 0020 0033"
SHOWS_THE_SECOND_TIME = f"5287 0c07 0002 6608 {show(1)} {RTE}"  # ADDQ.L #1,D7; CMPI.B #2,D7; BNE to the RTE
SHOWS_THE_PLACE = "13ef 0005 0020 0015"  # MOVE.B 5(SP),port C: where the interrupt came


def halts_unless_d1(turns):
    """Return code that pauses and halts. If D1 is not 0, it goes on at once with the code that follows."""
    return f"4a41 660c {pause(turns)} {HALT}"


def agreed(program, design, *texts, segment_cycles=None, **settings):
    """Run experiments in turn on one fast engine, check each against the reference, and return the last."""
    architecture, reference = Architecture(design, **settings), open_engine(program, "reference")
    fast = in_segments(program, segment_cycles) if segment_cycles else FastEngine(program)
    experiments = [parse_experiment(text, program, architecture, reference.golden) for text in texts]
    expected = [reference.observe(architecture, faults).verdict for faults in experiments]
    assert fast.judge(architecture, *pack(experiments)).tolist() == expected
    return expected[-1]


def is_unsafe(verdict):
    return verdict[Column.OUTCOME] == Outcome.UNSAFE


def with_timers(periods, *code, handlers):
    """Return a program that first starts timers of its own. `periods` gives each one's, by its level."""
    starts = [
        f"13fc {period:04x} 0020 01{level}7 13fc 0003 0020 01{level}1" for level, period in periods.items()
    ]
    program = target(SET_UP_OUTPUTS, *starts, *code, handlers=handlers)
    (timer,) = (placed for placed in program.board.devices if placed.name == "timer")
    timers = [replace(timer, name=f"timer{n}", start=0x200101 + 16 * n, level=n) for n in periods]
    return judged(program, devices=(*program.board.devices, *timers), tolerance_cycles=2)


class TestAStoppedLane:
    def test_is_not_followed_past_the_cycle_limit_without_the_standby(self):
        """`alone_until` ends at the cycle limit, though the last golden instruction, a MOVEM, goes on."""
        program = target(
            SET_UP_OUTPUTS,
            "48f9 003f 0010 0000",  # MOVEM.L D0-D5,RAM
            POLL,
            "5280",  # ADDQ.L #1,D0
            SHOW_D0,
            "60e8",  # BRA back
            cycle_limit=105,
        )
        program = judged(program, tolerance_cycles=100, watchdog=Watchdog(POLL_ADDRESS, 60))
        assert agreed(program, "dual-duplex", "dtack0-1.line:0:stuck0@74")[Column.CHANGEOVER_AT] > 105

    def test_that_finishes_restarts_an_expired_watchdog_at_once(self):
        """`watchdog_limit` allows no skip before that. A later reset shows how much time was left."""
        program = target(SET_UP_OUTPUTS, "7e20", POLL, "51cf fff8", pause(6), HALT)  # polls 33 times
        program = judged(program, tolerance_cycles=400, watchdog=Watchdog(POLL_ADDRESS, 25))
        polls_once_and_pauses_longer = "cpu0.d7:5:flip@12 cpu0.d6:4:flip@26"
        faults = f"{polls_once_and_pauses_longer} watchdog0.out:0:stuck0@0+100 reset0.line:0:stuck1@155+1"
        assert agreed(program, "single", faults)[Column.DETECTED_AT] == 169

    def test_is_known_by_its_own_state(self):
        """`skip_stopped_lane` needs a diverged CPU. Any other still holds the halt of an earlier run."""
        program = judged(target(*SMALL, stop_address=0x430), vital=0xFF, tolerance_cycles=30)
        assert not is_unsafe(agreed(program, "single", "out0.lines:0:stuck1@50+20"))

    def test_misses_the_writes_of_the_golden_run(self):
        """`skip_stopped_lane` forks the backplane. After a reset, the lane shows what its memory holds."""
        program = target(
            SET_UP_OUTPUTS,
            "1039 0010 0000",  # MOVE.B RAM,D0
            SHOW_D0,
            START_TIMER,
            "4e72 2500",  # STOP #$2500
            "13fc 0001 0010 0000",  # MOVE.B #1,RAM
            pause(20),
            HALT,
            handlers={TIMER: f"{CLEAR_TIMER} {RTE}"},
        )
        faults = "out0.lines:0:flip@9 cpu0.sr:9:flip@50 reset0.line:0:stuck1@130+1"
        assert not is_unsafe(agreed(judged(program, vital=1, tolerance_cycles=2), "single", faults))

    @pytest.mark.parametrize(
        ("design", "faults"),
        [
            ("single", "cpu0.sr:9:stuck1@5 out0.lines:7:flip@9"),
            ("tmr", "cpu0-1.sr:9:stuck1@5 dtack0-1.line:0:stuck0@20+3"),
        ],
    )
    def test_is_judged_as_soon_as_a_held_bit_makes_its_sleep_a_halt(self, design, faults):
        """`disturb_registers` makes an edge there, before which no skip or quiet cycle may pass."""
        code = SET_UP_OUTPUTS, show(1), START_TIMER, "4e72 2500", POLL, "60f4"  # STOP #$2500; BRA to the STOP
        program = target(*code, handlers={TIMER: f"{CLEAR_TIMER} {RTE}"}, cycle_limit=300)
        assert agreed(judged(program, vital=1, tolerance_cycles=20), design, faults)[Column.WRONG_AT] < 32

    def test_is_checked_for_a_loop_although_it_is_frozen(self):
        """`frozen_until` stops a cycle short of the check, which dates the stop of a later majority."""
        program = target(
            SET_UP_OUTPUTS,
            "4a42 6616",  # round: TST.W D2; BNE to the halt
            POLL,
            pause(20),
            "4a41 66fe",  # TST.W D1; BNE to itself
            "60ec",  # BRA to the poll
            NOP,
            HALT,
            cycle_limit=700,
        )
        faults = "cpu0.d2:0:flip@8 out0.lines:5:flip@11 cpu1.d1:0:flip@240"
        verdict = agreed(judged(program, vital=1, tolerance_cycles=2), "tmr", faults)
        assert verdict[Column.OUTCOME] == Outcome.FAIL_SAFE


class TestASpinningLane:
    """`must_keep_spinning` allows no skip while the lane's place in its loop may matter."""

    @pytest.mark.parametrize("delay", [400, 401])
    def test_enters_its_handler_on_time_after_it_takes_over(self, delay):
        """The first board loses power. The standby's loop takes six cycles, and starts at a handler."""
        program = target(
            SET_UP_OUTPUTS,
            "5280",  # ADDQ.L #1,D0
            SHOW_D0,
            "4a41 67f4",  # TST.W D1; BEQ back
            *[NOP] * 4,  # 0x414
            "60f6",  # BRA to the first NOP
            cycle_limit=600,
        )
        program = replace(judged(program, vital=1, tolerance_cycles=2), handlers=(0x414,))
        faults = "power0-1.on:0:stuck0@10 cpu2-3.d1:0:flip@20"
        verdict = agreed(program, "dual-duplex", faults, changeover_delay_cycles=delay)
        assert (verdict[Column.CHANGEOVER_AT], verdict[Column.DETECTED_AT]) == (10 + delay, 416)

    def test_is_joined_in_step_by_a_lane_that_restarts(self):
        """Both lanes spin, and only one watchdog works. Its lane is back in step before the latch sets."""
        program = target(
            "4a41 660e",  # round: TST.W D1; BNE spin
            SET_UP_OUTPUTS,
            NOP,
            NOP,
            "6008",  # BRA to the poll
            *[NOP] * 3,  # spin:
            "60f8",  # BRA spin
            POLL,
            "60de",  # BRA round
            cycle_limit=500,
        )
        program = judged(program, vital=1, tolerance_cycles=2, watchdog=Watchdog(POLL_ADDRESS, 301, "reset"))
        verdict = agreed(program, "duplex", "cpu0-1.d1:0:stuck1@10 watchdog0.out:0:stuck0@10", strikes=40)
        assert (verdict[Column.FIRST_MISMATCH], verdict[Column.CHECKER_AT]) == (321, -1)

    def test_leaves_its_loop_when_the_boot_overlay_ends(self):
        """The loop waits for a word of RAM to read as 0, which under the overlay it does not."""
        program = target(
            SET_UP_OUTPUTS,
            "4a41 6606",  # round: TST.W D1; BNE wait
            NOP,
            NOP,
            "60f6",  # BRA round
            "4a79 0010 0000 66f8",  # wait: TST.W RAM; BNE wait
            show(1),
            SPIN,
            cycle_limit=600,
        )
        program = judged(program, vital=1, tolerance_cycles=2, overlay_cycles=450)
        assert is_unsafe(agreed(program, "single", "cpu0.d1:0:flip@20"))

    def test_leaves_a_loop_that_only_a_late_flip_made_it_repeat(self):
        """The flip lands as the check for a loop begins, and undoes the next two turns of a countdown."""
        code = SET_UP_OUTPUTS, POLL, "4a41 67f6", NOP, pause(202), show(1), SPIN  # TST.W D1; BEQ to the poll
        program = judged(target(*code, cycle_limit=700), vital=1, tolerance_cycles=2)
        assert is_unsafe(agreed(program, "single", "cpu0.d1:0:flip@8 cpu0.d6:1:flip@271"))

    @pytest.mark.parametrize(
        ("period", "handler"),
        [
            (240, SHOWS_THE_PLACE),
            (241, SHOWS_THE_PLACE),
            (240, f"4e70 {pause(100)} {SET_UP_OUTPUTS} {show(4)}"),  # RESET makes the lanes agree again
        ],
    )
    def test_is_interrupted_by_masked_levels_that_vote_to_7(self, period, handler):
        """The lanes ask at levels 3, 5 and 6, and the mask is 6.

        `_vote_may_interrupt_loop` allows no skip before that, and `_may_have_left_loop` none after it.
        """
        program = with_timers(
            dict.fromkeys((3, 5, 6), period),
            "46fc 2600",  # MOVE #$2600,SR
            "4a41 6608",  # round: TST.W D1; BNE spin
            POLL,
            "60f4",  # BRA round
            *[NOP] * 5,  # spin:
            "60f4",  # BRA spin
            handlers={SPURIOUS: f"{handler} {SPIN}"},
        )
        program = judged(replace(program, cycle_limit=600), vital=4, watchdog=Watchdog(POLL_ADDRESS, 1000))
        faults = "select0.timer5:0:stuck0@0 select0-1.timer6:0:stuck0@0 cpu0-2.d1:0:flip@30"
        assert agreed(program, "avtmr", faults)[Column.FIRST_MISMATCH] > period


@pytest.mark.parametrize("design", ["single", "tmr"])
class TestALaneWithoutDtack:
    """In `tmr`, a stuck output of another lane shows at the end what the lost lane has done."""

    def test_begins_to_take_the_first_interrupt_that_wakes_it(self, design):
        """Neither `_is_held` counts a sleeping CPU. Level 3's handler shows the mask that it has stacked."""
        handlers = {26: SPIN, 27: f"13d7 0020 0015 {SPIN}"}  # MOVE.B (SP),port C
        program = with_timers({2: 60, 3: 70}, halts_unless_d1(120), "4e72 2000", handlers=handlers)
        faults = "cpu0.d1:0:flip@8 dtack0.line:0:stuck0@58+70"
        faults += " out1.lines:1:stuck1@220" if design == "tmr" else ""
        assert is_unsafe(agreed(judged(program, vital=2), design, faults))

    def test_sees_faulty_interrupt_lines_leave_level_7_and_return(self, design):
        """`other_board._is_held` and `is_frozen` refuse such lines. Levels 1, 2 and 3 read as 7, 6 and 7."""
        handlers = {SPURIOUS: SHOWS_THE_SECOND_TIME}
        program = with_timers({1: 5, 2: 100, 3: 110}, pause(120), HALT, handlers=handlers)
        faults = "irq0.level:1-2:stuck1@45 dtack0.line:0:stuck0@99+80"
        faults += " out2.lines:0:stuck1@5+1 out1.lines:0:stuck1@260" if design == "tmr" else ""
        assert is_unsafe(agreed(program, design, faults))


class TestAStuckInterruptLine:
    def test_makes_a_new_edge_at_each_request(self):
        """`move_clock` keeps the lines at 7 only if they were there. The CPU sleeps with its mask at 7."""
        handlers = {SPURIOUS: f"{CLEAR_TIMER} {SHOWS_THE_SECOND_TIME}", TIMER: f"{CLEAR_TIMER} {RTE}"}
        program = target(SET_UP_OUTPUTS, START_TIMER, "4e72 2500 60fa", handlers=handlers, cycle_limit=200)
        program = judged(program, tolerance_cycles=2, watchdog=Watchdog(POLL_ADDRESS, 1000))
        faults = "cpu0.sr:9:stuck1@5 irq0.level:0:stuck1@5 dtack0.line:0:stuck0@9+1"
        assert is_unsafe(agreed(program, "single", faults))

    def test_is_seen_to_leave_level_7(self):
        """`_next_unmasked` allows no skip in the cycle after that, so the next burst makes a new edge."""
        program = target(SET_UP_OUTPUTS, SPIN, handlers={SPURIOUS: SHOWS_THE_SECOND_TIME}, cycle_limit=200)
        faults = "irq0.level:0:stuck1@5 irq0.level:1-2:stuck1@21+40/100"
        assert is_unsafe(agreed(judged(program, tolerance_cycles=2), "single", faults))

    def test_is_unmasked_in_a_later_segment(self):
        """`_next_unmasked` searches only as far as the segment's end."""
        code = SET_UP_OUTPUTS, pause(30), "46fc 2000", pause(30), HALT  # MOVE #$2000,SR
        program = judged(target(*code, handlers={SPURIOUS: f"{show(1)} {HALT}"}), tolerance_cycles=2)
        assert is_unsafe(agreed(program, "single", "irq0.level:0:stuck1@12", segment_cycles=20))

    def test_does_not_hide_a_fault_within_a_step(self):
        """`_next_unmasked` returns at most its limit, although it searches by whole steps."""
        verdict = agreed(TARGETS["works"](), "single", "irq0.level:0:stuck1@5 bus0.data:0:flip@20")
        assert verdict[Column.ACTIVATED_AT] == 20


class TestAfterTheGoldenRunHalts:
    """One lane of `tmr` has strayed, and shows a wrong line for ever. A second lane then joins it."""

    def test_a_masked_interrupt_line_can_wake_a_second_lane(self):
        """`_settle_if_outvoted` refuses such a line, which turns the timer's request into level 7."""
        strays = f"{show(1)} {SPIN}"
        program = target(
            SET_UP_OUTPUTS, START_TIMER, halts_unless_d1(14), strays, handlers={SPURIOUS: strays}
        )
        faults = "cpu0.d1:0:flip@8 irq1.level:0:stuck1@27"
        assert is_unsafe(agreed(judged(program, tolerance_cycles=2), "tmr", faults))

    def test_an_intermittent_fault_can_return(self):
        """`may_be_outvoted_to_end` needs there to be no edge to come. The golden run has 79 cycles."""
        program = judged(target(SET_UP_OUTPUTS, halts_unless_d1(30), show(1), SPIN), tolerance_cycles=2)
        assert is_unsafe(agreed(program, "tmr", "cpu0.d1:0:flip@8 out1.lines:0:stuck1@2+6/91"))


class Sender(Device):
    """A transmitter that is always ready, so that a byte changes nothing in its state."""

    @staticmethod
    def write(state, settings, register, value, cycle):
        state[SENT] = CHARACTER | value


class TestALoneLane:
    """A short loss of DTACK leaves the lane behind the golden run, so that it is run alone."""

    def test_sends_bytes_that_change_no_device(self):
        """`_access_outside` leaves a cycle that sends a byte to the full machine."""
        sends_d7 = "13c7 0020 0101"
        program = target(SET_UP_OUTPUTS, "7e07", sends_d7, NOP, NOP, "51cf fff4", HALT)  # eight times
        devices = (*program.board.devices, Placement("sender", Sender(), 0x200101, 2, 1))
        program = judged(program, devices=devices, view="serial", tolerance_cycles=40)
        assert agreed(program, "single", "dtack0.line:0:stuck0@17+3")[Column.OUTCOME] == Outcome.MASKED

    def test_fetches_through_a_faulty_bus(self):
        """`_plain_rom_bytes` refuses that bus. Only ADD.W D0,D0 has bit 15 set, and it becomes ADDQ #8."""
        code = SET_UP_OUTPUTS, "7000", *[NOP] * 40, "d040", *[NOP] * 4, SHOW_D0, "609c"
        program = judged(target(*code, cycle_limit=400), vital=8, tolerance_cycles=2)
        assert is_unsafe(agreed(program, "single", "dtack0.line:0:stuck0@20+3 bus0.data:15:stuck0@110"))

    def test_fetches_changed_code_on_a_board_without_rom(self):
        """`_plain_rom_bytes` refuses RAM. The first experiment leaves the unchanged code in the memo."""
        program = target(
            SET_UP_OUTPUTS,
            pause(40),
            *[NOP] * 6,
            "7001",  # 0x41c: MOVEQ #1,D0
            *[NOP] * 4,
            SHOW_D0,
            "7000 31fc 7002 041c 60d2",  # MOVEQ #0,D0; make that instruction MOVEQ #2,D0; BRA to the pause
            cycle_limit=400,
        )
        rom, ram = program.board.regions
        program = judged(program, regions=(replace(rom, kind="ram"), ram), tolerance_cycles=40)
        first = "dtack0.line:0:stuck0@20+3 clock0.run:0:stuck0@180"
        assert (
            agreed(program, "single", first, "dtack0.line:0:stuck0@127+3")[Column.OUTCOME] == Outcome.MASKED
        )


@pytest.mark.parametrize("other", ["inputs", "timer"], ids=["an earlier device", "a later one"])
def test_a_write_reaches_every_device_that_a_fault_selects(other):
    """`_note_selected` keeps both ends of the range. The write, in cycle 14, has port C's low address."""
    program = target(SET_UP_OUTPUTS, "13fc 0001 0010 0015", pause(10), HALT)  # MOVE.B #1,RAM+$15
    faults = f"select0.outputs:0:stuck1@14+1 select0.{other}:0:stuck1@14+1"
    assert is_unsafe(agreed(judged(program, vital=1, tolerance_cycles=2), "single", faults))


class TestQuietCycles:
    """In `tmr`, a short loss of DTACK leaves a lane behind the golden run, so that it has to be followed."""

    def test_end_when_a_watchdog_expires_after_its_first_kick(self):
        """`_first_busy_cycle` looks only one timeout ahead, since that kick brings the expiry forward."""
        code = SET_UP_OUTPUTS, pause(80), POLL, "4a41 66fe 60f4"  # TST.W D1; BNE to itself; BRA to the poll
        watchdog = Watchdog(POLL_ADDRESS, 15, start_cycles=1000)
        program = judged(target(*code, cycle_limit=400), tolerance_cycles=400, watchdog=watchdog)
        verdict = agreed(program, "tmr", "dtack0.line:0:stuck0@20+3 cpu0.d1:0:flip@8")
        assert verdict[Column.DETECTED_AT] < 200

    def test_end_at_a_byte_that_repeats_the_one_before(self):
        """`run_quiet_cycles` compares with the lines alone. Four cycles in a row send the same byte."""
        sends = "48b9 003c 0020 0100"  # MOVEM.W D2-D5,sender
        program = target(SET_UP_OUTPUTS, "4a41 66fe", pause(50), sends, pause(20), HALT)
        devices = (*program.board.devices, Placement("sender", Sender(), 0x200101, 2, 8))
        program, tmr = judged(program, devices=devices), Architecture("tmr")
        fast, reference = FastEngine(program), open_engine(program, "reference")
        faults = parse_experiment("cpu0.d1:0:flip@8", program, tmr, fast.golden)
        observed = fast.observe(tmr, faults)
        assert (observed, len(observed.outputs)) == (reference.observe(tmr, faults), 4)


class TestAnInvertedAlarm:
    """In `tmr`, a checker whose output is flipped acts as soon as it finds nothing wrong."""

    def test_of_a_watchdog_is_raised_by_a_kick(self):
        """`_watchdog_trips_if_kicked` allows no quiet cycles. The flip begins while the kick is overdue."""
        program = target(SET_UP_OUTPUTS, pause(2), POLL, "60f0", cycle_limit=200)  # BRA to the pause
        program = judged(program, tolerance_cycles=400, watchdog=Watchdog(POLL_ADDRESS, 40))
        late_lane = "dtack0.line:0:stuck0@27+70 outvoter.flag:0:stuck0@0"
        faults = f"{late_lane} watchdog0.out:0:stuck0@0+80 watchdog0.out:0:flip@80+500"
        assert agreed(program, "tmr", faults)[Column.DETECTED_AT] == 107

    @pytest.mark.parametrize(
        ("sends", "sent_at", "others"),
        [
            ("41f9 0020 0102 {} 1101", 40, ""),  # LEA sender+1,A0; MOVE.B D1,-(A0), which writes last
            # LEA sender,A0; MOVE.B D1,(A0), which writes first. The wrong words put off the next comparison.
            ("41f9 0020 0101 {} 1081", 39, "ram0.0x100001:0:flip@3 ram0.0x100003:0:flip@3"),
        ],
    )
    def test_of_the_output_voter_is_raised_after_a_wrong_byte(self, sends, sent_at, others):
        """`output_flag_may_rise` allows no skip and no quiet cycles. The flip begins with the byte."""
        program = target(SET_UP_OUTPUTS, sends.format(pause(10)), pause(60), HALT)
        devices = (*program.board.devices, Placement("sender", Sender(), 0x200101, 2, 1))
        faults = f"cpu0.d1:0:flip@8 outvoter.flag:0:flip@{sent_at}+100 {others}"
        assert agreed(judged(program, devices=devices), "tmr", faults)[Column.CHECKER_AT] == sent_at + 1


class TestABriefFaultInAHeldBit:
    """The later fault wins while it acts. `compare_cpu` and `_limit_by_memory` would set the bit aside."""

    def test_of_a_register_is_used(self):
        """`disturb_registers` makes an edge, so that the step is run."""
        program = judged(target(SET_UP_OUTPUTS, pause(10), SHOW_D0, HALT), tolerance_cycles=2)
        assert is_unsafe(agreed(program, "single", "cpu0.d0:0:stuck0@8 cpu0.d0:0:flip@36"))

    def test_of_memory_is_read(self):
        """`disturb_memory` makes an edge, so that the cycle is run."""
        code = (
            SET_UP_OUTPUTS,
            "41f9 0010 0000",
            pause(10),
            "1010",
            SHOW_D0,
            HALT,
        )  # LEA RAM,A0; MOVE.B (A0),D0
        faults = "ram0.0x100000:0:stuck0@8 ram0.0x100000:0:flip@39"
        assert is_unsafe(agreed(judged(target(*code), tolerance_cycles=2), "single", faults))


class TestAnOverdueWatchdog:
    def test_acts_as_soon_as_its_output_is_freed(self):
        """`watchdog_limit` allows no skip then. The kick at cycle 109 goes astray."""
        program = target(SET_UP_OUTPUTS, pause(20), POLL, "60f0", cycle_limit=300)  # BRA to the pause
        program = judged(program, tolerance_cycles=400, watchdog=Watchdog(POLL_ADDRESS, 60))
        faults = "bus0.addr:5:flip@109 watchdog0.out:0:stuck0@0+131"
        assert agreed(program, "single", faults)[Column.DETECTED_AT] == 131


class TestFirmwareThatWaitsForItsTimer:
    """A vital line is on throughout, so only firmware that stops makes a hazard. The timer is at level 4."""

    SLEEPS = "4e72 2000"  # STOP #$2000
    SPINS = "46fc 2000 4a47 67fc 4247"  # MOVE #$2000,SR; TST.W D7; BEQ to the test; CLR.W D7

    def program(self, waits):
        back = f"60{-len(bytes.fromhex(waits + POLL)) - 2 & 0xFF:02x}"  # BRA to the wait
        handlers = {28: f"13fc 0001 0020 0143 5247 {RTE}"}  # clear the timer; ADDQ.W #1,D7
        program = with_timers({4: 100}, show(1), waits, POLL, back, handlers=handlers)
        return judged(replace(program, cycle_limit=700), vital=1)

    @pytest.mark.parametrize("waits", [SLEEPS, SPINS])
    @pytest.mark.parametrize(("design", "lanes"), [("single", "0"), ("avtmr", "0-2"), ("dual-duplex", "0-1")])
    def test_stops_if_a_stuck_line_hides_the_request(self, waits, design, lanes):
        """`_may_be_interrupted` passes each level that is to come through the fault."""
        assert is_unsafe(agreed(self.program(waits), design, f"irq{lanes}.level:2:stuck0@50"))

    def test_stops_if_two_of_three_voted_lines_hide_the_request(self):
        assert is_unsafe(agreed(self.program(self.SLEEPS), "avtmr", "irq0-1.level:2:stuck0@50"))

    @pytest.mark.parametrize("fault", ["irq0.level:1:stuck0@50", "irq0.level:2:stuck0@50+20"])
    def test_goes_on_if_the_request_gets_through(self, fault):
        verdict = agreed(self.program(self.SLEEPS), "single", f"out0.lines:7:flip@9 {fault}")
        assert verdict[Column.OUTCOME] == Outcome.MASKED

    def test_stops_as_it_falls_asleep_although_it_follows_the_golden_run(self):
        """`_next_sleep` ends the skip there. The line sticks while the firmware is at work."""
        program = self.program(f"{pause(25)} {self.SLEEPS}")
        verdict = agreed(program, "single", "out0.lines:7:flip@9 irq0.level:2:stuck0@25")
        assert is_unsafe(verdict) and verdict[Column.WRONG_AT] < 100

    def test_is_woken_by_the_timers_of_the_other_two_voted_lanes(self):
        """`_level_voted` finds the request. Lane 1's timer never starts, and CPU 0 then leaves step."""
        faults = "select1.timer4:0:stuck0@0 cpu0.sr:10:flip@50"
        assert agreed(self.program(self.SLEEPS), "avtmr", faults)[Column.OUTCOME] == Outcome.DEGRADED


class TestFirmwareThatHaltsPastItsLimit:
    def test_is_not_cut_by_its_watchdog_there(self):
        """`Golden.final_pc` looks past the limit. The fault only cuts the pause short."""
        program = target(SET_UP_OUTPUTS, POLL, pause(30), HALT, cycle_limit=60)
        program = judged(program, watchdog=Watchdog(POLL_ADDRESS, 90))
        verdict = agreed(program, "single", "cpu0.d6:4:flip@16")
        assert (verdict[Column.OUTCOME], verdict[Column.DETECTED_AT]) == (Outcome.MASKED, -1)


class TestWhatIsRemembered:
    def test_the_recorder_times_every_step_of_a_loop(self):
        """`memo.applies` refuses the recorder's steps, since an entry keeps no clocks."""
        code = SET_UP_OUTPUTS, "4e40", NOP, "60fa"  # for ever: TRAP #0; NOP
        program = target(*code, handlers={32: RTE}, expected_exceptions=(32,), cycle_limit=100)
        assert differences(FastEngine(program).golden, open_engine(program, "reference").golden) == []

    def test_code_without_a_jump_makes_no_entry_that_could_overrun_the_ring(self):
        """`look_up_or_speculate` bounds the length of a batch."""
        program = target(SET_UP_OUTPUTS, "41f9 0010 0000", *["2090"] * 200, HALT)  # MOVE.L (A0),(A0)
        engine, single = FastEngine(program), Architecture("single")
        engine.judge(
            single, *pack([parse_experiment("dtack0.line:0:stuck0@20+3", program, single, engine.golden)])
        )
        table = engine._machine.memo
        positions = (table.index[table.index != 0] >> memo._TAG_BITS) % memo._RING_WORDS
        longest = table.ring[positions + memo._LENGTH].max()
        assert memo._MOST_CYCLES <= longest <= len(table.ring) - memo._RING_WORDS - memo._CYCLES
