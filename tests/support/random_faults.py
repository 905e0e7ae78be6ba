"""Seeded experiments over every site, model and timing, for comparing one engine with another."""

from busvote.emulator import bus
from busvote.emulator.faults import signals
from busvote.emulator.faults.fault import Fault, Model
from busvote.emulator.faults.sites import sites_on
from busvote.emulator.topology import COMPARATOR, TOPOLOGIES, Architecture, topology_of

OFTEN = {signals.REGISTER: 6, signals.MEMORY: 4, signals.BUS: 3}
BUSY_REGISTERS = ("d0", "d1", "d2", "a0", "a7", "pc", "sr")
TIMINGS = [(1, 0)] * 4 + [(bus.NEVER, 0)] * 3 + [(4, 0), (60, 0), (1, 50), (3, 7)]


def kinds_of(name, board):
    """Return an architecture's kinds of site, by site number.

    New rows of `SITES` are included by themselves.
    """
    found = {}
    for kind in sites_on(board):
        if kind.units(TOPOLOGIES[name]):
            found.setdefault(kind.site, []).extend([kind] * (1 + (kind.member in BUSY_REGISTERS)))
    return found


def random_architecture(random, name):
    if TOPOLOGIES[name].bus_checker != COMPARATOR:
        return Architecture(name)
    return Architecture(
        name,
        random.choice([1, 2, 3, 3, 3, 8, 40]),
        random.choice([None, None, 5]),
        random.choice([0, 0, 25]),
        random.random() < 0.3,
        random.choice(["series", "series", "parallel"]),
    )


def random_fault(random, target, golden, architecture):
    kinds = kinds_of(architecture.name, target.board)
    (site,) = random.choices(list(kinds), [OFTEN.get(site, 1) for site in kinds])
    kind, topology = random.choice(kinds[site]), topology_of(architecture)
    units = kind.units(topology)
    unit, place, more_units = random.choice(units), kind.place, 0
    if random.random() < 0.15:
        more_units = random.randrange(len(units) - unit)
    elif random.random() < 0.15 and kind.scope <= signals.LANE:  # a whole group
        unit, more_units = unit - unit % topology.width, topology.width - 1
    while site == signals.MEMORY:
        cycle = int(random.choice(golden.whole.trace))
        if cycle & bus.AS and (not cycle & bus.FETCH or random.random() < 0.3):
            place = target.board.offset_of(bus.word_address(cycle) + random.randrange(2))
            if place is not None:
                break
    bit = random.choice(kind.bits[: random.choice([3, 8, 16, None, None])]) + kind.shift
    duration, period = random.choice(TIMINGS)
    model = random.choice([1, 2] if duration == bus.NEVER else [0, 0, 1, 2])
    if kind.stops_for_good:
        duration, period, model = bus.NEVER, 0, 1
    mask = random.choice([1, 1, 1, 7]) << bit & kind.mask
    start = random.randrange(golden.cycles)
    return Fault(site, unit, place, mask, model, start, duration, period, more_units)


def random_experiment(random, target, golden, architecture):
    faults = [
        random_fault(random, target, golden, architecture) for _ in range(random.choice([1, 1, 1, 2, 3]))
    ]
    first = faults[0]
    if architecture.lanes > 1 and first.site <= signals.OUTPUT and random.random() < 0.25:  # a common cause
        start = min(first.start + random.choice([0, 0, 3]), golden.cycles - 1)
        faults.append(first._replace(unit=(first.unit ^ 1) % architecture.lanes, start=start, more_units=0))
    return faults


def whole_board_experiment(random, target, golden, architecture):
    """Return faults that each strike a checker or whole groups of lanes, often at a lane's supply lines."""
    width, faults = topology_of(architecture).width, []
    for _ in range(random.choice([1, 1, 2, 2, 3])):
        fault = random_fault(random, target, golden, architecture)
        if random.random() < 0.5:
            site = random.choice([signals.RESET, signals.RESET, signals.DTACK, signals.INTERRUPT])
            mask = random.randint(1, 7) if site == signals.INTERRUPT else 1
            duration, period = random.choice([(bus.NEVER, 0), (bus.NEVER, 0), (40, 0), (20, 90), (70, 110)])
            model = Model.STUCK0 if site == signals.DTACK else Model.STUCK1
            unit = random.randrange(architecture.lanes)
            fault = Fault(site, unit, 0, mask, model, fault.start // 2, duration, period, 0)
        if kinds_of(architecture.name, target.board)[fault.site][0].scope <= signals.LANE:
            fault = fault._replace(unit=fault.unit - fault.unit % width, more_units=width - 1)
        faults.append(fault)
    return faults


def colliding_experiment(random, target, golden, architecture):
    """Return a lasting fault, and a brief one in the same bits. Independent draws almost never meet so."""
    fault = random_fault(random, target, golden, architecture)
    if kinds_of(architecture.name, target.board)[fault.site][0].stops_for_good:
        return [fault]
    lasting = fault._replace(
        start=fault.start // 2, duration=bus.NEVER, period=0, model=random.choice([1, 2])
    )
    duration, period = random.choice([(1, 0), (2, 0), (1, 13)])
    return [lasting, fault._replace(duration=duration, period=period, model=Model.FLIP)]
