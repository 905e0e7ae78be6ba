"""How fast the costliest kinds of fault are followed, as ratios to an ordinary followed lane.

python benchmarks/slow_faults.py [--rounds N] [--sample N]

A speed is the bus cycles from an experiment's first fault to its end, over the CPU time that it took. The
ordinary speed is the median for those faults of a default sample that `single` has to follow to the end on
the interlocking. Each experiment starts with an empty memo and no tapes, and each figure is the best of some
rounds. A list of faults of known kinds comes first. Random permanent faults at every site are then searched
for slower ones, among the experiments that last long enough for their speed to matter.
"""

import argparse
import statistics
import time
import warnings
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from busvote import InputWarning, load_target
from busvote.emulator.faults.fault import Fault
from busvote.emulator.target import Target
from busvote.emulator.topology import Architecture
from busvote.injector.engine import pack
from busvote.injector.fast.cpu.memo import new_memo
from busvote.injector.fast.engine import FastEngine
from busvote.injector.fault_spec import parse_experiment
from busvote.injector.populations.planner import make_plan
from busvote.injector.populations.request import request

TARGET_RATIO = 0.1
SAMPLE_FAULTS, CYCLES, LONG_CYCLES, RETIMED = 150, 100_000, 40_000, 5
EVERY_SITE = "*,clock*,power*,reset*,dtack*,select*,irq*,mem*,dev*"
STIMULUS = Path(__file__).parent.parent / "tests/injector/judge/cases/eight-trains.csv"

# Copies an input to an output for ever. Every exception clears the outputs and stops.
RUNAWAY = """13fc ff80 0020 0017 4e72 2700 60fa 13fc ff80 0020 0017 207c 0010 0300
    1039 0020 0005 57c0 4400 13c0 0020 0015 1039 0020 0021 60e8"""

# Every exception is counted in registers and returns, so a CPU that keeps taking them never repeats a state.
FORGIVING = """508f 5287 5286 5285 4e73 13fc 0080 0020 0017 207c 0010 0300 46fc 2000
    4e71 2000 4a50 4e71 13c1 0020 0015 60f0"""

CASES = (
    ("runaway", "single", "mem0.rom_addr:1:stuck0@1000", "runs through misread ROM"),
    ("interlocking", "single", "select0.rom:0:stuck0@56030", "runs through a floating bus"),
    ("interlocking", "single", "select0.ram:0:stuck1@58560", "reads ROM and RAM together"),
    ("interlocking", "single", "mem0.rom_addr:18:stuck1@33153", "never selects its ROM"),
    ("interlocking", "single", "bus0.data:4:stuck1@2015", "runs through blank RAM"),
    ("interlocking", "single", "bus0.data:11:stuck0@9481", "runs misread instructions"),
    ("forgiving", "single", "rom0.0x00041d:3:flip@100", "takes illegal instructions"),
    ("forgiving", "single", "rom0.0x00041e:7:flip@100", "takes line A exceptions"),
    ("forgiving", "single", "cpu0.sr:15:flip@100", "takes trace exceptions"),
    ("forgiving", "single", "irq0.level:1:stuck1@100", "takes spurious interrupts"),
    ("forgiving", "single", "cpu0.a0:0:flip@100", "takes address errors"),
    ("forgiving", "single", "cpu0.a0:22:flip@100", "takes bus errors"),
    ("returning", "single", "bus0.data:3:stuck0@26321", "returns to odd addresses"),
    ("returning", "single", "cpu0.opcode:12:stuck1@1484", "takes ever new address errors"),
    ("returning", "single", "cpu0.pc:2:stuck0@45736", "runs code that keeps changing"),
    ("returning", "single", "select0.scc:0:stuck1@3222", "always selects a device"),
    ("interlocking", "avtmr", "select0-2.rom:0:stuck0@37391", "runs away with both its twins"),
    (
        "interlocking",
        "avtmr",
        "clock0.run:0:stuck0@6000 mem1.rom_addr:19:stuck1@9000",
        "runs away in two lanes",
    ),
    ("guarded", "dual-duplex", "watchdog0.out:0:stuck1@1000", "is cut, and the standby serves"),
    ("guarded", "avtmr", "watchdog0.out:0:stuck1@1000 cpu1.d7:30:flip@60000", "is cut; a second fault"),
    ("guarded", "avtmr", "bus0.addr:9:stuck1@1000 cpu1.d7:30:flip@60000", "is outvoted; a second fault"),
    ("guarded", "avtmr", "clock0.run:0:stuck0@1000 cpu1.d7:30:flip@60000", "has no clock; a second fault"),
    ("guarded", "tmr", "cpu0.pc:0:flip@1000 cpu1.d7:30:flip@60000", "has halted; a second fault"),
    ("interlocking", "dual-duplex", "reset0-1.line:0:stuck1@4210", "is held in reset with its twin"),
    (
        "interlocking",
        "dual-duplex",
        "reset0-1.line:0:stuck1@4210+246/2614",
        "keeps being reset with its twin",
    ),
    (
        "interlocking",
        "dual-duplex",
        "dtack2-3.line:0:stuck0@4210 relay0.contact:0:stuck0@50000",
        "gets no DTACK, nor does its twin",
    ),
    ("interlocking", "dual-duplex", "select0-1.inputs:0:stuck0@4210", "reads no inputs, like its twin"),
    ("interlocking", "single", "irq0.level:1:stuck1@4210", "masks a stuck interrupt line"),
    ("interlocking", "single", "in0.lines:23:stuck0@4210", "has an idle input stuck"),
    ("interlocking", "avtmr", "dev1.inputs+2:7:stuck0@4210", "has an idle port bit stuck"),
)

