"""The small targets, and others that each take a shortcut of the fast engine to its limit."""

from dataclasses import replace

import small_targets
from programs import HALT, HANDLERS, NOP, POLL, RAM, RTE, SET_UP_OUTPUTS, SHOW_D0, TIMER_HANDLER, show, target
from safety_rules import with_rules
from worked_runs import SPIN, guarded, judged, signal

from busvote.emulator.boards.board import Watchdog
from busvote.emulator.boards.target_loader import load_target

START_TIMER = "13fc 003c 0020 0037 13fc 0003 0020 0031"  # it asks at level 6, every 60 cycles


def pause(turns):
    """Return MOVE.W #turns,D6 and a DBF D6 to itself. Each turn takes one step and two cycles."""
    return f"3c3c {turns:04x} 51ce fffe"


# Address registers that only give addresses for a while, and then decide branches.
POINTERS = (
    SET_UP_OUTPUTS,
    "41f9 0010 0000 43f9 0010 0040",  # LEA RAM,A0; LEA RAM+64,A1
    "45f9 00ff fffa 47f8 fffa",  # LEA $FFFFFA,A2; LEA -6,A3
    "49f9 0010 0080 7e03",  # LEA RAM+128,A4; MOVEQ #3,D7
    "30c7 12c7 3887",  # round: MOVE.W D7,(A0)+; MOVE.B D7,(A1)+; MOVE.W D7,(A4)
    "544a 544b",  # ADDQ.W #2,A2; ADDQ.W #2,A3: each carries into its top byte once
    "d068 fffe",  # ADD.W -2(A0),D0
    "51cf fff0",  # DBF D7,round
    "49f9 0010 0090",  # LEA RAM+144,A4
    pause(4),
    "5c48 5d48",  # ADDQ.W #6,A0; SUBQ.W #6,A0
    "2208 0801 0004 6704 4e71 4e71",  # MOVE.L A0,D1; BTST #4,D1; BEQ over two NOPs
    "0801 0005 6704 4e71 4e71",  # the same for its bit 5
    "220a 0801 0019 6704 4e71 4e71",  # and for bit 25 of A2
    "b9fc 0010 0090 6704 4e71 4e71",  # CMPA.L #RAM+144,A4; BEQ over two NOPs
    SHOW_D0,
    HALT,
)

# The timer asks while it is masked, then while the CPU works, and then while it waits.
MASKS = (
    SET_UP_OUTPUTS,
    START_TIMER,
    "46fc 2600",  # MOVE #$2600,SR
    pause(36),
    "46fc 2500 5280 5280",  # MOVE #$2500,SR; ADDQ.L #1,D0, twice
    pause(24),
    "4e72 2500",  # STOP #$2500
    pause(3),
    SHOW_D0,
    HALT,
)

# A register and a word that rest for several blocks of steps: one of each is overwritten, and one used.
RESTS = (
    SET_UP_OUTPUTS,
    "7205 7406 33c1 0010 0000 33c1 0010 0002",  # MOVEQ #5,D1; MOVEQ #6,D2; MOVE.W D1 to RAM and RAM+2
    pause(70),
    "7401 7603 13c2 0010 0003",  # MOVEQ #1,D2; MOVEQ #3,D3; MOVE.B D2,RAM+3
    pause(70),
    "3039 0010 0000 d079 0010 0002",  # MOVE.W RAM,D0; ADD.W RAM+2,D0
    "d041 d042 d043 3800 e04c d004",  # ADD.W D1, D2 and D3 to D0; and add its second byte to its first
    SHOW_D0,
    POLL,
    pause(70),
    "7800",  # MOVEQ #0,D4
    HALT,
)

