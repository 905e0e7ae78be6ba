"""A machine as its checkers see it. Each engine subclasses `System` to supply the lanes."""

from busvote.emulator import bus
from busvote.emulator.compilable import compilable
from busvote.emulator.faults.signals import CPU, GROUP, MACHINE, RULE_SIZE, SCOPE
from busvote.emulator.m68000.interrupts import has_halted
from busvote.emulator.m68000.state import MODE, SR
from busvote.emulator.struct import Int64s, Struct
from busvote.emulator.topology import (
    COMPARATOR,
    MAX_GROUPS,
    VOTERS,
    WIRINGS,
    Architecture,
    topology_of,
)


class GroupState(Struct):
    """The state of a group of lanes.

    A group without a comparator has no strikes, and its relay stays closed.
    """

    mismatch: int
    count: int
    strikes: int  # all the strikes before the latch set, including forgotten ones
    last_strike: int
    latched: int
    tripped: int  # the latch's output
    closed: int  # the relay: a group is in service until it drops
    outputs: int


class LaneState(Struct):
    """The state of the signals around one lane's CPU and chips."""

    sites: int  # a bit for each site whose signal is faulty now
    unclocked: int
    unpowered: int
    in_reset: int
    inert: int  # the lane cannot run, for any of those three reasons
    waits: int  # the CPU is waiting for a DTACK that does not come
    level: int  # the level on the CPU's interrupt pins when it last drove the bus
    forced_top_at: int  # the last cycle in which a fault held the interrupt lines at 7
    forced_top_taken: int

    kicked_at: int  # the last cycle that kicked the watchdog, or -1
    restarted_at: int  # the last cycle in which the watchdog reset the lane, or -1
    watchdog_tripped: int  # the watchdog's output
    restarts: int  # the watchdog resets the lane in the next cycle

    pins: int  # the last cycle, as it stood at DTACK
    notes: int  # the `bus.NOTES` of that cycle
    outside_at: int  # the last cycle that reached anything but memory
    differs_at: int  # the last cycle that differed from the golden run's
    spins: int  # the CPU has been shown to loop in one state, which only a reset ends


class System(Struct):
    # These fields come from the `Architecture`, its row of `TOPOLOGIES`, and the rules of `SITES`.
    lanes: int
    group_count: int
    width: int
    bus_checker: int
    join: int
    strike_limit: int
    forget_cycles: int
    changeover_delay: int
    check_outputs: int
    site_rules: Int64s

    # These fields describe the board.
    chips: Int64s  # see `decoder`
    chip_count: int
    open_bus: int  # the word that is read where no chip is, or BERR
    kick_address: int  # -1 if there is none
    watchdog_cycles: int  # 0 if there is no watchdog
    watchdog_start_cycles: int  # the time allowed before the first kick
    watchdog_resets: int

    # These fields describe the golden (fault-free) run.
    final_pc: int  # the address at which it halts, or -1
    polls: int  # the firmware reads the changeover input; if not, changeover is timed

    now: int
    expected: int  # the fault-free cycle

    lane_states: list[LaneState]
    deenergised: int  # a bit for each lane whose outputs are de-energised for good
    groups: list[GroupState]
    powered: int  # the group that drives the plant, or -1
    dropped_at: int
    asked: int  # the changeover input of the standby's lanes
    out_of_step: int  # a bit for each lane whose CPU has left the majority

    # These fields show what happened in the last cycle.
    leading: int  # the cycle that the CPUs serving the plant issued, before any fault on their pins
    plant_outputs: int
    live: int  # the plant's lines can be energised
    dissent: int  # a voter's inputs differed
    flags: int  # a bit for each bus voter whose flag is raised
    output_flag: int
    lines_differ: int  # the output voter's inputs differed on a line
    last_mismatch: int
    vote_differs: int  # the voted cycle was not the fault-free one

    # These fields hold the cycle in which each event first happened, or -1.
    activated_at: int
    first_mismatch: int
    checker_at: int
    firmware_at: int
    watchdog_at: int
    changeover_at: int

    def level(self, lane: int) -> int:
        """Return the interrupt level that the lane's devices request."""
        raise NotImplementedError

    def drive(self, lane: int, level: int) -> int:
        """Start a cycle, with `level` on the interrupt pins, and return what the CPU drives."""
        raise NotImplementedError

    def answer(self, lane: int, cycle: int) -> int:
        """Carry out `cycle` on the lane's chips, and return the data or BERR, with `bus.NOTES`."""
        raise NotImplementedError

    def receive(self, lane: int, answer: int) -> int:
        """End a cycle by giving the CPU its answer, and return the cycle as it stood at DTACK."""
        raise NotImplementedError

    def intended(self, lane: int) -> int:
        """Return the present cycle as the CPU issued it, before any fault on its pins."""
        raise NotImplementedError

    def port(self, lane: int) -> int:
        """Return the lane's outputs, before its output stage."""
        raise NotImplementedError

    def reset(self, lane: int) -> None:
        """Hold the CPU and its devices in reset for this cycle."""
        raise NotImplementedError

    def overlaid(self, lane: int) -> bool:
        """Return whether reads still come from the first ROM, as they do just after a reset."""
        raise NotImplementedError

    def between_steps(self, lane: int) -> bool:
        """Return whether the CPU is between steps. Call this only at the start of a cycle."""
        raise NotImplementedError

    def register(self, lane: int, number: int) -> int:
        """Return an entry of the CPU's state. Call this only between steps."""
        raise NotImplementedError

    def level_to_come(self, lane: int) -> int:
        """Return the highest interrupt level that the devices will request if they are left alone."""
        raise NotImplementedError

    def levels_to_come(self, lane: int) -> int:
        """Return, as a set, all the interrupt levels that the devices will request if they are left alone."""
        raise NotImplementedError

    def signal(self, site: int, unit: int, value: int) -> int:
        """Return a signal's `value` after it has passed through a fault site."""
        raise NotImplementedError

    def signal_at(self, site: int, lane: int, place: int, value: int) -> int:
        """Do what `signal` does, at a site that each chip has. `place` selects the chip."""
        raise NotImplementedError

    def stored(self, site: int, unit: int, value: int) -> int:
        """Return a stored `value` after the faults at its site have acted on it."""
        raise NotImplementedError

    def replays_golden(self, lane: int) -> bool:
        """Return whether a short cut knows that the lane repeats the golden cycle, and need not be run."""
        return False

    def devices_selected_by_faults(self, lane: int, count: int) -> tuple[int, int]:
        """Return a range of the `count` devices, outside which no fault selects one that is not addressed."""
        return 0, count

    def detach(self, lane: int) -> None:
        """Tell the short cuts that the lane is leaving the golden run, though its bus does not show it."""

    def step_singly(self, lane: int, singly: int) -> None:
        """Tell the short cuts whether `between_steps` will now be called after every step of this lane."""

    def service_changed(self) -> None:
        """Tell the short cuts that a lane or a group has left service, or has taken over."""


