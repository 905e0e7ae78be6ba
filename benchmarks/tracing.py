"""Measure the time that `--trace` and `--vcd` add to a run whose fault is late, or whose hazard is.

python benchmarks/tracing.py [--cycle CYCLE]

The interlocking runs for a ninth longer than the fault's cycle. Times are CPU time in this one process.
"""

import argparse
import tempfile
import time
import warnings
from pathlib import Path
from typing import Any

import busvote

ALLOWED_SECONDS = 5
EXPERIMENTS = [
    ("dual-duplex", "cpu0.pc:4:flip"),  # the board shuts down at once
    ("dual-duplex", "cpu0.d7:31:flip"),  # all four lanes run to the end
    ("avtmr", "bus1.data:5:stuck0"),
    ("single", "in0.lines:0:stuck1"),
]


def seconds_for(*arguments: Any, **options: Any) -> float:
    started = time.process_time()
    busvote.run(*arguments, **options)
    return time.process_time() - started


def time_late_hazard() -> None:
    """Time the trace of an error that the firmware reads in every round, but that shows only at the end."""
    code = [
        "0010 0200 0000 0008",  # the reset vectors
        "13fc 0080 0020 0017",  # MOVE.B #$80,control: the ports become outputs
        "23fc 0110 0000 0010 0000",  # MOVE.L #$1100000,limit
        "5281 b2b9 0010 0000",  # ADDQ.L #1,D1; CMP.L limit,D1
        "52f9 0020 0015 60f0",  # SHI port; BRA to the ADDQ
    ]
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "late.bin").write_bytes(bytes.fromhex(" ".join(code)))
        target = busvote.load_target(path, vital=1, cycle_limit=14_000_000)
    experiment = target, "single", "ram0.0x100000:0:flip@100"
    cycles = busvote.run(*experiment).error_at or 0
    more = seconds_for(*experiment, trace=True) - (plain := seconds_for(*experiment))
    print(f"A hazard {cycles:,} cycles after its fault: {plain:.2f} s\n  --trace: {more:.2f} s more")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cycle", type=int, default=900_000)
    cycle = parser.parse_args().cycle
    warnings.simplefilter("ignore", busvote.InputWarning)
    target = busvote.load_target("interlocking", cycle_limit=cycle * 10 // 9)
    busvote.run("arithmetic", "single")  # compiles the engine if need be
    with tempfile.TemporaryDirectory() as folder:
        for architecture, fault in EXPERIMENTS:
            experiment = target, architecture, f"{fault}@{cycle}"
            plain = seconds_for(*experiment)
            print(f"{architecture}, {experiment[2]}: {plain:.2f} s")
            for name, value in {"trace": True, "vcd": Path(folder) / "run.vcd"}.items():
                seconds = seconds_for(*experiment, **{name: value})
                print(
                    f"  --{name}: {seconds / plain:.1f} times as long, {seconds - plain:.2f} s more "
                    f"(target {ALLOWED_SECONDS})"
                )
    time_late_hazard()


if __name__ == "__main__":
    main()