# Runs of one instruction, each of a kind that a treadmill must take or refuse.
REPEATS = (
    SET_UP_OUTPUTS,
    "7201",  # MOVEQ #1,D1
    *["d081"] * 20,  # ADD.L D1,D0
    *["d07a 0010"] * 4,  # ADD.W 16(PC),D0
    *["6100 0002"] * 4,  # BSR to the next
    *["d09f"] * 4,  # ADD.L (SP)+,D0
    *["4eba 0002"] * 4,  # JSR to the next
    *["d09f"] * 4,
    *["51c9 0002"] * 4,  # DBF D1 to the next
    "6102 6006 4e75 4e75 4e75",  # BSR to the first of three RTS; BRA over them
    *["cc84"] * 4,  # AND.L D4,D6, whose treadmill stands where that of the first ADD did
    SHOW_D0,
    HALT,
)

# A loop with instructions that Unicorn is never given, a trap and a bus error, all of them meant.
EXCEPTIONS = (
    SET_UP_OUTPUTS,
    "7e05 7205",  # MOVEQ #5,D7; MOVEQ #5,D1
    "5280 c501 5283 4e40",  # round: ADDQ.L #1,D0; ABCD D1,D2; ADDQ.L #1,D3; TRAP #0
    "5279 0010 0000 d079 0010 0000",  # ADDQ.W #1,RAM; ADD.W RAM,D0
    "51cf ffea d002",  # DBF D7,round; ADD.B D2,D0
    SHOW_D0,
    "4a39 0030 0000",  # TST.B where nothing answers
    show(1),
    HALT,
)
EXCEPTION_HANDLERS = {32: "5280 " + RTE, 2: f"{show(2)} {HALT}"}

# Long stretches that reach only memory, between a few outputs.
WORKS = (
    SET_UP_OUTPUTS,
    "41f9 0010 0000 7e02",  # LEA RAM,A0; MOVEQ #2,D7
    "7c0b",  # round: MOVEQ #11,D6
    "5250 d050 3140 0002",  # work: ADDQ.W #1,(A0); ADD.W (A0),D0; MOVE.W D0,2(A0)
    "51ce fff6",  # DBF D6,work
    SHOW_D0,
    POLL,
    "51cf ffe4",  # DBF D7,round
    HALT,
)

# Shows 5, checks D1 after a pause, and then reads through A0. A wrong D1 leads to 0x430.
CHECKS = (
    SET_UP_OUTPUTS,
    "7005",  # MOVEQ #5,D0
    SHOW_D0,
    pause(7),
    "4a41 6614",  # TST.W D1; BNE trouble
    "3410",  # MOVE.W (A0),D2
    *[NOP] * 7,
    HALT,
    *[NOP] * 12,  # trouble:
    HALT,
)
RAISES_ALARM = f"13fc 00ff 0020 0013 {HALT}"  # MOVE.B #$FF,port B
STORES_FOR_EVER = "4e71 4e71 33c5 0010 0000 60f4"  # NOP; NOP; MOVE.W D5,RAM; BRA back

# For ever: a long MOVEM, a read of the changeover input, and that shown.
SHOWS_CHANGEOVER = (SET_UP_OUTPUTS, "48f9 003f 0010 0000 7200 1039 0020 0021", SHOW_D0, "60e8")

# Writes an instruction into RAM, with its first word at the end of a page, and runs it.
ACROSS_A_PAGE = (
    SET_UP_OUTPUTS,
    "41f9 0010 0ffe",  # LEA $100FFE,A0
    "20fc 303c 0000 20fc 13c0 0020",  # MOVE.L to (A0)+, four times: MOVE.W #0,D0; MOVE.B D0,port C; STOP
    "20fc 0015 4e72 20fc 2700 0000",
    show(1),
    "4879 0010 0ffe 4267 4e77",  # PEA, CLR.W and RTR: a jump that Unicorn does not see
)

# A pointer goes from D1 through A0 and A1 to PC, and D2 goes to A2. Their top bytes are shown.
COPIES = (
    SET_UP_OUTPUTS,
    "223c 00ff a426 387c 0001",  # MOVE.L #$FFA426,D1; MOVEA.W #1,A4
    "2041 2248 2442 2649",  # MOVEA.L D1,A0; MOVEA.L A0,A1; MOVEA.L D2,A2; MOVEA.L A1,A3
    "7200 7400",  # MOVEQ #0,D1; MOVEQ #0,D2
    pause(3),
    "4ed1",  # JMP (A1), to the open bus. That reads as a BRA, which carries into PC's top byte.
    "6100 0002 201f",  # 0x428: BSR to the next; MOVE.L (SP)+,D0
    "260a d083 260b d083 e198",  # A2 and A3 are added by way of D3; ROL.L #8,D0
    SHOW_D0,
    "4ed4",  # JMP (A4): an address error
)
SHOWS_BAD_ADDRESS = f"102f 0002 {SHOW_D0} {HALT}"  # MOVE.B 2(SP),D0: its top byte