def configure(m: System, architecture: Architecture) -> None:
    topology = topology_of(architecture)
    compared = topology.bus_checker == COMPARATOR
    m.update(
        lanes=topology.lanes,
        group_count=topology.groups,
        width=topology.width,
        bus_checker=topology.bus_checker,
        join=WIRINGS[architecture.wiring] if compared else topology.join,
        check_outputs=compared and architecture.check_outputs,
        strike_limit=architecture.strikes,
        forget_cycles=architecture.forget_cycles or bus.NEVER,
        changeover_delay=architecture.changeover_delay_cycles,
    )


@compilable
def power_on(m: System) -> None:
    m.now = m.powered = m.asked = m.out_of_step = m.plant_outputs = m.deenergised = 0
    m.dissent = m.flags = m.output_flag = m.lines_differ = m.vote_differs = 0
    m.activated_at = m.first_mismatch = m.last_mismatch = m.changeover_at = -1
    m.checker_at = m.firmware_at = m.watchdog_at = -1
    m.live = 1
    for number in range(m.lanes):
        lane = m.lane_states[number]
        lane.sites = lane.unclocked = lane.unpowered = lane.in_reset = lane.inert = lane.waits = 0
        lane.watchdog_tripped = lane.restarts = lane.spins = lane.forced_top_taken = lane.pins = 0
        lane.kicked_at = lane.restarted_at = lane.forced_top_at = lane.outside_at = lane.differs_at = -1
    for number in range(MAX_GROUPS):
        group = m.groups[number]
        group.mismatch = group.count = group.strikes = group.latched = group.tripped = group.outputs = 0
        group.last_strike, group.closed = -1, 1 if number < m.group_count else 0


@compilable
def site_rule(m: System, site: int, column: int) -> int:
    return m.site_rules[site * RULE_SIZE + column]


@compilable
def group_of(m: System, lane: int) -> int:
    return 0 if lane < m.width else lane // m.width


@compilable
def serves(m: System, lane: int) -> bool:
    """Return whether the lane's memory and devices are in service."""
    return m.groups[group_of(m, lane)].closed != 0


@compilable
def runs(m: System, lane: int) -> bool:
    """Return whether the lane's CPU is still emulated. Behind bus voters, one that is out of step is not."""
    return serves(m, lane) and not (m.bus_checker == VOTERS and m.out_of_step >> lane & 1)


@compilable
def in_service(m: System, site: int, unit: int) -> bool:
    """Return whether the part that holds a fault site is still in service."""
    scope = site_rule(m, site, SCOPE)
    if scope == GROUP or scope == MACHINE:
        return m.groups[unit].closed != 0
    return runs(m, unit) if scope == CPU else serves(m, unit)


@compilable
def first_closed(m: System) -> int:
    """Return the first group that is in service, or -1."""
    for number in range(m.group_count):
        if m.groups[number].closed:
            return number
    return -1


@compilable
def awaits_changeover(m: System) -> bool:
    return m.powered < 0 and first_closed(m) >= 0


@compilable
def has_lost_majority(m: System) -> bool:
    return m.bus_checker == VOTERS and m.out_of_step & m.out_of_step - 1 != 0


@compilable
def is_shut_down(m: System) -> bool:
    """Return whether nothing can drive the plant again."""
    if m.live:
        return False
    return first_closed(m) < 0 if m.bus_checker == COMPARATOR else m.deenergised == (1 << m.lanes) - 1


@compilable
def is_halted(m: System, lane: int) -> bool:
    """Return whether the lane's CPU has halted for good. Call this only at the start of a cycle."""
    if not (m.between_steps(lane) and m.register(lane, MODE)):
        return False
    return has_halted(m.register(lane, MODE), m.register(lane, SR), m.level_to_come(lane))


@compilable
def note_activation(m: System, happened: bool) -> None:
    if happened and m.activated_at < 0:
        m.activated_at = m.now


@compilable
def note_firmware_detection(m: System) -> None:
    if m.firmware_at < 0:
        m.firmware_at = m.now
        note_activation(m, True)


@compilable
def total_strikes(m: System) -> int:
    strikes = 0
    for number in range(m.group_count):
        strikes += m.groups[number].strikes
    return strikes


def strikes_by_board(m: System) -> tuple[int, ...]:
    return tuple(group.strikes for group in m.groups[: m.group_count] if m.bus_checker == COMPARATOR)
