"""Faults that affect all the lanes of a group, or that stay latent, take little work and keep their rows."""

import random
from functools import cache

import pytest
from guard_targets import TARGETS
from random_faults import colliding_experiment, random_architecture, whole_board_experiment
from safety_rules import with_random_rules
from segments import in_segments

from busvote.emulator.boards.target_loader import load_target
from busvote.emulator.topology import Architecture
from busvote.injector.engine import pack
from busvote.injector.fast.engine import NO_SHORTCUTS, FastEngine, Shortcuts
from busvote.injector.fault_spec import parse_experiment


def verdicts(engine, shortcuts, architecture, experiments):
    engine.shortcuts = shortcuts
    return engine.judge(architecture, *pack(experiments)).tolist()


@cache
def interlocking():
    target = load_target("interlocking", cycle_limit=12_000, watch_cycles=0)
    return target, FastEngine(target)


@pytest.mark.parametrize("name", ["counts, vital", "counts, restarted", "two levels", "timer, vital"])
def test_short_cuts_change_no_verdict_of_faults_in_whole_boards(name):
    """The targets are cut into segments, so experiments with and without merged lanes wait side by side."""
    draw, target = random.Random(name), TARGETS[name]()
    target = with_random_rules(draw, target, FastEngine(target).golden) if "vital" in name else target
    engine, whole = in_segments(target, 40), FastEngine(target)
    for kind in ("dual-duplex", "dual-duplex", "duplex", "single", "tmr", "avtmr"):
        architecture = random_architecture(draw, kind)
        experiments = [whole_board_experiment(draw, target, whole.golden, architecture) for _ in range(20)]
        experiments += [[fault._replace(more_units=0) for fault in faults] for faults in experiments[:5]]
        experiments += [colliding_experiment(draw, target, whole.golden, architecture) for _ in range(10)]
        expected = verdicts(whole, NO_SHORTCUTS, architecture, experiments)
        assert verdicts(engine, Shortcuts(), architecture, experiments) == expected


@pytest.mark.parametrize(
    ("name", "faults", "lanes"),
    [
        ("dual-duplex", "reset0-1.line:0:stuck1@3000", 2),
        ("dual-duplex", "reset2-3.line:0:stuck1@3000+246/2614 relay0.contact:0:stuck0@6000", 2),
        ("dual-duplex", "reset0-1.line:0:stuck1@3000 cpu2.d0:0:flip@6000", 4),
        ("dual-duplex", "reset1-2.line:0:stuck1@3000", 4),
        ("avtmr", "in0-2.lines:21:stuck1@100 cpu0-2.d2:3:flip@6000", 1),
        ("tmr", "power0-2.on:0:stuck0@6000", 1),
        ("avtmr", "in0-1.lines:21:stuck1@100", 3),
        ("avtmr", "voter0-2.read:9:stuck1@6000", 3),
    ],
)
def test_lanes_are_merged_only_if_every_fault_strikes_whole_boards(name, faults, lanes):
    (target, engine), architecture = interlocking(), Architecture(name)
    experiments = [parse_experiment(faults, target, architecture, engine.golden)]
    found = verdicts(engine, Shortcuts(), architecture, experiments)
    assert engine._machine.lanes == lanes
    assert found == verdicts(engine, NO_SHORTCUTS, architecture, experiments)


@pytest.mark.parametrize(
    ("name", "faults"),
    [
        ("dual-duplex", "dtack2-3.line:0:stuck0@500 relay0.contact:0:stuck0@11000"),
        ("dual-duplex", "reset2-3.line:0:stuck1@500+2700/2806"),
        ("single", "irq0.level:1:stuck1@500"),  # the firmware masks that level
        ("single", "in0.lines:23:stuck0@500"),  # the line is never 1
        ("avtmr", "dev1.inputs+2:7:stuck0@500"),
    ],
)
def test_cycles_in_which_a_fault_does_nothing_new_are_skipped(name, faults):
    (target, engine), architecture = interlocking(), Architecture(name)
    experiments = [parse_experiment(faults, target, architecture, engine.golden)]
    found = verdicts(engine, Shortcuts(), architecture, experiments)
    instructions = engine._machine.instructions
    assert found == verdicts(engine, NO_SHORTCUTS, architecture, experiments)
    assert instructions < engine._machine.instructions / 4