WAITS = (SET_UP_OUTPUTS, START_TIMER, pause(4), "4e72 2500", show(2), HALT)  # for one interrupt

# For ever: counts in RAM, polls, and shows the count at every eighth turn.
COUNTS = (
    SET_UP_OUTPUTS,
    "41f9 0010 0000 43f9 0020 0021",  # LEA RAM,A0; LEA changeover,A1
    "7e07",  # round: MOVEQ #7,D7
    "5250 d250",  # turn: ADDQ.W #1,(A0); ADD.W (A0),D1
    "4a11",  # 0x41a: TST.B (A1)
    "51cf fff8",  # DBF D7,turn
    "3010",  # MOVE.W (A0),D0
    SHOW_D0,
    "60ea",  # BRA round
)
FLIPS_A_WORD = "4679 0010 0000 4e71 4679 0010 0000 60f0"  # NOT.W RAM; NOP; NOT.W RAM; BRA back

# For ever: shows 1 and then 0. Every turn starts from the same state, even if D0 or an opcode loses bit 0.
PULSES = (SET_UP_OUTPUTS, "7000 7001", SHOW_D0, "7000", SHOW_D0, "60ec")

# For ever: writes a count to the 8530's register 12, reads it back, and shows it.
POINTS = (
    SET_UP_OUTPUTS,
    "41f9 0020 0051",  # LEA control,A0
    "10bc 000c 1081",  # MOVE.B #12,(A0); MOVE.B D1,(A0)
    "10bc 000c 1010",  # MOVE.B #12,(A0); MOVE.B (A0),D0
    SHOW_D0,
    "5281 60e8",  # ADDQ.L #1,D1; BRA back
)

# For ever: sets the outputs, waits, and clears them with RESET.
RESETS = (SET_UP_OUTPUTS, show(1), pause(12), "4e70", pause(12), POLL, "60d6")

# The 6850 asks at level 4 all the time, and is masked. The timer's level 6 is not.
TWO_LEVELS = (
    SET_UP_OUTPUTS,
    "13fc 0003 0020 0041 13fc 0035 0020 0041",  # the 6850: master reset, then interrupt when it can send
    START_TIMER,
    "46fc 2500",  # MOVE #$2500,SR
    "5281 5282 5283 60f8",  # for ever: ADDQ.L #1 to D1, D2 and D3
)

# For ever: reads through A0 in several ways. A bus error or address error shows a sum of its frame and of
# some registers, moves D2 and a word of RAM on, and starts the loop again.
RETRIES = (
    SET_UP_OUTPUTS,
    "41f9 0010 0000 43f9 0010 0100",  # LEA RAM,A0; LEA RAM+256,A1
    "3010",  # 0x414: MOVE.W (A0),D0
    "3231 2000",  # MOVE.W 0(A1,D2.W),D1
    "33f9 0010 0010 0010 0020",  # MOVE.W RAM+16,RAM+32
    "3690",  # MOVE.W (A0),(A3)
    "60ec",  # BRA 0x414
)
SHOWS_FRAME = (
    "381f d85f d85f d85f d85f d85f d85f"  # add up the frame in D4
    " d841 3a04 e04d da04 13c5 0020 0015"  # add D1; show the sum of its two bytes
    " 5442 5279 0010 0000 4ef8 0414"  # ADDQ.W #2,D2; ADDQ.W #1,RAM; JMP 0x414
)