# Each search is of a target and an architecture, with a fault of its own in each of so many lanes.
SEARCHES = (
    ("interlocking", "single", 1),
    ("returning", "single", 1),
    ("interlocking", "tmr", 1),
    ("interlocking", "avtmr", 2),
    ("guarded", "avtmr", 2),
    ("interlocking", "avtmr", 3),
    ("interlocking", "tmr", 3),
)


def program(code: str, reset: int, bus_error_handler: int, other_handler: int) -> Target:
    """Return machine code that stands at 0x400, on the default board."""
    vectors = [0x100200, reset, *[bus_error_handler] * 2, *[other_handler] * 252]
    rom = b"".join(vector.to_bytes(4) for vector in vectors) + bytes.fromhex(code)
    blank = load_target("arithmetic", vital=1)
    rom_size = blank.board.regions[0].size
    memory = rom.ljust(rom_size, b"\xff") + bytes(len(blank.memory) - rom_size)
    return replace(blank, memory=memory, symbols=(), debug_files=(), cycle_limit=CYCLES)


def returning(target: Target) -> Target:
    """Return the target with a bus that floats, and with every unexpected exception returning at once."""
    memory, handler = bytearray(target.memory), 0x3000
    memory[handler : handler + 4] = bytes.fromhex("508f 4e73")  # ADDQ.L #8,SP drops a long frame's extra; RTE
    unexpected = memory[8:12]
    for vector in range(2, 256):
        if memory[4 * vector : 4 * vector + 4] == unexpected:
            memory[4 * vector : 4 * vector + 4] = (handler if vector < 4 else handler + 2).to_bytes(4)
    return replace(target, memory=bytes(memory), board=replace(target.board, open_bus=0xFFFF))


def targets() -> dict[str, Target]:
    run = {"stimulus": STIMULUS, "cycle_limit": CYCLES, "watch_cycles": 31_000}
    return {
        "interlocking": load_target("interlocking", **run),
        "returning": returning(load_target("interlocking", **run)),
        "guarded": load_target("interlocking", watchdog={"kick": 0x200021, "timeout_cycles": 1200}, **run),
        "runaway": program(RUNAWAY, 0x40E, 0x400, 0x400),
        "forgiving": program(FORGIVING, 0x40A, 0x400, 0x402),
    }


