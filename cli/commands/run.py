"""`busvote run`: one run of the machine."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from busvote.cli import options
from busvote.cli.output import JsonFlag, print_json, print_table, say

if TYPE_CHECKING:
    from busvote.injector.experiment import Run

_MOST_CHANGES_SHOWN = 24


def command(
    arch: options.ArchOption,
    fault: Annotated[
        list[str] | None,
        typer.Option(metavar="SPEC", help="SITE:BIT:MODEL@WHEN[+CYCLES[/PERIOD]]. Repeat it for several."),
    ] = None,
    firmware: options.FirmwareOption = None,
    board: options.BoardOption = None,
    stimulus: options.StimulusOption = None,
    cycle_limit: options.CycleLimitOption = None,
    stop_at: options.StopAtOption = None,
    strikes: options.StrikesOption = None,
    forget: options.ForgetOption = None,
    changeover_delay: options.ChangeoverDelayOption = None,
    vcd: Annotated[Path | None, typer.Option(metavar="FILE", help="Write a waveform for GTKWave.")] = None,
    trace: Annotated[
        bool, typer.Option("--trace", help="List the instructions around the fault and the first mismatch.")
    ] = False,
    engine: options.EngineOption = "fast",
    watch_cycles: Annotated[int | None, typer.Option(hidden=True)] = None,  # so that `inject`'s options fit
    as_json: JsonFlag = False,
) -> None:
    """Run the firmware once, with or without faults.

    \b
    busvote run --arch dual-duplex --fault 'cpu0.pc:4:flip@1200' --trace
    """
    from busvote.emulator.loading import load_target
    from busvote.injector.experiment import run

    architecture = options.chosen_architecture(arch, strikes, forget, changeover_delay)
    target = load_target(
        options.DEFAULT_FIRMWARE if firmware is None else firmware,
        board,
        stimulus=stimulus,
        cycle_limit=cycle_limit,
        watch_cycles=watch_cycles,
        stop_at=stop_at,
    )
    result = run(target, architecture, fault or (), engine=engine, trace=trace, vcd=vcd)
    if as_json:
        print_json(result)
        return
    _print_summary(result)
    _print_outputs(result)
    if trace:
        _print_trace(result)


def _span(cycles: int | None, microseconds: float | None) -> str | None:
    return None if cycles is None else f"{cycles:,} cycles, {microseconds:.6g} us"


def _print_summary(result: "Run") -> None:
    facts = {
        "fault applied": "no: its lane had halted or been switched off"
        if result.functions and not result.injected
        else None,
        "struck in": ", ".join(filter(None, result.functions)) or None,
        "activated at cycle": result.activated_at,
        "first mismatch at cycle": result.first_mismatch,
        "detected at cycle": result.detected_at,
        "detection latency": _span(result.latency_cycles, result.latency_us),
        "changeover at cycle": result.changeover_at,
        "changeover time": _span(result.changeover_cycles, result.changeover_us),
        "wrong output at cycle": result.wrong_at,
        "strikes, by board": ", ".join(map(str, result.strikes)) or None,
        "ended": result.ended,
        "instructions": f"{result.instructions:,}",
        "bus cycles": f"{result.bus_cycles:,}",
    }
    print_table(["outcome", result.outcome], [each for each in facts.items() if each[1] is not None])


def _print_outputs(result: "Run") -> None:
    if result.outputs:
        rows: list[tuple[object, str]] = [(cycle, f"0x{lines:06x}") for cycle, lines in result.outputs]
        if (hidden := len(rows) - _MOST_CHANGES_SHOWN) > 1:
            rows[_MOST_CHANGES_SHOWN // 2 : -_MOST_CHANGES_SHOWN // 2] = [
                ("...", f"{hidden:,} more in --json")
            ]
        print_table(["cycle", "output lines"], rows)
    if result.serial:
        say("serial output:")
        say(result.serial.replace("\r\n", "\n"))


def _print_trace(result: "Run") -> None:
    rows: list[tuple[object, ...]] = []
    for line in result.trace:
        if line.after_gap:
            rows.append(("...",))
        first, *others = line.lanes
        others = ["=" if text and text == first else text for text in others]
        rows.append((line.cycle, first, *others, ", ".join(line.events)))
    lanes = [f"lane {number}" for number in range(len(result.trace[0].lanes))]
    print_table(["cycle", *lanes, ""], rows, title="= means the same as lane 0" if len(lanes) > 1 else None)