# A division that would crash Unicorn, and one whose flags it gets wrong. Those flags are shown.
AWKWARD = (
    SET_UP_OUTPUTS,
    "223c 8000 0000 83fc ffff",  # MOVE.L #$80000000,D1; DIVS #-1,D1
    "223c 7000 0000 44fc 0004 82fc 0001",  # MOVE.L #$70000000,D1; MOVE #4,CCR; DIVU #1,D1, which overflows
    "40c2 d002",  # MOVE SR,D2; ADD.B D2,D0
    SHOW_D0,
    HALT,
)

# The stack starts at the very end of RAM, and takes an interrupt.
STACKS_AT_THE_END = ("4ff9 0018 0000", *WAITS)  # LEA end,SP

# As TWO_LEVELS, but the loop moves the stack pointer: SUBQ.L #2,SP; ADDQ.L #2,SP; BRA back.
MOVES_THE_STACK = (*TWO_LEVELS[:-1], "558f 548f 60fa")

# Jumps to the ROM's image in the boot overlay, and straight back.
NEEDS_OVERLAY = ("4ef9 0010 0406 4ef8 040a", *WORKS)


def counts(handlers=None, **board):
    return judged(target(*COUNTS, handlers=handlers, cycle_limit=700), **{"tolerance_cycles": 30, **board})


def preloaded(program, address, code):
    """Return the program with `code` already in its RAM at `address`."""
    start, data = program.board.offset_of(address), bytes.fromhex(code)
    return replace(program, memory=program.memory[:start] + data + program.memory[start + len(data) :])


