import pytest
from programs import HALT, NOP, SET_UP_OUTPUTS, show, store, target
from worked_runs import ENGINES, SHOWS_FIVE, changes_over, stores

from busvote.emulator.topology import Architecture
from busvote.injector.run import run


def listing(program, architecture, faults, engine="fast"):
    return {line.cycle: line for line in run(program, architecture, faults, trace=True, engine=engine).trace}


def test_without_faults_it_lists_the_start():
    lines = listing(target(*SHOWS_FIVE), "single", "")
    assert {cycle: line.lanes[0] for cycle, line in lines.items()} == {
        0: "reset",
        6: "000400 move.b #$80, $200017.l",
        11: "000408 moveq #$5, d0",
        12: "00040a move.b d0, $200015.l",
        16: "000410 stop #$2700",
    }


@pytest.mark.parametrize("engine", ENGINES)
def test_events_stand_at_their_cycles(engine):
    lines = listing(target(*changes_over()), "dual-duplex", "cpu0.d1:1:flip@16", engine)
    assert {cycle: line.events for cycle, line in lines.items() if line.events} == {
        16: ("fault",),
        18: ("activated", "mismatch"),
        26: ("detected", "glitch", "lane 0 out", "lane 1 out"),
        35: ("changeover",),
    }
    assert lines[28].lanes == (None, None, *["000422 move.b #$2, $200015.l"] * 2)


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(("architecture", "ending"), [("single", " -> bus error"), ("duplex", "")])
def test_a_bus_error_is_shown_only_if_the_lane_gets_that_far(architecture, ending, engine):
    """The address becomes unmapped. The second strike cuts the board off at the fetch before the read."""
    program = target(SET_UP_OUTPUTS, NOP, "3039 0010 0000", HALT)  # MOVE.W RAM,D0
    faults = "rom0.0x00040f:1:flip@0 rom0.0x00040d:6:flip@0"
    design = Architecture(architecture, strikes=2)
    assert listing(program, design, faults, engine)[12].lanes[0] == f"00040a move.w $500002.l, d0{ending}"


def test_each_strike_shows_what_differed():
    lines = listing(target(*stores(3)), "dual-duplex", "cpu0.d1:1:flip@12")
    for cycle in (14, 18, 22):
        assert lines[cycle].buses == ("write 100000 0007 fc5", *["write 100000 0005 fc5"] * 3)
    assert lines[16].buses == ()


@pytest.mark.parametrize(
    ("line", "shown"),
    [
        ("ctrl:5", "write 200015 05 fc1"),
        ("data:9", "write 200015 07/05 fc5"),
        ("addr:23", "write a00015 berr fc5"),
        ("ctrl:2", "read 200015 00 fc5"),
    ],
)
def test_the_bus_is_shown_as_the_pins_have_it(line, shown):
    assert listing(target(*SHOWS_FIVE), "single", f"bus0.{line}:flip@14")[14].buses == (shown,)


def test_lanes_that_part_stand_side_by_side():
    lines = listing(target(SET_UP_OUTPUTS, NOP, show(1), HALT), "avtmr", "cpu1.pc:1:flip@11")
    assert lines[11].lanes == ("000408 nop", "00040a nop", "000408 nop")  # its queue is as it was
    assert "lane 1 out" in lines[11].events


def test_an_exception_is_named():
    lines = listing(target(*SHOWS_FIVE), "single", "cpu0.opcode:8:flip@11")
    assert lines[11].lanes == ("000408 dc.w $7105 -> illegal instruction",)


def test_a_long_quiet_stretch_is_left_out():
    lines = listing(target(*[NOP] * 100, store(1), HALT), "single", "cpu0.d1:0:flip@10")
    assert {9, 10, 11, 105, 106, 108} <= lines.keys()
    assert not lines.keys() & set(range(40, 90))
    assert [cycle for cycle, line in lines.items() if line.after_gap] == [min(c for c in lines if c > 40)]


@pytest.mark.parametrize(
    ("fault", "bus"),
    [
        ("clock0.run:0:stuck0@14", "no clock"),
        ("power0.on:0:stuck0@14", "no power"),
        ("reset0.line:0:flip@14", "in reset"),
        ("dtack0.line:0:flip@14", "write 100000 0005 fc5 no dtack"),
    ],
)
def test_a_lane_that_cannot_run_says_why(fault, bus):
    assert listing(target(*stores(3)), "duplex", fault)[14].buses == (bus, "write 100000 0005 fc5")
