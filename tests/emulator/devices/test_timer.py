import pytest

from busvote.emulator.bus import NEVER
from busvote.emulator.devices.device import AUTOVECTOR
from busvote.emulator.devices.timer import Timer

CONTROL, STATUS, HIGH, LOW = range(4)


@pytest.fixture
def timer(power_on):
    """Started at cycle 1000, with a period of 300."""
    chip = power_on(Timer)
    chip.write(HIGH, 1)
    chip.write(LOW, 44)
    chip.at(1000).write(CONTROL, 3)
    return chip


def test_it_expires_a_period_after_the_write_that_starts_it(timer):
    assert timer.interrupt_at == 1300
    assert [timer.at(cycle).read(STATUS) for cycle in (1299, 1300, 5000)] == [0, 1, 1]
    assert [timer.read(register) for register in (CONTROL, HIGH, LOW)] == [3, 1, 44]


@pytest.mark.parametrize(("cleared", "next_expiry"), [(1100, 1300), (1300, 1600), (1350, 1600), (2000, 2200)])
def test_clearing_keeps_the_phase(timer, cleared, next_expiry):
    timer.at(cleared).write(STATUS, 1)
    assert timer.interrupt_at == next_expiry


def test_only_writing_1_clears_it(timer):
    timer.at(1400).write(STATUS, 0xFE)
    assert timer.acknowledge() == AUTOVECTOR
    timer.write(CONTROL, 2)
    assert timer.interrupting
    timer.write(STATUS, 1)
    assert timer.interrupt_at == NEVER


def test_stopping_in_time_prevents_the_expiry(timer):
    timer.at(1299).write(CONTROL, 2)
    assert (timer.at(9999).read(STATUS), timer.interrupt_at) == (0, NEVER)


def test_the_interrupt_enable_neither_restarts_nor_hides_it(timer):
    timer.at(1100).write(CONTROL, 1)
    assert (timer.at(1300).read(STATUS), timer.interrupt_at) == (1, NEVER)
    timer.write(CONTROL, 3)
    assert timer.interrupting


def test_a_new_period_waits_for_the_next_start(timer):
    timer.at(1100).write(HIGH, 0)
    assert timer.interrupt_at == 1300
    timer.write(CONTROL, 0, 3)
    assert timer.interrupt_at == 1144


def test_reset_stops_it_and_a_period_of_0_is_65536(timer):
    timer.at(2000).reset()
    assert (timer.read(STATUS), timer.interrupt_at) == (0, NEVER)
    timer.write(CONTROL, 3)
    assert timer.interrupt_at == 2000 + 65536


def test_vector(power_on):
    assert power_on(Timer, vector=64).acknowledge() == 64