TARGETS = {
    **small_targets.TARGETS,
    "interlocking": lambda: load_target("interlocking", cycle_limit=3200, tolerance_cycles=20, hazards=[]),
    "zeros": lambda: judged(target(SET_UP_OUTPUTS, *["0000 0000"] * 40, show(2), HALT), tolerance_cycles=0),
    "zeros, stopped": lambda: target(SET_UP_OUTPUTS, *["0000 0000"] * 40, HALT, stop_address=0x480),
    "awkward": lambda: target(*AWKWARD),
    "repeats, open bus": lambda: judged(target(*REPEATS), open_bus=0x4E71),
    "stacks at the end": lambda: target(*STACKS_AT_THE_END, handlers=TIMER_HANDLER),
    "moves the stack": lambda: target(*MOVES_THE_STACK, handlers=TIMER_HANDLER, cycle_limit=400),
    "two levels, masked": lambda: target(
        *TWO_LEVELS[:3], "5281 5282 5283 60f8", handlers=TIMER_HANDLER, cycle_limit=300
    ),
    "needs its overlay": lambda: judged(target(*NEEDS_OVERLAY), overlay_cycles=14, tolerance_cycles=40),
    "pointers": lambda: target(*POINTERS),
    "copies": lambda: judged(
        target(*COPIES, handlers={3: SHOWS_BAD_ADDRESS}, expected_exceptions=(3,)), open_bus=0x6000
    ),
    "masks": lambda: judged(target(*MASKS, handlers=TIMER_HANDLER), tolerance_cycles=10),
    "rests": lambda: target(*RESTS),
    "repeats": lambda: target(*REPEATS),
    "exceptions": lambda: target(*EXCEPTIONS, handlers=EXCEPTION_HANDLERS, expected_exceptions=(2, 32)),
    "works": lambda: judged(target(*WORKS), tolerance_cycles=40),
    "works, kicks RAM": lambda: replace(
        judged(target(*WORKS), vital=0xFF, tolerance_cycles=40, watchdog=Watchdog(RAM + 2, 60, "reset")),
        handlers=(HANDLERS,),
    ),
    "works, overlaid": lambda: judged(
        target(*WORKS, handlers=small_targets.SPINS),
        overlay_cycles=22,
        watchdog=Watchdog(small_targets.POLL_ADDRESS, 170, "reset"),
    ),
    "works, mirrored": lambda: judged(
        target("4ef9 0010 0406", *WORKS), overlay_cycles=1000, tolerance_cycles=40
    ),
    "checks": lambda: target(*CHECKS, cycle_limit=200),
    "checks, handled": lambda: replace(target(*CHECKS), handlers=(0x430,)),
    "checks, alarmed": lambda: judged(target(*CHECKS, handlers={3: RAISES_ALARM}), alarm=0x10100),
    "checks, stopped": lambda: target(*CHECKS, stop_address=0x424),
    "checks, stores": lambda: judged(
        target(*CHECKS, handlers={3: STORES_FOR_EVER}),
        vital=0xFF,
        tolerance_cycles=10,
        watchdog=Watchdog(small_targets.POLL_ADDRESS, 500),
    ),
    "changeover": lambda: target(*SHOWS_CHANGEOVER, cycle_limit=128),
    "across a page": lambda: target(*ACROSS_A_PAGE),
    "across a page, preloaded": lambda: preloaded(target(*ACROSS_A_PAGE), 0x100FFE, "303c"),
    "waits": lambda: judged(target(*WAITS, handlers=TIMER_HANDLER), tolerance_cycles=2),
    "waits, restarted": lambda: judged(
        target(*WAITS, handlers=TIMER_HANDLER),
        tolerance_cycles=400,
        watchdog=Watchdog(small_targets.POLL_ADDRESS, 130, "reset"),
    ),
    "waits, woken by level 7": lambda: judged(
        target(*WAITS, handlers={**TIMER_HANDLER, 24: TIMER_HANDLER[30]}),  # no device answers that level
        tolerance_cycles=2,
        watchdog=Watchdog(small_targets.POLL_ADDRESS, 130, "reset"),
    ),
    "rests, cut short": lambda: target(*RESTS, cycle_limit=180),
    "sleeps, masked": lambda: target(
        SET_UP_OUTPUTS, START_TIMER, "4e72 2600", show(2), SPIN, handlers=TIMER_HANDLER, cycle_limit=200
    ),
    "blinks": lambda: signal(
        stimulus=tuple((40 * n, n & 1) for n in range(14)), vital=0, tolerance_cycles=100
    ),
    "signal, slow watchdog": lambda: guarded(300, handlers=small_targets.SPINS),
    "sleeps": lambda: target(SET_UP_OUTPUTS, show(1), "4e72 2300", SPIN, cycle_limit=200),
    "counts": counts,
    "counts, vital": lambda: counts(small_targets.SPINS, vital=0xFF, watchdog=Watchdog(0x200021, 150)),
    "counts, restarted": lambda: counts(
        dict.fromkeys(range(2, 12), FLIPS_A_WORD), vital=0xFF, watchdog=Watchdog(0x200021, 200, "reset")
    ),
    "counts, handled": lambda: replace(
        counts({3: "4e71 4e71 4e71 4a11 4e71 4e71 4e71 60f0"}, vital=0xFF), handlers=(0x80A,)
    ),
    "counts, ruled": lambda: with_rules(  # the signal is on at the cycle limit
        judged(target(*COUNTS, cycle_limit=600), vital=8, tolerance_cycles=30),
        ("signal", 130),
        inputs={},
        outputs={"signal": 3},
    ),
    "counts, kicks ROM": lambda: counts(vital=0xFF, watchdog=Watchdog(0x41E, 40)),
    "pulses": lambda: judged(target(*PULSES, cycle_limit=600), vital=0xFF),
    "points": lambda: judged(target(*POINTS, cycle_limit=300), vital=0x100),
    "resets, vital": lambda: judged(target(*RESETS, cycle_limit=300), vital=0xFF, tolerance_cycles=3),
    "resets": lambda: judged(target(*RESETS, cycle_limit=400), tolerance_cycles=10),
    "two levels": lambda: judged(
        target(*TWO_LEVELS, handlers=TIMER_HANDLER, cycle_limit=500), vital=0xFF, tolerance_cycles=3
    ),
    "retries": lambda: judged(
        target(*RETRIES, handlers=dict.fromkeys((2, 3, 5), SHOWS_FRAME), cycle_limit=500), vital=0x100
    ),
    "signal": lambda: signal(NOP, handlers=small_targets.SPINS),
    "signal, guarded": lambda: guarded(30, handlers=small_targets.SPINS),
}
