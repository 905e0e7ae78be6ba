import mpmath
import pytest

from busvote.analysis.spares.erlang import least_spares, shortage_curve, shortage_with


def erlang(spares, load):
    """The formula as printed, its sum written as an incomplete gamma function."""
    with mpmath.workdps(50):
        load = mpmath.mpf(load)
        return float(load**spares * mpmath.exp(-load) / mpmath.gammainc(spares + 1, load))


def test_the_papers_worked_example():
    printed = [0.0024187, 0.0017071, 0.0011867, 0.0008125]
    assert shortage_curve(44.540940)[62:66] == pytest.approx(printed, abs=1e-7)


@pytest.mark.parametrize(
    ("load", "spares"), [(1e-9, 3), (0.5, 0), (2, 60), (1e4, 9000), (1e4, 10_200), (2e5, 203_000)]
)
def test_against_high_precision(load, spares):
    assert shortage_with(shortage_curve(load), spares) == pytest.approx(
        erlang(spares, load), rel=1e-11, abs=0
    )


@pytest.mark.parametrize("load", [0.01, 7, 10_000])
def test_the_least_stock_meets_the_target_and_one_fewer_does_not(load):
    spares = least_spares(shortage_curve(load), 1e-4)
    assert erlang(spares, load) <= 1e-4 < erlang(spares - 1, load)


def test_what_never_fails_needs_no_spare():
    assert least_spares(shortage_curve(0), 1e-9) == 0
    assert shortage_with(shortage_curve(0), 10**12) == 0