def follow(engine: FastEngine, architecture: str, faults: Sequence[Fault]) -> tuple[int, float]:
    """Return the cycles that the experiment lasts, and the seconds that it takes."""
    machine, batch = engine._machine, pack([faults])
    machine.memo.index[:] = machine.memo.tapes.first[:] = 0
    engine._host.exact.untaped_steps.clear()
    machine.memo.update(rest=0, credit=new_memo().credit)
    started = time.process_time()
    engine.judge(Architecture(architecture), *batch)
    seconds = time.process_time() - started
    return machine.now - min(fault.start for fault in faults), seconds


def followed_faults(target: Target, engine: FastEngine) -> list[list[Fault]]:
    plan = make_plan(request(SAMPLE_FAULTS, seed=1), target, Architecture("single"), engine.golden)
    found = []
    for row in plan.experiments(engine, range(SAMPLE_FAULTS)).faults.tolist():
        cycles, _ = follow(engine, "single", [Fault(*row)])
        if cycles > CYCLES // 2 and engine._machine.instructions > cycles // 4:  # little of it was skipped
            found.append([Fault(*row)])
    return found


def slowest_of(
    target: Target, engine: FastEngine, architecture: str, lanes: int, count: int
) -> list[list[Fault]]:
    """Return the slowest few of `count` random experiments, which have a fault in each of so many lanes."""
    asked = request(count * lanes, sites=EVERY_SITE, models="stuck0,stuck1", spread="classes", seed=2)
    plan = make_plan(asked, target, Architecture("single"), engine.golden)
    rows, timed = plan.experiments(engine, range(count * lanes)).faults.tolist(), []
    for first in range(0, len(rows), lanes):
        faults = [Fault(*rows[first + lane])._replace(unit=lane) for lane in range(lanes)]
        cycles, seconds = follow(engine, architecture, faults)
        if cycles >= LONG_CYCLES:
            timed.append((cycles / seconds, faults))
    return [faults for _, faults in sorted(timed)[:RETIMED]]


def verdict(ratio: float) -> str:
    return "" if ratio >= TARGET_RATIO else "  MISSED"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--sample", type=int, default=1000, help="experiments in each search")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", InputWarning)
    loaded = targets()
    engines = {name: FastEngine(target) for name, target in loaded.items()}
    ordinary = followed_faults(loaded["interlocking"], engines["interlocking"])
    experiments = [(engines["interlocking"], "single", faults) for faults in ordinary]
    for name, architecture, text, _ in CASES:
        faults = parse_experiment(text, loaded[name], Architecture(architecture), engines[name].golden)
        experiments.append((engines[name], architecture, list(faults)))
    searched = {}
    for name, architecture, lanes in SEARCHES:
        found = slowest_of(loaded[name], engines[name], architecture, lanes, arguments.sample)
        searched[name, architecture, lanes] = slice(len(experiments), len(experiments) + len(found))
        experiments += [(engines[name], architecture, faults) for faults in found]

    rounds = [[follow(*experiment) for experiment in experiments] for _ in range(arguments.rounds)]
    speeds = [max(cycles / seconds for cycles, seconds in tries) for tries in zip(*rounds, strict=True)]
    usual = statistics.median(speeds[: len(ordinary)])
    print(
        f"An ordinary lane is followed at {usual / 1e6:.1f} million cycles a second ({len(ordinary)} faults)."
    )
    print(f"The target is {TARGET_RATIO} of that, for a lane that...")
    for (name, architecture, text, words), speed in zip(CASES, speeds[len(ordinary) :], strict=False):
        print(f"  {words:32}{speed / usual:7.2f}x  {name}, {architecture}, {text}{verdict(speed / usual)}")
    print(f"The slowest of {arguments.sample:,} random experiments, with permanent faults in...")
    for (name, architecture, lanes), found in searched.items():
        if not speeds[found]:
            print(f"  {f'{lanes} of the lanes':32}    none  {name}, {architecture}: no experiment was long")
            continue
        ratio = min(speeds[found]) / usual
        print(f"  {f'{lanes} of the lanes':32}{ratio:7.2f}x  {name}, {architecture}{verdict(ratio)}")


if __name__ == "__main__":
    main()
