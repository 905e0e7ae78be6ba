"""The costliest kinds of fault take little work, which is counted here and timed in `benchmarks/`."""

from collections import Counter
from functools import cache
from pathlib import Path

import pytest
from guard_targets import TARGETS
from segments import in_segments

from busvote.emulator.boards.target_loader import load_target
from busvote.emulator.topology import Architecture
from busvote.injector.engine import pack
from busvote.injector.fast import state
from busvote.injector.fast.cpu import memo
from busvote.injector.fast.engine import NO_SHORTCUTS, FastEngine, Shortcuts
from busvote.injector.fault_spec import parse_experiment

CYCLES = 12_000
STIMULUS = Path(__file__).parent.parent / "judge/cases/eight-trains.csv"
WATCHDOG = {"kick": 0x200021, "timeout_cycles": 1200}


@cache
def interlocking(guarded):
    watchdog = WATCHDOG if guarded else None
    target = load_target(
        "interlocking", stimulus=STIMULUS, cycle_limit=CYCLES, watch_cycles=0, watchdog=watchdog
    )
    return target, FastEngine(target)


def judge(target, engine, name, text, shortcuts):
    architecture, engine.shortcuts = Architecture(name), shortcuts
    return engine.judge(
        architecture, *pack([parse_experiment(text, target, architecture, engine.golden)])
    ).tolist()


def count_requests(engine, monkeypatch):
    requests, serve = Counter(), engine._host._serve
    monkeypatch.setattr(
        engine._host, "_serve", lambda kind, *rest: requests.update([kind]) or serve(kind, *rest)
    )
    return requests


@pytest.mark.parametrize(
    "fault",
    [
        "select0.rom:0:stuck0@6030",
        "select0.ram:0:stuck1@6560",
        "mem0.rom_addr:18:stuck1@6153",
        "mem0.rom_data:11:stuck0@6305",  # one exception after another
    ],
)
def test_a_runaway_cpu_seldom_needs_python(fault, monkeypatch):
    target, engine = interlocking(guarded=False)
    requests = count_requests(engine, monkeypatch)
    verdict = judge(target, engine, "single", fault, Shortcuts(settle=False))
    assert engine._machine.now >= CYCLES
    assert requests[state.RUN_EXACT] + requests[state.FORGET_TRANSLATION] < 100
    assert verdict == judge(target, engine, "single", fault, NO_SHORTCUTS)


@pytest.mark.parametrize(
    ("name", "faults"),
    [
        ("avtmr", "watchdog0.out:0:stuck1@3000 cpu1.d7:30:flip@9000"),  # cut
        ("avtmr", "bus0.addr:9:stuck1@3000 cpu1.d7:30:flip@9000"),  # outvoted, with no trace
        ("avtmr", "mem0.rom_data:3:stuck1@3000 cpu1.d7:30:flip@9000"),
        ("avtmr", "clock0.run:0:stuck0@3000 cpu1.d7:30:flip@9000"),  # frozen
        ("tmr", "cpu0.pc:0:flip@3000 cpu1.d7:30:flip@9000"),
        ("avtmr", "mem0.ram_data:3:stuck1@3000 cpu1.d7:30:flip@3500"),  # followed as far as the second fault
    ],
)
def test_a_lost_lane_is_not_followed_to_the_end(name, faults):
    target, engine = interlocking(guarded=True)
    verdict = judge(target, engine, name, faults, Shortcuts())
    instructions = engine._machine.instructions
    assert verdict == judge(target, engine, name, faults, Shortcuts(pass_lost_lane=False))
    assert instructions < engine._machine.instructions / 4


@pytest.mark.parametrize(
    ("name", "fault"),
    [
        ("dual-duplex", "watchdog0.out:0:stuck1@3000"),  # the standby serves beside a board that is cut
        ("avtmr", "mem0.rom_addr:20:stuck0@3000"),  # it changes only cycles that never select the ROM
    ],
)
def test_a_fault_that_can_do_no_more_is_skipped(name, fault):
    target, engine = interlocking(guarded=True)
    verdict = judge(target, engine, name, fault, Shortcuts())
    instructions = engine._machine.instructions
    assert verdict == judge(target, engine, name, fault, Shortcuts(fast_forward=False))
    assert instructions < engine._machine.instructions / 4


class TestTheMemo:
    FAULT = "cpu0.d7:1:flip@30"

    @pytest.fixture
    def used(self):
        """An engine that has run the fault once, its memo, and a check that it gives the right verdict."""
        target = TARGETS["counts, vital"]()
        engine = FastEngine(target)
        expected = judge(target, engine, "single", self.FAULT, NO_SHORTCUTS)

        def check():
            assert judge(target, engine, "single", self.FAULT, Shortcuts()) == expected

        check()
        return engine._machine.memo, check

    @staticmethod
    def spoil(table, key):
        """Make each entry jump to an odd address, and change its key too if `key` is 1."""
        for position in table.index[table.index != 0] >> memo._TAG_BITS:
            entry = table.ring[position % memo._RING_WORDS :]
            entry[memo._AFTER + 18] |= 1
            entry[0] ^= key

    def test_serves_a_second_run(self, used):
        table, check = used
        check()
        written = table.written
        check()
        assert table.written == written > 2 * memo._RING_WORDS

    def test_is_believed(self, used):
        table, check = used
        self.spoil(table, key=0)
        with pytest.raises(AssertionError):
            check()

    def test_compares_whole_keys_and_not_their_hashes(self, used):
        table, check = used
        self.spoil(table, key=1)
        check()

    def test_passes_over_entries_that_the_ring_has_overwritten(self, used):
        table, check = used
        self.spoil(table, key=0)
        table.written += memo._RING_WORDS
        check()


def test_a_sweep_starts_experiments_in_the_order_of_their_earliest_faults(monkeypatch):
    target, single = TARGETS["rests"](), Architecture("single")
    engine = in_segments(target, 40)
    texts = ["cpu0.d5:0:flip@400 cpu0.d5:1:flip@20", "cpu0.d5:0:flip@200", "cpu0.d5:0:flip@100"]
    faults, bounds = pack(
        [[], *(parse_experiment(text, target, single, engine.golden) for text in texts), []]
    )
    sweep = engine.sweep(single, faults, bounds)
    assert sweep._order.tolist() == [0, 4, 1, 3, 2]
    assert (
        sweep._segments.tolist()
        == (engine.golden.firsts.searchsorted([0, 0, 20, 100, 200], "right") - 1).tolist()
    )
